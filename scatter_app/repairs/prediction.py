"""Linear prediction: a model of a sound, and what it expects where samples are missing.

A model is the filter `a`, with a[0] = 1, that turns the sound into the least error: e[n] = Σ a[k] x[n - k].
"""

from __future__ import annotations

import numpy as np
import scipy.fft
import scipy.linalg

from scatter_app.runtime.jit import kernel

_TRACE = 3e-4
"""Noise at this share of the signal is added to what a model is fitted to. A model that is too sure of the empty top of
an MP3's spectrum, or of a pure tone, makes wild fills and takes every rounding for a click."""


def fit_model(
    signal: np.ndarray,
    order: int,
    holes: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    trace: float = _TRACE,
) -> np.ndarray:
    """By Burg's method, from the samples outside the (start, end) `holes`. A short signal gets a lower order.

    `weights` say how much the error at each sample counts.
    """
    edges = np.r_[0, [] if holes is None else holes.ravel(), len(signal)].astype(np.int64).reshape(-1, 2)
    order = min(order, int(np.diff(edges).max()) // 2)
    return _burg(with_trace(signal, trace), np.ones(len(signal)) if weights is None else weights, edges, order)


def with_trace(signal: np.ndarray, trace: float = _TRACE) -> np.ndarray:
    level = trace * np.sqrt(np.mean(np.square(signal)))
    return signal + np.random.default_rng(0).standard_normal(len(signal)) * level


def error_of(model: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """The whole convolution, which is longer than `signal` by the model's order."""
    if len(model) <= 64:
        return np.convolve(signal, model)
    length = len(signal) + len(model) - 1
    size = scipy.fft.next_fast_len(length, real=True)
    return scipy.fft.irfft(scipy.fft.rfft(signal, size) * scipy.fft.rfft(model, size), size)[:length]


def model_correlation(model: np.ndarray, lags: int) -> np.ndarray:
    """The first column of the Toeplitz matrix that weighs a change of samples by the error that it makes."""
    return np.r_[error_of(model, model[::-1])[len(model) - 1 :], np.zeros(lags)][:lags]


def error_slope(model: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Half the slope of the squared error along each sample."""
    return error_of(model[::-1], error_of(model, signal))[len(model) - 1 :][: len(signal)]


def interpolate(model: np.ndarray, signal: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The values at the rising indices `missing` that make the least error. They must be an order from either end."""
    known = np.array(signal, np.float64)
    known[missing] = 0
    slope = error_slope(model, known)[missing]
    correlation = model_correlation(model, missing[-1] - missing[0] + 1)
    if len(correlation) == len(missing):
        return -scipy.linalg.solve_toeplitz(correlation, slope, check_finite=False)
    return -np.linalg.solve(correlation[np.abs(missing[:, None] - missing)], slope)


def extrapolate(model: np.ndarray, past: np.ndarray, count: int) -> np.ndarray:
    """The `count` samples that follow `past`."""
    order = len(model) - 1
    signal = np.r_[np.zeros(order), past[len(past) - min(order, len(past)) :], np.zeros(count)]
    _predict(-model[:0:-1], signal, len(signal) - count)
    return signal[len(signal) - count :]


@kernel
def _predict(weights: np.ndarray, signal: np.ndarray, first: int) -> None:
    for place in range(first, len(signal)):
        past, total = signal[place - len(weights) : place], 0.0
        for index in range(len(weights)):
            total += weights[index] * past[index]
        signal[place] = total


@kernel
def _burg(forward: np.ndarray, weights: np.ndarray, pieces: np.ndarray, order: int) -> np.ndarray:
    """The backward errors are held shifted by the order so far, so that each is updated in place."""
    backward, model = forward.copy(), np.zeros(order + 1)
    model[0] = 1
    for step in range(1, order + 1):
        cross, power = 0.0, 0.0
        for piece in range(len(pieces)):
            start, end = pieces[piece, 0], pieces[piece, 1]
            ahead, behind = forward[start + step : end], backward[start:end]
            between = weights[start + step // 2 : end]
            for index in range(len(ahead)):
                cross += between[index] * ahead[index] * behind[index]
                power += between[index] * (ahead[index] ** 2 + behind[index] ** 2)
        if power <= 0:
            break
        reflection = -2 * cross / power
        for piece in range(len(pieces)):
            start, end = pieces[piece, 0], pieces[piece, 1]
            ahead, behind = forward[start + step : end], backward[start:end]
            for index in range(len(ahead)):
                early, late = behind[index], ahead[index]
                ahead[index] = late + reflection * early
                behind[index] = early + reflection * late
        for index in range(step // 2 + 1):
            low, high = model[index], model[step - index]
            model[index] = low + reflection * high
            model[step - index] = high + reflection * low
    return model
