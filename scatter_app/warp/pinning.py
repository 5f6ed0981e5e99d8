"""Moving some moments to other times, while the sound between them follows."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.split import split_in_time
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.reach import Reach
from scatter_app.transform_kit.splicing import Part, Splice
from scatter_app.transform_kit.time_map import TimeMap
from scatter_app.warp.attacks import detour_round_attacks
from scatter_app.warp.noise import stray
from scatter_app.warp.splicing import Resplicing
from scatter_app.warp.timing import Retiming
from scatter_app.warp.warp import Warp

_HELD_BEFORE, _HELD_AFTER, _MOST_HELD = 0.02, 0.035, 0.6
"""The seconds around a pin that keep their speed, so that an attack there keeps its shape, and the most of the time
between two pins that they take."""
_ROUNDING = 0.005
"""The speed changes over this many seconds to either side of a corner."""
_FRAGMENT_SECONDS = 2048 / 44100


class Pinning(Resplicing):
    """The length stays, and so does all sound between two pins that have not moved."""

    def __init__(self) -> None:
        super().__init__(_Following(self))

    def pins(self, context: Context) -> TimeMap:
        raise NotImplementedError

    def _whole_pins(self, context: Context) -> TimeMap:
        """Each moves by whole frames, so that an attack keeps its very samples."""
        pins, rate = self.pins(context), context.entering.sample_rate
        return TimeMap(pins.before, pins.before + np.rint((pins.after - pins.before) * rate) / rate)

    def neutral(self, context: Context) -> bool:
        pins = context.once(self._whole_pins)
        return np.array_equal(pins.after, pins.before)

    def splice(self, context: Context) -> Splice:
        pins = context.once(self._whole_pins)
        moved = pins.after != pins.before
        changes = np.flatnonzero(np.diff(np.r_[False, moved, False]))
        times = np.r_[-math.inf, pins.before, math.inf]
        warped = tuple(zip(times[changes[::2]].tolist(), times[changes[1::2] + 1].tolist(), strict=True))
        ends = (-math.inf, *(end for span in warped for end in span), math.inf)
        parts = tuple(Part(start, end) for start, end in list(pairwise(ends))[::2] if start < end)
        return Splice(parts, _held(pins), context.entering.frames, warped)


def _held(pins: TimeMap) -> TimeMap:
    room = np.minimum(np.diff(pins.before), np.diff(pins.after))
    share = np.minimum(_MOST_HELD * room / (_HELD_BEFORE + _HELD_AFTER), 1)
    offsets = np.stack([-_HELD_BEFORE * np.r_[1, share], _HELD_AFTER * np.r_[share, 1]], axis=1)
    return TimeMap((pins.before[:, None] + offsets).ravel(), (pins.after[:, None] + offsets).ravel())


class _Following(Retiming):
    """The warp along a `Pinning`'s map."""

    def __init__(self, pinning: Pinning) -> None:
        self._pinning = pinning

    def warp(self, context: Context) -> Warp:
        corners = self._pinning.time_map(context)
        times, moves = corners.before, corners.after - corners.before
        areas = np.r_[0, np.cumsum(np.diff(times) * (moves[1:] + moves[:-1]) / 2)]

        def area(until: np.ndarray) -> np.ndarray:
            last = np.maximum(np.searchsorted(times, until) - 1, 0)
            return areas[last] + (until - times[last]) * (moves[last] + np.interp(until, times, moves)) / 2

        def retime(at: np.ndarray) -> np.ndarray:
            return at + (area(at + _ROUNDING) - area(at - _ROUNDING)) / (2 * _ROUNDING)

        def factor(at: np.ndarray) -> np.ndarray:
            change = np.interp(at + _ROUNDING, times, moves) - np.interp(at - _ROUNDING, times, moves)
            return 1 + change / (2 * _ROUNDING)

        detour = detour_round_attacks(context, lambda _: 1.0, factor, keeps_speed=True)
        warped = context.once(self._pinning.splice).warped
        nearby = replace(context, locate=lambda: (warped[0][0], warped[-1][1]), _kept={})
        return Warp(nearby, factor=factor, retime=retime, steady=False, detour=detour)

    def longest(self, context: Context) -> float:
        return context.once(self._steepest)

    def _steepest(self, context: Context) -> float:
        corners = self._pinning.time_map(context)
        return float(np.max(np.diff(corners.after) / np.diff(corners.before), initial=1))

    def apply(self, book: Book, context: Context) -> Book:
        """A warp does not split the atoms that an earlier one has given a chirp, but here they too must bend."""
        long = (book.shape == Shape.GAUSS) & (np.abs(book.chirp) > 1e-6) & (book.duration > 1.5 * _FRAGMENT_SECONDS)
        if long.any():
            book = book.exchanged(long, split_in_time(book.take(long), _FRAGMENT_SECONDS))
        return super().apply(book, context)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return super().reach(reach, context).widened(stray(self.longest(context)))
