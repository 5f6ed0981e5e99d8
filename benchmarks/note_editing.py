"""Editing notes, through the public API: finding them, taking one, putting one right, and tuning a singer.

python benchmarks/note_editing.py finding|taking|wrong|tune|song [--bach10 FOLDER] [--seeds 1 2]
"""

import argparse
import csv
import resource
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.io
import scipy.sparse
import soundfile
import soxr
from common import SHARED, SOUNDS, shared_tool
from scipy.signal import correlate, get_window
from scipy.sparse.csgraph import maximum_bipartite_matching

import scatter_app as scatter
from scatter_app.atoms.keys import hz_of, midi_of
from scatter_app.notes.transcript import Transcript

passages = shared_tool("passages")
RATE, LABELLED = passages.RATE, SHARED / "audio" / "labelled"


def quartets(folder):
    """For Bach10's first five pieces: the name, and each stem with its (start, end, pitch) rows."""
    for piece in sorted(folder.glob("0[1-5]-*")) if folder else ():
        parts = scipy.io.loadmat(piece / f"{piece.name}-GTNotes.mat")["GTNotes"][:, 0]
        stems = []
        for instrument, part in zip(("violin", "clarinet", "saxphone", "bassoon"), parts, strict=True):
            # Frames count from 1 and are 10 ms apart, and the first is centred at 23 ms.
            rows = [(*(0.013 + 0.01 * frames[[0, -1]]), np.median(pitches)) for frames, pitches in part[:, 0]]
            stems.append((soundfile.read(piece / f"{piece.name}-{instrument}.wav", always_2d=True)[0], rows))
        yield f"Bach10 {piece.name[:2]}", stems


def labelled(name):
    rows = list(csv.reader((LABELLED / f"{name}.csv").read_text().splitlines()))[1:]
    return scatter.load(LABELLED / f"{name}.flac"), np.array([row[:3] for row in rows], float)


def f_measure(found, true):
    """A note counts once, if it starts within 50 ms and lies within 50 cents. Returns F, precision and recall."""
    starts, pitches = np.array([(note.start, midi_of(note.frequency)) for note in found]).reshape(-1, 2).T
    near = (np.abs(starts[:, None] - true[:, 0]) <= 0.05) & (np.abs(pitches[:, None] - true[:, 2]) <= 0.5)
    hits = np.count_nonzero(maximum_bipartite_matching(scipy.sparse.csr_array(near)) >= 0)
    return 2 * hits / (len(found) + len(true)), hits / max(len(found), 1), hits / len(true)


def finding(options):
    sounds = {name: labelled(name) for name in ("guitar_chords", "solo_voice")}
    for name, stems in quartets(options.bach10):
        rows = np.array([row for _, rows in stems for row in rows])
        sounds[name] = scatter.Sound(sum(samples for samples, _ in stems), RATE), rows
    print("| Sound | Notes | F | Precision | Recall | F of the second half |")
    for name, (sound, true) in sounds.items():
        found, half = scatter.find_notes(sound), sound.seconds / 2
        late = f_measure([note for note in found if note.start > half], true[true[:, 0] > half])[0]
        print(f"| {name} | {len(true)} |", *(f"{each:.3f} |" for each in (*f_measure(found, true), late)), flush=True)


def taken(book, note):
    """What `keep:note=` renders for the middle of a note. One that was not found is silence."""
    try:
        return scatter.render(scatter.keep(book, note=(note.midi, (note.start + note.end) / 2))).samples
    except scatter.ScatterError:
        return np.zeros_like(note.samples)


def nearnesses(mix, notes):
    """For each note: the baseline's, Scatter's with the notes given, and Scatter's with the notes found."""
    sound = scatter.Sound(mix, RATE)
    books = with_notes(sound, [(note.start, note.end, note.midi) for note in notes]), scatter.decompose(sound)
    estimates = [passages.baseline(mix, notes), *(map(partial(taken, book), notes) for book in books)]
    return np.array([list(map(passages.nearness, (note.samples for note in notes), each)) for each in estimates]).T


def taking(options):
    def openings():
        for name, stems in quartets(options.bach10):
            cut = [
                (samples[: 8 * RATE], [(start, min(end, 8), round(key)) for start, end, key in rows if start < 7.95])
                for samples, rows in stems
            ]
            yield name, (sum(samples for samples, _ in cut), passages.notes_of_stems(cut))

    def report(name, scores):
        means = (f"{mean:.2f} |" for mean in scores.mean(axis=0))
        print(f"| {name} | {len(scores)} |", *means, f"{np.mean(scores[:, 2] < 3):.0%} |", flush=True)

    played = ((f"{kind} {seed}", passages.passage(kind, seed)) for seed in options.seeds for kind in passages.KINDS)
    print("| Piece | Notes | Baseline | Notes given | Notes found | Found, under 3 dB |")
    for title, pieces in (("All passages", played), ("All quartets", openings())):
        scores = []
        for name, piece in pieces:
            scores.append(nearnesses(*piece))
            report(name, scores[-1])
        if scores:
            report(title, np.concatenate(scores))


def with_notes(sound, rows):
    """The sound's book, with (start, end, key) rows as its notes."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"{start},{end},{round(key)}" for start, end, key in rows]
        (table := Path(folder) / "notes.csv").write_text("\n".join(["start,end,midi", *lines]))
        return scatter.decompose(sound, notes=table)


def spectrogram(samples):
    padded = np.pad(samples.astype(np.float32), ((3072, 4096), (0, 0)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 4096, axis=0)[::1024]
    return np.abs(scipy.fft.rfft(frames * get_window("hann", 4096).astype(np.float32)))


def wrong(options):
    """One note at a time is played a tone off, and moved back.

    It is the other key's own recording, whose tone no editor can make right, or with --same the right one resampled.
    With --alone the note is moved before it is mixed in, which is what a perfect separation would give. With --dry
    Scatter has no part in it: the wrong key's recording is resampled to the right pitch, and then played in the room.
    A note that is not found stays wrong, and is then tried again as a user would, with that note added.
    """

    def slipped(name, key, off):
        if options.same:
            return soxr.resample(passages.recorded(name, key), 2 ** (off / 12), 1.0)
        return passages.recorded(name, key + off)

    def retuned(name, key, off):
        return soxr.resample(slipped(name, key, off), 2 ** (-off / 12), 1.0)

    def moved_back(book, off, **scope):
        return scatter.render(scatter.pitch(book, semitones=-off, **scope)).samples

    def put_right(rest, slip, off):
        """As the notes are found, and once the note is among them."""
        if options.alone:
            return [rest + moved_back(scatter.decompose(scatter.Sound(slip.samples, RATE)), off)] * 2
        sound, name = scatter.Sound(rest + slip.samples, RATE), (slip.midi + off, (slip.start + slip.end) / 2)
        with suppress(scatter.ScatterError):
            return [moved_back(scatter.decompose(sound), off, note=name)] * 2
        rows = [(note.start, note.end, note.midi) for note in scatter.find_notes(sound)]
        added = with_notes(sound, [*rows, (slip.start, slip.end, name[0])])
        return sound.samples, moved_back(added, off, note=name)

    gains = []
    for seed in options.seeds:
        for kind in passages.KINDS:
            (mix, notes), off = passages.passage(kind, seed), 2 if seed % 2 else -2
            slips = passages.passage(kind, seed, partial(slipped, off=off))[1]
            dry = passages.passage(kind, seed, partial(retuned, off=off))[1] if options.dry else [None] * len(notes)
            right = spectrogram(mix)
            for note, slip, ideal in list(zip(notes, slips, dry, strict=True))[seed % options.every :: options.every]:
                rest = mix - note.samples
                mended = [rest + ideal.samples] * 2 if options.dry else put_right(rest, slip, off)
                sounds = (rest + slip.samples, *mended)
                before, *after = (np.sum((spectrogram(each) - right) ** 2) for each in sounds)
                gains.append(10 * np.log10(before / np.array(after)))
                print(f"{kind} {seed}, key {note.midi} at {note.start:.2f} s:", gains[-1].round(1), "dB", flush=True)
    for title, own in zip(("As found", "With a missed note added"), np.transpose(gains), strict=True):
        low, median, high = np.percentile(own, [25, 50, 75])
        print(f"{title}: {len(own)} notes, mean {own.mean():.2f} ± {own.std() / len(own) ** 0.5:.2f} dB,", end=" ")
        print(f"median {median:.1f}, quartiles {low:.1f} and {high:.1f}")


def pitch_line(sound, times, near):
    """By the squared difference over 30 ms, within three semitones of a pitch. It shares nothing with the finder."""
    samples, size, pitches = sound.samples[:, 0].astype(float), round(0.03 * sound.sample_rate), []
    shortest, longest = (round(sound.sample_rate / hz_of(near + side)) for side in (3, -3))
    for moment in times:
        part = samples[round(moment * sound.sample_rate) - (size + longest) // 2 :][: size + longest + 1]
        energy = np.r_[0, np.cumsum(part**2)]
        difference = energy[size] + energy[size:] - energy[:-size] - 2 * correlate(part, part[:size], "valid")
        lag = shortest + np.argmin(difference[shortest:longest])
        low, least, high = difference[lag - 1 : lag + 2]
        pitches.append(
            midi_of(sound.sample_rate / (lag + np.clip((low - high) / (2 * (low + high - 2 * least)), -1, 1)))
        )
    return np.array(pitches)


def tune(options):
    """A labelled note's centre is the median of its pitch. Its vibrato is what is left of the pitch without that."""
    sound, notes = labelled("solo_voice")
    tuned, rows = scatter.render(scatter.tune(scatter.decompose(sound))), []
    for start, end, pitch in notes:
        times = np.arange(start + 0.02, end - 0.02, 0.005)
        before, after = (pitch_line(each, times, pitch) for each in (sound, tuned))
        offs = [100 * abs(np.median(line) - round(np.median(line))) for line in (before, after)]
        rows.append((*offs, after.std() / before.std(), np.corrcoef(before, after)[0, 1]))
    before, after, depth, likeness = np.array(rows).T
    for name, cents in (("Before", before), ("After", after)):
        print(f"{name}: mean {cents.mean():.1f} cents from a key, median {np.median(cents):.1f},", end=" ")
        print(f"most {cents.max():.0f}; {np.count_nonzero(cents <= 10)} of {len(cents)} within 10")
    print(f"Within a note: median depth {np.median(depth):.2f} of what it was, correlation {np.median(likeness):.3f}")


def song(options):
    """Processor time and the growth of the peak memory, from a sound that is loaded."""
    scatter.find_notes(scatter.load(SOUNDS / "piano.flac"))
    sound = scatter.load(SOUNDS / "long" / "folk_song.ogg")
    transcript, peak = Transcript.of(sound), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    tasks = {
        "The first click, at 60 s": lambda: transcript.share(transcript.between(60, 60)[-1]),
        "Another click there": lambda: transcript.share(transcript.between(61, 61)[-1]),
        "All the other notes": transcript.all,
        "The shares of all notes": lambda: transcript.shares(transcript.all()),
        "A click after that, at 100 s": lambda: transcript.share(transcript.between(100, 100)[-1]),
    }
    for name, task in tasks.items():
        began = time.process_time()
        task()
        seconds, grown = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak
        print(f"{name}: {seconds:.2f} s, {seconds / sound.seconds:.1%} of the song; {grown / 1024:.0f} MB more")
    print(f"{len(transcript.all())} notes")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (finding, taking, wrong, tune, song)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--bach10", type=Path, help="the folder of the data set")
    parser.add_argument("--seeds", type=int, nargs="*", default=[15, 16, 17], help="of passages; 0 to 7 were tuned on")
    parser.add_argument("--same", action="store_true", help="for wrong: the slip is the right recording, resampled")
    parser.add_argument("--alone", action="store_true", help="for wrong: move the slip before mixing it in")
    parser.add_argument("--dry", action="store_true", help="for wrong: retune the slip's recording, before the room")
    parser.add_argument("--every", type=int, default=7, help="for wrong: try one note in so many")
    given = parser.parse_args()
    parts[given.part](given)
