"""Warp markers: pin moments of the sound to other times."""

import numpy as np

from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.parameters import Points
from scatter_app.transform_kit.splicing import FOLLOW, entering_times
from scatter_app.transform_kit.time_map import TimeMap
from scatter_app.warp.pinning import Pinning

CLOSEST = 0.002
"""The fewest seconds between two markers."""


class WarpMarkers(Pinning):
    name = "retime"
    title = "Warp"
    help = "Move some moments to other times. The sound between them follows, and its ends stay."
    timed = False
    parameters = (
        Points("markers", "Markers", "to@from/to@from/…", "Where each moment goes, as in 0.5@0.5/1.1@1/1.5@1.5."),
        FOLLOW,
    )

    def pins(self, context: Context) -> TimeMap:
        """Markers that follow the source keep their move, and are left out if an earlier step makes them cross."""
        seconds, markers = context.entering.seconds, context["markers"]
        if markers is None:
            return TimeMap.through([])
        before = entering_times(context, np.array(markers.times))
        after = before + np.array(markers.values) - markers.times
        pins: list[tuple[float, float]] = []
        for old, new in sorted(zip(before.tolist(), after.tolist(), strict=True)):
            inside = min(old, new) >= 0 and max(old, new) <= seconds
            apart = not pins or min(old - pins[-1][0], new - pins[-1][1]) >= CLOSEST / 2
            if inside and apart:
                pins.append((old, new))
            elif not context["follow"]:
                outside = f"lies outside the sound, which lasts {seconds:.3f} s"
                fault = f"crosses the one at {pins[-1][1]:g}@{pins[-1][0]:g}" if inside else outside
                raise ScatterError(f"retime: the marker {new:g}@{old:g} {fault}")
        start = [(0.0, 0.0)] if pins and min(pins[0]) >= CLOSEST else []
        end = [(seconds, seconds)] if pins and max(pins[-1]) <= seconds - CLOSEST else []
        return TimeMap.through([*start, *pins, *end])
