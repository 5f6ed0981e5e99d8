"""Inner products between the atoms of a Gabor dictionary, laid out as the rows that taking an atom subtracts.

With hop = scale / 4 and FFT size = scale, they depend on two scales only through their ratio r. Distances are in fine
steps: d hops of the shorter scale, and j lines of the longer. An atom reaches many lines of a longer scale, and many
frames of a shorter one. So that both are contiguous, a long scale's rows of coefficients are frames, with the phase at
the centre, and a short scale's rows are lines, with the phase at the start of the segment. Either way, what a row
loses is one phasor times values that depend only on d and j.

Between near scales those values are tabulated. Between far ones, the long atom is nearly straight across the short
one, and they are exp(±2πi · dj / 4r) · (even(d) · even(j) + i · odd(d) · odd(j)), for which four profiles are enough.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.envelopes import envelope
from scatter_app.runtime.vector_size import VECTOR_SIZE

FARTHEST = 8
"""The most octaves between two scales that are pursued together."""
NEAR = 4
"""The most octaves between two scales whose inner products are tabulated in full."""
CUTS = 12
"""Rows can be cut where they fall below 1, 1/2, 1/4 and so on, this many times."""
RUN = VECTOR_SIZE // 4
"""Updates go in vectors of this many complex values, a cache line. As many zeros lie between the rows of a table."""
PHASORS = 4 * 2**FARTHEST
_SIDE = 6
"""Lines of the short scale that are tabulated on either side."""
_SHORT = 32
_LEVELS = 0.5 ** np.arange(CUTS)


class Overlaps(NamedTuple):
    """There is a table for each pair of scales, [taken][updated]. A row's *offset* is its distance from the atom."""

    values: np.ndarray
    """All tables, as pairs of floats. Near: [offset][place within a column's step][column]. Far: the two profiles."""
    origin: np.ndarray
    """By pair: the complex value at which both distances are 0."""
    stride: np.ndarray
    """By pair: how far apart its rows are."""
    reach: np.ndarray
    """By pair and cut: the largest offset that has a value above the cut, or -1."""
    first_offset: np.ndarray
    """By pair: where its entries start in the next two."""
    width: np.ndarray
    """[cut][offset from 0 up]: the largest distance along the row that is above the cut."""
    sizes: np.ndarray
    """[offset from 0 up]: the largest magnitude in the row and, for a far pair, the factors on its two profiles."""
    phasors: np.ndarray
    """The roots of unity of order `PHASORS`."""
    spirals: np.ndarray
    """For each of those, as pairs of floats: its first `RUN` powers."""
    mirror: np.ndarray
    """By lines from 0 Hz or Nyquist: an atom's inner product with its own conjugate."""


class _Table(NamedTuple):
    values: np.ndarray
    origin: int
    stride: int
    width: np.ndarray
    sizes: np.ndarray


@lru_cache(64)
def unit_window(shape: int, size: int) -> np.ndarray:
    """Read-only. Its norm is not left to BLAS, whose threads would then spin beside the pursuit's."""
    window = envelope(shape, np.arange(size) / size - 0.5)
    window /= np.sqrt(np.sum(window**2))
    window.flags.writeable = False
    return window


@cache
def overlaps(shape: int, scales: int, by_line: int) -> Overlaps:
    """The tables for this many scales, of which the shortest `by_line` have lines for rows."""
    pairs = [(updated - taken, updated < by_line) for taken in range(scales) for updated in range(scales)]
    kinds = sorted(set(pairs))
    tables = [(_near if abs(octaves) <= NEAR else _far)(shape, octaves, lines) for octaves, lines in kinds]
    number = np.array([kinds.index(pair) for pair in pairs]).reshape(scales, scales)
    starts = np.cumsum([RUN, *(len(table.values) for table in tables)])[:-1]
    room = np.zeros(RUN, np.complex64)
    phasors = np.exp(2j * np.pi * np.arange(PHASORS) / PHASORS).astype(np.complex64)
    powers = phasors[np.outer(np.arange(PHASORS), np.arange(RUN)) % PHASORS]
    mirror = _products(shape, 1, np.zeros(1), 2 * np.arange(4))[0].real.astype(np.float64)
    mirror[0] = 1
    return Overlaps(
        values=np.concatenate([room, *(table.values for table in tables)], dtype=np.complex64).view(np.float32),
        origin=(starts + np.array([table.origin for table in tables]))[number],
        stride=np.array([table.stride for table in tables])[number],
        reach=np.array([np.count_nonzero(table.width >= 0, axis=1) - 1 for table in tables])[number],
        first_offset=np.cumsum([0, *(len(table.sizes) for table in tables)])[number],
        width=np.concatenate([table.width for table in tables], axis=1, dtype=np.int32),
        sizes=np.concatenate([table.sizes for table in tables], dtype=np.float32),
        phasors=phasors,
        spirals=powers.view(np.float32).ravel(),
        mirror=mirror,
    )


def _distances(ratio: int) -> tuple[np.ndarray, np.ndarray]:
    """Every d and j at which two atoms overlap."""
    return np.arange(-2 * ratio - 1, 2 * ratio + 2), np.arange(-_SIDE * ratio, _SIDE * ratio + 1)


def _near(shape: int, octaves: int, by_line: bool) -> _Table:
    """The updated scale is `octaves` longer than the atom's."""
    ratio = 2 ** abs(octaves)
    hops, lines = _distances(ratio)
    values = _products(shape, ratio, hops if octaves < 0 else -hops, lines)
    if (octaves < 0) == by_line:
        values = values * np.exp((-1j if by_line else 1j) * np.pi * np.outer(hops, lines) / (2 * ratio))
    values = values.T if by_line else values
    middle, side = len(values) // 2, values.shape[1] // 2
    beyond = _falling(_falling(np.abs(values[middle:, side:])).T).T
    width = np.count_nonzero(beyond >= _LEVELS[:, None, None], axis=2) - 1
    sizes = np.c_[beyond[:, 0], np.zeros((len(beyond), 2))]

    step = ratio if (octaves > 0) == by_line else 1
    before = -(-side // step)
    stride = 2 * before + 1 + RUN
    rows = np.zeros((len(values), stride * step), np.complex64)
    rows[:, before * step - side : before * step + side + 1] = values
    flat = rows.reshape(len(values), stride, step).transpose(0, 2, 1).ravel()
    return _Table(flat, middle * step * stride + before, stride, width, sizes)


def _far(shape: int, octaves: int, by_line: bool) -> _Table:
    ratio = 2 ** abs(octaves)
    hops, lines = _distances(ratio)
    over_hops = _products(shape, ratio, hops, np.array([0, ratio]))
    over_lines = _products(shape, ratio, np.array([0, ratio]), lines)
    in_time = over_hops[:, 0].real / over_hops[len(hops) // 2, 0].real, over_hops[:, 1].imag
    in_frequency = over_lines[0].real, over_lines[1].imag / over_lines[1, len(lines) // 2 + ratio].imag
    across, along = (in_frequency, in_time) if by_line else (in_time, in_frequency)
    even, odd = (profile[len(profile) // 2 :] for profile in across)
    side = len(along[0]) // 2
    heights, profile = _falling(np.abs(even)) + 1e-12, _falling(np.abs(along[0][side:]))
    width = np.searchsorted(-profile, -_LEVELS[:, None] / heights, side="right") - 1
    sizes = np.c_[heights * profile[0], even, odd if by_line else -odd]
    values = np.pad(along, ((0, 0), (0, RUN))) * (1 + 1j)
    return _Table(values.ravel(), side, values.shape[1], width, sizes)


def _falling(values: np.ndarray) -> np.ndarray:
    """The largest from each place on, along the last axis."""
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def _products(shape: int, ratio: int, hops: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Σ short(m) · long(m + d · hop) · exp(-2πi · j · m / long scale), for each d and j."""
    size, offsets = _SHORT * ratio, np.arange(_SHORT) - _SHORT // 2
    norm = 1 / unit_window(shape, size).max()
    windows = unit_window(shape, _SHORT) * envelope(shape, (offsets + hops[:, None] * _SHORT / 4) / size) / norm
    angles = (-2 * np.pi * np.outer(offsets, lines) / size).astype(np.float32)
    parts = (np.einsum("dm,mj->dj", windows.astype(np.float32), wave(angles)) for wave in (np.cos, np.sin))
    return next(parts) + 1j * next(parts)
