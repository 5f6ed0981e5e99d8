"""Change the speed of atoms, leaving their pitch."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Choice, Number, Switch
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.attacks import NO_DETOUR, detour_round_attacks
from scatter_app.warp.gap_filling import MOST_COPIES, fill_gaps
from scatter_app.warp.noise import NOISE, renews_noise, stray
from scatter_app.warp.splicing import rippled
from scatter_app.warp.timing import Retiming, time_map
from scatter_app.warp.warp import Warp


class Stretch(Retiming):
    name = "stretch"
    title = "Stretch"
    group = "Time"
    help = "Make longer or shorter without changing the pitch, from the start of the scope."
    parameters = (
        Number("factor", "Length", "×", 0.1, 100, 1, "How many times longer.", step=0.001, log=True),
        Choice(
            "mode",
            "Mode",
            ("coherent", "naive", "fill"),
            "coherent",
            "Naive lengthens each atom alone, and flutters. Fill spreads atoms out and puts new ones in the gaps.",
        ),
        Switch("attacks", "Keep attacks", True, "In coherent mode, attacks keep their own speed."),
        NOISE,
        Switch(
            "ripple",
            "Push what follows",
            False,
            "Stretch all that sounds in the scope's time, and move the rest along.",
        ),
    )

    def acting(self, values: Mapping[str, Any], entering: Book) -> Transform:
        return rippled(self) if values["ripple"] else self

    def neutral(self, context: Context) -> bool:
        return context.stays("factor", 1)

    def warp(self, context: Context) -> Warp:
        factor = partial(context.at, "factor")
        coherent = context["mode"] == "coherent"
        detour = (
            detour_round_attacks(context, lambda _: 1.0, factor, keeps_speed=True)
            if context["attacks"] and coherent
            else NO_DETOUR
        )
        return Warp(
            context,
            factor=factor,
            retime=time_map(factor, context),
            steady=not context.curves,
            detour=detour,
            renews_noise=coherent and renews_noise(context),
        )

    def longest(self, context: Context) -> float:
        return context.extremes("factor")[1]

    def apply(self, book: Book, context: Context) -> Book:
        warp = context.once(self.warp)
        if context["mode"] == "coherent":
            return warp(book)
        if context["mode"] == "fill":
            residual = book.kind == Kind.RESIDUAL
            return Book.join([fill_gaps(book.take(~residual), warp), warp(book.take(residual))])
        factor = warp.factor(book.time)
        return book.replace(
            time=warp.retime(book.time),
            duration=book.duration * factor,
            chirp=book.chirp / factor,
            carrier_phase=book.carrier_phase * factor,
            time_scale=book.time_scale * factor,
            pace=book.pace * factor,
        )

    def sketch(self, book: Book, context: Context) -> Book:
        return super().sketch(book, context) if context["mode"] == "coherent" else self.apply(book, context)

    def growth(self, context: Context) -> float:
        return float(min(np.ceil(context.extremes("factor")[1]), MOST_COPIES)) if context["mode"] == "fill" else 1.0

    def reach(self, reach: Reach, context: Context) -> Reach:
        moved = super().reach(reach, context)
        if context["mode"] == "fill":
            return moved.lengthened(2 * max(1 / context.extremes("factor")[0], 1))
        return moved.widened(stray(context.extremes("factor")[1]))
