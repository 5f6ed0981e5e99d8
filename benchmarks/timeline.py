"""How well tempos are found, how near to the grid quantised hits come, and how cleanly one hit is erased.

python benchmarks/timeline.py tempo FOLDER      a corpus from benchmarks/corpora/tempo_corpus.py; needs librosa
python benchmarks/timeline.py quantize
python benchmarks/timeline.py hits
"""

import argparse
from pathlib import Path

import numpy as np
from common import SOUNDS
from scipy.signal import correlate

from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.document.timeline.hits import hit_at
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.structure.analysis import analyze
from scatter_app.structure.attacks import attacks_of, find_attacks
from scatter_app.structure.beats import find_beat
from scatter_app.structure.onsets import find_onsets
from scatter_app.structure.rises import rises_of

_HITS = {"kick": 1.473, "snare": 2.918, "hat": 2.061}
"""The seconds at which single hits start in drum_loop.mp3."""
_PATTERN = ("kick", "hat", "hat", "hat", "snare", "hat", "kick", "hat")
_RING_SECONDS, _MATCHED_SECONDS, _MOST_OFF = 0.18, 0.02, 0.03
_FIRST, _COUNT = 0.1, 32


def scatter_bpm(sound: Sound) -> float:
    """As an analysis finds it, which needs no atoms."""
    rises = rises_of(sound)
    beat = find_beat(rises, find_attacks(sound, find_onsets(sound, float(np.abs(sound.samples).max())), rises))
    return beat.bpm if beat else np.nan


def librosa_bpms(sound: Sound) -> tuple[float, float]:
    """Its estimate, which is coarse, and the slope of a line through the beats that it tracks."""
    import librosa

    bpm, beats = librosa.beat.beat_track(y=sound.samples.mean(axis=1), sr=sound.sample_rate, units="time")
    return float(np.ravel(bpm)[0]), 60 / np.polyfit(np.arange(len(beats)), beats, 1)[0] if len(beats) > 1 else np.nan


def tempo(folder: Path) -> None:
    paths = sorted(folder.glob("*.flac"))
    true = np.array([float(path.stem.split()[-1]) for path in paths])
    found = np.array([(scatter_bpm(sound), *librosa_bpms(sound)) for sound in map(read_sound, paths)]).T
    loops = np.array([path.stem.startswith("loop") for path in paths])
    for name, bpms in zip(("Scatter", "librosa", "librosa, through its beats"), found, strict=True):
        errors = np.abs(bpms / true / np.array([[0.5], [1], [2]]) - 1)
        right = errors.min(axis=0) < 0.01
        print(
            f"{name}: {right.sum()} of {len(paths)} within 1 % (loops {right[loops].sum()} of {loops.sum()}), "
            f"{(errors[1] < 0.01).sum()} without halving or doubling, "
            f"median error of those {np.median(errors.min(axis=0)[right]):.3%}"
        )
        if name == "Scatter":
            print("  missed:", ", ".join(f"{ratio:.2f} times" for ratio in (bpms / true)[~right]))


def quantize() -> None:
    """Each hit is found in the result by matching its own first moments, which shows how well they are kept too."""
    drums, bed = read_sound(SOUNDS / "drum_loop.mp3"), read_sound(SOUNDS / "cello.flac")
    rate = drums.sample_rate
    ring = np.minimum(np.linspace(4, 0, round(_RING_SECONDS * rate)), 1)
    hits = {name: _hit(drums.samples[:, 0], round(time * rate), ring) for name, time in _HITS.items()}
    for seed, (bpm, under, given) in enumerate([(100, 0, True), (128, 0, True), (100, 0.5, True), (100, 0, False)]):
        grid = _FIRST + np.arange(_COUNT) * 15 / bpm
        played = grid + np.random.default_rng(seed).uniform(-_MOST_OFF, _MOST_OFF, _COUNT)
        samples, sounds = (
            under * bed.samples[: round((grid[-1] + 0.3) * rate), 0],
            [hits[each] for each in _PATTERN] * 4,
        )
        for time, hit in zip(played, sounds, strict=True):
            samples[round(time * rate) :][: len(hit)] += hit
        step = Step.parse(f"quantize:bpm={bpm},first={_FIRST}" if given else "quantize")
        score = Score(analyze(Sound(samples, rate), Settings()), Chain((step,)))
        beat, result = score.beat, Renderer(score).all()[:, 0]
        lines = beat.first + np.rint((grid - beat.first) * 4 / beat.seconds) * beat.seconds / 4
        off, likeness = np.array([_matched(result, *each, rate) for each in zip(sounds, lines, strict=True)]).T
        was = np.array([_matched(samples, *each, rate)[1] for each in zip(sounds, played, strict=True)])
        print(
            f"{bpm} bpm{' over a cello' * bool(under)}, grid {'given' if given else f'found ({beat.bpm:g} bpm)'}: "
            f"{np.sum(np.abs(off) <= 0.003)} of {_COUNT} within 3 ms, median {np.median(np.abs(off)) * 1e3:.2f} ms, "
            f"worst {np.abs(off).max() * 1e3:.2f} ms; correlation of attacks, median {np.median(likeness):.3f} "
            f"({np.median(was):.3f} before)"
        )


def erase_hits() -> None:
    drums = read_sound(SOUNDS / "drum_loop.mp3")
    rate = drums.sample_rate
    ring = np.minimum(np.linspace(4, 0, round(_RING_SECONDS * rate)), 1)
    for under in ("cello", "vibraphone"):
        bed = read_sound(SOUNDS / f"{under}.flac").samples[: 2 * rate, 0]
        for name, time in _HITS.items():
            hit = np.pad(_hit(drums.samples[:, 0], round(time * rate), ring), (rate, rate - len(ring)))
            analysis = analyze(Sound(bed + hit, rate), Settings())
            attack = min(attacks_of(analysis).times, key=lambda each: abs(each - 1))
            step = Step("mute", scope=Scope(selection=Selection.of(hit_at(analysis, attack))))
            error = Renderer(Score(analysis, Chain((step,)))).all()[:, 0] - bed
            print(f"{name} over {under}: {10 * np.log10((error @ error) / (hit @ hit)):.1f} dB")


def _hit(samples: np.ndarray, near: int, ring: np.ndarray) -> np.ndarray:
    """From where it first reaches a tenth of its height."""
    size = np.abs(np.diff(samples[near - 400 : near + 800]))
    return samples[near - 400 + np.argmax(size > 0.1 * size.max()) :][: len(ring)] * ring


def _matched(samples: np.ndarray, hit: np.ndarray, time: float, rate: int) -> tuple[float, float]:
    """How late the hit is, and its correlation with what is there."""
    start, reach = np.diff(hit[: round(_MATCHED_SECONDS * rate)]), round(1.5 * _MOST_OFF * rate)
    around = np.diff(samples[round(time * rate) - reach :][: 2 * reach + len(start)])
    best = int(np.argmax(correlate(around, start, "valid")))
    there = around[best : best + len(start)]
    return (best - reach) / rate, float(there @ start / np.sqrt((there @ there) * (start @ start)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=("tempo", "quantize", "hits"))
    parser.add_argument("folder", type=Path, nargs="?")
    options = parser.parse_args()
    {"tempo": lambda: tempo(options.folder), "quantize": quantize, "hits": erase_hits}[options.measure]()
