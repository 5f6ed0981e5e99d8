"""The inner loop of matching pursuit, on the coefficients of one segment.

There is no tree of maxima. Every few decibels, the coefficients that are about to matter are gathered. A threshold is
lowered through them in small steps, and those above it are taken largest first. Taking an atom subtracts its tabulated
inner products from the coefficients around it, so the signal is not touched.
"""

import math

import numpy as np

from scatter_app.pursuit.gabor.overlaps import CUTS, FARTHEST, SIDE, VECTOR_SIZE, Overlaps
from scatter_app.runtime.jit import inline, kernel, late

_BLOCK_BITS = 6
BLOCK = 1 << _BLOCK_BITS
"""Coefficients share one bound in blocks of this many, so that gathering skips the quiet ones."""
PEAK, DRIFT, GAIN = range(3)
"""The rows of `bounds`: the root of a block's highest priority when it was last looked at, the most that a coefficient
can have moved since, and the root of its highest emphasis."""
STEP = 10**-0.05
"""The threshold falls by half a decibel at a time."""
GATHER = 10**-0.3
"""How far below the threshold a gathering reaches."""
NEGLECT = 0.05
"""Updates smaller than this part of the amplitude at which the segment stops are left out."""
_subtract, _fold = late("scatter_app.pursuit.gabor.row_update", "subtract", "fold")
_PHASOR_MASK = 4 * 2**FARTHEST - 1


@kernel
def cut_frames(samples: np.ndarray, window: np.ndarray, start: int, frames: np.ndarray) -> None:
    """Fill `frames` (channels, frames, size) with windowed runs of `samples`, a quarter of their size apart."""
    size = len(window)
    for channel in range(frames.shape[0]):
        for frame in range(frames.shape[1]):
            first = start + frame * (size // 4)
            for n in range(size):
                frames[channel, frame, n] = samples[channel, np.uint64(first + n)] * window[n]


@inline
def _root_of_highest(values: np.ndarray) -> float:
    """Non-negative floats order as their bits do, and integer maxima vectorise. `values` are those bits."""
    highest = np.int32(0)
    for n in range(BLOCK):
        highest = max(highest, values[n])
    return math.sqrt(np.int32(highest).view(np.float32))


@inline
def _fill_priorities(priority: np.ndarray, coefficients: np.ndarray, emphasis: np.ndarray, first: int) -> None:
    for n in range(BLOCK):
        at = np.uint64(first + n)
        priority[n] = (coefficients[0, at] ** 2 + coefficients[1, at] ** 2) * emphasis[at]
    for part in range(2, len(coefficients), 2):
        for n in range(BLOCK):
            at = np.uint64(first + n)
            priority[n] += (coefficients[part, at] ** 2 + coefficients[part + 1, at] ** 2) * emphasis[at]


@kernel
def store(
    spectra: np.ndarray,
    of_frames: np.ndarray,
    of_lines: np.ndarray,
    start: int,
    coefficients: np.ndarray,
    emphasis: np.ndarray,
    bounds: np.ndarray,
) -> None:
    """Copy `spectra` (channels, frames, lines · 2) into place, moving each phase to its window's centre.

    The blocks that it reaches get their bounds now, while they are in the cache.
    """
    channels = spectra.shape[0]
    frames = spectra.shape[1]
    lines = len(of_lines)
    for frame in range(frames):
        row = start + frame * lines
        for channel in range(channels):
            for line in range(lines):
                sign, at = np.float32(1 - 2 * np.int32(line & 1)), np.uint64(row + line)
                coefficients[2 * channel, at] = sign * spectra[channel, frame, np.uint64(2 * line)]
                coefficients[2 * channel + 1, at] = sign * spectra[channel, frame, np.uint64(2 * line + 1)]
        for line in range(lines):
            emphasis[np.uint64(row + line)] = of_frames[frame] * of_lines[line]
    priority = np.empty(BLOCK, np.float32)
    priority_bits = priority.view(np.int32)
    emphasis_bits = emphasis.view(np.int32).reshape(-1, BLOCK)
    for block in range(start // BLOCK, (start + frames * lines - 1) // BLOCK + 1):
        _fill_priorities(priority, coefficients, emphasis, block * BLOCK)
        bounds[PEAK, block] = _root_of_highest(priority_bits)
        bounds[GAIN, block] = _root_of_highest(emphasis_bits[block])


@kernel
def _gather(
    coefficients: np.ndarray, emphasis: np.ndarray, bounds: np.ndarray, threshold: float, found: np.ndarray
) -> int:
    """List the coefficients whose priority may exceed `threshold`, and tighten the bounds of their blocks."""
    priority = np.empty(BLOCK, np.float32)
    count = 0
    root = math.sqrt(threshold)
    bits = priority.view(np.int32)
    for block in range(bounds.shape[1]):
        if bounds[PEAK, block] + bounds[DRIFT, block] * bounds[GAIN, block] > root:
            _fill_priorities(priority, coefficients, emphasis, block * BLOCK)
            bounds[PEAK, block], bounds[DRIFT, block] = _root_of_highest(bits), 0
            if bounds[PEAK, block] > root:
                for n in range(BLOCK):
                    found[np.uint64(count)] = block * BLOCK + n
                    count += priority[n] > threshold
    return count


@kernel
def _subtract_atom(
    coefficients: np.ndarray,
    drift: np.ndarray,
    starts: np.ndarray,
    shortest: int,
    tables: Overlaps,
    scale: int,
    frame: int,
    line: int,
    weights: np.ndarray,
    cut: int,
) -> None:
    """Update the coefficients at every scale for an atom that was taken.

    At a longer scale it reaches few frames and many lines, and at a shorter scale many frames and few lines, so the
    loops are nested the other way round. What falls below 0 Hz or above Nyquist, which is line `half`, belongs to the
    conjugate atom and folds back.
    """
    xs = tables.real
    ys = tables.imaginary
    widths = tables.width
    heights = tables.height
    phasors = tables.phasors
    size, total = np.float32(0), coefficients.shape[1]
    for weight in weights:
        size += weight.real**2 + weight.imag**2
    size = np.sqrt(size)
    for target in range(len(starts) - 1):
        octaves = abs(target - scale)
        ratio = 1 << octaves
        reach = tables.reach[octaves, cut]
        half = (shortest << target) // 2
        start = starts[target]
        frames = (starts[target + 1] - starts[target]) // (half + 1)
        if target >= scale:
            stride = 2 * SIDE * ratio + 1
            table = tables.to_longer[octaves] + (2 * ratio + 1) * stride + (SIDE - line) * ratio
            for other in range(max(-((reach - frame) >> octaves), 0), min(((frame + reach) >> octaves) + 1, frames)):
                hops, row = frame - other * ratio, start + other * (half + 1)
                width, entry = widths[octaves, cut, abs(hops)], table + hops * stride
                low, high = line * ratio - width, line * ratio + width
                end = min(high, half) + 1
                rotation = phasors[((-line * hops) << FARTHEST) & _PHASOR_MASK]
                for block in range((row + max(low, 0)) // BLOCK, (row + end - 1) // BLOCK + 1):
                    drift[np.uint64(block)] += size * heights[octaves, abs(hops)]
                for channel in range(len(weights)):
                    factor, real = weights[channel] * rotation, row + 2 * channel * total
                    for at in range(max(low, 0), end, VECTOR_SIZE):
                        _subtract(coefficients, real + at, total, xs, ys, entry + at, end - at, factor)
                    for at in range(0, 1 - low, VECTOR_SIZE):
                        _fold(coefficients, real + at, total, xs, ys, entry - at, 1 - low - at, factor)
                    for at in range(2 * half - high, half + 1, VECTOR_SIZE):
                        _fold(coefficients, real + at, total, xs, ys, entry + 2 * half - at, half + 1 - at, factor)
        elif reach >= 0:
            width = widths[octaves, cut, 0]
            nearest = line >> octaves
            stride = 2 * SIDE
            low = max(-((width - line) >> octaves), nearest + 1 - SIDE)
            high = (line + width) >> octaves
            table_row = (line & (ratio - 1)) * (4 * ratio + 3) + 2 * ratio + 1
            table = tables.to_shorter[octaves] + table_row * stride + SIDE - 1 - nearest
            first, last = max(-reach, -frame * ratio), min(reach + 1, frames - frame * ratio)
            middle = start + frame * ratio * (half + 1)
            end = min(high, half) + 1
            spin = line << (FARTHEST - octaves)
            for hops in range(first, last):
                row = middle + hops * (half + 1)
                change = size * heights[octaves, np.uint64(abs(hops))]
                block = (row + max(low, 0)) >> _BLOCK_BITS
                final = (row + end - 1) >> _BLOCK_BITS
                drift[np.uint64(block)] += change
                if final != block:
                    drift[np.uint64(final)] += change
            for channel in range(len(weights)):
                weight, real = weights[channel], middle + 2 * channel * total
                for at in range(max(low, 0), end, VECTOR_SIZE):
                    for hops in range(first, last):
                        place = real + hops * (half + 1) + at
                        factor = weight * phasors[np.uint64(spin * hops & _PHASOR_MASK)]
                        _subtract(coefficients, place, total, xs, ys, table + hops * stride + at, end - at, factor)
                if low <= 0 or high >= half:  # One vector holds all that folds.
                    at, entry, count = (
                        (0, table, 1 - low) if low <= 0 else (2 * half - high, table + high, high - half + 1)
                    )
                    for hops in range(first, last):
                        place = real + hops * (half + 1) + at
                        factor = weight * phasors[np.uint64(spin * hops & _PHASOR_MASK)]
                        _fold(coefficients, place, total, xs, ys, entry + hops * stride, count, factor)


@inline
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


@inline
def _priority(coefficients: np.ndarray, emphasis: np.ndarray, at: int) -> float:
    """No less than the true priority, which differs only near 0 Hz and Nyquist."""
    energy = np.float32(0)
    for part in range(len(coefficients)):
        energy += coefficients[part, np.uint64(at)] ** 2
    return float(energy * emphasis[np.uint64(at)])


@kernel
def take_atoms(
    coefficients: np.ndarray,
    emphasis: np.ndarray,
    bounds: np.ndarray,
    found: np.ndarray,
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
    `found` is room for the index of every coefficient.
    """
    due, sizes = np.empty(1 << 16, np.int64), np.empty(1 << 16, np.float32)
    channels = len(coefficients) // 2
    count = 0
    lowest = np.inf
    drift = bounds[DRIFT]
    mirror = tables.mirror
    depth, gathered = np.inf, 0
    while True:
        fresh = threshold < depth
        if fresh:
            depth = max(threshold * GATHER, floor)
            gathered = _gather(coefficients, emphasis, bounds, depth, found)
        waiting = 0
        left = 0
        before = count
        for n in range(gathered):
            at, priority = found[n], _priority(coefficients, emphasis, found[n])
            found[np.uint64(left)] = at
            left += priority > depth
            if priority > threshold and waiting < len(due):
                _, _, _, along, across, energy = _project(coefficients, starts, shortest, mirror, at)
                due[waiting] = at
                sizes[waiting] = -energy * emphasis[at] / max(along, across)
                waiting += -sizes[waiting] > threshold
        gathered = left
        for n in np.argsort(sizes[:waiting]):
            at = due[n]
            if _priority(coefficients, emphasis, at) <= threshold:
                continue
            scale, frame, line, along, across, energy = _project(coefficients, starts, shortest, mirror, at)
            priority = energy * emphasis[at] / max(along, across)
            if priority <= threshold:
                continue
            cut = min(math.ceil(math.log2(math.sqrt(priority / floor) / NEGLECT)), CUTS - 1)
            for channel in range(channels):
                weights[count, channel] = complex(
                    along * coefficients[2 * channel, at], across * coefficients[2 * channel + 1, at]
                )
            _subtract_atom(coefficients, drift, starts, shortest, tables, scale, frame, line, weights[count], cut)
            lowest = min(lowest, -sizes[n])
            places[count, 0], places[count, 1], places[count, 2] = scale, frame, line
            ranks[count, 0], ranks[count, 1] = lowest, 2 * energy
            count += 1
            if count == len(places):
                return count, threshold
        if waiting < len(due) or count == before:
            if threshold <= floor:
                if fresh:
                    return count, 0.0
                depth = np.inf  # Look once more, for what the last atoms have raised.
            threshold = max(threshold * STEP, floor)
