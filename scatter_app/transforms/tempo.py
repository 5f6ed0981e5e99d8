"""Fit the sound to a tempo."""

from collections.abc import Mapping
from typing import Any

from scatter_app.atoms.book import Book
from scatter_app.structure.beats import FASTEST, SLOWEST, Beat
from scatter_app.transform_kit.base import TIMELINE, Context, Transform
from scatter_app.transform_kit.grid import beat_at
from scatter_app.transform_kit.parameters import Number, OptionalNumber
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.attacks import detour_round_attacks
from scatter_app.warp.noise import stray
from scatter_app.warp.splicing import rippled
from scatter_app.warp.timing import Retiming, time_map
from scatter_app.warp.warp import Warp

BPM = Number("bpm", "Tempo", "bpm", SLOWEST, FASTEST, 120, "The tempo to play at.", step=1, log=True, fixed=True)


class Tempo(Retiming):
    name = "tempo"
    title = "Tempo"
    group = TIMELINE
    help = "Stretch to a tempo, without changing the pitch."
    parameters = (BPM, OptionalNumber("source", "From", "bpm", SLOWEST, FASTEST, "found", "The tempo that it has."))

    def acting(self, values: Mapping[str, Any], entering: Book) -> Transform:
        return rippled(self)

    def neutral(self, context: Context) -> bool:
        return context.once(_factor) == 1

    def warp(self, context: Context) -> Warp:
        value = context.once(_factor)
        detour = detour_round_attacks(context, lambda _: 1.0, lambda _: value, keeps_speed=True)
        return Warp(context, factor=lambda _: value, retime=time_map(lambda _: value, context), detour=detour)

    def longest(self, context: Context) -> float:
        return context.once(_factor)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return super().reach(reach, context).widened(stray(context.once(_factor)))

    def rebeat(self, beat: Beat | None, context: Context) -> Beat:
        return Beat(context["bpm"], context.once(_entering_beat).first * context.once(_factor))


def _entering_beat(context: Context) -> Beat:
    return beat_at(context, context["source"], None, "tempo: no steady beat was found; give its tempo, as in source=96")


def _factor(context: Context) -> float:
    return float((context["source"] or context.once(_entering_beat).bpm) / context["bpm"])
