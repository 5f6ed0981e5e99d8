"""Train the stages of denoise one after another, each on what the ones before it leave.

python training/denoiser.py FluidR3_GM.sf2 CACHE_FOLDER resources/networks/denoiser.npz
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from arguments import training_parser
from descent import Weights, descend
from layers import Learner, together
from players import RATE
from scipy import ndimage
from sounds import coloured, curve, sounds

from scatter_app.repairs.denoising.clues import Clues
from scatter_app.repairs.denoising.noise import NoiseSpectrum, measured_noise
from scatter_app.repairs.denoising.stages import WINDOW_SECONDS, Stage, gains_of, parts_of
from scatter_app.repairs.network import layers_of
from scatter_app.repairs.stft import power_of

WIDTHS = (48, 24, 3)
CELLS_OF_A_TAKE, CELLS_AT_ONCE = 8000, 2048
IN_SILENCE = 1.5
"""An error counts this much more where no music hides it, for there it twitters."""


@dataclass
class Take:
    clean: np.ndarray
    recording: np.ndarray
    estimate: np.ndarray
    noise: NoiseSpectrum


def noise_for(clean: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """From white to brown, with humps, and one second longer than the music."""
    count = len(clean) + RATE
    slope, humps = random.choice([0, 0, 1.5, 3, 4.5]), random.choice([0, 3])
    noise = coloured(random.standard_normal(count), random, slope, humps)
    noise *= np.exp(curve(random, 0.1, count) * random.choice([0, 0, 0.08]))
    return (noise * clean.std() / noise.std() * 10 ** (-random.uniform(5, 35) / 20)).astype(np.float32)


def takes_of(font_paths: list[str], cache: Path, count: int) -> list[Take]:
    takes = []
    for seed, clean in enumerate(sounds(font_paths, cache, count)):
        noise = noise_for(clean, np.random.default_rng(seed))
        recording = (clean + noise[RATE:])[None]
        takes.append(Take(clean[None], recording, recording, measured_noise(noise[:RATE, None], RATE)))
    return takes


def examples(take: Take, number: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The clues of some cells, and for each the terms of its squared error. Most are drawn where much is wrong."""
    stage = Stage(number, RATE, take.noise)
    clean, heard, estimate = (stage.spectra(each) for each in (take.clean, take.recording, take.estimate))
    clues, wrong = Clues(heard, estimate, stage.hz), power_of(clean - estimate)[0]
    emphasis = 1 + IN_SILENCE / (1 + 100 * ndimage.uniform_filter(power_of(clean)[0], 3).ravel())
    odds = ndimage.uniform_filter(wrong + np.minimum(clues.power, 1), 3).ravel().astype(float)
    odds += 0.3 * odds.mean()
    cells = np.sort(random.choice(len(odds), CELLS_OF_A_TAKE, p=odds / odds.sum()))
    # Each take counts by its error in dB, but one with next to none must not outweigh the rest.
    weight = emphasis[cells] * odds.mean() / odds[cells] / (wrong.mean() + 0.01)
    missing, kept, rest = (each.ravel()[cells] for each in (clean - estimate, estimate, heard - estimate))
    pairs = ((kept, kept), (kept, rest), (rest, rest), (missing, kept), (missing, rest), (missing, missing))
    terms = np.array([weight, *((one * other.conj()).real for one, other in pairs)], np.float32)
    return clues.of_cells(*np.unravel_index(cells, wrong.shape)).T.copy(), terms.T.copy()


def trained(clues: np.ndarray, terms: np.ndarray, steps: int, path: Path) -> Weights:
    random = np.random.default_rng(0)
    learner = Learner(clues[::16].T, WIDTHS, random)
    learner.weights["out_bias"][:] = 1, 0, -2

    def gradient():
        rows = random.integers(len(clues), size=CELLS_AT_ONCE)
        weight, power, both, rest, missing_kept, missing_rest, missing = terms.take(rows, axis=0).T
        layers = layers_of(clues.take(rows, axis=0).T, learner.network())
        dropped, raised, _ = parts_of(layers[-1], power)
        change, taken_back = gains_of(layers[-1], power)
        to_change = change * power + taken_back * both - missing_kept
        to_taken_back = change * both + taken_back * rest - missing_rest
        loss = missing + change * (to_change - missing_kept) + taken_back * (to_taken_back - missing_rest)
        to_kept = to_change * (1 - dropped) / np.sqrt(1 + power)
        to_odds = [
            to_kept * dropped * (np.sqrt(1 + power) + raised),
            to_kept * (1 - raised**2),
            to_taken_back * taken_back * (1 - taken_back),
        ]
        return weight @ loss / CELLS_AT_ONCE, learner.slopes(layers, weight * np.array(to_odds))

    descend(learner.weights, gradient, steps, 0.02, path)
    return learner.network()


def train(takes: list[Take], steps: int, path: Path) -> None:
    random, stages = np.random.default_rng(0), {}
    for number in range(len(WINDOW_SECONDS)):
        clues, terms = zip(*(examples(take, number, random) for take in takes), strict=True)
        weights = trained(np.concatenate(clues), np.concatenate(terms), steps, path)
        gains = []
        for take in takes:
            take.estimate = Stage(number, RATE, take.noise).improved(take.recording, take.estimate, weights)
            gains.append(10 * np.log10(np.var(take.recording - take.clean) / np.var(take.estimate - take.clean)))
        print(f"stage {number}: gains {np.mean(gains):.2f} dB", flush=True)
        stages[number] = weights
        np.savez(path, **together(stages))


if __name__ == "__main__":
    parser = training_parser(__doc__, pieces=252, steps=6000)
    given = parser.parse_args()
    train(takes_of(given.fonts, given.cache, given.pieces), given.steps, given.weights)
