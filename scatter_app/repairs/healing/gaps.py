"""Filling a gap in one signal from the samples on either side.

Linear prediction gives the likeliest fill, but that fades wherever it is unsure: noise at once, and partials within a
tenth of a second. So in a long gap the steady partials of both sides are carried across, and only the rest is
predicted. Then fresh noise is added wherever the fill is still under the ambience of the two sides.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from scatter_app.repairs.healing.likeliest import likeliest
from scatter_app.repairs.healing.surroundings import Side, carried_partials, missing_ambience
from scatter_app.runtime.progress import Progress, no_progress

CONTEXT_SECONDS = 0.4
"""How much of either side is of use."""
_SHORT_SECONDS, _LONG_SECONDS = 0.1, 0.25
"""Up to the first, only the floor of the ambience is added. From the second on, partials and all its texture are."""
_UNEVEN, _LOUDER = 2.0, 3.0
_EDGE_SECONDS = 0.006
_WIDEST_HOLE_HZ = 1500
_RISE_SECONDS = 0.002
"""The time constant with which a long gap leads up to an event that starts where it ends."""


def fill_gap(
    before: np.ndarray,
    after: np.ndarray,
    count: int,
    rate: float,
    lowest_hz: float | None,
    random: np.random.Generator,
    progress: Progress = no_progress,
) -> np.ndarray:
    """The `count` samples between `before` and `after`, each of which lasts from 0 to `CONTEXT_SECONDS`.

    With `lowest_hz` they are one band of a sound, moved down by that. What is healed in a band is one event among
    others, such as a chirp, so the ambience is taken from the lulls between those.
    """
    context = round(CONTEXT_SECONDS * rate)
    before, after = before.astype(np.float64), after.astype(np.float64)
    offset = np.r_[before, after].mean()
    before, after = before - offset, after - offset
    recording = np.r_[before, np.zeros(count), after]
    start, end = len(before), len(before) + count
    left, right = Side.before(before, rate), Side.before(after[::-1], rate)
    sides = [side for side in (left, right) if side is not None]
    # From one side only, prediction has twice as far to go.
    longness = float(np.interp(count / rate * (1 if len(sides) == 2 else 2), (_SHORT_SECONDS, _LONG_SECONDS), (0, 1)))
    partials = np.zeros(len(recording))
    if longness:
        carried = carried_partials(left, right, count, context, 2 * np.pi * (lowest_hz or 0) / rate, progress)
        partials = longness * carried[context - start :][: len(recording)]
    fill = likeliest(recording, partials, start, end, rate, progress)
    predicted = fill.samples
    if lowest_hz is not None:
        predicted = _no_louder_than_the_edges(predicted, before, after, longness, rate)
    recording[start:end] = partials[start:end] + predicted
    if sides:
        wanted = [side.floor + longness * (side.texture - side.floor) for side in (sides[0], sides[-1])]
        if lowest_hz is not None:
            wanted = _in_the_lulls(wanted, sides[0], sides[-1])
            wanted = [_without_holes(power, rate) for power in wanted]
        recording[start:end] += missing_ambience(recording, start, end, wanted, fill.error, rate, random)
    return recording[start:end] + offset


def _no_louder_than_the_edges(
    fill: np.ndarray, before: np.ndarray, after: np.ndarray, longness: float, rate: float
) -> np.ndarray:
    """Prediction would otherwise spread a loud event that lies just beside the gap into it.

    One that lies before it may die away slowly. One that follows it must not swell up ahead of its attack.
    """
    edge = max(round(_EDGE_SECONDS * rate), 8)
    ends = [np.mean(np.square(side[:edge])) + 1e-30 for side in (before[::-1], after) if len(side)]
    rise = np.interp(longness, (0, 1), (len(fill), _RISE_SECONDS * rate))
    led_up_to = np.geomspace(ends[0], ends[-1], len(fill)) * np.exp(-np.arange(len(fill))[::-1] / rise)
    limit = _LOUDER * np.maximum(np.geomspace(ends[0], min(ends), len(fill)), led_up_to)
    power = ndimage.uniform_filter1d(np.square(fill), 2 * edge, mode="mirror")
    # What is far over the limit there is the event itself, and gives way to the ambience.
    steepness = 0.5 + 0.5 * longness * (ends[-1] > _LOUDER * ends[0])
    return fill * (limit / np.maximum(power, limit + 1e-30)) ** steepness


def _without_holes(power: np.ndarray, rate: float) -> np.ndarray:
    """MP3 and Ogg leave empty bands beside a loud sound, which would be drawn across the whole gap."""
    width = min(round(2 * _WIDEST_HOLE_HZ * len(power) / (rate / 2)), len(power)) | 1
    return np.maximum(power, ndimage.median_filter(power, width, mode="nearest"))


def _in_the_lulls(wanted: list[np.ndarray], left: Side, right: Side) -> list[np.ndarray]:
    """Each end has no more than its own side's lulls, and not much more than the other's."""
    limits = []
    for own, other in ((left.lull, right.lull), (right.lull, left.lull)):
        beside = np.interp(np.linspace(0, 1, len(own)), np.linspace(0, 1, len(other)), other)
        limits.append(np.minimum(own, _UNEVEN * beside))
    return [np.minimum(power, limit) for power, limit in zip(wanted, limits, strict=True)]
