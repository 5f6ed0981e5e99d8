"""The part of a sound around a gap that is played again elsewhere, and so is known inside the gap too."""

from __future__ import annotations

import numpy as np
import scipy.signal
from scipy import ndimage

from scatter_app.atoms.regions import Range
from scatter_app.atoms.sound import excerpt
from scatter_app.repairs.channels import principal_axes
from scatter_app.repairs.repeats import best_places, likeness, whitener
from scatter_app.repairs.stft import Stft, power_of, size_for

_SEARCHED_SECONDS = 16
_COMPARED_SECONDS = (0.08, 0.4)
"""Either side is compared for as long as the gap is, within these."""
_LEAST_LIKENESS, _MOST_REPEATS = 0.4, 3
_WINDOW_SECONDS, _BAND_BINS = 0.012, 7
_CHANCE, _SURE = 0.25, 0.6
"""A band is taken from the repeats not at all, and wholly, when they explain this share of it on both sides."""
_OUT_OF_PLACE = 2.0
"""What is selected differs from the repeats by this many times as much as its surroundings do."""


def repeated_part(samples: np.ndarray, rate: int, gap: slice, around: slice, hz: Range) -> np.ndarray:
    """Of the frames `around` the gap. Repeats that have the same in the gap and the band `hz` are not used."""
    result = np.zeros_like(samples[around])
    compared = round(np.clip(gap.stop - gap.start, *np.multiply(_COMPARED_SECONDS, rate)))
    near = slice(max(gap.start - compared, around.start), min(gap.stop + compared, around.stop))
    sides = np.r_[samples[near.start : gap.start], samples[gap.stop : near.stop]]
    if len(sides) < compared or not sides.any() or gap.stop - gap.start > _SEARCHED_SECONDS * rate:
        return result
    axes = principal_axes(sides.T)
    model = whitener(samples[near] @ axes[-1], rate, np.array([gap.start, gap.stop]) - near.start)
    lags = _lags(samples, axes[-1], model, rate, gap, near, max(around.stop - gap.start, gap.stop - around.start))
    if not lags:
        return result
    stft = Stft(size_for(_WINDOW_SECONDS, rate))
    times = around.start + stft.hop * np.arange(stft.frames_in(len(result)))
    before = (times > near.start + len(model)) & (times < gap.start - stft.size // 2)
    after = (times > gap.stop + len(model) + stft.size // 2) & (times < near.stop)
    versions = np.array([excerpt(samples, around.start + lag, around.stop + lag) for lag in (0, *lags)])
    inside = (times > gap.start - stft.hop) & (times < gap.stop + stft.hop)
    band = (stft.hz(rate) >= hz[0] - rate / stft.size) & (stft.hz(rate) <= hz[1] + rate / stft.size)
    cells = stft.forward(versions @ axes[-1])[:, :, band]
    usable = [each for each in range(1, len(cells)) if _differs_inside(cells[[0, each]], inside, before | after)]
    for axis in axes if usable else ():
        signals = versions[[0, *usable]] @ axis
        news = stft.forward(scipy.signal.oaconvolve(signals, model[None], axes=1)[:, : len(result)])
        gains = _gains(news, [side for side in (before, after) if side.any()])
        spectra = (gains[:, None] * stft.forward(signals[1:])).sum(axis=0, keepdims=True)
        result += stft.inverse(spectra, len(result)).T * axis
    return result


def _differs_inside(cells: np.ndarray, inside: np.ndarray, sides: np.ndarray) -> bool:
    """Of the spectra of a sound and one repeat. If not, the repeat would bring back what is to be removed."""
    apart, shared = power_of(cells[0] - cells[1]).sum(axis=1), (cells[0] * cells[1].conj()).real.sum(axis=1)
    usual = apart[sides].sum() / (abs(shared[sides].sum()) + 1e-30)
    return bool(apart[inside].sum() > (_OUT_OF_PLACE * usual + 1e-4) * shared[inside].sum())


def _lags(
    samples: np.ndarray, axis: np.ndarray, model: np.ndarray, rate: int, gap: slice, near: slice, least: int
) -> list[int]:
    """How many frames later the frames `near` the gap come again, at `least` so far away."""
    first = max(near.start - _SEARCHED_SECONDS * rate, 0)
    searched = samples[first : near.stop + _SEARCHED_SECONDS * rate] @ axis
    news = scipy.signal.oaconvolve(searched, model.astype(np.float32))[: len(searched)]
    weights, here = np.ones(near.stop - near.start, np.float32), near.start - first
    weights[gap.start - near.start : gap.stop + len(model) - near.start] = 0
    likenesses = likeness(news[here : near.stop - first], weights, news)
    likenesses[max(here - least, 0) : here + least] = 0
    return [place - here for place in best_places(likenesses, _LEAST_LIKENESS, _MOST_REPEATS)]


def _gains(spectra: np.ndarray, sides: list[np.ndarray]) -> np.ndarray:
    """(repeats, bins): what best makes the first of `spectra` from the others, in the frames of the `sides`."""

    def in_bands(values: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(values, _BAND_BINS, axis=0, mode="mirror")

    cells = spectra[:, np.any(sides, axis=0)].astype(complex)
    products = in_bands(np.einsum("itk,jtk->kij", cells.conj(), cells))
    ridge = (1e-4 * np.abs(products[:, :1, :1]) + 1e-60) * np.eye(len(cells) - 1)
    gains = np.linalg.solve(products[:, 1:, 1:] + ridge, products[:, 1:, :1])[:, :, 0].T
    missed = power_of(spectra[0] - (gains[:, None] * spectra[1:]).sum(axis=0))
    shares = [in_bands(missed[side].sum(0)) / (in_bands(power_of(spectra[0, side]).sum(0)) + 1e-30) for side in sides]
    return (gains * np.interp(1 - np.max(shares, axis=0), (_CHANCE, _SURE), (0, 1))).astype(np.complex64)
