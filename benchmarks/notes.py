"""Notes: the paper's experiment, chords from other pianos, and notes on their own.

python benchmarks/notes.py paper|speed|chords|lone
"""

import argparse
import sys
import time
from functools import cache

import numpy as np
import scipy.signal
from common import SHARED

from scatter_app import find_notes
from scatter_app.atoms.keys import named_pitches
from scatter_app.atoms.sound import Sound
from scatter_app.decoding.sounds import read_sound
from scatter_app.notes.features import unit
from scatter_app.notes.pursuit import pursue
from scatter_app.notes.search import SEARCHES, Clustered, Exact, Hashed, find_centres

NOTES = SHARED / "audio" / "notes"
RATE = 44100
TRIADS = ((0, 4, 7), (0, 3, 7), (0, 3, 8), (0, 4, 9), (0, 5, 9), (0, 5, 8))


@cache
def recordings(instrument, low=0, high=127):
    """Samples by MIDI number."""
    if not NOTES.is_dir():
        sys.exit(f"The benchmarks need the recordings in {NOTES}.")
    paths = {named_pitches(path.stem)[0]: path for path in (NOTES / instrument).glob("*.flac")}
    return {key: read_sound(paths[key]).samples[:, 0] for key in sorted(paths) if low <= key <= high}


def played(samples, start, length, seconds):
    """A note at a fixed power, damped over its last 90 ms."""
    note, track = samples[: round(length * RATE)], np.zeros(round(seconds * RATE), np.float32)
    track[round(start * RATE) :][: len(note)] = (
        0.05 * note / note.std() * np.minimum(np.arange(len(note))[::-1] / 4000, 1)
    )
    return track


def f_measure(hits, found, true):
    return 2 * hits / (found + true)


def paper_dictionary():
    """Frames of 4096 samples every 10 ms, down to 50 dB below each note's loudest, and the three searches."""
    spectra, labels, window = [], [], scipy.signal.get_window("hann", 4096).astype(np.float32)
    for key, samples in recordings("piano").items():
        frames = np.abs(np.fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, 4096)[::441] * window))
        power = np.square(frames).sum(axis=1)
        spectra.append(unit(frames[power > 1e-5 * power.max()]))
        labels += [key] * len(spectra[-1])
    spectra = np.concatenate(spectra)
    print(f"{len(spectra)} spectra of {spectra.shape[1]} lines")
    searches = {"exact": Exact(spectra), "lsh": Hashed(spectra), "faiss": Clustered(spectra, find_centres(spectra))}
    return spectra, np.array(labels), searches


def paper(trials=400):
    spectra, labels, searches = paper_dictionary()
    print("| Notes | F: OMP | F: LSH | F: faiss | OMP's inner products over LSH's |")
    for count in range(1, 6):
        rows = np.random.default_rng(count).integers(len(spectra), size=(trials, count))
        searches["exact"].inner_products = searches["lsh"].inner_products = 0
        scores = []
        for search in searches.values():
            found = [set(labels[each[each >= 0]]) for each in pursue(spectra[rows].sum(axis=1), search, most=20)[0]]
            pairs = zip(found, map(set, labels[rows]), strict=True)
            scores.append(np.mean([f_measure(len(got & true), len(got), len(true)) for got, true in pairs]))
        fewer = searches["exact"].inner_products / searches["lsh"].inner_products
        print(f"| {count} |", " | ".join(f"{score:.3f}" for score in scores), f"| {fewer:.1f} |", flush=True)


def speed(trials=32):
    """One mixture at a time, as in the paper, and all at once, where exact search becomes a matrix product."""
    spectra, _, searches = paper_dictionary()
    print("| Notes | OMP, ms | LSH, × | faiss, × | At once: OMP, ms | LSH, × | faiss, × |")
    for count in range(1, 6):
        targets = spectra[np.random.default_rng(count).integers(len(spectra), size=(trials, count))].sum(axis=1)
        cells = []
        for batches in (targets[:, None], targets[None]):
            times = []
            for search in searches.values():
                began = time.perf_counter()
                for batch in batches:
                    pursue(batch, search, most=20)
                times.append(time.perf_counter() - began)
            cells += [1000 * times[0] / trials, times[0] / times[1], times[0] / times[2]]
        print(f"| {count} |", " | ".join(f"{cell:.1f}" for cell in cells), "|", flush=True)


def draw_chords(instrument, kind, count):
    random, notes = np.random.default_rng(2), recordings(instrument, *((0, 127) if kind == "any key" else (36, 96)))
    if kind == "triads":
        return [[int(root) + step for step in random.choice(TRIADS)] for root in random.integers(48, 73, count)], notes
    return [random.choice(list(notes), 3, replace=False).tolist() for _ in range(count)], notes


def chords(count=100):
    """A note is found if its key is right and it starts within 50 ms. Every other note reported is false."""
    setups = [([NOTES / "piano"], search) for search in SEARCHES] + [([], "faiss")]
    print("| Piano | Chords | piano: faiss | LSH | exact | Built-in | (F, precision, recall)")
    kinds = [(piano, kind) for kind in ("C2 to C7", "any key") for piano in ("piano2", "piano3")] + [
        ("piano3", "triads")
    ]
    for instrument, kind in kinds:
        drawn, notes = draw_chords(instrument, kind, count)
        sound = Sound(np.concatenate([sum(played(notes[key], 0.2, 1, 1.3) for key in keys) for keys in drawn]), RATE)
        cells = []
        for folders, search in setups:
            if search != "faiss" and (instrument, kind) != kinds[0]:  # One row is enough to compare the searches.
                cells.append("")
                continue
            found = find_notes(sound, instruments=folders, search=search)
            hits = sum(
                any(note.midi == key and abs(note.start - 0.2 - 1.3 * place) <= 0.05 for note in found)
                for place, keys in enumerate(drawn)
                for key in keys
            )
            cells.append(
                f"{f_measure(hits, len(found), 3 * count):.2f} ({hits / len(found):.2f}, {hits / 3 / count:.2f})"
            )
        print(f"| {instrument} | {kind} |", " | ".join(cells), "|", flush=True)


def lone():
    """Each recording is one note, and should be found as that and nothing else."""
    print("| Instrument | Recordings | Its key is found | And nothing else |")
    for instrument in sorted(folder.name for folder in NOTES.iterdir() if folder.is_dir()):
        found = {
            key: [note.midi for note in find_notes(Sound(played(samples, 0.2, 2.2, 2.5), RATE))]
            for key, samples in recordings(instrument).items()
        }
        right, only = (sum(key in own for key, own in found.items()), sum([key] == own for key, own in found.items()))
        print(f"| {instrument} | {len(found)} | {right} | {only} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (paper, speed, chords, lone)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
