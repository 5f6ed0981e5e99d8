"""One stage of refining the restored peaks.

Each cell of two spectrograms, through a short and a long window, is taken to be Gaussian. Networks say how much power
each should have, and how hard each clipped sample is pushed away from the clipped level, under which it cannot lie.
The peaks then move toward the likeliest sound, by conjugate gradients. Only clipped samples ever change.
`training/declipper.py` makes the weights.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.linalg

from scatter_app.repairs.declipping.clues import Spectrogram, sample_clues
from scatter_app.repairs.declipping.peaks import Peaks
from scatter_app.repairs.network import Weights, layers_of
from scatter_app.repairs.stft import Stft, neighbourhood_power, size_for
from scatter_app.runtime.jit import kernel

STAGES = 5
WINDOW_SECONDS = {"short": 0.023, "longest": 0.186, "shortest": 0.006, "long": 0.093}
PAIRS = (("short", "longest"), ("shortest", "long"))
"""The stages take these by turns."""
WIDEST = 6.0
"""A network changes a stiffness or a push by no more than e to this power."""
_FLOOR, _SOFTNESS, _PUSH = np.float32(1e-6), 0.02, 0.3
_STEPS = 8
_BANDS, _ORDER = 64, 12


class View:
    """What a network makes of a spectrogram. A cell is pulled toward zero by `pull`, and moves against `stiffness`."""

    def __init__(self, spectrogram: Spectrogram, other: Spectrogram, rate: int, progress: float, weights: Weights):
        self.clues = spectrogram.clues(other, rate, progress)
        self.cells, self.answers = spectrogram.cells, self.clues.answers(weights)
        self.stiffness = factor_of(self.answers[0]) / (2 * (neighbourhood_power(self.cells, 2, 0.5) + _FLOOR))
        self.pull = self.stiffness * (0.7 + self.answers[1])


class Stage:
    def __init__(self, number: int, peaks: Peaks, rise: np.ndarray, rate: int, weights: Callable[[str], Weights]):
        self.peaks, self.rise, progress = peaks, rise, number / STAGES
        self.stfts = {name: Stft(size_for(WINDOW_SECONDS[name], rate)) for name in PAIRS[number % 2]}
        self.views: dict[str, list[View]] = {name: [] for name in self.stfts}
        """One for each principal axis."""
        added = peaks.signal_of(rise)
        signals = (peaks.recorded + added, added, peaks.signs.astype(np.float32))
        for of_one_axis in zip(*map(peaks.turned, signals), strict=True):
            both = [Spectrogram(stft, *of_one_axis) for stft in self.stfts.values()]
            for name, own, other in zip(self.stfts, both, both[::-1], strict=True):
                self.views[name].append(View(own, other, rate, progress, weights(name)))
        self._stiffness = {name: np.array([view.stiffness for view in views]) for name, views in self.views.items()}

        self.layers = layers_of(sample_clues(peaks, rise, rate, progress), weights("samples"))
        barrier = _PUSH / np.bincount(peaks.runs)[peaks.runs] / (rise + _SOFTNESS)
        self.push = barrier * factor_of(self.layers[-1][0])
        self.hold = barrier / (rise + _SOFTNESS) * np.square(factor_of(self.layers[-1][1]))
        self._factor = self._rough_factor()

    def move(self) -> np.ndarray:
        """What is to be added to the rise."""
        pulls = {name: np.array([view.pull * view.cells for view in views]) for name, views in self.views.items()}
        return self.solved(self.push - self._on_the_peaks(pulls))

    def spectra_of(self, rise: np.ndarray) -> dict[str, np.ndarray]:
        signal = self.peaks.turned(self.peaks.signal_of(rise))
        return {name: stft.forward(signal) for name, stft in self.stfts.items()}

    def solved(self, force: np.ndarray) -> np.ndarray:
        """How far the peaks give under a force."""
        ways = self.peaks.rise_of(np.ones_like(self.peaks.recorded))
        moved, direction, previous = np.zeros(len(force)), np.zeros(len(force)), 1.0
        for _ in range(_STEPS):
            step = ways * scipy.linalg.cho_solve_banded((self._factor, True), ways * force, check_finite=False)
            if not (fall := np.sum(force * step)) > 0:
                break
            direction, previous = step + fall / previous * direction, fall
            spectra = self.spectra_of(direction)
            for name, stiffness in self._stiffness.items():
                spectra[name] *= stiffness
            resistance = self._on_the_peaks(spectra) + self.hold * direction
            if not (bend := np.sum(direction * resistance)) > 0:
                break
            moved += fall / bend * direction
            force = force - fall / bend * resistance
        return moved

    def _on_the_peaks(self, spectra: dict[str, np.ndarray]) -> np.ndarray:
        short, long = (stft.inverse(spectra[name], self.peaks.signs.shape[1]) for name, stft in self.stfts.items())
        return self.peaks.rise_of(self.peaks.turned_back(short + long))

    def _rough_factor(self) -> np.ndarray:
        """The Cholesky factor of a banded matrix that is as stiff as the cells are in broad bands: a preconditioner."""
        short, long = self.stfts.values()
        bands, stride = min(_BANDS, short.size // 2), max(long.hop // short.hop // 4, 1)
        quick, slow = (each[:, :, 1:].reshape(*each.shape[:2], bands, -1).mean(-1) for each in self._stiffness.values())
        quick = quick[:, ::stride].astype(np.float64)
        quick += slow.take(
            np.rint(np.arange(quick.shape[1]) * stride * short.hop / long.hop).astype(int), 1, mode="clip"
        )
        rows = []
        for signs, axes in zip(self.peaks.signs, self.peaks.axes.T, strict=True):
            filters = _filters(np.einsum("a,atk->tk", np.square(axes) + 1e-6, quick), min(_ORDER, bands // 2))
            rows.append(_products_of_filters(np.flatnonzero(signs), filters, stride * short.hop))
        matrix = np.concatenate(rows)
        matrix[:, 0] = matrix[:, 0] * (1 + 1e-9) + self.hold
        return scipy.linalg.cholesky_banded(matrix.T, lower=True, check_finite=False)


def factor_of(answer: np.ndarray) -> np.ndarray:
    return np.exp(WIDEST * np.tanh(answer / WIDEST))


def _filters(response: np.ndarray, order: int) -> np.ndarray:
    """For each row of `response`, which is a power in even bands, a filter that has about that."""
    correlation = scipy.fft.dct(1 / response)[:, : order + 1] / (2 * response.shape[1])
    correlation[:, 0] *= 1 + 1e-9
    lags = np.arange(order + 1)
    filters = np.linalg.solve(correlation[:, np.abs(lags[:, None] - lags)], np.eye(order + 1)[0])
    return filters / np.sqrt(filters[:, :1])


@kernel
def _products_of_filters(places: np.ndarray, filters: np.ndarray, hop: int) -> np.ndarray:
    """AᵀA among the rising `places`, where A filters with another of `filters` every `hop` samples.

    Row i holds the entries from the diagonal to the right.
    """
    order = filters.shape[1] - 1
    products = np.zeros((len(places), order + 1))
    for first in range(len(places)):
        for time in range(places[first], places[first] + order + 1):
            taps = filters[min((time + hop // 2) // hop, len(filters) - 1)]
            own, other = taps[time - places[first]], first
            while other < len(places) and places[other] <= time:
                products[first, other - first] += own * taps[time - places[other]]
                other += 1
    return products
