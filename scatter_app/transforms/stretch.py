"""Change the speed of atoms, leaving their pitch."""

from dataclasses import replace
from functools import partial

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.parameters import Choice, Number, Switch
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.gap_filling import MOST_COPIES, fill_gaps
from scatter_app.warp.timing import Retiming, time_map
from scatter_app.warp.warp import FRAGMENT_SECONDS, Function, Warp

BEFORE_ATTACK, AFTER_ATTACK = 0.01, 0.01
"""The seconds around an attack that keep their speed."""
RECOVERY = 0.04
"""The seconds on either side of those in which the time is made up."""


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
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("factor", 1)

    def warp(self, context: Context) -> Warp:
        factor = partial(context.at, "factor")
        detour = _detour(factor, context) if context["attacks"] and context["mode"] == "coherent" else None
        return Warp(context, factor=factor, retime=time_map(factor, context), steady=not context.curves, detour=detour)

    def longest(self, context: Context) -> float:
        # Time lost at an attack is made up at less than twice the factor.
        return max(2 * context.extremes("factor")[1], 1)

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

    def growth(self, context: Context) -> float:
        return float(min(np.ceil(context.extremes("factor")[1]), MOST_COPIES)) if context["mode"] == "fill" else 1.0

    def reach(self, reach: Reach, context: Context) -> Reach:
        if context["mode"] == "fill":
            return super().reach(reach, context).lengthened(max(1 / context.extremes("factor")[0], 1))
        least, most = context.extremes("factor")
        detour = max(BEFORE_ATTACK, AFTER_ATTACK) * max(most - 1, 1 - least)
        # A detour adds no more than its whole swing to a long atom. Fragments reach a little beyond theirs.
        longest = (reach.longest + np.minimum(reach.longest / 3, FRAGMENT_SECONDS)) * most + detour / GAUSS_WIDTH
        moved = super().reach(reach, context).widened(detour)
        return replace(moved, longest=np.minimum(moved.longest, longest))


def _detour(factor: Function, context: Context) -> Function | None:
    """The move in time that undoes the stretch around each attack."""
    onsets = np.sort(context.from_source(context.analysis.carriers.onsets))
    if not len(onsets):
        return None
    factors = np.broadcast_to(factor(onsets), len(onsets))
    gaps = np.diff(onsets, prepend=-np.inf, append=np.inf)
    # Each attack has half the gap on either side. Time must still run forward in it, and at under twice the factor.
    times, moves = [], []
    for side, width, gap in ((-1, BEFORE_ATTACK, gaps[:-1]), (1, AFTER_ATTACK, gaps[1:])):
        room = np.minimum(width + RECOVERY, gap / 2)
        rigid = np.minimum(width, room * np.minimum(factors, 1) / 2.5)
        times += [onsets + side * rigid, onsets + side * room]
        moves += [side * rigid * (1 - factors), np.zeros(len(onsets))]
    knots, offsets = (np.stack([each[1], each[0], each[2], each[3]], axis=1).ravel() for each in (times, moves))
    return lambda times: np.interp(times, knots, offsets)
