"""Take an atom from the coefficients of every scale, by its inner products with their atoms."""

from typing import Any, NamedTuple

import numpy as np

from scatter_app.pursuit.gabor.overlaps import FARTHEST, NEAR, PHASORS, RUN, Overlaps
from scatter_app.runtime.jit import inline, kernel, late

load, prefetch, store, times_i = late("scatter_app.runtime.simd", "load_half", "prefetch", "store", "times_i")

BLOCK_BITS = 6
BLOCK = 1 << BLOCK_BITS
"""Coefficients share one bound in blocks of this many, so that a search skips the quiet ones."""
SIZE, START, STRIDE, ROWS, COLUMNS = range(5)
_FIRST, _LAST, _ENTRY, _APART, _ABOUT, _SIDE, _TURN, _SPIN, _SIGN = range(9)
"""Of a strip: its coefficients; how far on from them its table values are, and its odd profile from those; which offset
it has, and on which side; its first phasor, and that from each column to the next, or -1 between near scales; and -1 if
it is of the conjugate."""
_MOST_STRIPS = 3 * (FARTHEST + 1) * (12 * 2**NEAR + 3)


class Layout(NamedTuple):
    """Where the coefficients of a segment are. Rows are filled out to whole blocks."""

    scales: np.ndarray
    """For each scale: its SIZE, the START of its coefficients, the STRIDE of its ROWS, and their COLUMNS."""
    by_line: int
    """How many of the shortest scales have lines for rows. The others have frames."""


@kernel
def subtract_atom(
    floats: np.ndarray,
    drift: np.ndarray,
    layout: Layout,
    tables: Overlaps,
    place: tuple[int, int, int],
    weights: np.ndarray,
    cut: int,
    strips: np.ndarray,
) -> None:
    """`place` is the atom's scale, frame and line. `floats` are the coefficients, (channels, real and imaginary parts).

    `drift` grows by the most that each block of them moves. `strips` is from `room_for_strips`.
    """
    phasors, spirals, values, sizes = tables.phasors, tables.spirals, tables.values, tables.sizes
    plane, amplitude = floats.shape[1], np.float32(0)
    for channel in range(len(weights)):
        amplitude += weights[channel].real ** 2 + weights[channel].imag ** 2
    amplitude = np.sqrt(amplitude)
    for strip in range(_list_strips(floats, layout, tables, place, cut, strips)):
        first, last, entry = strips[strip, _FIRST], strips[strip, _LAST], strips[strip, _ENTRY]
        about, spin = np.uint64(strips[strip, _ABOUT]), strips[strip, _SPIN]
        phasor, sign = phasors[np.uint64(strips[strip, _TURN])], np.float32(strips[strip, _SIGN])
        for block in range(first >> BLOCK_BITS, (last >> BLOCK_BITS) + 1):
            drift[np.uint64(block)] += amplitude * sizes[about, 0]
        if spin < 0:
            for column in range(first, last + 1, RUN):
                value = _times(load(values, 2 * (entry + column)), phasor.real, phasor.imag)
                for channel in range(len(weights)):
                    at, weight = channel * plane + 2 * column, weights[channel]
                    store(floats, at, load(floats, at) - _times(value, weight.real, sign * weight.imag))
            continue
        wave = _times(load(spirals, 2 * RUN * spin), phasor.real, phasor.imag)
        leap = phasors[np.uint64(spin * RUN & (PHASORS - 1))]
        apart = strips[strip, _APART]
        even_size, odd_size = sizes[about, 1], sizes[about, 2] * np.float32(strips[strip, _SIDE])
        for column in range(first, last + 1, RUN):
            even, odd = load(values, 2 * (entry + column)), load(values, 2 * (entry + apart + column))
            value = _times(wave, even_size * even, odd_size * odd)
            wave = _times(wave, leap.real, leap.imag)
            for channel in range(len(weights)):
                at, weight = channel * plane + 2 * column, weights[channel]
                store(floats, at, load(floats, at) - _times(value, weight.real, sign * weight.imag))


@inline
def _times(vector: Any, real: Any, imaginary: Any) -> Any:
    return real * vector + imaginary * times_i(vector)


def room_for_strips() -> np.ndarray:
    return np.empty((_MOST_STRIPS, 9), np.int64)


@inline
def _list_strips(
    floats: np.ndarray, layout: Layout, tables: Overlaps, place: tuple[int, int, int], cut: int, strips: np.ndarray
) -> int:
    """List the parts of rows that an atom reaches, and ask for them all at once: waiting for each takes far longer.

    A real atom is a complex one and its conjugate, which lies as far below 0 Hz, and again as far above Nyquist.
    """
    scale, frame, line = place
    scales, widths, plane = layout.scales, tables.width, floats.shape[1]
    count = 0
    for target in range(len(scales)):
        reach = tables.reach[scale, target, cut]
        if reach < 0:
            continue
        octaves, by_line = abs(target - scale), target < layout.by_line
        frame_bits, line_bits = max(target - scale, 0), max(scale - target, 0)
        row_bits, column_bits = (line_bits, frame_bits) if by_line else (frame_bits, line_bits)
        known, stride = tables.first_offset[scale, target], tables.stride[scale, target]
        bandwidth = reach if by_line else widths[cut, known]
        nyquist, fine = scales[scale, SIZE] << frame_bits >> 1, FARTHEST - octaves
        for image in range(3):
            time, pitch = frame << line_bits, line << frame_bits
            pitch = pitch if image == 0 else -pitch if image == 1 else 2 * nyquist - pitch
            if pitch + bandwidth < 0 or pitch - bandwidth > nyquist:
                continue
            across, along = (pitch, time) if by_line else (time, pitch)
            end_row = min(((across + reach) >> row_bits) + 1, scales[target, ROWS])
            for row in range(max(-((reach - across) >> row_bits), 0), end_row):
                offset = (row << row_bits) - across
                width = widths[np.uint64(cut), np.uint64(known + abs(offset))]
                first = max(-((width - along) >> column_bits), 0)
                last = min((along + width) >> column_bits, scales[target, COLUMNS] - 1)
                if first > last:
                    continue
                first &= -RUN
                start = scales[target, START] + row * scales[target, STRIDE]
                for channel in range(len(floats)):
                    for column in range(start + first, start + last + 1, RUN):
                        prefetch(floats, channel * plane + 2 * column)
                turn, spin = (-(row << row_bits) * time if by_line else pitch * offset) << fine, -1
                entry = tables.origin[scale, target] + (-along >> column_bits) - start
                if octaves <= NEAR:
                    entry += ((offset << column_bits) + (-along & ((1 << column_bits) - 1))) * stride
                else:
                    spin = ((-offset if by_line else offset) << fine) & (PHASORS - 1)
                    turn += spin * (first - along)
                at = np.uint64(count)
                strips[at, _FIRST], strips[at, _LAST], strips[at, _ENTRY] = start + first, start + last, entry
                strips[at, _ABOUT], strips[at, _SIDE] = known + abs(offset), -1 if offset < 0 else 1
                strips[at, _TURN], strips[at, _SPIN], strips[at, _SIGN] = turn & (PHASORS - 1), spin, -1 if image else 1
                strips[at, _APART] = stride
                count += 1
    return count
