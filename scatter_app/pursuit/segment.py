"""Matching pursuit within one stretch of the residual."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.atoms.sound import excerpt
from scatter_app.pursuit import greedy
from scatter_app.pursuit.overlaps import overlaps, unit_window
from scatter_app.pursuit.weighting import Weighting

_ATOMS_AT_ONCE = 4096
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

    def take(self, which: np.ndarray) -> Picks:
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
        self._peak_weights = np.array([2 / np.linalg.norm(envelope(shape, np.arange(n) / n - 0.5)) for n in self.sizes])
        self._weighting, self._buffers = weighting, threading.local()
        self._of_lines = [self._line_emphasis(size) for size in self.sizes.tolist()]

    def run(
        self, residual: np.ndarray, start: int, end: int, floor: float, check: Callable[[], None]
    ) -> tuple[Picks, float]:
        """Take the atoms centred from `start` to `end` whose priority is above `floor`. Also returns the highest left.

        `start` and `end` are multiples of the longest hop.
        """
        coefficients, emphasis, starts = self._correlate(residual, start, end)
        peaks = np.empty(len(emphasis) // greedy.BLOCK, np.float32)
        highest = float(greedy.highest_priority(coefficients, emphasis, peaks))
        threshold = max(highest * greedy.STEP, floor)
        parts: list[Picks] = []
        # Cut tables make every update a little wrong. Should that ever feed on itself, the next round starts afresh.
        left = 2 * float(np.square(residual[max(start - self.sizes[-1], 0) : end + self.sizes[-1]]).sum())
        while not parts or (threshold and left > 0):
            check()
            places, ranks = np.empty((_ATOMS_AT_ONCE, 3), np.int64), np.empty((_ATOMS_AT_ONCE, 2))
            weights = np.empty((_ATOMS_AT_ONCE, residual.shape[1]), np.complex64)
            count, threshold = (
                greedy.take_atoms(
                    coefficients,
                    emphasis,
                    peaks,
                    starts,
                    int(self.sizes[0]),
                    self._tables,
                    threshold,
                    floor,
                    places,
                    weights,
                    ranks,
                )
                if highest > floor
                else (0, 0.0)
            )
            scale, frame, line = places[:count].T
            weight = weights[:count] * self._peak_weights[scale, None].astype(np.float32)
            parts.append(
                Picks(start + frame * self.sizes[scale] // 4, self.sizes[scale], line, weight, *ranks[:count].T)
            )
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

    def _correlate(self, residual: np.ndarray, start: int, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        channels, margin = residual.shape[1], int(self.sizes[-1]) // 2
        starts = np.r_[0, np.cumsum(4 * (end - start) // self.sizes * (self.sizes // 2 + 1))]
        total = int(starts[-1] + -starts[-1] % greedy.BLOCK)
        if len(getattr(self._buffers, "room", ())) < (2 * channels + 1) * total:
            self._buffers.room = np.empty((2 * channels + 1) * total, np.float32)
        rows = self._buffers.room[: (2 * channels + 1) * total].reshape(-1, total)
        rows[:, starts[-1] :] = 0
        coefficients, emphasis = rows[:-1], rows[-1]
        samples = np.ascontiguousarray(excerpt(residual, start - margin, end + margin).T)
        for scale, size in enumerate(self.sizes.tolist()):
            centres, lines = np.arange(start, end, size // 4), size // 2 + 1
            frames = np.lib.stride_tricks.sliding_window_view(samples[:, margin - size // 2 :], size, axis=1)
            frames, batch = frames[:, :: size // 4][:, : len(centres)], max(_SAMPLES_AT_ONCE // size, 8)
            for first in range(0, len(centres), batch):
                spectra = scipy.fft.rfft(frames[:, first : first + batch] * self._windows[scale], overwrite_x=True)
                greedy.store(np.ascontiguousarray(spectra), coefficients, int(starts[scale]) + first * lines)
            of_scale = emphasis[starts[scale] : starts[scale + 1]].reshape(-1, lines)
            if self._weighting is None:
                of_scale[:] = self._of_lines[scale]
            else:
                np.outer(self._weighting.of_centres(centres).astype(np.float32), self._of_lines[scale], out=of_scale)
        return coefficients, emphasis, starts
