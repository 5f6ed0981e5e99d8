"""What sounds on one side of a gap, as steady partials and an ambience, and how they are carried across it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy import ndimage

from scatter_app.atoms.sound import excerpt
from scatter_app.repairs.stft import Stft, neighbourhood_power, power_of, size_for
from scatter_app.repairs.stretches import blocks_of, fade_in
from scatter_app.runtime.progress import Progress

_PARTIAL_SECONDS = 0.12
_AMBIENCE_WINDOW_SECONDS = 0.046
_PEAK_HZ = 600
"""The floor is looked for in a band this wide."""
_PROMINENCE = 12.0
"""How many times the floor's power a partial has."""
_MOST_PARTIALS = 200
_STEADY = 2.5
"""A peak that changes by more than this factor within half a window, or that is gone at the gap, is not carried on."""
_SAME_PARTIAL = 0.02
_CHUNK = 2048
_EDGE_SECONDS = 0.001
_QUANTILES, _QUANTILES_TO_MEAN = (0.15, 0.5), (2.9, 1.2)
"""Of the power over time, and the mean of steady noise over each."""
_QUARTILE_TO_MEAN = 1.1


@dataclass(frozen=True)
class Side:
    """The partials' speeds are in radians a sample, and their complex amplitudes are those at the gap's edge."""

    speeds: np.ndarray
    amplitudes: np.ndarray
    floor: np.ndarray
    """The power in each bin of what lies under all peaks."""
    texture: np.ndarray
    """The power in each bin of all but the partials."""
    lull: np.ndarray
    """The same at its quieter moments, between whatever comes and goes."""

    @classmethod
    def before(cls, past: np.ndarray, rate: float) -> Side | None:
        """Of the samples that lead up to a gap. None if they are too few to tell."""
        stft = Stft(size_for(min(_AMBIENCE_WINDOW_SECONDS, len(past) / rate / 3), rate))
        if len(past) < 2 * stft.size:
            return None
        power = power_of(stft.inner(past[None]))[0].astype(np.float64)
        speeds, amplitudes = _partials(past, rate)
        width = max(round(_PEAK_HZ * stft.size / rate), 3) | 1
        smooth = ndimage.uniform_filter1d(power, 3, axis=1, mode="mirror")
        quiet, usual = np.quantile(smooth, _QUANTILES, axis=0) * np.array(_QUANTILES_TO_MEAN)[:, None]
        floor = np.minimum(ndimage.percentile_filter(usual, 25, width, mode="mirror") * _QUARTILE_TO_MEAN, 2 * usual)
        taken = np.zeros(len(floor), bool)
        taken[np.rint(speeds * stft.size / (2 * np.pi)).astype(int)] = True
        texture = np.where(ndimage.maximum_filter1d(taken, 5), floor, usual)
        lull = np.minimum(texture, ndimage.uniform_filter1d(quiet, 5, mode="mirror"))
        return cls(speeds, amplitudes, *np.maximum([floor, texture, lull], 0))


def _partials(past: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    length = min(round(_PARTIAL_SECONDS * rate), len(past) * 2 // 3) | 1
    size, window = scipy.fft.next_fast_len(4 * length, real=True), np.hanning(length + 2)[1:-1]

    def spectrum(back: int) -> np.ndarray:
        return scipy.fft.rfft(past[len(past) - back - length :][:length] * window, size) * (2 / window.sum())

    last, just_before, earlier = spectrum(0), spectrum(1), spectrum(length // 2 - 1)
    power, bin_width = power_of(last), size / length
    floor = ndimage.median_filter(power[::4], max(round(_PEAK_HZ * length / rate), 9) | 1, mode="mirror")
    is_peak = power == ndimage.maximum_filter1d(power, round(3 * bin_width) | 1)
    is_peak &= power > np.maximum(_PROMINENCE * np.repeat(floor, 4)[: len(power)], 1e-7 * power.max())
    is_peak &= power > 2e-3 * ndimage.maximum_filter1d(power, round(9 * bin_width) | 1)  # Not a side lobe.
    is_peak &= (power < _STEADY**2 * power_of(earlier)) & (power_of(earlier) < _STEADY**2 * power)
    latest = scipy.fft.rfft(past[len(past) - length // 4 :] * np.hanning(length // 4), size) * (16 / length)
    is_peak &= power < _STEADY**2 * ndimage.maximum_filter1d(power_of(latest), round(6 * bin_width) | 1)
    is_peak[: round(1.5 * bin_width)] = is_peak[-round(1.5 * bin_width) :] = False
    peaks = np.flatnonzero(is_peak)
    peaks = peaks[np.argsort(-power[peaks])[:_MOST_PARTIALS]]
    speeds = np.abs(np.angle(last[peaks] * just_before[peaks].conj()))
    at_centre = last[peaks] * np.exp(2j * np.pi * peaks / size * (length // 2))
    return speeds, at_centre * np.exp(1j * speeds * (length // 2 + 1))


def carried_partials(
    left: Side | None, right: Side | None, count: int, margin: int, lowest_speed: float, progress: Progress
) -> np.ndarray:
    """The gap of `count` samples and a `margin` on either side. `right` was measured backwards.

    A partial that is on both sides glides from one to the other and arrives in phase. The others fade across the gap.
    """
    rows = []  # Amplitude and speed at either edge, and the phases there.
    span = max(count - 1, 1)
    ends = [] if right is None else list(zip(right.speeds, right.amplitudes.conj(), strict=True))
    for speed, start in [] if left is None else zip(left.speeds, left.amplitudes, strict=True):
        distances = [abs(other - speed) for other, _ in ends]
        if ends and min(distances) < _SAME_PARTIAL * (lowest_speed + speed):
            end_speed, end = ends.pop(int(np.argmin(distances)))
        else:
            end_speed, end = speed, start * np.exp(1j * speed * span) * (1 if right is None else 1e-9)
        rows.append((start, speed, end, end_speed))
    rows += [
        (end * np.exp(-1j * speed * span) * (1 if left is None else 1e-9), speed, end, speed) for speed, end in ends
    ]
    result = np.zeros(count + 2 * margin)
    if not rows:
        return result
    starts, speeds, finishes, end_speeds = np.array(rows).T[:, :, None]
    speeds, bend = speeds.real, (end_speeds - speeds).real
    late = np.angle(finishes * starts.conj() * np.exp(-1j * (speeds + bend / 2) * span))
    for first in range(0, len(result), _CHUNK):
        progress(0.5 * first / len(result))
        time = np.arange(first, min(first + _CHUNK, len(result))) - margin
        across = np.clip(time / span, 0, 1)
        eased = across**2 * (3 - 2 * across)
        glide = span * across**2 / 2 + np.maximum(time - span, 0)
        turns = (np.angle(starts) + speeds * time + bend * glide + late * eased) / (2 * np.pi)
        power = (np.abs(starts) ** 2 * (1 - eased) + np.abs(finishes) ** 2 * eased).astype(np.float32)
        waves = np.cos((turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi))
        result[first : first + _CHUNK] = (np.sqrt(power) * waves).sum(axis=0)
    return result


def missing_ambience(
    filled: np.ndarray,
    start: int,
    end: int,
    wanted: list[np.ndarray],
    most: np.ndarray | None,
    rate: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Noise that brings the gap of `filled` up to the powers `wanted` at its start and its end, where it is under.

    It has no more than the powers `most`, which are what the fill can have missed.
    """
    stft = Stft(size_for(min(max((end - start) / rate / 2, 0.003), _AMBIENCE_WINDOW_SECONDS), rate))
    bins = np.linspace(0, 1, stft.size // 2 + 1)
    first, last = (np.interp(bins, np.linspace(0, 1, len(power)), power) for power in wanted)
    limit = np.inf if most is None else np.interp(bins, np.linspace(0, 1, len(most)), most)
    noise = np.zeros(end - start, np.float32)
    width = 1 if most is None else round(_PEAK_HZ * stft.size / rate) | 1
    white = random.standard_normal(end - start + 4 * stft.size, np.float32)
    for low, high in blocks_of(0, end - start, 256 * stft.size):
        piece = excerpt(filled, start + low - 2 * stft.size, start + high + 2 * stft.size)
        there = neighbourhood_power(stft.forward(piece[None])[0], 0, 1.0)
        there = np.maximum(there, ndimage.uniform_filter1d(there, width, axis=1, mode="mirror"))
        across = np.clip((low + stft.hop * np.arange(len(there)) - 2 * stft.size) / (end - start), 0, 1)[:, None]
        gains = np.sqrt(np.clip(first + across * (last - first) - there, 0, limit))
        shaped = stft.forward(white[None, low : low + len(piece)]) * gains.astype(np.float32)
        noise[low:high] = stft.inverse(shaped, len(piece))[0, 2 * stft.size : -2 * stft.size]
    edge = fade_in(min(round(_EDGE_SECONDS * rate), len(noise) // 2))
    noise[: len(edge)] *= edge
    noise[::-1][: len(edge)] *= edge
    return noise
