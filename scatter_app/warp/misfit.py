"""Kernels that measure how far each atom is from fitting its carrier and the detour, and say how to split it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.atoms.split import SPARED
from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.bands import band_position
from scatter_app.structure.carriers import (
    LONGEST_WINDOW,
    Ridges,
    bandwidth,
    carrier_at,
    first_above,
    frame_at,
    squared_filter_width,
)
from scatter_app.warp.attacks import Corners, is_near, move_at

LONGEST_FRAGMENT, MOST_LENGTHENING = 0.8, 32
"""Limits on a split in frequency: in seconds, and as a multiple of the atom's duration."""
PEAK, PHASE, HZ, GLIDE, WINDOW, MOVE, SLOPE = range(7)
"""The columns of a fit: the carrier in the source, the shortest window along it, and the detour."""
_PROBES = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
"""Where an atom is compared with its carrier, in σ from its centre."""
_PROBING_ORDER = np.array([2, 1, 3, 0, 4])
_HEIGHTS = np.exp(-(_PROBES**2))
_PARABOLA = np.linalg.pinv(np.vander(_PROBES, 3, True) * _HEIGHTS[:, None] ** 0.5) * _HEIGHTS**0.5
"""Gives the coefficients, lowest first, of the parabola that is nearest to values at the probes."""
_UNRELATED = 2.0
"""The squared error of a phase that is as good as random."""
_FARTHEST_BEND = 8.0
"""In radians. A carrier that strays farther from a steady one across an atom is another carrier."""
_QUIETEST = 11.0
"""Beside a loud moment, the sound is taken to be at most this much quieter, as a level."""
_SLIVER_SECONDS = 512 / 44100
_CARE = 10
"""An error is this many times less hidden at an attack, and between partials that need the longest window."""
_VOICE_CARE, _STEADY_CARE = 3.0, 2.0
"""How much lower, as a level, errors are kept in a voice and among such partials. The errors of many atoms add up."""
_NOISE_RELIEF = 0.7
"""The part of the error that does not count when an atom spans only chance peaks of noise."""
_BEATS, _STEADY_BEATS, _VOICE_BEATS = 7.5, 20.0, 4.0
"""A fragment tells two partials apart if it lasts for this many of their beats."""
_RIVALS_HZ = 1000.0
_CROSSFADE = 0.65
"""The part of the gap between two carriers across which one gives way to the other. In a voice it is all."""


class Demands(NamedTuple):
    """What a warp will do, for each atom."""

    factor: np.ndarray
    """How many times longer it will be."""
    turning: np.ndarray
    """The part of its carrier's phase that it will turn by."""
    longest: np.ndarray
    """The most seconds that it may last, for the warp itself to be steady across it."""


class Atoms(NamedTuple):
    time: np.ndarray
    duration: np.ndarray
    source_time: np.ndarray
    source_frequency: np.ndarray
    time_scale: np.ndarray
    coherence: np.ndarray
    """The duration in the source that gives its bandwidth: a row of fragments is as narrow as their whole."""
    as_found: np.ndarray
    """Whether it is still the source's atom, at most played at another speed, so that its carrier can be looked up.
    Grains, and atoms that are spared for the sake of speed, keep the carrier that the analysis gave them."""

    @classmethod
    def of(cls, book: Book) -> Atoms:
        in_tune = np.abs(book.frequency * np.abs(book.time_scale) - book.source_frequency) < 0.05
        as_found = (book.carrier >= 0) & in_tune & (np.abs(np.abs(book.pace) - 1) < 1e-12)
        as_found &= (book.kind != Kind.RESIDUAL) & (book.chirp != SPARED)
        coherence = np.maximum(book.source_duration, book.duration / np.abs(book.time_scale))
        return cls(
            book.time, book.duration, book.source_time, book.source_frequency, book.time_scale, coherence, as_found
        )

    def take(self, rows: np.ndarray | slice) -> Atoms:
        """Those columns that are a book's stay read-only, or the kernels would be compiled for a second type."""
        atoms = Atoms(*(column[rows] for column in self))
        for column in atoms[:5]:
            column.setflags(write=False)
        return atoms


@inline
def _parabola(values: np.ndarray) -> tuple[float, float, float]:
    height, slope, bend = 0.0, 0.0, 0.0
    for probe in range(len(_PROBES)):
        height += _PARABOLA[0, probe] * values[probe]
        slope += _PARABOLA[1, probe] * values[probe]
        bend += _PARABOLA[2, probe] * values[probe]
    return height, slope, bend


@kernel
def fit(ridges: Ridges, detour: Corners, atoms: Atoms, thorough: bool) -> tuple[np.ndarray, np.ndarray]:
    """A row for each atom, and at each of its probes the error of phase in radians and that of the detour in s.

    Unless it is `thorough`, the carrier is looked up at the inner probes only, and no error of phase is found.
    """
    count, probes = len(atoms.time), len(_PROBES)
    table, errors = np.zeros((count, 7)), np.zeros((count, 2, probes), np.float32)
    values = np.empty(probes)
    for atom in range(count):
        sigma, hz = atoms.duration[atom] * GAUSS_WIDTH, np.float64(atoms.source_frequency[atom])
        if is_near(detour, atoms.time[atom] - 2 * sigma, atoms.time[atom] + 2 * sigma):
            position = band_position(hz)
            for probe in range(probes):
                values[probe] = move_at(detour, atoms.time[atom] + _PROBES[probe] * sigma, position)
            height, slope, bend = _parabola(values)
            table[atom, MOVE], table[atom, SLOPE] = height + bend / 2, slope / sigma
            for probe in range(probes):
                errors[atom, 1, probe] = values[probe] - (table[atom, MOVE] + slope * _PROBES[probe])
        if not atoms.as_found[atom]:
            continue
        duration = atoms.duration[atom] / abs(atoms.time_scale[atom])
        sigma, width = duration * GAUSS_WIDTH, bandwidth(atoms.coherence[atom])
        short = duration < (9 if atoms.coherence[atom] > 1.4 * duration else 3) * ridges.hop
        for probe in _PROBING_ORDER[: 1 if short else probes if thorough else 3]:
            offset = _PROBES[probe] * sigma
            peak, phase, carrier_hz = carrier_at(ridges, atoms.source_time[atom] + offset, hz, width)
            if not offset:
                table[atom, PEAK], table[atom, PHASE], table[atom, HZ] = peak, phase, carrier_hz
                table[atom, GLIDE], table[atom, WINDOW] = ridges.chirp[peak], ridges.window[peak]
            values[probe] = phase - table[atom, PHASE] - 2 * math.pi * table[atom, HZ] * offset
            table[atom, WINDOW] = min(table[atom, WINDOW], ridges.window[peak])
            if abs(values[probe]) > _FARTHEST_BEND:
                errors[atom, 0, probe], values[probe] = np.inf, 0
        if short:
            continue
        if not thorough:  # The parabola through the inner three.
            values[0], values[4] = 3 * values[1] + values[3], 3 * values[3] + values[1]
        height, slope, bend = _parabola(values)
        table[atom, PHASE] += height
        table[atom, HZ] += slope / (2 * math.pi * sigma)
        table[atom, GLIDE] = bend / (math.pi * sigma * sigma)
        for probe in range(probes):
            x = _PROBES[probe]
            errors[atom, 0, probe] += abs(values[probe] - (height + x * (slope + x * bend)))
    return table, errors


@kernel
def plan(
    ridges: Ridges,
    masking: np.ndarray,
    atoms: Atoms,
    table: np.ndarray,
    errors: np.ndarray,
    level: np.ndarray,
    demands: Demands,
) -> tuple[np.ndarray, np.ndarray]:
    """The duration that each atom is to be split into, or its own, and the accuracy that the split needs.

    `level` is that of each atom's energy, or -∞ if it cannot be split.
    """
    durations, accuracies = atoms.duration.copy(), np.zeros(len(level))
    around = np.empty(len(_PROBES))
    for atom in range(len(level)):
        if level[atom] == -np.inf:
            continue
        duration, time, scale = atoms.duration[atom], atoms.source_time[atom], abs(atoms.time_scale[atom])
        sigma, hz = duration * GAUSS_WIDTH, np.float64(atoms.source_frequency[atom])
        band, loudest = min(int(band_position(hz) + 0.5), masking.shape[1] - 1), -np.inf
        for probe in range(len(_PROBES)):
            around[probe] = masking[frame_at(ridges, time + _PROBES[probe] * sigma / scale), band]
            loudest = max(loudest, around[probe])
        off_carrier, off_detour, peak = 0.0, 0.0, int(table[atom, PEAK])
        care = _care(ridges, time, peak) if atoms.as_found[atom] else 0.0
        for probe in range(len(_PROBES)):
            excess = min(level[atom] + care - max(around[probe], loudest - _QUIETEST), 30.0)
            accuracies[atom] = max(accuracies[atom], excess)
            weight = math.exp(excess) * _HEIGHTS[probe]
            turn = (errors[atom, 0, probe] * demands.turning[atom]) ** 2 if demands.turning[atom] else 0.0
            side = probe if atoms.time_scale[atom] > 0 else len(_PROBES) - 1 - probe
            shift = (errors[atom, 1, side] / (sigma * demands.factor[atom])) ** 2 * (0.5 + _PROBES[probe] ** 2)
            off_carrier = max(off_carrier, weight * min(turn, _UNRELATED))
            off_detour = max(off_detour, weight * shift)
        window, usual = scale * ridges.hop * 2 ** table[atom, WINDOW], scale * 4 * ridges.hop
        longest = demands.longest[atom]
        if off_detour * _CARE > 1:
            longest = min(longest, _SLIVER_SECONDS if duration < 6 * _SLIVER_SECONDS else 2 * _SLIVER_SECONDS)
        narrow = 0.0
        if atoms.as_found[atom] and demands.turning[atom]:
            weight = math.exp(min(level[atom] + care - loudest, 30.0))
            narrow = scale * _narrow_enough(ridges, time, hz, atoms.coherence[atom], peak, weight)
            narrow = min(narrow, longest, LONGEST_FRAGMENT, MOST_LENGTHENING * duration)
        # An atom between two partials seems to leap from one to the other, which no split in time would mend.
        if narrow > 1.25 * scale * atoms.coherence[atom] and duration < 2.1 * window:
            durations[atom] = narrow
            continue
        if off_carrier > 1:
            longest = min(longest, window, max(duration / 4, usual))
        if duration > 1.5 * longest:
            durations[atom] = longest
    return durations, accuracies


@inline
def _care(ridges: Ridges, time: float, peak: int) -> float:
    if ridges.pitch[frame_at(ridges, time)]:
        return _VOICE_CARE
    return _STEADY_CARE * (ridges.window[peak] == LONGEST_WINDOW) * (1 - ridges.noise[peak] / 255)


@inline
def _narrow_enough(ridges: Ridges, time: float, hz: float, duration: float, peak: int, weight: float) -> float:
    """The duration that tells an atom's partials apart, or 0 if little of it lies on others than its carrier."""
    frame, width = frame_at(ridges, time), bandwidth(duration)
    first, end = ridges.starts[frame], ridges.starts[frame + 1]
    astray, gap = 0.0, np.inf
    for other in (peak - 1, peak + 1):
        if first <= peak < end and first <= other < end:
            border = (ridges.frequency[other] + ridges.frequency[peak]) / 2
            tonal = 1 - _NOISE_RELIEF * min(ridges.noise[peak], ridges.noise[other]) / 255
            astray += tonal * 0.5 * math.erfc((border - hz) * (other - peak) / width)
            gap = min(gap, abs(ridges.frequency[other] - ridges.frequency[peak]))
    steady = ridges.window[peak] == LONGEST_WINDOW
    if weight * _UNRELATED * astray * (_CARE if steady else 1) < 1:
        return 0.0
    wanted = (_STEADY_BEATS if steady else _VOICE_BEATS if ridges.pitch[frame] else _BEATS) / max(gap, 1.0)
    if not steady:
        wanted = min(wanted, ridges.hop * 2.0 ** (ridges.window[peak] + 1))
    # Fragments that reached an attack would smear it.
    attack = first_above(ridges.onsets, 0, len(ridges.onsets), time)
    for near in range(max(attack - 1, 0), min(attack + 1, len(ridges.onsets))):
        wanted = min(wanted, 2 * abs(ridges.onsets[near] - time))
    return wanted


@kernel
def rivals(ridges: Ridges, atoms: Atoms, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each atom on its carrier in `table`: the share, up to 1/2, that is to ride on the next carrier, and its Hz.

    Between two partials, atoms of different lengths cancel each other. A hard border would part them differently.
    That is heard in a voice, between close partials and below the treble, and worth the atoms only there.
    """
    shares, frequencies = np.zeros(len(table), np.float32), np.zeros(len(table), np.float32)
    for atom in range(len(table)):
        time, peak = atoms.source_time[atom], int(table[atom, PEAK])
        frame = frame_at(ridges, time)
        sung = ridges.pitch[frame] > 0
        close = ridges.window[peak] >= LONGEST_WINDOW - 1 or atoms.source_frequency[atom] < _RIVALS_HZ
        if not atoms.as_found[atom] or not (sung or close):
            continue
        offset = time - frame * ridges.hop
        own = ridges.frequency[peak] + ridges.chirp[peak] * offset
        other = peak + 1 if atoms.source_frequency[atom] > own else peak - 1
        if not (ridges.starts[frame] <= min(peak, other) and max(peak, other) < ridges.starts[frame + 1]):
            continue
        frequencies[atom] = ridges.frequency[other] + ridges.chirp[other] * offset
        gap = max(abs(frequencies[atom] - own), 1e-3)
        x = abs(atoms.source_frequency[atom] - own) / gap
        if not sung:
            spread = squared_filter_width(ridges, peak, bandwidth(atoms.coherence[atom]))
            border = 0.5 + (ridges.level[peak] - ridges.level[other]) * spread / (2 * gap * gap)
            x = (x - border) / _CROSSFADE + 0.5
        if x > 0.08:
            x = min(x, 0.5)
            shares[atom] = x if sung else x * x * (3 - 2 * x)
    return shares, frequencies
