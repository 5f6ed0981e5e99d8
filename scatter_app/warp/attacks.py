"""The detour: a small move in time that lets each attack run as on a tape, in the bands where it is heard.

On a tape no carrier turns, so an attack keeps its shape. And the atoms ahead of it, which only cancel one another's
flanks, go on doing so; if they did not, they would be heard as a pre-echo.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.runtime.jit import kernel
from scatter_app.structure.bands import band_position
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.curve import Function
from scatter_app.transform_kit.reach import Reach

_BEFORE, _AFTER, _QUIET_BEFORE = 0.005, 0.008, 0.05
"""The seconds around an attack that run as on a tape, and those before it if they are much quieter than it."""
_RECOVERY = 0.03
"""The seconds beyond those in which the time is made up, at the least."""
_STEEPEST = 2.5
"""Time is made up over at least this many times the length of the tape, so that it never stops."""
_CORNERS = 7


class Detour(NamedTuple):
    """Seven corners for each attack, between which the move runs in straight lines. It is 0 at the first and last."""

    corners: np.ndarray
    """Their times, in order."""
    moves: np.ndarray
    """(corners, bands), in seconds. What rings on through an attack needs none."""

    def reach(self, reach: Reach, moved: Reach) -> Reach:
        """`moved`, where the rows of `reach` go without the detour, with room for it in the rows that meet it."""
        if not len(self.corners):
            return moved
        half = reach.longest / 2
        first = np.searchsorted(self.corners[_CORNERS - 1 :: _CORNERS], reach.first - half)
        meets = first < np.searchsorted(self.corners[::_CORNERS], reach.last + half)
        swing = float(np.abs(self.moves).max()) * meets
        # The slope that is fitted across an atom is less than the whole swing for each σ.
        spans = np.maximum(np.diff(self.corners), 1e-9)[:, None]
        steepest = float((np.diff(self.moves, axis=0) / spans).max())
        longer = np.minimum(swing / GAUSS_WIDTH, steepest * reach.longest)
        return replace(moved.widened(swing), longest=moved.longest + longer)


NO_DETOUR = Detour(np.zeros(0), np.zeros((0, 2), np.float32))


def detour_round_attacks(context: Context, ratio: Function, factor: Function, *, keeps_speed: bool) -> Detour:
    """Unless it `keeps_speed`, only the quiet before attacks is moved, and all that can be heard stays in time."""
    carriers = context.analysis.carriers
    onsets = context.from_source(carriers.onsets)
    order = np.argsort(onsets)
    onsets = onsets[order]
    sharp, sudden = carriers.sharpness[order] * keeps_speed, carriers.suddenness[order]
    sudden = sudden * (context.pace(carriers.onsets[order]) > 0)[:, None]
    ratios, factors = (np.broadcast_to(each(onsets), len(onsets)) for each in (ratio, factor))
    # Each attack has half the gap on either side.
    gaps = np.diff(onsets, prepend=-np.inf, append=np.inf) / 2
    share = np.minimum(ratios * factors, 1) / _STEEPEST
    far, after_room = np.minimum(_STEEPEST * _QUIET_BEFORE, gaps[:-1]), np.minimum(_AFTER + _RECOVERY, gaps[1:])
    quiet, after = far * share, np.minimum(_AFTER, after_room * share)
    before = np.minimum(_BEFORE, quiet * 0.9)
    near = np.clip(before + _RECOVERY, before / share, far * 0.99)
    zero = np.zeros(len(onsets))
    offsets = np.sort(np.stack([-far, -quiet, -near, -before, zero, after, after_room], axis=1), axis=1)

    def shape(*points: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """(attacks, corners, 1): straight lines through three (offset, move) points, and level beyond them."""
        (x0, y0), (x1, y1), (x2, y2) = ((x[:, None], y[:, None]) for x, y in points)
        rising, falling = np.clip((offsets - x0) / (x1 - x0), 0, 1), np.clip((offsets - x1) / (x2 - x1), 0, 1)
        return (y0 + rising * (y1 - y0) + falling * (y2 - y1))[:, :, None]

    long_before = shape((-far, zero), (-quiet, -quiet), (zero, zero))
    short_before = shape((-near, zero), (-before, -before), (zero, zero))
    behind = shape((zero, zero), (after, after), (after_room, zero))
    sharp, sudden = sharp[:, None], sudden[:, None]
    moves = (sudden * long_before + sharp * ((1 - sudden) * short_before + behind)) * (1 / ratios - factors)[
        :, None, None
    ]
    needed = moves.any(axis=(1, 2))
    corners = (onsets[:, None] + offsets)[needed].ravel()
    return Detour(corners, moves[needed].reshape(-1, moves.shape[2]).astype(np.float32))


@kernel
def move_at(detour: Detour, time: float, hz: float) -> float:
    """In seconds."""
    after = int(np.searchsorted(detour.corners, time))
    if after % _CORNERS == 0:
        return 0.0
    part = (time - detour.corners[after - 1]) / (detour.corners[after] - detour.corners[after - 1])
    position = min(band_position(hz), detour.moves.shape[1] - 1.001)
    band, move = int(position), 0.0
    for corner, weight in ((after - 1, 1 - part), (after, part)):
        lower, upper = detour.moves[corner, band], detour.moves[corner, band + 1]
        move += weight * (lower + (position - band) * (upper - lower))
    return move


@kernel
def is_near(detour: Detour, time: float, seconds: float) -> bool:
    """Whether there is any move within `seconds` of `time`."""
    after = int(np.searchsorted(detour.corners, time - seconds))
    return after % _CORNERS != 0 or (after < len(detour.corners) and bool(detour.corners[after] < time + seconds))
