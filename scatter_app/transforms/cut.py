"""Remove a stretch of time, and close the gap."""

import math

from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.splicing import Part, Splice, Splicing, frames_in_scope
from scatter_app.transform_kit.time_map import HAIR, TimeMap


class Cut(Splicing):
    name = "cut"
    title = "Cut out"
    help = "Remove the time that the scope covers, and close the gap."

    def neutral(self, context: Context) -> bool:
        first, end = frames_in_scope(context, self.name)
        return first == end

    def splice(self, context: Context) -> Splice:
        (first, end), book = frames_in_scope(context, self.name), context.entering
        if end - first == book.frames:
            hint = "; say what to remove, as in time=1..2.5" if context.given.everything else ""
            raise ScatterError(f"cut: that would leave nothing of the sound{hint}")
        start, stop = first / book.sample_rate, end / book.sample_rate
        before = [Part(-math.inf if end < book.frames else 0, start)] if first else []
        after = [Part(stop, math.inf, start - stop)] if end < book.frames else []
        time_map = TimeMap.through([(start - HAIR, start - HAIR), (stop, start)])
        return Splice((*before, *after), time_map, book.frames - (end - first))
