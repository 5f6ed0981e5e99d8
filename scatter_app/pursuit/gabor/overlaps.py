"""Inner products between the atoms of a Gabor dictionary.

With hop = scale / 4, FFT size = scale and phase at the centre, they depend on two scales only through their ratio r.
Let the short atom lie d of its hops after the long one, and the atom to be updated j lines of the long scale above the
one that was taken. Their inner product is a phasor that depends on d alone, times a tabulated value at (d, j).
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.envelopes import envelope

FARTHEST = 8
"""The most octaves between two scales that are pursued together. Tables grow fourfold with each."""
SIDE = 6
"""Lines of the short scale that are tabulated on either side."""
CUTS = 12
"""Tables can be cut where they fall below 1, 1/2, 1/4 and so on, this many times."""
VECTOR_SIZE = 8
"""Updates go in vectors of this many values, and may look as far beyond the tables."""
_SHORT = 32


class Overlaps(NamedTuple):
    """Flat tables for every ratio 2 ** octaves. Each has rows for d from -2r - 1 to 2r + 1."""

    real: np.ndarray
    imaginary: np.ndarray
    to_longer: np.ndarray
    """By octaves: where the table [d][j] for updating the longer scale starts."""
    to_shorter: np.ndarray
    """By octaves: where the table [taken line mod r][d][short line] for updating the shorter scale starts."""
    reach: np.ndarray
    """[octaves][cut]: the largest |d| above the cut, or -1."""
    width: np.ndarray
    """[octaves][cut][|d|]: the largest |j| above the cut."""
    height: np.ndarray
    """[octaves][|d|]: the largest magnitude in a row."""
    phasors: np.ndarray
    """The roots of unity of order 4 · 2 ** FARTHEST."""
    mirror: np.ndarray
    """By lines from 0 Hz or Nyquist: an atom's inner product with its own conjugate."""


@lru_cache(64)
def unit_window(shape: int, size: int) -> np.ndarray:
    """Read-only. Its norm is not left to BLAS, whose threads would then spin beside the pursuit's."""
    window = envelope(shape, np.arange(size) / size - 0.5)
    window /= np.sqrt(np.sum(window**2))
    window.flags.writeable = False
    return window


@cache
def overlaps(shape: int, octaves: int) -> Overlaps:
    """The tables for scales up to `octaves` apart."""
    room = np.zeros(VECTOR_SIZE, np.complex64)
    tables = [room]
    height = np.zeros((octaves + 1, 2 * 2**octaves + 2), np.float32)
    reach = np.zeros((octaves + 1, CUTS), np.int64)
    width = np.zeros((octaves + 1, CUTS, 2 * 2**octaves + 2), np.int32)
    for apart in range(octaves + 1):
        ratio = 2**apart
        hops = np.arange(-2 * ratio - 1, 2 * ratio + 2)
        lines = np.arange(-SIDE * ratio, SIDE * ratio + 1)
        product = _products(shape, ratio, hops, lines)
        roots = np.exp(-2j * np.pi * np.arange(4 * ratio) / (4 * ratio)).astype(np.complex64)
        tables.append(product * roots[np.outer(hops.astype(np.int32), lines.astype(np.int32)) & (4 * ratio - 1)])
        tables.append(product[:, 1:].reshape(len(hops), 2 * SIDE, ratio)[:, :, ::-1].transpose(2, 0, 1))
        beyond = np.maximum.accumulate(np.abs(product[2 * ratio + 1 :, : SIDE * ratio + 1]), axis=1)
        height[apart, : len(beyond)] = beyond[:, -1]
        for cut in range(CUTS):
            widths = np.count_nonzero(beyond >= 0.5**cut, axis=1) - 1
            width[apart, cut, : len(widths)] = widths
            reach[apart, cut] = np.count_nonzero(widths >= 0) - 1
    starts = np.cumsum([table.size for table in tables])
    tables.append(room)
    real, imaginary = (np.concatenate([getattr(table, part).ravel() for table in tables]) for part in ("real", "imag"))
    phasors = np.exp(2j * np.pi * np.arange(4 * 2**FARTHEST) / (4 * 2**FARTHEST)).astype(np.complex64)
    mirror = _products(shape, 1, np.zeros(1), 2 * np.arange(4))[0].real.astype(np.float64)
    mirror[0] = 1
    return Overlaps(real, imaginary, starts[:-1:2].copy(), starts[1::2].copy(), reach, width, height, phasors, mirror)


def _products(shape: int, ratio: int, hops: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Σ short(m) · long(m + d · hop) · exp(-2πi · j · m / long scale), for each d and j."""
    size, offsets = _SHORT * ratio, np.arange(_SHORT) - _SHORT // 2
    norm = 1 / unit_window(shape, size).max()
    windows = unit_window(shape, _SHORT) * envelope(shape, (offsets + hops[:, None] * _SHORT / 4) / size) / norm
    waves = np.exp(-2j * np.pi * np.outer(offsets, lines) / size).astype(np.complex64)
    return np.einsum("dm,mj->dj", windows.astype(np.float32), waves.view(np.float32)).view(np.complex64)
