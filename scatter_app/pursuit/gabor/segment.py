"""Matching pursuit within one stretch of the residual."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import excerpt
from scatter_app.pursuit.gabor import greedy
from scatter_app.pursuit.gabor.overlaps import overlaps, unit_window
from scatter_app.pursuit.weighting import Weighting

_ATOMS_AT_ONCE = 1024
"""Between calls for this many atoms, the work can be cancelled."""
_SAMPLES_AT_ONCE = 2**16
"""Windowed frames go through the FFT in batches of about this size, which stay in the cache."""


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
        self._tables = overlaps(shape, len(self.sizes) - 1)
        self._windows = [unit_window(shape, size).astype(np.float32) for size in self.sizes.tolist()]
        self._peak_weights = np.array([2 * window.max() for window in self._windows])
        self._weighting, self._buffers = weighting, threading.local()
        self._of_lines = [self._line_emphasis(size) for size in self.sizes.tolist()]

    def run(
        self, residual: np.ndarray, start: int, end: int, floor: float, check: Callable[[], None]
    ) -> tuple[Picks, float]:
        """Take the atoms centred from `start` to `end` whose priority is above `floor`. Also returns the highest left.

        `start` and `end` are multiples of the longest hop.
        """
        coefficients, emphasis, bounds, found, starts = self._correlate(residual, start, end)
        highest = float(bounds[greedy.PEAK].max()) ** 2
        state = (coefficients, emphasis, bounds, found, starts)
        threshold, shortest = max(highest * greedy.STEP, floor), int(self.sizes[0])
        parts: list[Picks] = []
        # Cut tables make every update a little wrong. Should that ever feed on itself, the next round starts afresh.
        left = 2 * float(np.square(residual[max(start - self.sizes[-1], 0) : end + self.sizes[-1]]).sum())
        while not parts or (threshold and left > 0):
            check()
            places = np.empty((_ATOMS_AT_ONCE, 3), np.int64)
            ranks = np.empty((_ATOMS_AT_ONCE, 2))
            weights = np.empty((_ATOMS_AT_ONCE, residual.shape[1]), np.complex64)
            arguments = (*state, shortest, self._tables, threshold, floor, places, weights, ranks)
            count, threshold = greedy.take_atoms(*arguments) if highest > floor else (0, 0.0)
            scale, frame, line = places[:count].T.astype(np.int32)
            weight = weights[:count] * self._peak_weights[scale, None].astype(np.float32)
            size = self.sizes[scale]
            parts.append(Picks(start + frame * size // 4, size.astype(np.int32), line.copy(), weight, *ranks[:count].T))
            left -= parts[-1].energy.sum()
        picks = Picks.join(parts)
        return picks._replace(priority=np.minimum.accumulate(picks.priority)), min(highest, floor)

    def _line_emphasis(self, size: int) -> np.ndarray:
        """The weighting, times the most that projecting on an atom and its conjugate can add to a line's energy."""
        emphasis = np.ones(size // 2 + 1) if self._weighting is None else self._weighting.of_lines(size)
        mirror = self._tables.mirror[1:]
        most = np.r_[0.5, 1 / (1 - np.abs(mirror))]
        emphasis[: len(most)] *= most
        emphasis[: -len(most) - 1 : -1] *= most
        return emphasis.astype(np.float32)

    def _correlate(
        self, residual: np.ndarray, start: int, end: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        channels, margin = residual.shape[1], int(self.sizes[-1]) // 2
        starts = np.r_[0, np.cumsum(4 * (end - start) // self.sizes * (self.sizes // 2 + 1))]
        total = int(starts[-1] + -starts[-1] % greedy.BLOCK) + greedy.BLOCK
        rows = self._room("rows", 2 * channels + 2, total)
        rows[:, starts[-1] :] = 0
        coefficients = rows[:-2]
        emphasis = rows[-2]
        bounds = np.zeros((3, total // greedy.BLOCK), np.float32)
        samples = np.ascontiguousarray(excerpt(residual, start - margin, end + margin).T)
        for size, window, of_lines, at in zip(
            self.sizes.tolist(), self._windows, self._of_lines, starts.tolist(), strict=False
        ):
            centres = np.arange(start, end, size // 4)
            batch = max(_SAMPLES_AT_ONCE // size // channels, 4)
            of_frames = np.ones(len(centres)) if self._weighting is None else self._weighting.of_centres(centres)
            of_frames = of_frames.astype(np.float32)
            for first in range(0, len(centres), batch):
                frames = self._room("frames", channels, min(batch, len(centres) - first), size)
                greedy.cut_frames(samples, window, margin + (first - 2) * size // 4, frames)
                spectra = scipy.fft.rfft(frames).view(np.float32)
                place = at + first * len(of_lines)
                greedy.store(spectra, of_frames[first:], of_lines, place, coefficients, emphasis, bounds)
        return coefficients, emphasis, bounds, rows[-1].view(np.int32), starts

    def _room(self, name: str, *shape: int) -> np.ndarray:
        """An array that this thread uses again and again, because fresh memory is slow to touch."""
        if len(getattr(self._buffers, name, ())) < math.prod(shape):
            setattr(self._buffers, name, np.empty(math.prod(shape) * 17 // 16, np.float32))
        return getattr(self._buffers, name)[: math.prod(shape)].reshape(shape)
