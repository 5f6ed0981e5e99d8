"""The detour: a small move in time that lets each attack run as on a tape, in the bands where it is heard.

On a tape no carrier turns, so an attack keeps its shape. And the atoms ahead of it, which only cancel one another's
flanks, go on doing so; if they did not, they would be heard as a pre-echo.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.carriers import first_above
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
    swing: float = 0.0
    """The greatest move."""
    steepest: float = 0.0
    """The fastest that a move grows."""


class Detour:
    """It is worked out when it is first needed, which the length of a stretched sound does not."""

    def __init__(self, find: Callable[[], Corners]) -> None:
        self._find = find

    @cached_property
    def corners(self) -> Corners:
        return self._find()

    def reach(self, reach: Reach, moved: Reach) -> Reach:
        """`moved`, where the rows of `reach` go without the detour, with room for it in the rows that meet it."""
        if not len(self.corners.times):
            return moved
        before, after = (np.array([each.first, each.last, each.longest]) for each in (reach, moved))
        _widen(self.corners, before, after)
        return Reach(moved.group, after[0], after[1], after[2], moved.divisible)


NO_DETOUR = Detour(lambda: Corners(np.zeros(0), np.zeros((0, 2), np.float32)))


def detour_round_attacks(context: Context, ratio: Function, factor: Function, *, keeps_speed: bool) -> Detour:
    """Unless it `keeps_speed`, only the quiet before attacks is moved, and all that can be heard stays in time."""
    return Detour(partial(_corners, context, ratio, factor, keeps_speed))


def _corners(context: Context, ratio: Function, factor: Function, keeps_speed: bool) -> Corners:
    carriers = context.analysis.carriers
    onsets = context.from_source(carriers.onsets)
    order = np.argsort(onsets)
    order = order[context.survives(carriers.onsets + _AFTER)[order]]
    onsets, rates = onsets[order], np.empty((4, len(order)))
    rates[0], rates[1] = ratio(onsets), factor(onsets)
    rates[2], rates[3] = keeps_speed, context.pace(carriers.onsets[order]) > 0
    return Corners(*_laid_out(onsets, carriers.sharpness[order], carriers.suddenness[order], rates))


@inline
def _bent(offset: float, start: float, apex: float, end: float) -> float:
    """A triangle that is 0 at `start` and `end`, and `apex` at `apex`."""
    if offset <= start or offset >= end:
        return 0.0
    return apex * ((offset - start) / (apex - start) if offset < apex else (end - offset) / (end - apex))


@kernel
def _laid_out(
    onsets: np.ndarray, sharpness: np.ndarray, suddenness: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """`rates` are the ratio and the factor at each attack, and whether its sharpness and its suddenness count."""
    count, bands, swing, steepest = len(onsets), sharpness.shape[1], 0.0, 0.0
    times, moves, row = np.empty(count * _CORNERS), np.empty((count * _CORNERS, bands), np.float32), 0
    for attack in range(count):
        ratio, factor, sharp, sudden = rates[0, attack], rates[1, attack], rates[2, attack], rates[3, attack]
        counted = 0.0
        for band in range(bands):
            counted += sharp * sharpness[attack, band] + sudden * suddenness[attack, band]
        if not counted:
            continue
        # Each attack has half the gap on either side.
        far = min(_STEEPEST * _QUIET_BEFORE, (onsets[attack] - onsets[attack - 1]) / 2 if attack else np.inf)
        room = min(_AFTER + _RECOVERY, (onsets[attack + 1] - onsets[attack]) / 2 if attack + 1 < count else np.inf)
        share = min(ratio * factor, 1) / _STEEPEST
        quiet, after = far * share, min(_AFTER, room * share)
        before = min(_BEFORE, quiet * 0.9)
        near = min(max(before + _RECOVERY, before / share), far * 0.99)
        for offset in (-far, -max(quiet, near), -min(quiet, near), -before, 0.0, after, room):
            long_before, short_before = _bent(offset, -far, -quiet, 0), _bent(offset, -near, -before, 0)
            behind, times[row] = _bent(offset, 0, after, room), onsets[attack] + offset
            for band in range(bands):
                from_quiet = sudden * suddenness[attack, band]
                kept = sharp * sharpness[attack, band] * ((1 - from_quiet) * short_before + behind)
                moves[row, band] = (from_quiet * long_before + kept) * (1 / ratio - factor)
                swing = max(swing, abs(moves[row, band]))
                if offset > -far:
                    growth = moves[row, band] - moves[row - 1, band]
                    steepest = max(steepest, growth / max(times[row] - times[row - 1], 1e-9))
            row += 1
    return times[:row], moves[:row], swing, steepest


@kernel
def _widen(corners: Corners, before: np.ndarray, after: np.ndarray) -> None:
    """Both are the first times, the last times and the longest durations of a reach."""
    for row in range(before.shape[1]):
        first, last, longest = before[0, row], before[1, row], before[2, row]
        if is_near(corners, first - longest / 2, last + longest / 2):
            after[0, row] -= corners.swing
            after[1, row] += corners.swing
            # The slope that is fitted across an atom is less than the whole swing for each σ.
            after[2, row] += min(corners.swing / GAUSS_WIDTH, corners.steepest * longest)


@inline
def move_at(corners: Corners, time: float, position: float) -> float:
    """In seconds, at a `position` among the bands."""
    after = first_above(corners.times, 0, len(corners.times), time)
    if after % _CORNERS == 0 or corners.times[after] < time:
        return 0.0
    part = (time - corners.times[after - 1]) / (corners.times[after] - corners.times[after - 1])
    position = min(position, corners.moves.shape[1] - 1.001)
    band, move = int(position), 0.0
    for corner, weight in ((after - 1, 1 - part), (after, part)):
        lower, upper = corners.moves[corner, band], corners.moves[corner, band + 1]
        move += weight * (lower + (position - band) * (upper - lower))
    return move


@inline
def is_near(corners: Corners, start: float, end: float) -> bool:
    """Whether there is any move between these times."""
    after = first_above(corners.times, 0, len(corners.times), start)
    if not len(corners.times) or corners.times[after] < start:
        return False
    return after % _CORNERS != 0 or bool(corners.times[after] < end)
