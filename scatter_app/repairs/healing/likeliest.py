"""The likeliest samples for a gap, from several models of linear prediction.

A voice is best told from the last few periods, and a chord from a third of a second. Each model says how large an error
it expects at each frequency, and counts there by how small that is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy import ndimage

from scatter_app.repairs.healing.gap_model import GapModel
from scatter_app.repairs.prediction import extrapolate, fit_model
from scatter_app.repairs.stretches import fade_in
from scatter_app.runtime.progress import Progress

_ORDERS_SECONDS = (0.0058, 0.0116, 0.023, 0.046, 0.085)
_FITTED_ORDERS = 3
"""A model is fitted to this many times its order on either side, and most of all to what is nearest."""
_OWN_FILL = 0.3
"""What the first fill counts for when the model is fitted again."""
_TOO_SURE = 0.35
"""A model expects too small an error, by its order to this power."""
_BAND_HZ = 1000
_SOLVED_SECONDS, _MOST_SOLVED = 0.25, 2**13
_FOLLOWED_ORDERS_SECONDS = _ORDERS_SECONDS[2:]
_REACH_SECONDS = 0.25
"""How far prediction is followed into a gap that is too long to be solved as a whole."""


@dataclass(frozen=True)
class Fill:
    samples: np.ndarray
    error: np.ndarray | None = None
    """The power that it is expected to miss, at even steps from 0 Hz to half the rate. None if that is not known."""


def likeliest(
    recording: np.ndarray, partials: np.ndarray, start: int, end: int, rate: float, progress: Progress
) -> Fill:
    """What `recording - partials` is expected to be from `start` to `end`, by models of the recording."""
    count, shorter_side = end - start, min(start, len(recording) - end)
    if count > min(_SOLVED_SECONDS * rate, _MOST_SOLVED) or shorter_side < _ORDERS_SECONDS[0] * rate:
        return Fill(_from_either_side(recording, recording - partials, start, end, rate, progress))
    orders = np.unique(np.minimum(np.ceil(np.array(_ORDERS_SECONDS) * rate), shorter_side).astype(int))
    filled, fills = recording.copy(), []
    for order in orders.tolist():
        progress(0.5)
        fills.append(_from_the_sides(filled, start, end, order))
    filled[start:end], fills = _blended(fills, orders, rate).samples, []
    for order in orders.tolist():
        progress(0.5)
        fills.append(_refitted(filled, partials, start, end, order, rate))
    return _blended(fills, orders, rate)


def _blended(fills: list[Fill], orders: np.ndarray, rate: float) -> Fill:
    count = len(fills[0].samples)
    spectra = scipy.fft.rfft([fill.samples for fill in fills], 2 * count)
    width = round(2 * count * _BAND_HZ / rate) | 1
    error = ndimage.uniform_filter1d(np.array([fill.error for fill in fills]), width, mode="mirror")
    error = np.maximum(error, 1e-12 * error.max() + 1e-60)
    doubt = error * orders[:, None] ** _TOO_SURE
    weights = np.square(doubt.min(axis=0) / doubt)
    weights /= weights.sum(axis=0)
    return Fill(scipy.fft.irfft((weights * spectra).sum(axis=0))[:count], (weights * error).sum(axis=0))


def _fitted_stretch(length: int, start: int, end: int, order: int) -> tuple[slice, slice, np.ndarray]:
    """The samples that a model is fitted to, the gap among those, and what each counts for."""
    reach = _FITTED_ORDERS * order
    near = slice(max(start - reach, 0), min(end + reach, length))
    weights = np.hanning(end - start + 2 * reach + 2)[1:][near.start - (start - reach) :][: near.stop - near.start]
    return near, slice(start - near.start, end - near.start), weights


def _from_the_sides(recording: np.ndarray, start: int, end: int, order: int) -> Fill:
    near, gap, weights = _fitted_stretch(len(recording), start, end, order)
    filled = recording[near].copy()
    model = GapModel(fit_model(filled, order, np.array([gap.start, gap.stop]), weights), gap.start, gap.stop)
    filled[gap] = model.fill(filled)
    return Fill(filled[gap], model.expected_error(filled))


def _refitted(recording: np.ndarray, partials: np.ndarray, start: int, end: int, order: int, rate: float) -> Fill:
    """One round of Janssen's method, from a first fill. What is louder than the gap counts for less."""
    near, gap, weights = _fitted_stretch(len(recording), start, end, order)
    filled = recording[near].copy()
    power = np.abs(ndimage.uniform_filter1d(np.square(filled), order)) + 1e-6 * np.mean(np.square(filled)) + 1e-60
    weights /= 1 + power / power[gap].mean()
    weights[gap] *= _OWN_FILL
    model = GapModel(fit_model(filled, order, None, weights), gap.start, gap.stop)
    filled[gap] = model.fill(filled)
    rest = filled - partials[near]
    rest[gap] = model.fill(rest)
    return Fill(model.fill(rest, model.trust(filled, rate)), model.expected_error(filled))


def _from_either_side(
    recording: np.ndarray, difference: np.ndarray, start: int, end: int, rate: float, progress: Progress
) -> np.ndarray:
    result, reach = np.zeros(end - start), min(round(_REACH_SECONDS * rate), end - start)
    for order in np.ceil(np.array(_FOLLOWED_ORDERS_SECONDS) * rate).astype(int).tolist():
        progress(0.5)
        for way, edge in ((1, start), (-1, len(recording) - end)):
            if edge:
                model = fit_model(recording[::way][:edge][-_FITTED_ORDERS * order :], order)
                result[::way][:reach] += extrapolate(model, difference[::way][:edge], reach) * fade_in(reach)[::-1]
    return result / len(_FOLLOWED_ORDERS_SECONDS)
