"""One hit, apart from what rings under it: the atoms and grains that lie where its attack added to the sound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import WIDTH
from scatter_app.atoms.regions import Grains
from scatter_app.atoms.selection import Held
from scatter_app.atoms.sound import excerpt
from scatter_app.document.holding import picked
from scatter_app.rendering.material import material_of
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.attacks import attacks_of

_WINDOW_SECONDS, _HOPS = 2048 / 44100, 8
_LONGEST_SECONDS = 0.6
_EARLY_SECONDS = 0.004
_FRAMES_BEFORE, _FRAMES_TO_PEAK = 4, 8
_MOSTLY = 0.4
_SLACK = 2.0
"""What rang before may grow by this much in power, and so may the hit after its peak."""


def hit_at(analysis: Analysis, attack: float) -> Held:
    """`attack` is a time of the source."""
    atoms, grains = (
        Book.join(
            [analysis.book.take(slice(0)), *map(groups.group, groups.reach.sounding(attack, attack + _LONGEST_SECONDS))]
        )
        for groups in material_of(analysis)
    )
    shares = _Shares(analysis, attack)
    atoms, grains = atoms.take(shares.hold(atoms)), grains.take(shares.hold(grains))
    if not len(atoms):
        raise ScatterError("That attack is too faint to be taken apart from what sounds with it.")
    times = (attack - _WINDOW_SECONDS, attack + _LONGEST_SECONDS)
    hit = picked(atoms, grains=Grains.of(grains.id, times))
    return replace(hit, label="Hit", span=(attack, max(hit.span[1], attack + _EARLY_SECONDS)))


class _Shares:
    """For each cell of a spectrogram from the attack on, the part of its power that is the hit's."""

    def __init__(self, analysis: Analysis, attack: float) -> None:
        sound, self._attack = analysis.sound, attack
        size = max(2 ** round(math.log2(_WINDOW_SECONDS * sound.sample_rate)), 32)
        hop, first = size // _HOPS, round((attack - _EARLY_SECONDS) * sound.sample_rate)
        self._hop, self._spacing = hop / sound.sample_rate, sound.sample_rate / size

        def powers(start: int, frames: int) -> np.ndarray:
            samples = excerpt(sound.samples, start, start + size + (frames - 1) * hop)
            windows = np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[::hop]
            return np.square(np.abs(scipy.fft.rfft(windows * np.hanning(size)))).sum(axis=1) + 1e-30

        ringing = maximum_filter1d(powers(first - size - (_FRAMES_BEFORE - 1) * hop, _FRAMES_BEFORE).max(axis=0), 3)
        power = uniform_filter1d(powers(first - size // 4, math.ceil(_LONGEST_SECONDS / self._hop)), 3, axis=1)
        added = np.maximum(power - _SLACK * ringing, 0)
        # A hit only dies away, so what rises later is something else.
        later = attacks_of(analysis).times - attack
        following = later[later > _EARLY_SECONDS].min(initial=np.inf) / self._hop - 0.75 * _HOPS
        peak = int(np.clip(following, 0, _FRAMES_TO_PEAK))
        smooth = maximum_filter1d(maximum_filter1d(added, 5, axis=1), _HOPS, axis=0, origin=_HOPS // 2 - 1)
        added[peak:] = np.minimum(added[peak:], _SLACK * np.minimum.accumulate(smooth[peak:], axis=0))
        self._sums = np.pad(np.cumsum(added / np.maximum(power, 1e-30), axis=1), ((0, 0), (1, 0)))

    def hold(self, book: Book) -> np.ndarray:
        """The mask of the atoms that are mostly the hit's. Those ahead of the attack cancel the others' flanks."""
        sigma, (frames, lines) = book.duration * WIDTH[book.shape], self._sums.shape
        frame = np.maximum((book.time - self._attack) / self._hop - _HOPS / 4, 0).astype(np.int64)
        reach = 1 / (2 * np.pi * sigma)
        low = np.clip(np.rint((book.frequency - reach) / self._spacing).astype(np.int64), 0, lines - 2)
        high = np.clip(np.rint((book.frequency + reach) / self._spacing).astype(np.int64) + 1, low + 1, lines - 1)
        row = np.minimum(frame, frames - 1)
        share = (self._sums[row, high] - self._sums[row, low]) / (high - low)
        return (share > _MOSTLY) & (frame < frames) & (book.time + 3 * sigma > self._attack - _EARLY_SECONDS)
