"""Partials as samples. Amplitude and frequency run straight from point to point, and the phases are met on the way."""

import math

import numpy as np

from scatter_app.decoding.limits import check_size
from scatter_app.decoding.reading import Block
from scatter_app.decoding.sdif import Partials
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.jit import kernel

MOST_PARTIAL_SECONDS = 200_000
"""The lengths of all partials together."""
_RATES = (44100, 48000, 96000)
_FADE_SECONDS = 0.001
_NOISE_HZ = 500
"""Loris makes a partial noisy by modulating it with noise below this frequency."""
_NOISE_FRAMES = 2**18


def synthesized(partials: Partials) -> Block:
    """Mono, at the first usual rate that holds the highest partial."""
    partial, time, hz, amplitude, phase, noisiness = partials
    rate = next((rate for rate in _RATES if hz.max() < rate / 2), _RATES[-1])
    frames = max(math.ceil((time.max() + _FADE_SECONDS) * rate), 1)
    check_size(frames, 1, rate)
    same, seconds = np.diff(partial) == 0, np.diff(time)
    if seconds[same].sum() > MOST_PARTIAL_SECONDS:
        raise ScatterError(f"its partials last more than {MOST_PARTIAL_SECONDS:,} s together, which is the most")
    turns = np.pi * (hz[1:] + hz[:-1]) * seconds
    misfit = (np.diff(phase) - turns + np.pi) % (2 * np.pi) - np.pi
    # Phases that an editor has left behind, or never wrote, would make the pitch wobble. Then the first alone counts.
    agreement = np.bincount(partial[1:], same * amplitude[1:] ** 2 * (np.cos(misfit) - 0.5), partial[-1] + 1)
    misfit *= (agreement > 0)[partial[1:]] & phase.any()
    samples = np.zeros(frames, np.float32)
    amplitude = amplitude * (np.abs(hz) < rate / 2)
    _add_partials(samples, rate, np.r_[same, False], time, hz, amplitude, phase, noisiness, misfit, _noise(rate))
    return Block(samples[:, None], rate)


def _noise(rate: int) -> np.ndarray:
    """Of variance 1/2, and without a seam when it is repeated."""
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=_NOISE_FRAMES))
    noise = np.fft.irfft(spectrum / np.sqrt(1 + (np.fft.rfftfreq(_NOISE_FRAMES, 1 / rate) / _NOISE_HZ) ** 6))
    return noise / (noise.std() * math.sqrt(2))


@kernel
def _add_partials(
    samples: np.ndarray,
    rate: int,
    goes_on: np.ndarray,
    time: np.ndarray,
    hz: np.ndarray,
    amplitude: np.ndarray,
    phase: np.ndarray,
    noisiness: np.ndarray,
    misfit: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Each point is followed by the way to the next or by a fade out, and the first is preceded by a fade in."""
    angle = 0.0
    offset = 0
    for point in range(len(time)):
        begins = point == 0 or not goes_on[point - 1]
        if begins:
            angle = phase[point]
            offset = point * 7919
        after = point + 1 if goes_on[point] else point
        seconds = time[after] - time[point] if goes_on[point] else _FADE_SECONDS
        last = amplitude[after] if goes_on[point] else 0.0
        bend = misfit[point] if goes_on[point] else 0.0
        first = max(math.ceil((time[point] - begins * _FADE_SECONDS) * rate), 0)
        for frame in range(first, min(math.ceil((time[point] + seconds) * rate), len(samples))):
            age = frame / rate - time[point]
            x = min(max(age, 0.0) / max(seconds, 1e-12), 1.0)
            size = (amplitude[point] + (last - amplitude[point]) * x) * (1 + min(age, 0.0) / _FADE_SECONDS)
            noisy = noisiness[point] + (noisiness[after] - noisiness[point]) * x
            if noisy > 0:
                size *= math.sqrt(max(1 - noisy, 0.0)) + math.sqrt(2 * noisy) * noise[(frame + offset) % len(noise)]
            turned = 2 * math.pi * age * (hz[point] + (hz[after] - hz[point]) * x / 2)
            samples[frame] += size * math.cos(angle + turned + bend * x * x * (3 - 2 * x))
        angle = (angle + math.pi * (hz[point] + hz[after]) * seconds + bend) % (2 * math.pi)
