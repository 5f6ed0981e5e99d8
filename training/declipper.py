"""Train the networks of declip, so that each stage leaves the least error in dB on the clipped samples.

python training/declipper.py FluidR3_GM.sf2 CACHE_FOLDER resources/networks/declipper.npz
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from arguments import training_parser
from descent import Weights, descend
from layers import Learner, together
from players import RATE
from sounds import in_a_room, sounds

from scatter_app.repairs.declipping.clues import Spectrogram, sample_clues
from scatter_app.repairs.declipping.peaks import Peaks
from scatter_app.repairs.declipping.shrinkage import shrunk_rise
from scatter_app.repairs.declipping.stages import PAIRS, STAGES, WIDEST, WINDOW_SECONDS, Stage, View
from scatter_app.repairs.network import layers_of
from scatter_app.repairs.stft import Stft, size_for
from scatter_app.repairs.stretches import fade_in
from scatter_app.runtime.progress import no_progress

FRAMES = 24576
CELL_WIDTHS, SAMPLE_WIDTHS = (32, 16, 2), (16, 16, 2)
TAKES_IN_HAND, TAKES_AT_ONCE, CELLS_OF_A_TAKE = 24, 4, 3000
ENOUGH = 1e-4
"""An error of this share of what was clipped off is as good as none."""
STFTS = {name: Stft(size_for(seconds, RATE)) for name, seconds in WINDOW_SECONDS.items()}


@dataclass
class Take:
    peaks: Peaks
    truth: np.ndarray
    first_rise: np.ndarray


def in_stereo(lead: np.ndarray, band: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each is panned, and each channel has echoes of its own."""
    angles = np.pi / 4 * (1 + random.uniform(-1, 1, 2) * [random.choice([0, 0.3]), random.random()])
    dry = np.array([np.cos(angles), np.sin(angles)]) @ [lead / lead.std(), band / band.std() * random.random()]
    return np.array([in_a_room(channel, random, 0) for channel in dry], np.float32)


def takes_of(font_paths: list[str], cache: Path, count: int) -> Iterator[Take]:
    """A loud part of each sound, clipped to an SDR of 6 to 24 dB. Two in five are mixes in stereo, clipped less."""
    for seed, (band, lead) in enumerate(pairwise(sounds(font_paths, cache, count))):
        random, stereo = np.random.default_rng(seed), seed % 5 < 2
        samples = in_stereo(lead, band, random) if stereo else lead[None]
        starts = random.integers(len(lead) - FRAMES, size=3)
        clean = max((samples[:, at : at + FRAMES].copy() for at in starts), key=np.std)
        for way in (1, -1):
            clean[:, ::way][:, :1500] *= fade_in(1500)
        levels = np.abs(clean).max() * np.geomspace(0.03, 0.95, 60)
        lost = [np.square(np.maximum(np.abs(clean) - level, 0)).sum() / np.square(clean).sum() for level in levels]
        clean /= levels[np.abs(10 * np.log10(lost) + random.uniform(*((10, 34) if stereo else (6, 24)))).argmin()]
        peaks = Peaks(clean.clip(-1, 1), (np.sign(clean) * (np.abs(clean) > 1)).astype(np.int8))
        if not (path := cache / f"declipper-{seed}.npy").exists():
            np.save(path, shrunk_rise(peaks, STFTS["longest"], no_progress))
        yield Take(peaks, peaks.rise_of(clean - peaks.recorded), np.load(path))


def learners_for(takes: list[Take], random: np.random.Generator) -> dict[str, Learner]:
    clues = {name: [] for name in (*STFTS, "samples")}
    for take in takes:
        peaks, progress, added = take.peaks, random.random(), take.peaks.signal_of(take.first_rise)[0]
        clues["samples"].append(sample_clues(peaks, take.first_rise, RATE, progress)[:, ::8])
        seen = {
            name: Spectrogram(stft, peaks.recorded[0] + added, added, peaks.signs[0]) for name, stft in STFTS.items()
        }
        for name, other in (pair[::way] for pair in PAIRS for way in (1, -1)):
            frames, bins = seen[name].cells.shape
            cells = random.integers(frames, size=500), (bins * random.random(500) ** 2).astype(int)
            clues[name].append(seen[name].clues(seen[other], RATE, progress).of_cells(*cells))
    widths = dict.fromkeys(STFTS, CELL_WIDTHS) | {"samples": SAMPLE_WIDTHS}
    return {name: Learner(np.hstack(each), widths[name], random) for name, each in clues.items()}


def bend(answer: np.ndarray) -> np.ndarray:
    return 1 - np.tanh(answer / WIDEST) ** 2


def drawn(random: np.random.Generator, view: View, give: np.ndarray, move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The clues of some cells, and the slopes along their answers. Nearly all of the slope is in a few cells."""
    to_pull, to_stiffness = (-0.5 * (give.conj() * each).real for each in (view.cells, move))
    to_both = (to_pull * view.pull + to_stiffness * view.stiffness) * bend(view.answers[0])
    to_answers = np.array([to_both, to_pull * view.stiffness])
    size = np.abs(to_answers).sum(axis=0)
    odds = np.minimum(size * CELLS_OF_A_TAKE / (size.sum() + 1e-30), 1)
    cells = np.nonzero(random.random(odds.shape) < odds)
    return view.clues.of_cells(*cells), to_answers[:, *cells] / odds[cells]


def slopes_of(
    stage: Stage, move: np.ndarray, slope: np.ndarray, learners: dict[str, Learner], random: np.random.Generator
) -> Weights:
    """From the `slope` of the loss along the move. The stage's equations are taken to be solved exactly."""
    give = stage.solved(slope)
    to_samples = np.array([give * stage.push, -2 * give * move * stage.hold]) * bend(stage.layers[-1])
    slopes = {"samples": learners["samples"].slopes(stage.layers, to_samples)}
    gives, moves = stage.spectra_of(give), stage.spectra_of(move)
    for name, views in stage.views.items():
        clues, to_answers = zip(*map(partial(drawn, random), views, gives[name], moves[name]), strict=True)
        layers = layers_of(np.hstack(clues), learners[name].network())
        slopes[name] = learners[name].slopes(layers, np.hstack(to_answers))
    return together(slopes)


def train(takes: list[Take], steps: int, path: Path) -> None:
    random = np.random.default_rng(0)
    learners = learners_for(takes[:42], random)
    weights = together({name: learner.weights for name, learner in learners.items()})

    def practice(stages: int) -> Iterator[tuple[float, Weights]]:
        """One take after another, a stage at a time. The first is cut short, so that those in hand fall out of step."""
        while True:
            take = takes[random.integers(len(takes))]
            rise, floor = take.first_rise, ENOUGH * (take.truth @ take.truth)
            first_error = np.square(rise - take.truth).sum() + floor
            for number in range(stages):
                stage = Stage(number, take.peaks, rise, RATE, lambda name: learners[name].network())
                move = stage.move()
                rise = np.maximum(rise + move, 0)
                error = np.square(rise - take.truth).sum() + floor
                slopes = slopes_of(stage, move, (rise - take.truth) * (rise > 0) / error, learners, random)
                yield 10 * np.log10(error / first_error), slopes
            stages = STAGES

    in_hand, usual = [practice(1 + each % STAGES) for each in range(TAKES_IN_HAND)], None

    def gradient() -> tuple[float, Weights]:
        nonlocal usual
        losses, total = [], {name: np.zeros_like(value) for name, value in weights.items()}
        for each in random.choice(TAKES_IN_HAND, TAKES_AT_ONCE, replace=False):
            loss, slopes = next(in_hand[each])
            size = np.sqrt(sum(np.square(slope).sum() for slope in slopes.values())) + 1e-20
            usual = (usual or size) * (1.02 if size > (usual or size) else 0.98)
            for name, slope in slopes.items():
                total[name] += slope / max(size, 3 * usual)
            losses.append(loss)
        return np.mean(losses), total

    descend(weights, gradient, steps, 0.025, path)
    np.savez(path, **together({name: learner.network() for name, learner in learners.items()}))


if __name__ == "__main__":
    given = training_parser(__doc__, pieces=336, steps=2000).parse_args()
    train(list(takes_of(given.fonts, given.cache, given.pieces)), given.steps, given.weights)
