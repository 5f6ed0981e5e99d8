"""What one model of linear prediction says about one gap.

The errors that a change of the gap's samples makes are weighed by a Toeplitz matrix. Gohberg and Semencul's formula
gives all that is needed of its inverse from the first column of that.
"""

from __future__ import annotations

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.signal
from scipy import ndimage

from scatter_app.repairs.prediction import error_of, model_correlation, with_trace

_LEVEL_SECONDS = 0.007
"""The level of the errors is their mean over this long."""
_LEVEL_HZ = 740
"""Above this, an error counts less and less toward that level, as there is less sound there."""
_MOST_TRUST, _DISTRUST = 10.0, 1.5
_STEPS = 8


class GapModel:
    """The gap is from `start` to `end` of signals that go on for the model's order, at least, on either side."""

    def __init__(self, model: np.ndarray, start: int, end: int) -> None:
        self._model, self._order, self._count = model, len(model) - 1, end - start
        self._gap, self._reach = slice(start, end), slice(start - self._order, end + self._order)
        self._size = scipy.fft.next_fast_len(2 * self._count + self._order, real=True)
        self._response = scipy.fft.rfft(model, self._size)
        correlation, unit = model_correlation(model, self._count), np.eye(1, self._count)[0]
        self._column = scipy.linalg.solve_toeplitz(correlation, unit, check_finite=False)
        self._factors = scipy.fft.rfft([self._column, np.r_[0, self._column[:0:-1]]], self._size)

    def fill(self, signal: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """The samples that make the least squared error, by conjugate gradients from those that `signal` has.

        `weights` are for the errors from the gap's start to an order past its end.
        """
        errors = error_of(self._model, signal[self._reach])[self._order :][: self._count + self._order]
        counted = 1 if weights is None else weights
        samples, downhill = signal[self._gap].copy(), -self._slope(counted * errors)
        direction, previous = np.zeros(self._count), 1.0
        for _ in range(2 if weights is None else _STEPS):
            step = self._unweighted_step(downhill)
            if not (fall := downhill @ step) > 0:
                break
            direction, previous = step + fall / previous * direction, fall
            bend = self._slope(counted * self._errors_of(direction))
            distance = fall / (direction @ bend)
            samples += distance * direction
            downhill -= distance * bend
        return samples

    def trust(self, filled: np.ndarray, rate: float) -> np.ndarray:
        """Weights that are low where the errors are large, as at an attack, which would else be spread into the gap."""
        width, start = max(round(_LEVEL_SECONDS * rate), 4), self._gap.start
        errors = scipy.signal.lfilter([1], [1, -np.exp(-2 * np.pi * _LEVEL_HZ / rate)], error_of(self._model, filled))
        power = np.square(errors[: len(filled)])
        power += 1e-12 * power.max() + 1e-60
        level = ndimage.uniform_filter1d(ndimage.uniform_filter1d(power, width), width)[start:]
        before = power[max(start - width, 0) : start].mean()
        # The fill has made the errors in and just after the gap smaller than they were.
        settled = min(self._count + width, len(level) - 1)
        level[:settled] = np.maximum(level[:settled], np.geomspace(before, level[settled], settled))
        return (level[: self._count + self._order] / before + 1 / _MOST_TRUST) ** -_DISTRUST

    def expected_error(self, filled: np.ndarray) -> np.ndarray:
        """The power spectrum of what the fill is expected to have missed, in one bin more than its samples."""
        order, count, around = self._order, self._count, with_trace(filled)[self._reach]
        surprise = sum(np.square(error_of(self._model, around[::way])[order : len(around)]).sum() for way in (1, -1))
        plain, ramped = scipy.fft.rfft([self._column, self._column * np.arange(count) / count], 2 * count)
        return surprise / (2 * max(order, 1) * self._column[0]) * ((plain - 2 * ramped) * plain.conj()).real

    def _errors_of(self, change: np.ndarray) -> np.ndarray:
        return self._filtered(change, self._response)[: self._count + self._order]

    def _slope(self, errors: np.ndarray) -> np.ndarray:
        return self._filtered(errors, self._response.conj())[: self._count]

    def _unweighted_step(self, downhill: np.ndarray) -> np.ndarray:
        halfway = self._filtered(downhill, self._factors.conj())[:, : self._count]
        added, taken = self._filtered(halfway, self._factors)[:, : self._count]
        return (added - taken) / self._column[0]

    def _filtered(self, signal: np.ndarray, response: np.ndarray) -> np.ndarray:
        return scipy.fft.irfft(scipy.fft.rfft(signal, self._size) * response, self._size)
