"""Pitch and time against Rubber Band's `-3` engine, scored by ../shared/tools/warp_score.py."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from common import EIGHT, SOUNDS, shared_tool
from scipy.signal import hilbert

import scatter_app as scatter
from scatter_app.structure.onsets import find_onsets

CHANGES = ({"stretch": 0.7}, {"stretch": 1.5}, {"stretch": 3}, {"semitones": -5}, {"semitones": 5})
SECONDS = 4


def opening(path: Path) -> scatter.Sound:
    sound = scatter.load(path)
    return scatter.Sound(sound.samples[: SECONDS * sound.sample_rate].mean(axis=1), sound.sample_rate)


def rubber_band(sound: scatter.Sound, stretch: float = 1, semitones: float = 0) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, sound.samples, sound.sample_rate, "FLOAT")
        command = ["rubberband", "-3", "-q", "-t", str(stretch), "-p", str(semitones), source, result]
        subprocess.run(command, check=True, capture_output=True)
        return soundfile.read(result)[0]


def ours(book: scatter.Book, stretch: float = 1, semitones: float = 0) -> np.ndarray:
    return scatter.render(scatter.pitch(scatter.stretch(book, factor=stretch), semitones=semitones)).samples[:, 0]


def compare(title: str, paths: list[Path]) -> None:
    score, rows = shared_tool("warp_score").warp_score, []
    print(f"\n{title:16}" + "".join(f"{key:>12} {value:<4}" for change in CHANGES for key, value in change.items()))
    for path in paths:
        sound = opening(path)
        book = scatter.decompose(sound)
        results = [(ours(book, **change), rubber_band(sound, **change), change) for change in CHANGES]
        rows.append([[score(sound.samples[:, 0], each, **change) for each in pair] for *pair, change in results])
        print(f"{path.stem:16}" + "".join(f"{a:9.1f} /{b:6.1f}" for a, b in rows[-1]))
    print(f"{'mean, ours / RB':16}" + "".join(f"{a:9.2f} /{b:6.2f}" for a, b in np.mean(rows, axis=0)))


def pre_echo(samples: np.ndarray, rate: int) -> float:
    """The energy from 50 to 3 ms before the attack against that of the 50 ms after it, in dB."""
    attack = int(np.argmax(np.abs(samples) > 0.5 * np.abs(samples).max()))
    before, after = samples[attack - rate // 20 : attack - rate * 3 // 1000], samples[attack : attack + rate // 20]
    return 10 * np.log10(np.sum(before**2) / np.sum(after**2) + 1e-12)


def drum_hits() -> None:
    """Every hit in the drum recordings, cut out and set alone in silence."""
    for name in ("hand_drum.flac", "drum_loop.mp3"):
        sound, rows = opening(SOUNDS / name), []
        samples, rate = sound.samples[:, 0], sound.sample_rate
        for onset in find_onsets(sound, 1.0):
            hit = samples[max(round((onset - 0.002) * rate), 0) :][: rate // 8]
            gate = np.minimum(np.minimum(np.linspace(4, 0, len(hit)), np.arange(len(hit)) / 40), 1)
            alone = scatter.Sound(np.pad(hit * gate, rate // 3), rate)
            rows.append([pre_echo(each, rate) for each in (ours(scatter.decompose(alone), 2), rubber_band(alone, 2))])
        (mine, theirs), wins = np.mean(rows, axis=0), sum(a <= b for a, b in rows)
        print(f"pre-echo at 2x, {name}: {mine:.1f} dB, RB {theirs:.1f} dB; no more on {wins} of {len(rows)} hits")


def ripple() -> None:
    worst = 0.0
    for hz in (110, 440, 1234.5, 5000):
        book = scatter.decompose(scatter.Sound(0.3 * np.sin(2 * np.pi * hz * np.arange(2 * 44100) / 44100), 44100))
        for change in CHANGES:
            level = 20 * np.log10(np.abs(hilbert(ours(book, **change))))
            worst = max(worst, np.ptp(level[len(level) // 4 : -len(level) // 4]))
    print(f"the worst ripple of a steady tone: {worst:.2f} dB")


def main() -> None:
    if not shutil.which("rubberband") or not SOUNDS.is_dir():
        sys.exit(f"This benchmark needs the rubberband program, and the recordings in {SOUNDS}.")
    compare("the eight clips", [SOUNDS / f"{name}.flac" for name in EIGHT])
    compare("the others", [path for path in sorted(SOUNDS.glob("*.*")) if path.stem not in EIGHT])
    drum_hits()
    ripple()


if __name__ == "__main__":
    main()
