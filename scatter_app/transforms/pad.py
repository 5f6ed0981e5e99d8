"""Insert silence."""

import math

import numpy as np

from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.parameters import Number, OptionalNumber
from scatter_app.transform_kit.splicing import FOLLOW, Part, Splice, Splicing, entering_times
from scatter_app.transform_kit.time_map import HAIR, TimeMap


class Pad(Splicing):
    name = "pad"
    title = "Silence"
    help = "Insert silence, and move what follows along."
    timed = False
    parameters = (
        Number("seconds", "Length", "s", 0, 3600, 1, "How long the silence lasts.", step=0.001, fixed=True),
        OptionalNumber("at", "At", "s", -86400, 86400, "the end", "Where it starts."),
        FOLLOW,
    )

    def neutral(self, context: Context) -> bool:
        return round(context["seconds"] * context.entering.sample_rate) == 0

    def splice(self, context: Context) -> Splice:
        book, rate = context.entering, context.entering.sample_rate
        frame = book.frames if context["at"] is None else round(entering_times(context, np.r_[context["at"]])[0] * rate)
        if not (0 <= frame <= book.frames or context["follow"]):
            raise ScatterError(f"pad: at={context['at']:g} lies outside the sound, which lasts {book.seconds:.3f} s")
        frame, count = min(max(frame, 0), book.frames), round(context["seconds"] * rate)
        at, seconds = frame / rate, count / rate
        if frame == book.frames:
            return Splice((Part(0, at),), TimeMap.through([]), book.frames + count)
        parts = (*([Part(-math.inf, at)] if frame else []), Part(at, math.inf, seconds))
        return Splice(parts, TimeMap.through([(at - HAIR, at - HAIR), (at, at + seconds)]), book.frames + count)
