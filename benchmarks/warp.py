"""Pitch and time beside Rubber Band's `-3` engine, by the measures in ../shared/tools.

python benchmarks/warp.py [chords] [recordings] [passages] [exact] [noise] [attacks]
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr
from common import SOUNDS, shared_tool

import scatter_app as scatter
from scatter_app.structure.onsets import find_onsets

CHANGES = ({"stretch": 0.7}, {"stretch": 1.5}, {"stretch": 3}, {"semitones": -5}, {"semitones": 5})
POLYPHONIC = ("guitar", "mix_stereo", "orchestra", "piano", "strings")
NOISES = ("rain", "ocean")
SECONDS = 8
PASSAGE_SEED = 1


def opening(path: Path, seconds: float = SECONDS) -> scatter.Sound:
    sound = scatter.load(path)
    return scatter.Sound(sound.samples[: round(seconds * sound.sample_rate)].mean(axis=1), sound.sample_rate)


def rubber_band(sound: scatter.Sound, stretch: float = 1, semitones: float = 0) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, sound.samples, sound.sample_rate, "FLOAT")
        command = ["rubberband", "-3", "-q", "-t", str(stretch), "-p", str(semitones), source, result]
        subprocess.run(command, check=True, capture_output=True)
        return soundfile.read(result, dtype="float32")[0]


def ours(book: scatter.Book, stretch: float = 1, semitones: float = 0) -> np.ndarray:
    return scatter.render(scatter.pitch(scatter.stretch(book, factor=stretch), semitones=semitones)).samples[:, 0]


def results(sound: scatter.Sound, changes=CHANGES) -> list[tuple[dict, np.ndarray, np.ndarray]]:
    """Each change, with our result and Rubber Band's."""
    book = scatter.decompose(sound)
    return [(change, ours(book, **change), rubber_band(sound, **change)) for change in changes]


def show(title: str, pairs) -> None:
    print(f"{title:32}" + "".join(f"{mine:8.2f} /{theirs:7.2f}" for mine, theirs in pairs), flush=True)


def steady_sounds() -> Iterator[tuple[str, int, np.ndarray, np.ndarray]]:
    """The kind, the rate, the partials and their amplitudes."""
    random, numbers = np.random.default_rng(100), np.arange(1, 21)
    for rate in (44100, 48000, 96000):
        for partials in ([130.81, 164.81, 196], [261.63, 293.66]):
            yield "chords", rate, np.array(partials), np.ones(len(partials))
        for widest in (20, 80):
            count = random.integers(2, 6)
            partials = 50 * 2 ** random.uniform(0, 4) + np.cumsum(random.uniform(20, widest, count))
            yield "chords", rate, partials, random.uniform(0.4, 1, count)
        yield "E1", rate, 41.2 * numbers, 1 / numbers


def chords() -> None:
    off_pitch, found = shared_tool("texture").off_pitch, {"chords": [], "E1": []}
    for kind, rate, partials, amplitudes in steady_sounds():
        sines = np.sin(2 * np.pi * np.arange(3 * rate)[:, None] / rate * partials)
        row = []
        for change, *pair in results(scatter.Sound(0.1 * sines @ amplitudes, rate)):
            wanted = partials * 2 ** (change.get("semitones", 0) / 12)
            row.append([off_pitch(each, rate, wanted) for each in pair])
        found[kind].append(row)
    for kind, rows in found.items():
        show(f"off_pitch, {kind}, median", np.median(rows, axis=0))
        show(f"off_pitch, {kind}, worst", np.max(rows, axis=0))


def scores(score, sound: scatter.Sound, made) -> list[list[float]]:
    return [[score(sound.samples[:, 0], each, **change) for each in pair] for change, *pair in made]


def recordings() -> None:
    texture, warp_score = shared_tool("texture"), shared_tool("warp_score").warp_score
    warp_scores, fine_scores = [], []
    for path in sorted(SOUNDS.glob("*.*")):
        if path.stem in NOISES:
            continue
        made = results(sound := opening(path))
        warp_scores.append(scores(warp_score, sound, made))
        show(f"warp_score, {path.stem}", warp_scores[-1])
        if path.stem in POLYPHONIC:
            fine_scores.append(scores(texture.fine_score, sound, made))
        if path.stem.startswith("speech"):
            source = texture.pulse(sound.samples[:, 0], sound.sample_rate)
            pulses = [[texture.pulse(each, sound.sample_rate) / source for each in pair] for _, *pair in made]
            show(f"pulse, {path.stem}", pulses)
    show("warp_score, mean", np.mean(warp_scores, axis=0))
    show("fine_score, mean", np.mean(fine_scores, axis=0))


def passages() -> None:
    tool, fine_score, rows = shared_tool("passages"), shared_tool("texture").fine_score, []
    for kind in tool.KINDS:
        sound = scatter.Sound(tool.passage(kind, PASSAGE_SEED)[0].mean(axis=1), tool.RATE)
        rows.append(scores(fine_score, sound, results(sound)))
    show("fine_score, passages, mean", np.mean(rows, axis=0))


def played(kind: str, stretch: float = 1, semitones: float = 0) -> np.ndarray:
    """A passage's notes as sums of sines, which can be played slower or higher without any error."""
    tool, random = shared_tool("passages"), np.random.default_rng(PASSAGE_SEED)
    times = np.arange(round(SECONDS * stretch * tool.RATE / 8)) / (tool.RATE / 8)
    samples = np.zeros(len(times))
    for _, start, length, key, level in list(tool.compose(kind, random)):
        age, pitch = times / stretch - start - random.uniform(-0.015, 0.015), 440 * 2 ** ((key - 69) / 12)
        gate = np.clip(age / 0.005, 0, 1) * np.clip((length - age) / 0.08 + 1, 0, 1)
        for hz in np.arange(pitch, 1500, pitch):
            # Partials that meet on one key keep their phase relation, which is to the score's liking.
            shared = 440 * 2 ** (np.rint(12 * np.log2(hz / 440)) / 12)
            cycles = shared * 2 ** (semitones / 12) * times + (hz - shared) * times / stretch + random.uniform()
            decay = np.exp(-np.maximum(age, 0) * (1 + hz / 500) * (kind != "quartet"))
            samples += 0.05 * 10 ** (level / 20) * pitch / hz * gate * decay * np.sin(2 * np.pi * cycles)
    return soxr.resample(samples, 1, 8)


def exact() -> None:
    """What `fine_score` makes of the right answer."""
    tool, fine_score, rows, right = shared_tool("passages"), shared_tool("texture").fine_score, [], []
    for kind in tool.KINDS:
        sound = scatter.Sound(played(kind), tool.RATE)
        rows.append(scores(fine_score, sound, results(sound)))
        right.append([fine_score(sound.samples[:, 0], played(kind, **change), **change) for change in CHANGES])
    show("fine_score, sines, mean", means := np.mean(rows, axis=0))
    show("the same, played anew", zip(np.mean(right, axis=0), means[:, 1], strict=True))


def noise() -> None:
    flatness = shared_tool("texture").flatness
    sounds = {name: opening(SOUNDS / f"{name}.flac", 3) for name in NOISES}
    sounds["white"] = scatter.Sound(0.1 * np.random.default_rng(1).normal(size=2 * 44100), 44100)
    for name, sound in sounds.items():
        source = flatness(sound.samples[:, 0], sound.sample_rate)
        made = results(sound, ({"stretch": 4}, {"stretch": 10}))
        changes = [[flatness(each, sound.sample_rate) - source for each in pair] for _, *pair in made]
        show(f"flatness at 4 and 10, {name}", changes)


def pre_echo(samples: np.ndarray, rate: int) -> float:
    """The energy from 50 to 3 ms before the attack against that of the 50 ms after it, in dB."""
    attack = int(np.argmax(np.abs(samples) > 0.5 * np.abs(samples).max()))
    before, after = samples[attack - rate // 20 : attack - rate * 3 // 1000], samples[attack : attack + rate // 20]
    return 10 * np.log10(np.sum(before**2) / np.sum(after**2) + 1e-12)


def attacks() -> None:
    """Every hit in the drum recordings, cut out and set alone in silence; and the atoms of a stretched loop."""
    for name in ("hand_drum.flac", "drum_loop.mp3"):
        sound, rows = opening(SOUNDS / name, 4), []
        samples, rate = sound.samples[:, 0], sound.sample_rate
        for onset in find_onsets(sound, 1.0):
            hit = samples[max(round((onset - 0.002) * rate), 0) :][: rate // 8]
            gate = np.minimum(np.minimum(np.linspace(4, 0, len(hit)), np.arange(len(hit)) / 40), 1)
            alone = scatter.Sound(np.pad(hit * gate, rate // 3), rate)
            rows.append([pre_echo(each, rate) for each in results(alone, [{"stretch": 2}])[0][1:]])
        (mine, theirs), wins = np.mean(rows, axis=0), sum(a <= b for a, b in rows)
        print(f"pre-echo at 2x, {name}: {mine:.1f} dB, RB {theirs:.1f} dB; no more on {wins} of {len(rows)} hits")
    book = scatter.decompose(opening(SOUNDS / "drum_loop.mp3"))
    print(f"a drum loop of {len(book)} atoms, stretched by 1.37, is heard as {len(scatter.stretch(book, factor=1.37))}")


def main() -> None:
    if not shutil.which("rubberband") or not SOUNDS.is_dir():
        sys.exit(f"This benchmark needs the rubberband program, and the recordings in {SOUNDS}.")
    parts = {part.__name__: part for part in (chords, recordings, passages, exact, noise, attacks)}
    print(
        f"{'ours / Rubber Band':32}"
        + "".join(f"{key:>12} {value:<4}" for each in CHANGES for key, value in each.items())
    )
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
