"""Carriers: the partials that atoms ride on.

Atoms that cancel each other keep doing so under a change of pitch or speed only if they turn by the same angle. That
angle comes from a carrier that they share: a ridge of the source's spectrogram, with its true frequency, its glide and
its unwrapped phase. All that is heard comes from the atoms. `tracing` finds the ridges.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.bands import band_centres

REVIVAL = math.log(60)
"""A partial whose level falls by this much and rises by it again is taken for two."""
LONGEST_WINDOW = 4
VOICE_LEAP = 0.1
"""A pitch that changes by more than this part from one frame to the next starts a new phrase."""
_AHEAD_SECONDS, _AHEAD_RISES = (0.02, 0.1), (1.0, 100.0)
_VOICE_START = 3
"""In frames."""
_HANN_WIDTH = 0.94
"""The σ of a Hann window's spectrum, in lines."""
_RANGE = 16.0
"""How much louder than the nearest peak one farther away is taken to be at most, as a level."""


class Ridges(NamedTuple):
    """The part of `Carriers` that kernels read."""

    hop: float
    starts: np.ndarray
    frequency: np.ndarray
    chirp: np.ndarray
    level: np.ndarray
    window: np.ndarray
    noise: np.ndarray
    phase: np.ndarray
    pitch: np.ndarray
    onsets: np.ndarray


@dataclass(frozen=True, eq=False)
class Carriers:
    """The spectrogram's peaks, frame by frame and from low to high. Frame m is centred at m · `hop` seconds."""

    hop: float
    starts: np.ndarray
    """Frame m has the peaks `starts[m]` to `starts[m + 1]`, and at least one."""
    frequency: np.ndarray
    chirp: np.ndarray
    level: np.ndarray
    """The natural log of the power."""
    window: np.ndarray
    """The peak was seen through a window of 2 to the power of this many hops."""
    noise: np.ndarray
    """From 0 for a partial to 255 for a chance peak of noise."""
    phase: np.ndarray
    """The integral of the frequency along the peak's line."""
    parent: np.ndarray
    """The peak of the frame before that this one continues or branches from, or -1."""
    line: np.ndarray
    """The first peak of the partial that this one continues without a jump or an attack."""
    anchors: np.ndarray
    """Peaks that pin the phase of their lines. A harmonic has its multiple of the voice's phase, so that the voice
    keeps its pulse. Any other has phase 0 at the nearest attack, so that the attack keeps its shape."""
    harmonic: np.ndarray
    """Which harmonic of the voice each anchor is, or 0."""
    pitch: np.ndarray
    """The voice's in each frame, in Hz, or 0."""
    onsets: np.ndarray
    """The times of attacks."""
    sharpness: np.ndarray
    """(attacks, bands): how much each attack stands out from what sounded before it, from 0 to 1."""
    suddenness: np.ndarray
    """The same for a much greater rise, out of near silence."""
    masking: np.ndarray
    """(frames, bands): the natural log of the energy of an error that the sound would hide."""

    @cached_property
    def track(self) -> np.ndarray:
        """As `line`, but cut again where a partial dies away and revives."""
        return _follow_tracks(self.parent, self.line, self.level)

    @property
    def ridges(self) -> Ridges:
        return Ridges(*(getattr(self, name) for name in Ridges._fields))

    def birth(self, peaks: np.ndarray) -> np.ndarray:
        """The time of each peak's frame."""
        return (np.searchsorted(self.starts, peaks, side="right") - 1) * self.hop

    def integrate(self, rates: np.ndarray, first: int = 0) -> np.ndarray:
        """For each peak of `len(rates)` frames from `first` on, the integral of a rate over its phase.

        Each rate holds from the frame before to its own.
        """
        starts = self.starts[first : first + len(rates) + 1]
        peaks = slice(starts[0], starts[-1])
        here = (self.anchors >= peaks.start) & (self.anchors < peaks.stop)
        anchors, number = self.anchors[here], self.harmonic[here]
        frame = np.searchsorted(starts, anchors, side="right") - 1
        at_attack = rates[frame] * self.frequency[anchors] * self._since_attack((first + frame) * self.hop)
        pinned = np.where(number > 0, number * self._voice_cycles(rates, first)[frame], at_attack)
        columns = (self.frequency, self.chirp, self.phase, self.parent, self.line)
        return _integrate(self.hop, starts, *columns, anchors, pinned, rates)

    def at(self, time: np.ndarray, frequency: np.ndarray, duration: np.ndarray | float) -> dict[str, np.ndarray]:
        """The carrier columns of a book for atoms with these centres and durations."""
        time = np.array(time, np.float64)
        durations = np.array(np.broadcast_to(duration, len(time)), np.float64)
        peak, phase, hz, chirp = _look_up(self.ridges, time, frequency.astype(np.float64), durations)
        return {
            "carrier_frequency": hz,
            "carrier_phase": phase,
            "carrier_chirp": chirp,
            "carrier": peak,
            "source_time": time,
        }

    def _since_attack(self, times: np.ndarray) -> np.ndarray:
        """Seconds from the nearest attack."""
        if not len(self.onsets):
            return times
        return times - self.onsets[np.searchsorted((self.onsets[1:] + self.onsets[:-1]) / 2, times)]

    def _voice_cycles(self, rates: np.ndarray, first: int) -> np.ndarray:
        """As `integrate`, over the voice's cycles and for each frame. They run on through breaths and consonants."""
        sung = self.pitch[first : first + len(rates)]
        voiced = np.flatnonzero(sung)
        if not len(voiced):
            return sung
        pitch, glide = np.interp(np.arange(len(sung)), voiced, sung[voiced]), voice_glide(sung)
        steps = (pitch[1:] + pitch[:-1]) / 2 + (glide[:-1] - glide[1:]) / 8
        cycles = np.r_[0, np.cumsum(rates[1:] * steps * self.hop)]
        # A voice that starts with an attack has phase 0 there, like any other line.
        origins = np.zeros(len(cycles))
        for onset in self.onsets / self.hop - first:
            frame = round(onset)
            if 0 <= frame < len(sung):
                around = slice(max(frame - _VOICE_START, 0), frame + 2)
                if frame < _VOICE_START or not sung[around].all():
                    origins[around.start :] = cycles[frame] + rates[frame] * pitch[frame] * (onset - frame) * self.hop
        return cycles - origins


def voice_glide(pitch: np.ndarray) -> np.ndarray:
    """The change of a voice's pitch for each frame, in Hz. It is 0 at the ends of a phrase, and at a leap."""
    before, after = np.r_[0, pitch[:-1]], np.r_[pitch[1:], 0]
    smooth = np.maximum(np.abs(after - pitch), np.abs(pitch - before)) < VOICE_LEAP * pitch
    return (after - before) / 2 * smooth


def fixed_carriers(rate: int) -> Carriers:
    """A coarse stand-in that takes no time to make: one steady carrier for each quarter tone."""
    hz = np.geomspace(20, max(rate / 2, 40), 240, dtype=np.float32)
    zeros, bands = np.zeros(len(hz), np.float32), len(band_centres(rate))
    return Carriers(
        hop=1.0,
        starts=np.array([0, len(hz)]),
        frequency=hz,
        chirp=zeros,
        level=zeros,
        window=zeros.astype(np.uint8),
        noise=zeros.astype(np.uint8),
        harmonic=np.zeros(0, np.uint8),
        phase=zeros.astype(np.float64),
        parent=np.full(len(hz), -1, np.int32),
        line=np.arange(len(hz), dtype=np.int32),
        anchors=np.zeros(0, np.int64),
        pitch=np.zeros(1),
        onsets=np.zeros(0),
        sharpness=np.zeros((0, bands), np.float32),
        suddenness=np.zeros((0, bands), np.float32),
        masking=np.full((1, bands), np.inf, np.float32),
    )


bandwidth = inline(envelopes.bandwidth)


@inline
def frame_at(ridges: Ridges, time: float) -> int:
    return min(max(int(np.rint(time / ridges.hop)), 0), len(ridges.starts) - 2)


@inline
def squared_filter_width(ridges: Ridges, peak: int, width: float) -> float:
    """The σ² in Hz² of an atom's spectrum, as it is seen through the window of a peak."""
    blur = _HANN_WIDTH / (ridges.hop * (1 << ridges.window[peak]))
    return width * width + blur * blur


@inline
def first_above(values: np.ndarray, first: int, end: int, wanted: float) -> int:
    """The first of these rising values that is not below `wanted`, or else the last. No branch depends on a value."""
    low, count = first, end - first
    while count > 1:
        half = count >> 1
        low += half * (values[np.uint64(low + half - 1)] < wanted)
        count -= half
    return low


@inline
def _nearest_peak(ridges: Ridges, frame: int, hz: float, offset: float) -> int:
    """The peak of a frame that has glided nearest to `hz`, `offset` seconds later."""
    above = best = first_above(ridges.frequency, ridges.starts[frame], ridges.starts[frame + 1], hz)
    least = np.inf
    for peak in range(max(above - 3, ridges.starts[frame]), min(above + 3, ridges.starts[frame + 1])):
        distance = abs(ridges.frequency[peak] + ridges.chirp[peak] * offset - hz)
        if distance < least:
            best, least = peak, distance
    return best


@inline
def _strongest_peak(ridges: Ridges, frame: int, hz: float, width: float) -> int:
    """The peak of a frame that is loudest through a Gaussian filter of σ `width` at `hz`."""
    first, end = ridges.starts[frame], ridges.starts[frame + 1]
    low = first_above(ridges.frequency, first, end, hz)
    below = max(low - 1, first)
    nearest = below if hz - ridges.frequency[below] < ridges.frequency[low] - hz else low
    steepness = 1 / squared_filter_width(ridges, nearest, width)
    best, loudest = low, ridges.level[low] - (ridges.frequency[low] - hz) ** 2 * steepness
    for side in (-1, 1):
        peak = low + side
        while first <= peak < end:
            fall = (ridges.frequency[peak] - hz) ** 2 * steepness
            if ridges.level[peak] - fall > loudest:
                best, loudest = peak, ridges.level[peak] - fall
            if fall > _RANGE:
                break
            peak += side
    return best


@inline
def carrier_at(ridges: Ridges, time: float, hz: float, width: float) -> tuple[int, float, float]:
    """The peak that carries a point of an atom whose spectrum has the σ `width`, and its phase and frequency there.

    Ahead of an attack, atoms only cancel the flanks of those that make it. So they ride on the attack's carriers.
    """
    near, far = _AHEAD_SECONDS
    least, most = _AHEAD_RISES
    frame = frame_at(ridges, time)
    if ridges.pitch[frame]:
        # The harmonics of a voice part the spectrum evenly, which keeps its pulses whole.
        peak = _nearest_peak(ridges, frame, hz, min(max(time - frame * ridges.hop, -ridges.hop), ridges.hop))
    else:
        peak = _strongest_peak(ridges, frame, hz, width)
    attack = first_above(ridges.onsets, 0, len(ridges.onsets), time)
    if not ridges.pitch[frame] and len(ridges.onsets) and 0 <= ridges.onsets[attack] - time < far:
        ahead = ridges.onsets[attack] - time
        struck_frame = frame_at(ridges, ridges.onsets[attack] + ridges.hop / 2)
        struck = _strongest_peak(ridges, struck_frame, hz, width)
        rise = least + (most - least) * max(ahead - near, 0) / (far - near)
        if ridges.level[struck] > ridges.level[peak] + math.log(rise):
            peak, frame = struck, struck_frame
    offset = time - frame * ridges.hop
    glide = ridges.chirp[peak] * offset if abs(offset) <= ridges.hop else 0.0
    phase = ridges.phase[peak] + 2 * math.pi * offset * (ridges.frequency[peak] + glide / 2)
    return peak, phase, ridges.frequency[peak] + glide


@kernel
def _look_up(ridges: Ridges, time: np.ndarray, hz: np.ndarray, duration: np.ndarray) -> tuple[np.ndarray, ...]:
    """An atom takes its carrier's glide only if it is short enough for that to hold all through it."""
    peaks, chirps = np.empty(len(time), np.int32), np.zeros(len(time), np.float32)
    phases, frequencies = np.empty(len(time)), np.empty(len(time))
    for atom in range(len(time)):
        peak, phases[atom], frequencies[atom] = carrier_at(ridges, time[atom], hz[atom], bandwidth(duration[atom]))
        peaks[atom] = peak
        if duration[atom] < 6 * ridges.hop:
            chirps[atom] = ridges.chirp[peak]
    return peaks, phases, frequencies, chirps


@kernel
def _follow_tracks(parent: np.ndarray, line: np.ndarray, level: np.ndarray) -> np.ndarray:
    track = np.empty(len(parent), np.int32)
    crest, valley = level.copy(), level.copy()
    for peak in range(len(parent)):
        track[peak] = peak
        if line[peak] != peak:
            first = track[parent[peak]]
            if min(level[peak], crest[first]) <= REVIVAL + valley[first]:
                track[peak], valley[first] = first, min(valley[first], level[peak])
                if level[peak] > crest[first]:
                    crest[first] = valley[first] = level[peak]
    return track


@kernel
def _integrate(
    hop: float,
    starts: np.ndarray,
    frequency: np.ndarray,
    chirp: np.ndarray,
    phase: np.ndarray,
    parent: np.ndarray,
    line: np.ndarray,
    anchors: np.ndarray,
    pinned: np.ndarray,
    rates: np.ndarray,
) -> np.ndarray:
    """In radians. `pinned` holds the cycles at the `anchors`. A line without one takes up its parent's phase.

    The first pass finds how far each anchor is from where its line would put it, and the second allows for that.
    """
    base, count = starts[0], starts[-1] - starts[0]
    sums, shift, head = np.zeros(count), np.zeros(count), np.empty(count, np.int32)
    is_pinned = np.zeros(count, np.bool_)
    for second in (False, True):
        for frame in range(len(rates)):
            for peak in range(starts[frame], starts[frame + 1]):
                own, before = peak - base, parent[peak]
                head[own] = own if frame == 0 or line[peak] == peak else head[before - base]
                if frequency[peak] == 0:
                    sums[own] = 0
                elif is_pinned[own]:
                    sums[own] += shift[own]
                elif frame == 0:
                    sums[own] = rates[0] * phase[peak]
                else:
                    # Both peaks' parabolas meet half way between their frames.
                    mean = (np.float64(frequency[before]) + frequency[peak]) / 2
                    mean += (chirp[before] - chirp[peak]) * hop / 8
                    sums[own] = sums[before - base] + 2 * math.pi * rates[frame] * hop * mean
        for number in range(0 if second else len(anchors)):
            first = head[anchors[number] - base]
            is_pinned[first] = True
            shift[first] = 2 * math.pi * pinned[number] - sums[anchors[number] - base]
    return sums
