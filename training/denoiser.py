"""Train the stages of denoise one after another, each on what the ones before it leave.

python training/denoiser.py FluidR3_GM.sf2 CACHE_FOLDER resources/networks/denoiser.npz
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from arguments import training_parser
from descent import descend, matrix
from pieces import make_piece
from players import RATE, SoundFont, wander
from scipy import ndimage
from scipy.signal import fftconvolve, lfilter

from scatter_app.repairs.denoising.clues import Clues
from scatter_app.repairs.denoising.noise import NoiseSpectrum, measured_noise
from scatter_app.repairs.denoising.stages import LAYERS, WINDOW_SECONDS, Stage, gains_of, layers_of, parts_of
from scatter_app.repairs.stft import power_of

FRAMES = 3 * RATE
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


def medley(font: SoundFont, random: np.random.Generator) -> np.ndarray:
    """Any of the SoundFont's programs, on any keys, in a room that may be a large one."""
    dry = np.zeros(FRAMES + 4 * RATE)
    for _ in range(random.choice([1, 1, 2, 4])):
        drum = random.random() < 0.12
        program = 0 if drum else int(random.integers(random.choice([24, 80, 128])))
        middle, pace, time = random.integers(42, 90), random.uniform(0.12, 0.9), random.uniform(0, 0.6)
        while time < FRAMES / RATE:
            for key in middle + random.integers(-9, 10, random.choice([1, 1, 3])):
                note = font.note(program, int(key), int(random.integers(60, 120)), pace * random.uniform(0.5, 2), drum)
                dry[int(time * RATE) :][: len(note)] += note
            time += pace * random.choice([0.5, 1, 1, 2])
    unsteady = np.repeat(wander(random, FRAMES // 147, 0.05), 147) * 10 ** random.uniform(-4, -2.3)
    dry = ndimage.map_coordinates(dry, [np.cumsum(1 + unsteady)])
    seconds = random.uniform(0.2, 2.2)
    room = random.standard_normal(int(seconds * RATE)) * np.geomspace(1, 1e-3, int(seconds * RATE))
    room = lfilter([1], [1, -random.uniform(0, 0.9)], room)
    return dry + fftconvolve(dry, room / np.linalg.norm(room))[:FRAMES] * 10 ** random.uniform(-1.5, 0.1)


def music(seed: int, font: SoundFont) -> np.ndarray:
    random = np.random.default_rng(seed)
    if seed % 2:
        return medley(font, random)
    piece = make_piece(200_000 + seed, font, None if seed % 16 else "tones", with_hiss=False)
    return soxr.resample(piece.mix[:, 0], RATE, RATE * random.uniform(0.75, 1.25))[:FRAMES]


def noise_for(clean: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """From white to brown, with humps, and one second longer than the music."""
    count = len(clean) + RATE
    octaves = np.log2(scipy.fft.rfftfreq(count, 1 / RATE) + 60)
    humps = np.interp(octaves, np.arange(5, 16), random.normal(0, random.choice([0, 3]), 11))
    db = humps - random.choice([0, 0, 1.5, 3, 4.5]) * octaves
    noise = scipy.fft.irfft(scipy.fft.rfft(random.standard_normal(count)) * 10 ** (db / 20))
    noise *= np.exp(np.repeat(wander(random, count // 147, 0.1), 147) * random.choice([0, 0, 0.08]))
    return (noise * clean.std() / noise.std() * 10 ** (-random.uniform(5, 35) / 20)).astype(np.float32)


def takes_of(font_path: str, cache: Path, count: int) -> list[Take]:
    font, takes = SoundFont(font_path), []
    cache.mkdir(parents=True, exist_ok=True)
    for seed in range(count):
        if not (path := cache / f"denoiser-{seed}.npy").exists():
            np.save(path, music(seed, font).astype(np.float32))
        if (clean := np.load(path)).std() > 1e-5:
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


def trained(clues: np.ndarray, terms: np.ndarray, steps: int, path: Path) -> dict[str, np.ndarray]:
    random, weights = np.random.default_rng(0), {}
    mean, spread = clues[::16].mean(axis=0), clues[::16].std(axis=0) + 0.1
    clues = (clues - mean) / spread
    for name, entering, width in zip(LAYERS, (len(mean), *WIDTHS), WIDTHS, strict=False):
        weights[name] = matrix(random, entering, width, 0.1 if name == "out" else 1).T.copy()
        weights[f"{name}_bias"] = np.zeros(width, np.float32)
    weights["out_bias"][:] = 1, 0, -2

    def gradient():
        rows = random.integers(len(clues), size=CELLS_AT_ONCE)
        weight, power, both, rest, missing_kept, missing_rest, missing = terms.take(rows, axis=0).T
        layers = layers_of(clues.take(rows, axis=0).T, weights)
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
        slope, slopes = weight * np.array(to_odds), {}
        for name, entering in zip(LAYERS[::-1], layers[-2::-1], strict=True):
            slopes |= {name: slope @ entering.T, f"{name}_bias": slope.sum(axis=1)}
            if name != LAYERS[0]:
                slope = weights[name].T @ slope * (entering > 0)
        return weight @ loss / CELLS_AT_ONCE, slopes

    descend(weights, gradient, steps, 0.02, path)
    weights["first"] /= spread
    weights["first_bias"] -= weights["first"] @ mean
    return weights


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
        stages |= {f"{number}_{name}": value for name, value in weights.items()}
        np.savez(path, **stages)


if __name__ == "__main__":
    parser = training_parser(__doc__, pieces=140, steps=3000)
    given = parser.parse_args()
    train(takes_of(given.font, given.cache, given.pieces), given.steps, given.weights)
