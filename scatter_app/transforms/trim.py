"""Keep only a stretch of time."""

import math

from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.beats import BEATS_IN_A_BAR, Beat
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.grid import beat_at
from scatter_app.transform_kit.parameters import OptionalNumber
from scatter_app.transform_kit.splicing import Part, Splice, Splicing, frames_in_scope
from scatter_app.transform_kit.time_map import HAIR, TimeMap


class Trim(Splicing):
    name = "trim"
    title = "Trim"
    help = "Keep only the time that the scope covers."
    parameters = (
        OptionalNumber("bars", "Bars", "", 0.25, 10_000, "no limit", "Keep exactly this many, from the first."),
    )

    def neutral(self, context: Context) -> bool:
        first, end = context.once(_kept)
        return first == end or (first, end) == (0, context.entering.frames)

    def splice(self, context: Context) -> Splice:
        (first, end), book = context.once(_kept), context.entering
        start, stop = first / book.sample_rate, end / book.sample_rate
        corners = [(-HAIR, -HAIR), (start, 0.0)] if first else [(0.0, 0.0)]
        if end < book.frames:
            corners += [(stop - HAIR, stop - start - HAIR), (book.seconds, stop - start)]
        part = Part(start, math.inf if end == book.frames else min(stop, book.seconds), -start)
        return Splice((part,), TimeMap.through(corners), end - first)


def _kept(context: Context) -> tuple[int, int]:
    """Bars are counted from the first that starts in the scope. They may go on past the end, in silence."""
    (first, end), rate = frames_in_scope(context, "trim"), context.entering.sample_rate
    if context["bars"] is None:
        return first, end
    beat = beat_at(context, None, None, "trim: no steady beat was found, so there are no bars to count")
    start = first + max(round(Beat(beat.bpm, beat.first - first / rate).bar_one * rate), 0)
    if start >= context.entering.frames:
        raise ScatterError("trim: no bar starts there")
    return start, start + round(context["bars"] * BEATS_IN_A_BAR * beat.seconds * rate)
