"""A sound as a bounded number of spectra, whatever its length, rate and level."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import scipy.fft
import soxr

from scatter_app.atoms.sound import Sound
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress, no_progress

RATE, SIZE, HOP = 16000, 1024, 400
BINS = SIZE // 2 + 1
MOST_FRAMES = 800
COMPRESSION = 0.4
"""Magnitudes are raised to this power. At 1, the bass line decides nearly everything."""
_QUIETEST = 1e-5
"""A frame's energy against the loudest frame's. Below it lie tails and hiss, which scaling would make loud."""
_SILENCE = 1e-12 * SIZE**2
_WINDOW = np.hanning(SIZE).astype(np.float32)
_RENDERED_SECONDS = 30


def powers_of(blocks: Iterable[Sound], progress: Progress = no_progress) -> np.ndarray:
    """Power spectra (frames, BINS), spread evenly over what is not silent. Silence has none."""
    return _thinned(power_spectra(blocks), progress)


def powers_of_score(score: Score, start: float, end: float, progress: Progress = no_progress) -> np.ndarray:
    """Of what is heard from `start` to `end`. A long stretch that must be rendered is sampled a second at a time."""
    rate, edits = score.sample_rate, score.chain
    first, last = max(round(start * rate), 0), round(min(end, score.seconds) * rate)
    if not edits.steps and not edits.layers and edits.residual == 1:
        return powers_of(blocks_of(Sound(score.analysis.sound.samples[first:last], rate)), progress)
    renderer = Renderer(score)
    if last - first <= _RENDERED_SECONDS * rate:
        seconds = (Sound(renderer.read(at, min(rate, last - at)), rate) for at in range(first, last, rate))
        return powers_of(seconds, progress)
    starts = np.linspace(first, last - rate, _RENDERED_SECONDS).astype(int).tolist()
    pieces = (power_spectra([Sound(renderer.read(at, rate), rate)]) for at in starts)
    return _thinned(chain.from_iterable(pieces), progress)


def blocks_of(sound: Sound) -> Iterator[Sound]:
    return (Sound(sound.samples[at : at + 2**16], sound.sample_rate) for at in range(0, sound.frames, 2**16))


def power_spectra(blocks: Iterable[Sound]) -> Iterator[np.ndarray]:
    """Summed over channels, so that opposite ones do not cancel. The first is centred on the first sample."""
    held = None
    for samples in _resampled(blocks):
        held = np.concatenate([np.zeros((SIZE // 2, samples.shape[1]), np.float32) if held is None else held, samples])
        if len(held) >= SIZE:
            windows = np.lib.stride_tricks.sliding_window_view(held, SIZE, axis=0)[::HOP]
            yield np.square(np.abs(scipy.fft.rfft(windows * _WINDOW)), dtype=np.float64).sum(axis=1)
            held = held[len(windows) * HOP :]


def _resampled(blocks: Iterable[Sound]) -> Iterator[np.ndarray]:
    stream = None
    for block in blocks:
        if stream is None:
            stream = soxr.ResampleStream(block.sample_rate, RATE, block.channels)
            silence = np.zeros((SIZE // 2, block.channels), np.float32)
        for at in range(0, block.frames, 4 * block.sample_rate):  # A block at a very low rate is hours of frames.
            yield stream.resample_chunk(block.samples[at : at + 4 * block.sample_rate])
    if stream is not None:
        yield np.concatenate([stream.resample_chunk(silence[:0], last=True), silence])


def _thinned(powers: Iterable[np.ndarray], progress: Progress) -> np.ndarray:
    """Every frame that sounds, then every second one, and so on, as the sound turns out to be longer."""
    kept, stride, seen, loudest = np.zeros((0, BINS)), 1, 0, 0.0
    for power in powers:
        progress(0)
        energy = power.sum(axis=1)
        loudest = max(loudest, energy.max())
        power = power[energy > max(loudest * _QUIETEST, _SILENCE)]
        kept, seen = np.concatenate([kept, power[-seen % stride :: stride]]), seen + len(power)
        while len(kept) > MOST_FRAMES:
            kept, stride = kept[::2], stride * 2
    energy = kept.sum(axis=1)
    return kept[energy > energy.max(initial=0) * _QUIETEST]


def unit_spectra(power: np.ndarray) -> np.ndarray:
    """As the dictionary codes them."""
    spectra = power ** (COMPRESSION / 2)
    return (spectra / np.linalg.norm(spectra, axis=1, keepdims=True)).astype(np.float32)
