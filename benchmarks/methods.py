"""Every method on real recordings: atoms, time, dictionaries, and how well the books edit.

Give the names of the parts to run: counts, others, dictionaries, dark, learning, editing, qualities.
With none, all are run.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import EIGHT, SOUNDS, best_of, eight_clips, shared_tool
from note_editing import taken
from warp import opening, ours

import scatter_app as scatter
from scatter_app.atoms.synthesis import synthesize
from scatter_app.files.dictionaries import PRESETS, load_dictionary
from scatter_app.pursuit.dictionary import TRIGONOMETRIC
from scatter_app.pursuit.run import measured_srr, pursue, warm_up
from scatter_app.pursuit.settings import METHODS, QUALITIES, Settings

LIBLTFAT_ATOMS = 54277
PLAIN = Settings(window="blackman", weighting="none")
RUNS = {
    "mp": {},
    **{method: {"method": method} for method in METHODS[1:]},
    **{name: {"dictionary": name} for name in PRESETS[1:] if name not in TRIGONOMETRIC},
    **{name: {"dictionary": name, "method": "spmp"} for name in TRIGONOMETRIC if name != "mixed"},
}
RIVALS = {
    "MP, 40 dB": Settings(srr=40),
    **{f"OMP, refined, {srr} dB": Settings("omp", srr, refine=True) for srr in (30, 40)},
}
CHANGES, EDITED_SECONDS = ({"stretch": 1.5}, {"semitones": 5}), 1.0
STRUCK = (
    *(f"notes/{name}.flac" for name in ("piano/C2", "piano/C4", "piano/C6", "guitar/E2", "guitar/A3", "guitar/E4")),
    *(f"sounds/{name}.flac" for name in ("hand_drum", "vibraphone")),
)
SILENCE = 9000


def against_mp(runs: dict[str, Settings]) -> None:
    clips = list(eight_clips().values())
    warm_up()
    unit = best_of(lambda: [pursue(clip, PLAIN) for clip in clips])
    print(f"MP takes {unit:.2f} s for {sum(clip.seconds for clip in clips):.1f} s of sound")
    for name, settings in runs.items():
        warm_up(settings)
        began = time.perf_counter()
        books = [pursue(clip, settings) for clip in clips]
        seconds, counts = time.perf_counter() - began, [len(book) for book in books]
        print(
            f"{name:8}{counts} = {sum(counts)} atoms, {sum(counts) / LIBLTFAT_ATOMS:.3f} of libltfat's, "
            f"{seconds / unit:.1f} times MP's time, lowest ratio {min(map(measured_srr, clips, books)):.2f} dB",
            flush=True,
        )


def counts() -> None:
    runs = {method: replace(PLAIN, method=method) for method in ("mp", "omp", "oomp")}
    against_mp(runs | {"refined": Settings("omp", weighting="none", refine=True)})


def others() -> None:
    against_mp({method: replace(PLAIN, method=method) for method in ("hrmp", "molecular")})
    against_mp({"spmp": Settings("spmp", weighting="none"), "bpdn": replace(PLAIN, method="bpdn")})


def dictionaries() -> None:
    presets = ("general", "percussive", "tonal", "voice", "wavelet", "learned", "mdct")
    print(f"{'OMP, 30 dB':16}" + "".join(f"{name:>12}" for name in presets))
    for name in ("hand_drum.flac", "drum_loop.mp3", "vibraphone.flac", "guitar.flac", "speech_female.flac"):
        sound = opening(SOUNDS / name, 4)
        books = [pursue(sound, Settings("omp", weighting="none", dictionary=load_dictionary(each))) for each in presets]
        print(f"{name.split('.')[0]:16}" + "".join(f"{len(book):12}" for book in books), flush=True)


def alone_in_silence(name: str) -> scatter.Sound:
    """The first 0.6 s from its attack on, after `SILENCE` samples of nothing."""
    samples = opening(SOUNDS.parent / name, 2).samples[:, 0]
    samples = samples[np.argmax(np.abs(samples) > 0.02 * np.abs(samples).max()) :][:26460]
    return scatter.Sound(np.pad(samples * np.minimum(np.linspace(4, 0, len(samples)), 1), (SILENCE, 0)), 44100)


def dark() -> None:
    """What the atoms hold, one by one, in the silence before an attack."""
    sounds = [alone_in_silence(name) for name in STRUCK]
    for name in ("mp", "hrmp", "molecular", "wavelet", "learned"):
        books, shares = [scatter.decompose(sound, weighting="none", **RUNS[name]) for sound in sounds], []
        for sound, book in zip(sounds, books, strict=True):
            early = np.flatnonzero(book.time - book.duration / 2 < SILENCE / 44100)
            energy = sum(np.sum(synthesize(book.take([row]), -SILENCE, 2 * SILENCE) ** 2) for row in early)
            shares.append(100 * energy / np.sum(sound.samples**2))
        low, middle, high = np.percentile(shares, [0, 50, 100])
        print(
            f"{name:12}{sum(map(len, books)):6} atoms; dark energy {middle:.4f} % ({low:.4f} to {high:.4f})", flush=True
        )


def learning() -> None:
    """A melody on a guitar's notes, by MP, with atoms learned from itself and from the instrument's folder."""
    folder, melody = SOUNDS.parent / "notes" / "guitar", np.zeros(5 * 44100, np.float32)
    for number, key in enumerate(("E2", "B2", "E3", "G3", "B3", "E4", "G3", "B3")):
        note = opening(folder / f"{key}.flac", 2).samples[:, 0]
        melody[number * 15001 :][: len(note)] += note * np.minimum(np.linspace(8, 0, len(note)), 1)
    for settings in ({}, {"dictionary": "learned"}, {"learn_from": folder}):
        print(settings, len(scatter.decompose(scatter.Sound(melody, 44100), weighting="none", **settings)), flush=True)


def warp_scores(settings: dict) -> np.ndarray:
    """(clips, changes)."""
    score, rows = shared_tool("warp_score").warp_score, []
    for clip in EIGHT:
        sound = opening(SOUNDS / f"{clip}.flac", EDITED_SECONDS)
        book = scatter.decompose(sound, **settings)
        rows.append([score(sound.samples[:, 0], ours(book, **change), **change) for change in CHANGES])
    return np.array(rows)


def editing() -> None:
    default = warp_scores({})
    for name, settings in RUNS.items():
        scores = warp_scores(settings) if settings else default
        worse = (scores - default).mean(axis=1)
        print(
            f"{name:12}{scores.mean(axis=0).round(1)}, {worse.mean():+.2f} ({worse.min():+.1f} to {worse.max():+.1f})",
            flush=True,
        )


def qualities() -> None:
    """By `warp_score`, and by how near the notes of a passage, whose notes are given, come out to their own sounds."""
    passages = shared_tool("passages")
    pieces, frames = [], 4 * passages.RATE
    for mix, notes in (passages.passage(kind, 0) for kind in ("guitar", "quartet")):
        begun = (
            replace(note, end=min(note.end, 4), samples=note.samples[:frames]) for note in notes if note.start < 3.5
        )
        pieces.append((mix[:frames], list(begun)))
    for name, quality in (QUALITIES | RIVALS).items():
        settings = {key: getattr(quality, key) for key in ("method", "srr", "scales", "refine")}
        scores, nearness = warp_scores(settings), []
        for mix, notes in pieces:
            with tempfile.TemporaryDirectory() as folder:
                rows = [f"{note.start},{note.end},{note.midi}" for note in notes]
                (table := Path(folder, "notes.csv")).write_text("\n".join(["start,end,midi", *rows]))
                book = scatter.decompose(scatter.Sound(mix, 44100), notes=table, **settings)
            nearness.append(np.mean([passages.nearness(note.samples, taken(book, note)) for note in notes]))
        print(f"{name:20}warp_score {scores.mean(axis=0).round(2)}, nearness {np.round(nearness, 2)}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (counts, others, dictionaries, dark, learning, editing, qualities)}
    for part in sys.argv[1:] or parts:
        parts[part]()
