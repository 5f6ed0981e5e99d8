"""Finding the levels at which a sound was clipped.

A clipped level is one at which samples pile up, in runs. The peak of a sine piles up too, but only 3.2 times as high as
the four bands under it, however narrow the bands are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scatter_app.repairs.stretches import runs_of

_LEAST_PILE = 6.0
_BANDS_BELOW = 4
_SPREADS = (0.0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
"""How far dither or rounding may have spread a level, as a share of it."""
_NEAR = 0.45
_COARSE = 0.1
"""With steps of more than this share of the level, a sound is a few bits of near silence."""
_LEAST_RUN = 3
_LEAST_MEAN_RUN = 1.5
_LEAST_PEAK = 1e-3
_LEAST_LEVEL = 0.1
"""As a share of the peak. Flat stretches under this are silence."""

Band = tuple[float, float]
_NO_BAND: Band = (np.inf, np.inf)


@dataclass(frozen=True)
class Clipping:
    """For each channel, the band in which clipped samples lie at the top, and the same for the sound upside down."""

    tops: tuple[Band, ...]
    bottoms: tuple[Band, ...]
    count: int
    """How many samples were clipped, in all channels."""

    @property
    def level(self) -> float:
        """The lowest."""
        return min(band[1] for band in self.tops + self.bottoms)

    def signs(self, samples: np.ndarray) -> np.ndarray:
        """1 for each of (frames, channels) that is clipped at the top, -1 at the bottom, and 0 for the others."""
        top, bottom = np.array(self.tops, np.float32).T, np.array(self.bottoms, np.float32).T
        above = (samples >= top[0]) & (samples <= top[1])
        below = (samples <= -bottom[0]) & (samples >= -bottom[1])
        return above.view(np.int8) - below.view(np.int8)


def find_clipping(samples: np.ndarray) -> Clipping | None:
    ways = [(channel, sign) for sign in (1, -1) for channel in samples.T]
    found = [_clipped_band(sign * channel) for channel, sign in ways]
    bands = sorted({band for band, count in found if count})
    if not bands:
        return None
    found = [own if own[1] else _among(bands, sign * channel) for own, (channel, sign) in zip(found, ways, strict=True)]
    tops, bottoms = found[: samples.shape[1]], found[samples.shape[1] :]
    return Clipping(tuple(band for band, _ in tops), tuple(band for band, _ in bottoms), sum(each[1] for each in found))


def _among(bands: list[Band], channel: np.ndarray) -> tuple[Band, int]:
    """A high tone is clipped a sample or two at a time. That counts at a level that is clipped elsewhere."""
    peak = channel.max()
    for low, high in bands:
        if low <= peak <= high and (count := np.count_nonzero(channel >= low)) >= _LEAST_RUN:
            return (low, high), int(count)
    return _NO_BAND, 0


def _clipped_band(channel: np.ndarray) -> tuple[Band, int]:
    """The band at the top of one channel, and the number of samples in it."""
    peak = float(channel.max(initial=0))
    if peak < _LEAST_PEAK or channel.min() == peak:
        return _NO_BAND, 0
    piles = [pile for level in {peak, _flattest_level(channel, peak)} for pile in _piles_at(channel, level)]
    for _, (low, high) in sorted(piles, reverse=True):
        lengths = np.diff(runs_of((channel >= low) & (channel <= high)))
        if lengths.max() >= _LEAST_RUN and lengths.mean() >= _LEAST_MEAN_RUN:
            return (low, high), int(lengths.sum())
    return _NO_BAND, 0


def _flattest_level(channel: np.ndarray, peak: float) -> float:
    """The value that most often stands three times in a row. A click or an earlier repair may rise above it."""
    middle = channel[1:-1]
    flat = middle[(middle == channel[2:]) & (middle == channel[:-2]) & (middle > _LEAST_LEVEL * peak)]
    values, counts = np.unique(flat, return_counts=True)
    if not len(flat) or counts.max() < 8 * _LEAST_RUN:
        return peak
    level = float(values[counts.argmax()])
    return level if counts.max() > 0.1 * np.count_nonzero(channel > level) else peak


def _piles_at(channel: np.ndarray, level: float) -> list[tuple[float, Band]]:
    """The bands around `level` that hold far more samples than those under them, each with how many times more."""
    near = channel[channel > _NEAR * level]
    # No band is narrower than the step to the next value, as coarse samples pile up at every value.
    step = level - float(near[near < level].max(initial=_NEAR * level))
    if step > _COARSE * level and near.min() < level:
        return []
    piles: list[tuple[float, Band]] = []
    for spread in _SPREADS:
        low, high = level * (1 - spread), level * (1 + spread)
        width = max(level - low, step)
        inside = np.count_nonzero((near >= low) & (near <= high))
        under = np.count_nonzero((near < low) & (near >= low - (_BANDS_BELOW + 0.5) * width))
        pile = float(inside * _BANDS_BELOW / (under + _LEAST_RUN))
        if pile >= _LEAST_PILE and not spread:
            return [(pile, (low, high))]
        if pile >= _LEAST_PILE:
            piles.append((pile / (1 + 100 * spread), (low, high)))  # Of two that are alike, the narrower is right.
    return piles
