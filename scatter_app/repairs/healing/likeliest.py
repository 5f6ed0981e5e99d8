"""The likeliest samples for a gap, from several models of linear prediction.

A voice is best told from the last few periods, and a chord from a third of a second. Each model says how large an error
it expects at each frequency, and counts there by how small that is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy import ndimage

from scatter_app.repairs.prediction import expected_error, extrapolate, fit_model, interpolate
from scatter_app.repairs.stretches import fade_in
from scatter_app.runtime.progress import Progress

_ORDERS_SECONDS = (0.0058, 0.0116, 0.023, 0.046, 0.085)
_FITTED_ORDERS = 3
"""A model is fitted to this many times its order on either side, and most of all to what is nearest."""
_OWN_FILL = 0.3
"""What the first fill counts for when the model is fitted again."""
_TOO_SURE = 0.3
"""A model expects too small an error, by its order to this power."""
_BAND_HZ = 600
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
    spectra, errors = [], []
    orders = np.unique(np.minimum(np.ceil(np.array(_ORDERS_SECONDS) * rate), shorter_side).astype(int))
    for order in orders.tolist():
        progress(0.5)
        samples, error = _solved(recording, partials, start, end, order)
        spectra.append(scipy.fft.rfft(samples, 2 * count))
        errors.append(error)
    error = ndimage.uniform_filter1d(np.array(errors), round(2 * count * _BAND_HZ / rate) | 1, mode="mirror")
    error = np.maximum(error, 1e-12 * error.max() + 1e-60)
    doubt = error * orders[:, None] ** _TOO_SURE
    weights = np.square(doubt.min(axis=0) / doubt)
    weights /= weights.sum(axis=0)
    return Fill(scipy.fft.irfft((weights * spectra).sum(axis=0))[:count], (weights * error).sum(axis=0))


def _solved(recording: np.ndarray, partials: np.ndarray, start: int, end: int, order: int) -> tuple[np.ndarray, ...]:
    """By one round of Janssen's method. More add nothing."""
    reach = _FITTED_ORDERS * order
    near = slice(max(start - reach, 0), min(end + reach, len(recording)))
    filled, missing = recording[near].copy(), np.arange(start, end) - near.start
    weights = np.hanning(end - start + 2 * reach + 2)[1:][near.start - (start - reach) :][: len(filled)]
    model = fit_model(filled, order, np.array([start, end]) - near.start, weights)
    filled[missing] = interpolate(model, filled, missing)
    weights[missing] *= _OWN_FILL
    model = fit_model(filled, order, None, weights)
    filled[missing] = interpolate(model, filled, missing)
    samples = interpolate(model, filled - partials[near], missing) if partials.any() else filled[missing]
    return samples, expected_error(model, filled, missing[0], missing[-1] + 1)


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
