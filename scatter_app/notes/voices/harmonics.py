"""The harmonic constraint: a spectrum's pitch, and the comb that keeps its partials."""

import numpy as np

from scatter_app.atoms.keys import hz_of

_CANDIDATES = hz_of(np.arange(31, 100, 0.1))
_HARMONICS = np.arange(1, 6)
_PLACES = _HARMONICS[:, None] * _CANDIDATES
_WEIGHTS = _HARMONICS**-0.3
"""A lone sine is as well the fifth harmonic as the first. These settle the tie."""
_OTHER_PARTIALS = {n: np.array([[h + side for h in range(2, 12) if h % n] for side in (0, 0.5)]) / n for n in (4, 3, 2)}
_FLOOR = 0.03
"""Added to every line, as a part of the highest, so that one missing harmonic does not make the product zero."""


def pitch_of(spectrum: np.ndarray, line_hz: float) -> float:
    """The peak of the harmonic product spectrum over five harmonics, or the fundamental that it is an overtone of."""
    logs = np.log1p(spectrum / (_FLOOR * spectrum.max()))
    heights = np.interp(_PLACES, np.arange(len(logs)) * line_hz, logs, right=0)
    hz = float(_CANDIDATES[np.argmax(_WEIGHTS @ heights)])
    return hz / _harmonic_number(spectrum, hz, line_hz)


def _harmonic_number(spectrum: np.ndarray, hz: float, line_hz: float) -> int:
    """1, unless `hz` is a harmonic of a fundamental that has all but one of its other partials there too.

    One partial can outweigh a whole series in the product, as the third does on a violin's lowest string.
    """
    least = 0.05 * float(spectrum.max())
    for number, places in _OTHER_PARTIALS.items():
        on, between = spectrum.take((places * (hz / line_hz) + 0.5).astype(int), mode="clip").tolist()
        if hz / number >= _CANDIDATES[0] and sorted(on)[1] > max(least, 3 * sorted(between)[-2]):
            return number
    return 1


def comb(hz: float, lines: int, line_hz: float) -> np.ndarray:
    """Which lines lie near a harmonic of `hz`. The teeth widen upward, for vibrato and stiff strings."""
    frequency = np.arange(lines) * line_hz
    away = np.abs(frequency - hz * np.maximum(np.rint(frequency / hz), 1))
    return away <= np.minimum(16 + 0.012 * frequency, hz / 4)
