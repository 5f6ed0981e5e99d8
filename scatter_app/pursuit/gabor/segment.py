"""Matching pursuit within one stretch of the residual."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from scatter_app.atoms.envelopes import Shape
from scatter_app.pursuit.gabor import greedy
from scatter_app.pursuit.gabor.overlaps import NEAR, overlaps, unit_window
from scatter_app.pursuit.gabor.residual import Residual
from scatter_app.pursuit.gabor.update import BLOCK, ROWS, STRIDE, Layout, room_for_strips
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.vector_size import aligned_zeros

NEGLECT = 0.05
"""Updates smaller than this part of the amplitude at which the segment stops are left out."""
_ATOMS_AT_ONCE = 8192
"""Between calls for this many atoms, the work can be cancelled."""
_SAMPLES_AT_ONCE = 2**16
"""Windowed frames go through the FFT in batches of about this size, which stay in the cache."""
_LONGEST_BY_LINE = 512
"""Up to this size a segment has many more frames than lines."""
_ABOVE_ALL = 1e38


class Picks(NamedTuple):
    """Atoms as they were taken, in samples."""

    centre: np.ndarray
    size: np.ndarray
    line: np.ndarray
    weight: np.ndarray
    priority: np.ndarray
    """Never rises within a segment, so that the atoms above any priority are a pursuit of their own."""
    energy: np.ndarray
    """What the atom took from the residual."""

    def take(self, which: np.ndarray | slice) -> Picks:
        return Picks(*(column[which] for column in self))

    @staticmethod
    def join(parts: list[Picks]) -> Picks:
        return Picks(*map(np.concatenate, zip(*parts, strict=True)))


class SegmentPursuit:
    """A dictionary, ready to be run over segments from several threads."""

    def __init__(self, shape: Shape, scales: tuple[int, int], weighting: Weighting | None) -> None:
        self.sizes = 2 ** np.arange(scales[0].bit_length() - 1, scales[1].bit_length())
        # A scale that is far shorter than another must have lines for rows, and one that is far longer frames.
        by_line = int(np.count_nonzero(self.sizes <= _LONGEST_BY_LINE))
        self._by_line = min(max(by_line, len(self.sizes) - NEAR - 1), NEAR + 1)
        self._tables = overlaps(shape, len(self.sizes), self._by_line)
        self._windows = [unit_window(shape, size).astype(np.float32) for size in self.sizes.tolist()]
        self._peak_weights = np.array([2 * window.max() for window in self._windows])
        self._weighting, self._buffers = weighting, threading.local()
        self._of_lines = [self._line_emphasis(size) for size in self.sizes.tolist()]

    def run(self, residual: Residual, start: int, end: int, floor: float, check: Callable[[], None]) -> Picks:
        """Take the atoms centred from `start` to `end` whose priority is above `floor`.

        `start` and `end` are multiples of the longest hop.
        """
        margin = int(self.sizes[-1]) // 2
        samples = np.ascontiguousarray(residual.read(start - margin, end + margin).T)
        coefficients, layout = self._correlate(samples, start, end)
        greedy.gather(coefficients, layout, _ABOVE_ALL)
        highest = float(coefficients.bounds[greedy.PEAK].max()) ** 2
        threshold = max(highest * greedy.STEP, floor)
        parts: list[Picks] = []
        # Cut tables make every update a little wrong. Should that ever feed on itself, the next round starts afresh.
        left = 2 * float(np.einsum("ij,ij", samples, samples))
        while not parts or (threshold and left > 0):
            check()
            places = np.empty((_ATOMS_AT_ONCE, 3), np.int32)
            ranks = np.empty((_ATOMS_AT_ONCE, 2), np.float32)
            weights = np.empty((_ATOMS_AT_ONCE, len(samples)), np.complex64)
            arguments = (
                coefficients,
                layout,
                self._tables,
                threshold,
                floor,
                floor * NEGLECT**2,
                places,
                weights,
                ranks,
                room_for_strips(),
            )
            count, threshold = greedy.take_atoms(*arguments) if highest > floor else (0, 0.0)
            scale, frame, line = places[:count].T
            weight = weights[:count] * self._peak_weights[scale, None].astype(np.float32)
            size = self.sizes[scale]
            centre = (start + frame * size // 4).astype(np.int32)
            parts.append(Picks(centre, size.astype(np.int32), line, weight, *ranks[:count].T))
            left -= float(parts[-1].energy.sum())
        picks = Picks.join(parts)
        return picks._replace(priority=np.minimum.accumulate(picks.priority))

    def _line_emphasis(self, size: int) -> np.ndarray:
        """The weighting, times the most that projecting on an atom and its conjugate can add to a line's energy."""
        emphasis = np.ones(size // 2 + 1) if self._weighting is None else self._weighting.of_lines(size)
        mirror = self._tables.mirror[1:]
        most = np.r_[0.5, 1 / (1 - np.abs(mirror))]
        emphasis[: len(most)] *= most
        emphasis[: -len(most) - 1 : -1] *= most
        return emphasis.astype(np.float32)

    def _layout(self, length: int) -> Layout:
        frames, lines = 4 * length // self.sizes, self.sizes // 2 + 1
        by_line = np.arange(len(self.sizes)) < self._by_line
        rows, columns = np.where(by_line, lines, frames), np.where(by_line, frames, lines)
        strides = columns + -columns % BLOCK
        starts = np.cumsum(rows * strides) - rows * strides
        return Layout(np.stack([self.sizes, starts, strides, rows, columns], axis=1), self._by_line)

    def _correlate(self, samples: np.ndarray, start: int, end: int) -> tuple[greedy.Coefficients, Layout]:
        """`samples` (channels, frames) begin half of the longest atom before `start`."""
        layout, channels = self._layout(end - start), len(samples)
        scales = layout.scales
        total = int(scales[:, ROWS] @ scales[:, STRIDE])
        floats = self._room("coefficients", channels, 2 * total)
        of_rows = np.zeros((len(scales), scales[:, ROWS].max()), np.float32)
        of_columns = np.zeros((len(scales), scales[:, STRIDE].max()), np.float32)
        bounds = np.zeros((3, total // BLOCK), np.float32)
        bounds[greedy.PEAK] = np.inf
        for scale, (size, first, stride, rows, columns) in enumerate(scales.tolist()):
            by_line, centres = scale < self._by_line, np.arange(start, end, size // 4)
            grid = floats.view(np.complex64)[:, first : first + rows * stride].reshape(channels, rows, stride)
            grid[:, :, columns:] = 0
            self._transform(
                samples, scale, grid[:, :, :columns].transpose(0, 2, 1) if by_line else grid[:, :, :columns]
            )
            of_frames = 1 if self._weighting is None else self._weighting.of_centres(centres)
            emphases = (self._of_lines[scale], of_frames) if by_line else (of_frames, self._of_lines[scale])
            of_rows[scale, :rows], of_columns[scale, :columns] = emphases
            highest = np.outer(of_rows[scale, :rows], of_columns[scale, :stride].reshape(-1, BLOCK).max(axis=1))
            bounds[greedy.GAIN, first // BLOCK :][: highest.size] = np.sqrt(highest).ravel()
        found, emphasis = self._room("found", 2, total + 1)
        return greedy.Coefficients(floats, of_rows, of_columns, bounds, found.view(np.int32), emphasis), layout

    def _transform(self, samples: np.ndarray, scale: int, spectra: np.ndarray) -> None:
        """Fill `spectra` (channels, frames, lines)."""
        channels, count, _ = spectra.shape
        window, size = self._windows[scale], int(self.sizes[scale])
        batch = max(_SAMPLES_AT_ONCE // size // channels, 4)
        for first in range(0, count, batch):
            frames = self._room("frames", channels, min(batch, count - first), size)
            start = int(self.sizes[-1]) // 2 + (first - 2) * size // 4
            greedy.cut_frames(samples, window, start, first if scale < self._by_line else -1, frames)
            spectra[:, first : first + batch] = scipy.fft.rfft(frames)

    def _room(self, name: str, *shape: int) -> np.ndarray:
        """An array that this thread uses again and again, because fresh memory is slow to touch."""
        if len(getattr(self._buffers, name, ())) < math.prod(shape):
            setattr(self._buffers, name, aligned_zeros(math.prod(shape) * 5 // 4))
        return getattr(self._buffers, name)[: math.prod(shape)].reshape(shape)
