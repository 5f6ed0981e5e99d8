"""Move attacks onto a grid."""

import numpy as np

from scatter_app.structure.beats import FASTEST, SLOWEST, Beat
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.grid import beat_at
from scatter_app.transform_kit.parameters import Number, OptionalNumber
from scatter_app.transform_kit.splicing import frames_in_scope
from scatter_app.transform_kit.time_map import TimeMap
from scatter_app.warp.pinning import Pinning

_ROOM = 0.03
"""The fewest seconds between a moved attack and the edge at which the sound is untouched again."""
_ON_THE_EDGE = 0.005
"""An attack this near an edge of the scope belongs to what follows that edge."""


class Quantize(Pinning):
    name = "quantize"
    title = "Quantise"
    help = "Move each attack toward the nearest line of a grid. The sound between the attacks follows."
    parameters = (
        Number("grid", "Grid", "", 1, 64, 16, "Lines to a whole note; 12 and 24 are triplets.", step=1, whole=True),
        Number("amount", "Amount", "%", 0, 100, 100, "How far the attacks move toward the grid.", step=1, fixed=True),
        Number("swing", "Swing", "%", 0, 150, 0, "Delays every second line: 100 makes triplets.", step=1, fixed=True),
        OptionalNumber("bpm", "Tempo", "bpm", SLOWEST, FASTEST, "found", "The tempo of the grid."),
        OptionalNumber("first", "A beat at", "s", -86400, 86400, "found", "The time of any one beat."),
    )

    def neutral(self, context: Context) -> bool:
        return context["amount"] == 0 or super().neutral(context)

    def pins(self, context: Context) -> TimeMap:
        start, end = (frame / context.entering.sample_rate for frame in frames_in_scope(context, self.name))
        attacks, seconds = context.attacks(), context.entering.seconds
        attacks = attacks.take((attacks.times >= start - _ON_THE_EDGE) & (attacks.times < end - _ON_THE_EDGE))
        lines = _nearest_lines(attacks.times, context.once(_beat), context["grid"], context["swing"])
        # Of several attacks at one line, as in a flam, the strongest and nearest leads and the others ride along.
        order = np.lexsort((np.abs(lines - attacks.times) / np.sqrt(attacks.strengths + 1e-12), lines))
        leading = order[np.unique(lines[order], return_index=True)[1]]
        before = attacks.times[leading]
        after = before + (lines[leading] - before) * context["amount"] / 100
        heard = (after > -_ON_THE_EDGE) & ((after < seconds - _ON_THE_EDGE) | context.loops)
        if not (pins := list(zip(before[heard].tolist(), np.maximum(after[heard], 0).tolist(), strict=True))):
            return TimeMap.through([])
        first, last = np.array(pins[0]), np.array(pins[-1])
        if context.loops and (start, end) == (0, seconds) and (last - seconds + _ROOM < first).all():
            return TimeMap.through([tuple(last - seconds), *pins, tuple(first + seconds)])
        opening, closing = min(start, first.min() - _ROOM), max(end, last.max() + _ROOM)
        return TimeMap.through([*[(opening, opening)] * int(opening >= 0), *pins, (closing, closing)])

    def rebeat(self, beat: Beat | None, context: Context) -> Beat | None:
        return context.once(_beat) if context.given.everything else beat


def _beat(context: Context) -> Beat:
    return beat_at(context, context["bpm"], context["first"], "quantize: no steady beat was found; give bpm=")


def _nearest_lines(times: np.ndarray, beat: Beat, grid: int, swing: float) -> np.ndarray:
    """An attack near either the straight or the swung place of a line belongs to it."""
    step, late = 4 * beat.seconds / grid, swing / 300
    pairs, within = np.divmod((times - beat.first) / step, 2)
    place = np.where(within < 0.5, 0, np.where(within < (3 + late) / 2, 1 + late, 2))
    return beat.first + (2 * pairs + place) * step
