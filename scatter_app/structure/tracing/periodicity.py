"""The pitch of each frame in which one harmonic sound is much louder than the rest."""

import math

import numpy as np
import scipy.fft

from scatter_app.runtime.jit import kernel
from scatter_app.structure.tracing.spectra import Spectra

PITCH_RANGE = (62.0, 1100.0)
_HEARD_HZ, _FITTED_HZ = 5500.0, 2500.0
"""The period is looked for in what lies below the first, and refined on the harmonics below the second."""
_LAGS_PER_LINE = 4
_CLARITY = 0.7
"""How like itself one period later a frame must be."""
_NEARLY = 0.85
_BLUR_HZ, _BLUR = 12.0, 0.02
"""A harmonic of a gliding voice spreads over this many hertz and this part of its frequency, on either side."""


def frame_pitches(spectra: Spectra) -> np.ndarray:
    """In Hz for each frame, or 0 where the sound has no period."""
    lines = min(math.ceil(_HEARD_HZ / spectra.spacing), spectra.power.shape[1] - 1)
    lags = 2 ** math.ceil(math.log2(_LAGS_PER_LINE * lines))
    power = spectra.power[:, :lines].copy()
    power[:, :2] = 0
    # Magnitudes let the weak harmonics have their say, which guards against taking a strong one for the pitch.
    likeness = _likeness(np.sqrt(power), lags, 1)
    pitch = _pitches(likeness, _likeness(power, lags, 2), spectra.spacing * lags)
    _fit_to_harmonics(pitch, spectra.power, spectra.frequency, spectra.spacing)
    return pitch


def foreign_shares(spectra: Spectra, pitch: np.ndarray) -> np.ndarray:
    """The part of each frame's energy that lies between the harmonics of its `pitch`. Rumble under them is left out."""
    shares, sung, lines = np.ones(len(pitch)), np.flatnonzero(pitch), math.ceil(_HEARD_HZ / spectra.spacing)
    hz, fundamental = spectra.frequency[sung, :lines], pitch[sung, None]
    power = spectra.power[sung, :lines] * (hz > fundamental / 2)
    off = np.abs(hz - np.rint(hz / fundamental) * fundamental) > np.minimum(fundamental / 4, _BLUR_HZ + _BLUR * hz)
    shares[sung] = (power * off).sum(axis=1) / (power.sum(axis=1) + 1e-30)
    return shares


def _likeness(spectrum: np.ndarray, lags: int, exponent: int) -> np.ndarray:
    """The autocorrelation over the first third of the window, scaled to be 1 at the period of a steady tone."""
    x = np.arange(lags // 3 + 2) / lags
    window = np.cos(np.pi * x) ** 2
    if exponent == 2:
        window = (1 - x) * (2 + np.cos(2 * np.pi * x)) / 3 + np.sin(2 * np.pi * x) / (2 * np.pi)
    sums = scipy.fft.irfft(spectrum, lags)[:, : len(x)]
    return (sums / (sums[:, :1] + 1e-20) / window).astype(np.float32)


@kernel
def _pitches(likeness: np.ndarray, clarity: np.ndarray, lag_rate: float) -> np.ndarray:
    """The period is the shortest lag that is nearly as good as the best."""
    pitch = np.zeros(len(likeness))
    shortest = max(int(lag_rate / PITCH_RANGE[1]), 2)
    longest = min(int(lag_rate / PITCH_RANGE[0]), likeness.shape[1] - 2)
    for frame in range(len(likeness)):
        row, best = likeness[frame], 0.0
        for lag in range(shortest, longest):
            if row[lag - 1] < row[lag] >= row[lag + 1]:
                best = max(best, min(row[lag], 1.0))
        for lag in range(shortest, longest):
            if row[lag - 1] < row[lag] >= row[lag + 1] and row[lag] > _NEARLY * best > 0:
                if clarity[frame, lag] > _CLARITY:
                    offset = 0.5 * (row[lag - 1] - row[lag + 1]) / (row[lag - 1] - 2 * row[lag] + row[lag + 1])
                    pitch[frame] = lag_rate / (lag + offset)
                break
    return pitch


@kernel
def _fit_to_harmonics(pitch: np.ndarray, power: np.ndarray, frequency: np.ndarray, spacing: float) -> None:
    """Refine each pitch by least squares. One whose lowest harmonics are all missing is a chord's, and becomes 0."""
    for frame in range(len(pitch)):
        if pitch[frame] == 0:
            continue
        products, squares, lowest, strongest = 0.0, 1e-30, 0.0, 0.0
        for number in range(1, max(int(_FITTED_HZ / pitch[frame]), 2) + 1):
            line = int(np.rint(number * pitch[frame] / spacing))
            if line >= power.shape[1]:
                break
            strongest = max(strongest, power[frame, line])
            if number <= 2:
                lowest = max(lowest, power[frame, line])
            if abs(frequency[frame, line] - number * pitch[frame]) < 0.2 * pitch[frame]:
                products += math.sqrt(power[frame, line]) * number * frequency[frame, line]
                squares += math.sqrt(power[frame, line]) * number * number
        fitted = products / squares
        pitch[frame] = fitted if lowest > 0.003 * strongest and fitted > 0.9 * PITCH_RANGE[0] else 0.0
