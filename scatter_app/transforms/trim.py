"""Keep only a stretch of time."""

import math

from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.splicing import Part, Splice, Splicing, frames_in_scope
from scatter_app.transform_kit.time_map import HAIR, TimeMap


class Trim(Splicing):
    name = "trim"
    title = "Trim"
    help = "Keep only the time that the scope covers."

    def neutral(self, context: Context) -> bool:
        first, end = frames_in_scope(context, self.name)
        return end - first in (0, context.entering.frames)

    def splice(self, context: Context) -> Splice:
        (first, end), book = frames_in_scope(context, self.name), context.entering
        start, stop = first / book.sample_rate, end / book.sample_rate
        corners = [(-HAIR, -HAIR), (start, 0.0)] if first else [(0.0, 0.0)]
        if end < book.frames:
            corners += [(stop - HAIR, stop - start - HAIR), (book.seconds, stop - start)]
        part = Part(start, stop if end < book.frames else math.inf, -start)
        return Splice((part,), TimeMap.through(corners), end - first)
