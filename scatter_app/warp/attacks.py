"""The detour: a small move in time that lets each attack run as on a tape, in the bands where it is heard.

On a tape no carrier turns, so an attack keeps its shape. And the atoms ahead of it, which only cancel one another's
flanks, go on doing so; if they did not, they would be heard as a pre-echo.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.bands import band_position
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.curve import Function
from scatter_app.transform_kit.reach import Reach

_BEFORE, _AFTER, _QUIET_BEFORE = 0.005, 0.009, 0.05
"""The seconds around an attack that run as on a tape, and those before it if they are much quieter than it."""
_RECOVERY = 0.03
"""The seconds beyond those in which the time is made up, at the least."""
_STEEPEST = 2.5
"""Time is made up over at least this many times the length of the tape, so that it never stops."""
_CORNERS = 7


class Corners(NamedTuple):
    """Seven for each attack, between which the move runs in straight lines. It is 0 at the first and last."""

    times: np.ndarray
    moves: np.ndarray
    """(corners, bands), in seconds. What rings on through an attack needs none."""


class Detour:
    """It is worked out when it is first needed, which the length of a stretched sound does not."""

    def __init__(self, find: Callable[[], Corners]) -> None:
        self._find = find

    @cached_property
    def corners(self) -> Corners:
        return self._find()

    @cached_property
    def _swing(self) -> float:
        return float(np.abs(self.corners.moves).max(initial=0))

    @cached_property
    def _steepest(self) -> float:
        spans = np.maximum(np.diff(self.corners.times), 1e-9)
        return float((np.diff(self.corners.moves, axis=0).max(axis=1) / spans).max(initial=0))

    def reach(self, reach: Reach, moved: Reach) -> Reach:
        """`moved`, where the rows of `reach` go without the detour, with room for it in the rows that meet it."""
        if not self._swing:
            return moved
        times, half = self.corners.times, reach.longest / 2
        first = np.searchsorted(times[_CORNERS - 1 :: _CORNERS], reach.first - half)
        swing = self._swing * (first < np.searchsorted(times[::_CORNERS], reach.last + half))
        # The slope that is fitted across an atom is less than the whole swing for each σ.
        longer = np.minimum(swing / GAUSS_WIDTH, self._steepest * reach.longest)
        return replace(moved.widened(swing), longest=moved.longest + longer)


NO_DETOUR = Detour(lambda: Corners(np.zeros(0), np.zeros((0, 2), np.float32)))


def detour_round_attacks(context: Context, ratio: Function, factor: Function, *, keeps_speed: bool) -> Detour:
    """Unless it `keeps_speed`, only the quiet before attacks is moved, and all that can be heard stays in time."""
    return Detour(partial(_corners, context, ratio, factor, keeps_speed))


def _corners(context: Context, ratio: Function, factor: Function, keeps_speed: bool) -> Corners:
    carriers = context.analysis.carriers
    onsets = context.from_source(carriers.onsets)
    order = np.argsort(onsets)
    order = order[context.survives(carriers.onsets + _AFTER)[order]]
    onsets = onsets[order]
    # Each attack has half the gap on either side.
    gaps = np.diff(onsets, prepend=-np.inf, append=np.inf) / 2
    sharp = carriers.sharpness[order] * keeps_speed
    sudden = carriers.suddenness[order] * (context.pace(carriers.onsets[order]) > 0)[:, None]
    needed = (sharp + sudden).any(axis=1)
    if not needed.any():
        return NO_DETOUR.corners
    onsets, sharp, sudden = onsets[needed], sharp[needed, None], sudden[needed, None]
    ratios, factors = (np.broadcast_to(each(onsets), len(onsets)) for each in (ratio, factor))
    share = np.minimum(ratios * factors, 1) / _STEEPEST
    far = np.minimum(_STEEPEST * _QUIET_BEFORE, gaps[:-1][needed])
    after_room = np.minimum(_AFTER + _RECOVERY, gaps[1:][needed])
    quiet, after = far * share, np.minimum(_AFTER, after_room * share)
    before = np.minimum(_BEFORE, quiet * 0.9)
    near = np.clip(before + _RECOVERY, before / share, far * 0.99)
    zero = np.zeros(len(onsets))
    offsets = np.sort(np.stack([-far, -quiet, -near, -before, zero, after, after_room], axis=1), axis=1)

    def shape(*points: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """(attacks, corners, 1): straight lines through three (offset, move) points, and level beyond them."""
        (x0, y0), (x1, y1), (x2, y2) = ((x[:, None], y[:, None]) for x, y in points)
        rising, falling = np.clip((offsets - x0) / (x1 - x0), 0, 1), np.clip((offsets - x1) / (x2 - x1), 0, 1)
        return (y0 + rising * (y1 - y0) + falling * (y2 - y1)).astype(np.float32)[:, :, None]

    long_before = shape((-far, zero), (-quiet, -quiet), (zero, zero))
    short_before = shape((-near, zero), (-before, -before), (zero, zero))
    behind = shape((zero, zero), (after, after), (after_room, zero))
    moves = sudden * long_before + sharp * ((1 - sudden) * short_before + behind)
    moves *= (1 / ratios - factors).astype(np.float32)[:, None, None]
    return Corners((onsets[:, None] + offsets).ravel(), moves.reshape(-1, moves.shape[2]))


@kernel
def move_at(corners: Corners, time: float, hz: float) -> float:
    """In seconds."""
    after = int(np.searchsorted(corners.times, time))
    if after % _CORNERS == 0:
        return 0.0
    part = (time - corners.times[after - 1]) / (corners.times[after] - corners.times[after - 1])
    position = min(band_position(hz), corners.moves.shape[1] - 1.001)
    band, move = int(position), 0.0
    for corner, weight in ((after - 1, 1 - part), (after, part)):
        lower, upper = corners.moves[corner, band], corners.moves[corner, band + 1]
        move += weight * (lower + (position - band) * (upper - lower))
    return move


@inline
def is_near(corners: Corners, time: float, seconds: float) -> bool:
    """Whether there is any move within `seconds` of `time`."""
    after = int(np.searchsorted(corners.times, time - seconds))
    return after % _CORNERS != 0 or (after < len(corners.times) and bool(corners.times[after] < time + seconds))
