"""Carriers: the partials that atoms ride on.

Atoms that cancel each other keep doing so under a change of pitch or speed only if they turn by the same angle. That
angle comes from a carrier that they share: a ridge of the source's spectrogram, with its true frequency, its glide and
its unwrapped phase. Only these three are taken from the spectrogram. All that is heard comes from the atoms.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime.jit import inline, kernel
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.structure.onsets import find_onsets

WINDOW_SECONDS = 2048 / 44100
HOPS_PER_WINDOW = 4
STRUCK_RISE = 4.0
"""A carrier starts afresh at an attack that multiplies its power by this."""
REVIVAL = 60.0
"""A partial whose power falls by this factor and rises by it again is taken for two."""
_AHEAD_SECONDS, _AHEAD_RISES = (0.02, 0.1), (3.0, 100.0)
_FRAMES_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Carriers:
    """The spectrogram's peaks, frame by frame and from low to high. Frame m is centred at m · `hop` seconds."""

    hop: float
    starts: np.ndarray
    """Frame m has the peaks `starts[m]` to `starts[m + 1]`, and at least one."""
    ceiling: np.ndarray
    """The trough above the peak, in Hz: the peak carries all between the trough below it and this."""
    frequency: np.ndarray
    chirp: np.ndarray
    power: np.ndarray
    phase: np.ndarray
    """Unwrapped along the peak's line of parents."""
    parent: np.ndarray
    """The peak of the frame before that this one continues, or -1."""
    onsets: np.ndarray
    """The times of attacks. Carriers that start at one all have phase 0 there, so the attack keeps its shape."""

    @cached_property
    def track(self) -> np.ndarray:
        """For each peak, the first peak of the partial that it continues without a jump or an attack."""
        return _follow_tracks(self.starts, self.parent, self.frequency, self.ceiling, self.power, 0.3 / self.hop)

    def birth(self, peaks: np.ndarray) -> np.ndarray:
        """The time of each peak's frame."""
        return (np.searchsorted(self.starts, peaks, side="right") - 1) * self.hop

    def integrate(self, rates: np.ndarray) -> np.ndarray:
        """For each peak, the integral of a rate over its phase. `rates[m]` holds from frame m - 1 to frame m."""
        return _integrate(self.starts, self.parent, self.phase, rates)

    def at(self, time: np.ndarray, frequency: np.ndarray) -> dict[str, np.ndarray]:
        """The carrier columns of a book for atoms centred at these times and frequencies."""
        points = np.array(time, np.float64), frequency.astype(np.float32)
        peak, offset = _find_peaks(self.hop, self.starts, self.ceiling, self.power, self.onsets, *points)
        centre, chirp = self.frequency[peak].astype(np.float64), self.chirp[peak]
        return {
            "carrier_frequency": centre + chirp * offset,
            "carrier_phase": self.phase[peak] + 2 * np.pi * offset * (centre + chirp * offset / 2),
            "carrier_chirp": chirp,
            "carrier": peak,
            "source_time": time,
        }


def fixed_carriers(rate: int) -> Carriers:
    """A coarse stand-in that takes no time to make: one steady carrier for each quarter tone."""
    hz = np.geomspace(20, max(rate / 2, 40), 240, dtype=np.float32)
    none = np.zeros(len(hz), np.float32)
    parent = np.full(len(hz), -1, np.int32)
    return Carriers(
        1.0, np.array([0, len(hz)]), hz * np.float32(1.015), hz, none, none, none.astype(float), parent, np.zeros(0)
    )


def find_carriers(sound: Sound, progress: Progress = no_progress) -> Carriers:
    rate = sound.sample_rate
    size = max(32, 2 ** round(math.log2(WINDOW_SECONDS * rate)))
    hop = size // HOPS_PER_WINDOW
    frames = sound.frames // hop + 2
    peak = max(float(sound.samples.max(initial=0)), -float(sound.samples.min(initial=0)), 1e-30)
    window = (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
    owner = np.full(size // 2 + 1, -1, np.int32)
    owner_phase = np.zeros(size // 2 + 1)
    onsets = find_onsets(sound, peak)

    def power_at(centre: int) -> np.ndarray:
        samples = excerpt(sound.samples, centre - size // 2, centre + size // 2) / peak
        return (np.abs(scipy.fft.rfft(samples.T * window)) ** 2).sum(axis=0)

    parts, total = [], 0
    for first in range(0, frames, _FRAMES_AT_ONCE):
        progress(first / frames)
        count = min(_FRAMES_AT_ONCE, frames - first)
        samples = excerpt(sound.samples, (first - 1) * hop - size // 2, (first + count) * hop + size // 2) / peak
        windows = np.lib.stride_tricks.sliding_window_view(np.ascontiguousarray(samples.T), size, axis=1)[:, ::hop]
        struck, since_onset = np.zeros((count, size // 2 + 1), np.bool_), np.zeros(count)
        centres = (first + np.arange(count)) * hop
        for onset in np.rint(onsets * rate).astype(np.int64):
            if centres[0] - size <= onset <= centres[-1] + size:
                near = (centres > onset - size // 2) & (centres <= onset + hop // 2)
                struck[near] = power_at(onset + size // 8) > STRUCK_RISE * power_at(onset - size // 2)
                since_onset[near] = (centres[near] - onset) / rate
        spectra = scipy.fft.rfft(windows * window)
        parts.append(_trace(spectra, hop, rate, struck, since_onset, total, owner, owner_phase))
        total += len(parts[-1][1])
    columns = list(zip(*parts, strict=True))[::-1]
    del parts  # Each column's pieces are freed as it is joined.
    counts, ceiling, frequency, chirp, power, phase, parent = (np.concatenate(columns.pop()) for _ in range(7))
    return Carriers(hop / rate, np.r_[0, np.cumsum(counts)], ceiling, frequency, chirp, power, phase, parent, onsets)


@inline
def _peak_at(hop: float, starts: np.ndarray, ceiling: np.ndarray, time: float, hz: float) -> tuple[int, int]:
    """With its frame."""
    frame = min(max(int(np.rint(time / hop)), 0), len(starts) - 2)
    low, high = starts[frame], starts[frame + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if ceiling[middle] < hz:
            low = middle + 1
        else:
            high = middle
    return low, frame


@kernel
def _find_peaks(
    hop: float,
    starts: np.ndarray,
    ceiling: np.ndarray,
    power: np.ndarray,
    onsets: np.ndarray,
    time: np.ndarray,
    hz: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The peak that carries each point, and how many seconds after that peak's frame the point lies.

    Ahead of an attack, atoms only cancel the flanks of those that make it. So they ride on the attack's carriers.
    """
    near, far = _AHEAD_SECONDS
    least, most = _AHEAD_RISES
    peaks, offsets = np.empty(len(time), np.int64), np.empty(len(time))
    for point in range(len(time)):
        peak, frame = _peak_at(hop, starts, ceiling, time[point], hz[point])
        attack = np.searchsorted(onsets, time[point])
        ahead = onsets[attack] - time[point] if attack < len(onsets) else far
        if ahead < far:
            struck, at_attack = _peak_at(hop, starts, ceiling, onsets[attack], hz[point])
            if power[struck] > (least + (most - least) * max(ahead - near, 0) / (far - near)) * power[peak]:
                peak, frame = struck, at_attack
        peaks[point], offsets[point] = peak, time[point] - frame * hop
    return peaks, offsets


@kernel
def _follow_tracks(
    starts: np.ndarray, parent: np.ndarray, frequency: np.ndarray, ceiling: np.ndarray, power: np.ndarray, leap: float
) -> np.ndarray:
    track = np.arange(len(parent)).astype(np.int32)
    crest, valley = power.copy(), power.copy()
    for frame in range(len(starts) - 1):
        for peak in range(starts[frame], starts[frame + 1]):
            if parent[peak] >= 0:
                before, floor = frequency[parent[peak]], ceiling[peak - 1] if peak > starts[frame] else -np.inf
                line = track[parent[peak]]
                revived = min(power[peak], crest[line]) > REVIVAL * valley[line]
                if (
                    floor < before <= ceiling[peak]
                    and abs(frequency[peak] - before) < leap + 0.02 * before
                    and not revived
                ):
                    track[peak], valley[line] = line, min(valley[line], power[peak])
                    if power[peak] > crest[line]:
                        crest[line] = valley[line] = power[peak]
    return track


@kernel
def _integrate(starts: np.ndarray, parent: np.ndarray, phase: np.ndarray, rates: np.ndarray) -> np.ndarray:
    sums = np.empty(len(phase))
    for frame in range(len(starts) - 1):
        for peak in range(starts[frame], starts[frame + 1]):
            sums[peak] = rates[frame] * phase[peak]
            if parent[peak] >= 0:
                sums[peak] += sums[parent[peak]] - rates[frame] * phase[parent[peak]]
    return sums


@inline
def _advance(spectra: np.ndarray, frame: int, line: int, expected: float) -> float:
    """The phase that a line gains from `frame` to the next. Summing over channels lets opposite ones agree."""
    product = 0j
    for channel in range(spectra.shape[0]):
        product += spectra[channel, frame + 1, line] * np.conj(spectra[channel, frame, line])
    if product == 0:
        return expected
    surplus = math.atan2(product.imag, product.real) - expected
    return expected + surplus - 2 * math.pi * np.rint(surplus / (2 * math.pi))


@kernel
def _trace(
    spectra: np.ndarray,
    hop: int,
    rate: int,
    struck: np.ndarray,
    since_onset: np.ndarray,
    total: int,
    owner: np.ndarray,
    owner_phase: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Find the peaks of all frames but the first and last of `spectra` (channels, frames, lines).

    `owner` and `owner_phase` hold, for each line, the peak that carried it in the frame before. `struck` marks the
    lines of each frame that belong to an attack `since_onset` seconds earlier.
    """
    channels, frames, lines = spectra.shape
    size, most = 2 * (lines - 1), (frames - 2) * (lines // 2 + 1)
    counts = np.zeros(frames - 2, np.int64)
    ceiling, frequency, chirp = np.empty(most, np.float32), np.empty(most, np.float32), np.empty(most, np.float32)
    phase, parent = np.empty(most), np.empty(most, np.int32)
    power, height = np.empty(lines, np.float32), np.empty(most, np.float32)
    to_hz = rate / (2 * math.pi * hop)
    found = 0
    for frame in range(1, frames - 1):
        for line in range(lines):
            power[line] = 0
            for channel in range(channels):
                value = spectra[channel, frame, line]
                power[line] += value.real * value.real + value.imag * value.imag
        floor = 0
        while floor < lines:
            top = floor
            while top + 1 < lines and power[top + 1] >= power[top]:
                top += 1
            trough = top
            while trough + 1 < lines and power[trough + 1] <= power[trough]:
                trough += 1
            expected = 2 * math.pi * top * hop / size
            before, after = _advance(spectra, frame - 1, top, expected), _advance(spectra, frame, top, expected)
            ceiling[found], height[found] = trough * rate / size, power[top]
            frequency[found] = (before + after) / 2 * to_hz
            chirp[found] = (after - before) * to_hz * rate / hop
            if struck[frame - 1, top] or owner[top] < 0:
                phase[found], parent[found] = 2 * math.pi * frequency[found] * since_onset[frame - 1], -1
            else:
                phase[found], parent[found] = owner_phase[top] + before, owner[top]
            for line in range(floor, trough + 1):
                owner[line], owner_phase[line] = total + found, phase[found]
            counts[frame - 1] += 1
            found += 1
            floor = trough + 1
    return (
        counts,
        ceiling[:found].copy(),
        frequency[:found].copy(),
        chirp[:found].copy(),
        height[:found].copy(),
        phase[:found].copy(),
        parent[:found].copy(),
    )
