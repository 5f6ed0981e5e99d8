"""The inner loop of matching pursuit, on the coefficients of one segment.

There is no tree of maxima. A threshold is lowered in small steps; the coefficients above it are gathered and taken
largest first, skipping those that have dropped below it meanwhile. Taking an atom subtracts its tabulated inner
products from the coefficients around it, so the signal is not touched.
"""

import math

import numpy as np

from scatter_app.jit import inline, kernel
from scatter_app.pursuit.overlaps import CUTS, FARTHEST, SIDE, Overlaps

BLOCK = 64
"""Coefficients share one stored peak in blocks of this many, so that gathering skips the quiet ones."""
STEP = 10**-0.05
"""The threshold falls by half a decibel at a time."""
NEGLECT = 0.02
"""Updates smaller than this part of the amplitude at which the segment stops are left out."""
_STALE = np.float32(np.inf)


@kernel
def store(spectra: np.ndarray, coefficients: np.ndarray, start: int) -> None:
    """Copy `spectra` (channels, frames, lines) into place, moving each phase to its window's centre."""
    channels, frames, lines = spectra.shape
    for channel in range(channels):
        for frame in range(frames):
            at = start + frame * lines
            real, imaginary = coefficients[2 * channel, at : at + lines], coefficients[2 * channel + 1, at : at + lines]
            row = spectra[channel, frame]
            for line in range(lines):
                sign = np.float32(1 - 2 * np.int32(line & 1))
                real[line], imaginary[line] = sign * row[line].real, sign * row[line].imag


@kernel
def _gather(
    coefficients: np.ndarray,
    emphasis: np.ndarray,
    peaks: np.ndarray,
    threshold: float,
    found: np.ndarray,
) -> int:
    """List the coefficients whose priority may exceed `threshold`, and bring stale peaks up to date."""
    priority, count = np.empty(BLOCK, np.float32), 0
    bits = priority.view(np.int32)  # Non-negative floats order as their bits do, and integer maxima vectorise.
    for block in range(len(peaks)):
        if peaks[block] > threshold:
            first = block * BLOCK
            for n in range(BLOCK):
                priority[n] = 0
            for part in range(len(coefficients)):
                for n in range(BLOCK):
                    at = np.uint64(first + n)
                    priority[n] += coefficients[part, at] * coefficients[part, at] * emphasis[at]
            highest = np.int32(0)
            for n in range(BLOCK):
                highest = max(highest, bits[n])
            peaks[block] = np.int32(highest).view(np.float32)
            if peaks[block] > threshold:
                for n in range(BLOCK):
                    if priority[n] > threshold and count < len(found):
                        found[count] = first + n
                        count += 1
    return count


@inline
def _subtract_row(
    real: np.ndarray,
    imaginary: np.ndarray,
    tables: Overlaps,
    row: int,
    half: int,
    low: int,
    high: int,
    entry: int,
    factor: np.complex64,
) -> None:
    """Take `factor` times the table from lines `low` to `high` of a frame. Line k is at `entry + k` in the table.

    What falls below 0 Hz or above Nyquist, which is line `half`, belongs to the conjugate atom and folds back.
    """
    along, across, table_real, table_imaginary = factor.real, factor.imag, tables.real, tables.imaginary
    first = max(low, 0)
    for n in range(min(high, half) + 1 - first):
        at, source = np.uint64(row + first + n), np.uint64(entry + first + n)
        real[at] -= along * table_real[source] - across * table_imaginary[source]
        imaginary[at] -= along * table_imaginary[source] + across * table_real[source]
    if low <= 0 or high >= half:
        for first, last, mirror in ((low, min(high, 0), row), (max(low, half), high, row + 2 * half)):
            for line in range(first, last + 1):
                at, source = np.uint64(mirror - line), np.uint64(entry + line)
                real[at] -= along * table_real[source] - across * table_imaginary[source]
                imaginary[at] += along * table_imaginary[source] + across * table_real[source]


@kernel
def _subtract_atom(
    real: np.ndarray,
    imaginary: np.ndarray,
    peaks: np.ndarray,
    starts: np.ndarray,
    shortest: int,
    tables: Overlaps,
    scale: int,
    frame: int,
    line: int,
    weight: np.complex64,
    cut: int,
) -> None:
    """Update one channel's coefficients at every scale for an atom that was taken."""
    for target in range(len(starts) - 1):
        octaves = abs(target - scale)
        ratio, reach, half = 1 << octaves, tables.reach[octaves, cut], (shortest << target) // 2
        frames, centre_row = (starts[target + 1] - starts[target]) // (half + 1), 2 * ratio + 1
        longer = target >= scale
        if longer:
            first, last = -((reach - frame) >> octaves), (frame + reach) >> octaves
        else:
            first, last = frame * ratio - reach, frame * ratio + reach
        for other in range(max(first, 0), min(last + 1, frames)):
            hops = frame - other * ratio if longer else other - frame * ratio
            width = tables.width[octaves, cut, abs(hops)]
            if longer:
                low, high = line * ratio - width, line * ratio + width
                entry = tables.to_longer[octaves] + (centre_row + hops) * (2 * SIDE * ratio + 1) + (SIDE - line) * ratio
                turn = (-line * hops) << FARTHEST
            else:
                nearest = line >> octaves
                low, high = max(-((width - line) >> octaves), nearest + 1 - SIDE), (line + width) >> octaves
                table_row = (line & (ratio - 1)) * (4 * ratio + 3) + centre_row + hops
                entry = tables.to_shorter[octaves] + table_row * 2 * SIDE + SIDE - 1 - nearest
                turn = (line * hops) << (FARTHEST - octaves)
            row = starts[target] + other * (half + 1)
            factor = weight * tables.turns[np.uint64(turn & (4 * (1 << FARTHEST) - 1))]
            _subtract_row(real, imaginary, tables, row, half, low, high, entry, factor)
            for block in range((row + max(low, 0)) // BLOCK, (row + min(high, half)) // BLOCK + 1):
                peaks[np.uint64(block)] = _STALE


@kernel
def _project(
    coefficients: np.ndarray, starts: np.ndarray, shortest: int, mirror: np.ndarray, at: int
) -> tuple[int, int, int, float, float, float]:
    """A coefficient's scale, frame and line, the factors that make its parts a weight, and half the energy it takes.

    Near 0 Hz and Nyquist an atom overlaps its conjugate, so the projection is on the pair.
    """
    scale = 0
    while starts[scale + 1] <= at:
        scale += 1
    half = (shortest << scale) // 2
    frame, line = divmod(at - starts[scale], half + 1)
    edge = min(line, half - line)
    overlap = mirror[edge] if edge < len(mirror) else 0.0
    along, across = 1 / (1 + overlap), 1 / (1 - overlap) if edge else 0.0
    energy = 0.0
    for channel in range(len(coefficients) // 2):
        energy += along * coefficients[2 * channel, at] ** 2 + across * coefficients[2 * channel + 1, at] ** 2
    return scale, frame, line, along, across, energy


@kernel
def highest_priority(coefficients: np.ndarray, emphasis: np.ndarray, peaks: np.ndarray) -> float:
    """Work out every block's peak, and return the highest."""
    peaks[:] = _STALE
    _gather(coefficients, emphasis, peaks, 1e38, np.empty(0, np.int64))
    return peaks.max()


@kernel
def take_atoms(
    coefficients: np.ndarray,
    emphasis: np.ndarray,
    peaks: np.ndarray,
    starts: np.ndarray,
    shortest: int,
    tables: Overlaps,
    threshold: float,
    floor: float,
    places: np.ndarray,
    weights: np.ndarray,
    ranks: np.ndarray,
) -> tuple[int, float]:
    """Take atoms from `threshold` down to `floor`, or until the outputs are full. Returns the count and the threshold.

    `coefficients` has a real and an imaginary row for each channel; scale s starts at `starts[s]`. `places` gets
    (scale, frame, line), `weights` the factor of the unit atom and of its conjugate, and `ranks` (priority, energy).
    """
    found, sizes = np.empty(1 << 16, np.int64), np.empty(1 << 16, np.float32)
    channels, count, lowest = len(coefficients) // 2, 0, np.inf
    while True:
        gathered, before = _gather(coefficients, emphasis, peaks, threshold, found), count
        for n in range(gathered):
            _, _, _, along, across, energy = _project(coefficients, starts, shortest, tables.mirror, found[n])
            sizes[n] = -energy * emphasis[found[n]] / max(along, across)
        for at in found[:gathered][np.argsort(sizes[:gathered])]:
            scale, frame, line, along, across, energy = _project(coefficients, starts, shortest, tables.mirror, at)
            priority = energy * emphasis[at] / max(along, across)
            if priority <= threshold:
                continue
            excess = math.sqrt(priority / floor) / NEGLECT
            cut = min(math.ceil(math.log2(excess)), CUTS - 1)
            for channel in range(channels):
                real, imaginary = coefficients[2 * channel], coefficients[2 * channel + 1]
                weight = np.complex64(complex(along * real[at], across * imaginary[at]))
                weights[count, channel] = weight
                if weight != 0:
                    _subtract_atom(real, imaginary, peaks, starts, shortest, tables, scale, frame, line, weight, cut)
            lowest = min(lowest, priority)
            places[count, 0], places[count, 1], places[count, 2] = scale, frame, line
            ranks[count, 0], ranks[count, 1] = lowest, 2 * energy
            count += 1
            if count == len(places):
                return count, threshold
        if gathered < len(found) or count == before:
            if threshold <= floor and count == before:
                return count, 0.0
            threshold = max(threshold * STEP, floor)
