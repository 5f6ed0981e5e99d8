"""The inner loop of matching pursuit, on the coefficients of one segment.

There is no tree of maxima. Every few decibels, the coefficients that are about to matter are gathered. A threshold is
lowered through them in small steps, and those above it are taken largest first. Taking an atom subtracts its inner
products from the coefficients around it, so the signal is not touched.
"""

import math
from typing import NamedTuple

import numpy as np

from scatter_app.pursuit.gabor.overlaps import CUTS, PHASORS, Overlaps
from scatter_app.pursuit.gabor.update import BLOCK, ROWS, SIZE, START, STRIDE, Layout, subtract_atom
from scatter_app.runtime.jit import inline, kernel, late

PEAK, DRIFT, GAIN = range(3)
STEP = 10**-0.05
"""The threshold falls by half a decibel at a time."""
GATHER = 10**-0.3
"""How far below the threshold a gathering reaches."""
_MOST_DUE = 1 << 16
_AHEAD = 24
"""A list of coefficients is fetched from memory this far ahead."""
(prefetch,) = late("scatter_app.runtime.simd", "prefetch")


class Coefficients(NamedTuple):
    """A coefficient's priority is its energy over all channels, times the emphasis of its row and of its column."""

    floats: np.ndarray
    """(channels, real and imaginary parts)."""
    of_rows: np.ndarray
    """(scales, rows)."""
    of_columns: np.ndarray
    """(scales, columns), with 0 for those that fill out a row."""
    bounds: np.ndarray
    """For each block: the root of its highest priority when it was last looked at (PEAK), the most that a coefficient
    can have moved since (DRIFT), and the root of its highest emphasis (GAIN)."""
    found: np.ndarray
    """Room for the index of every coefficient."""
    emphasis: np.ndarray
    """And for the emphasis of each that is found."""


@kernel
def cut_frames(samples: np.ndarray, window: np.ndarray, start: int, first: int, frames: np.ndarray) -> None:
    """Fill `frames` (channels, frames, size) with windowed runs of `samples`, a quarter of their size apart.

    Each is turned round so that the FFT gives the phase at its centre or, if the number of the `first` frame is not
    negative, at the centre of frame 0.
    """
    size = len(window)
    hop = size // 4
    for channel in range(frames.shape[0]):
        for frame in range(frames.shape[1]):
            for quarter in range(4):
                source = np.uint64(start + (frame + quarter) * hop)
                place = np.uint64((quarter + 2 + (first + frame if first >= 0 else 0) & 3) * hop)
                part = np.uint64(quarter * hop)
                for n in range(np.uint64(hop)):
                    frames[channel, frame, place + n] = samples[channel, source + n] * window[part + n]


@kernel
def gather(coefficients: Coefficients, layout: Layout, threshold: float) -> int:
    """List the coefficients whose priority may exceed `threshold`, and tighten the bounds of their blocks."""
    floats, of_rows, of_columns, bounds, found, emphasis = coefficients
    scales, root = layout.scales, math.sqrt(threshold)
    priority = np.empty(BLOCK, np.float32)
    bits = priority.view(np.int32)  # Floats that are not negative order as their bits do, and integer maxima vectorise.
    count = 0
    for scale in range(len(scales)):
        for row in range(scales[scale, ROWS]):
            for column in range(0, scales[scale, STRIDE], BLOCK):
                first = scales[scale, START] + row * scales[scale, STRIDE] + column
                block = np.uint64(first) // np.uint64(BLOCK)
                if bounds[PEAK, block] + bounds[DRIFT, block] * bounds[GAIN, block] <= root:
                    continue
                for n in range(BLOCK):
                    priority[n] = 0
                for channel in range(len(floats)):
                    for n in range(BLOCK):
                        at = np.uint64(2 * (first + n))
                        priority[n] += floats[channel, at] ** 2 + floats[channel, at + np.uint64(1)] ** 2
                highest, of_row = np.int32(0), of_rows[scale, row]
                for n in range(BLOCK):
                    priority[n] *= of_row * of_columns[scale, np.uint64(column + n)]
                for n in range(BLOCK):
                    highest = max(highest, bits[n])
                bounds[PEAK, block], bounds[DRIFT, block] = math.sqrt(np.int32(highest).view(np.float32)), 0
                if bounds[PEAK, block] > root:
                    before = count
                    for n in range(BLOCK):
                        found[np.uint64(count)] = first + n
                        count += priority[n] > threshold
                    for n in range(before, count):
                        emphasis[n] = of_row * of_columns[scale, np.uint64(column + found[n] - first)]
    return count


@inline
def _energy(floats: np.ndarray, at: int) -> float:
    """Times the emphasis, this is no less than the true priority, which differs only near 0 Hz and Nyquist."""
    energy = np.float32(0)
    for channel in range(len(floats)):
        energy += floats[channel, np.uint64(2 * at)] ** 2 + floats[channel, np.uint64(2 * at + 1)] ** 2
    return float(energy)


@inline
def _project(
    floats: np.ndarray, layout: Layout, phasors: np.ndarray, mirror: np.ndarray, at: int, weights: np.ndarray
) -> tuple[int, int, int, float, float]:
    """Put an atom's weights in `weights`. Returns its scale, frame and line, half the energy that it takes, and that
    over the most that it could take.

    Near 0 Hz and Nyquist an atom overlaps its conjugate, so the projection is on the pair.
    """
    scales = layout.scales
    scale = len(scales) - 1
    while scales[scale, START] > at:
        scale -= 1
    frame, line = divmod(at - scales[scale, START], scales[scale, STRIDE])
    to_centre = phasors[0]
    if scale < layout.by_line:
        frame, line = line, frame
        to_centre = phasors[(frame * line & 3) * (PHASORS // 4)]
    edge = min(line, scales[scale, SIZE] // 2 - line)
    overlap = mirror[edge] if edge < len(mirror) else 0.0
    along, across = 1 / (1 + overlap), 1 / (1 - overlap) if edge else 0.0
    energy = 0.0
    for channel in range(len(floats)):
        value = complex(floats[channel, 2 * at], floats[channel, 2 * at + 1]) * to_centre
        weights[channel] = complex(along * value.real, across * value.imag)
        energy += along * value.real**2 + across * value.imag**2
    return scale, frame, line, energy, energy / max(along, across)


@inline
def _sort(keys: np.ndarray, items: np.ndarray, count: int) -> None:
    """Shell's sort of the first `count` of both, by rising key. Numba's own takes seconds to compile."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1
        for start in range(gap, count):
            key, item, at = keys[start], items[start], start
            while at >= gap and keys[np.uint64(at - gap)] > key:
                keys[np.uint64(at)], items[np.uint64(at)] = keys[np.uint64(at - gap)], items[np.uint64(at - gap)]
                at -= gap
            keys[at], items[at] = key, item


@kernel
def take_atoms(
    coefficients: Coefficients,
    layout: Layout,
    tables: Overlaps,
    threshold: float,
    floor: float,
    negligible: float,
    places: np.ndarray,
    weights: np.ndarray,
    ranks: np.ndarray,
    strips: np.ndarray,
) -> tuple[int, float]:
    """Take atoms from `threshold` down to `floor`, or until the outputs are full. Returns the count and the threshold.

    Updates of less than the priority `negligible` are left out. `places` gets (scale, frame, line), `weights` the
    factor of the unit atom and of its conjugate, and `ranks` (priority, energy). `strips` is from
    `room_for_strips`.
    """
    floats, _, _, bounds, found, emphasis = coefficients
    drift, phasors, mirror = bounds[DRIFT], tables.phasors, tables.mirror
    due, sizes = np.empty(_MOST_DUE, np.int64), np.empty(_MOST_DUE, np.float32)
    weight = np.empty(len(floats), np.complex64)
    count = gathered = 0
    lowest = depth = np.inf
    while True:
        fresh = threshold < depth
        if fresh:
            depth = max(threshold * GATHER, floor)
            gathered = gather(coefficients, layout, depth)
        waiting = left = 0
        before = count
        for n in range(gathered):
            for channel in range(len(floats)):
                prefetch(floats, channel * floats.shape[1] + 2 * found[min(n + _AHEAD, gathered - 1)])
            at, factor = found[n], emphasis[n]
            priority = _energy(floats, at) * factor
            found[np.uint64(left)], emphasis[np.uint64(left)] = at, factor
            if priority > threshold and waiting < _MOST_DUE:
                due[waiting] = left
                sizes[waiting] = -_project(floats, layout, phasors, mirror, at, weight)[4] * factor
                waiting += -sizes[waiting] > threshold
            left += priority > depth
        gathered = left
        _sort(sizes, due, waiting)
        for n in range(waiting):
            at, factor = found[due[n]], emphasis[due[n]]
            if _energy(floats, at) * factor <= threshold:
                continue
            scale, frame, line, energy, score = _project(floats, layout, phasors, mirror, at, weight)
            if score * factor <= threshold:
                continue
            cut = min(math.ceil(math.log2(score * factor / negligible) / 2), CUTS - 1)
            subtract_atom(floats, drift, layout, tables, (scale, frame, line), weight, cut, strips)
            lowest = min(lowest, -sizes[n])
            for channel in range(len(weight)):
                weights[count, channel] = weight[channel]
            places[count, 0], places[count, 1], places[count, 2] = scale, frame, line
            ranks[count, 0], ranks[count, 1] = lowest, 2 * energy
            count += 1
            if count == len(places):
                return count, threshold
        if waiting < _MOST_DUE or count == before:
            if threshold <= floor:
                if fresh:
                    return count, 0.0
                depth = np.inf  # Look once more, for what the last atoms have raised.
            threshold = max(threshold * STEP, floor)
