"""Finding where a stretch of sound comes again, sample for sample, as it does in loops and sampled drums.

Any steady note is like itself a few periods later, which says nothing new. So sounds are compared by what linear
prediction leaves of them.
"""

from __future__ import annotations

import numpy as np
import scipy.signal

from scatter_app.repairs.prediction import fit_model

_ORDER_SECONDS = 0.012
_FLOOR = 0.01
"""Noise at this share of the sound hides what is fainter, such as the empty top of an MP3."""
_APART = 64
"""Matches that are fewer samples apart are one."""


def whitener(signal: np.ndarray, rate: int, holes: np.ndarray | None = None) -> np.ndarray:
    """The filter that leaves only what is new in `signal`, outside the (start, end) `holes`."""
    return fit_model(signal, round(_ORDER_SECONDS * rate), holes, trace=_FLOOR)


def likeness(pattern: np.ndarray, weights: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """The weighted correlation, from -1 to 1, of `pattern` with the stretch of `signal` that starts at each sample."""
    products = scipy.signal.oaconvolve(signal, (weights * pattern)[::-1], "valid")
    energies = scipy.signal.oaconvolve(np.square(signal), weights[::-1], "valid")
    energies = np.maximum(energies, 1e-6 * energies.max())
    return products / np.sqrt(energies * (weights @ np.square(pattern)) + 1e-36)


def best_places(likenesses: np.ndarray, least: float, count: int) -> list[int]:
    left = likenesses.copy()
    places: list[int] = []
    while len(places) < count and left[place := int(left.argmax())] >= least:
        places.append(place)
        left[max(place - _APART, 0) : place + _APART] = 0
    return places
