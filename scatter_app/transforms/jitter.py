"""Nudge atoms at random in time, pitch and level."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.chance import DISTRIBUTION, UNIT, keys_of, signed
from scatter_app.transform_kit.parameters import Number
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.warp import transpose


class Jitter(Transform):
    name = "jitter"
    title = "Jitter"
    group = "Chance"
    help = "Nudge atoms at random in time, pitch and level."
    random = rings = True
    parameters = (
        Number("ms", "Time", "ms", 0, 2000, 30, "The largest move earlier or later.", step=1),
        Number("cents", "Pitch", "ct", 0, 2400, 20, "The largest move up or down.", step=1),
        Number("db", "Level", "dB", 0, 24, 0, "The largest change of level.", step=0.1),
        DISTRIBUTION,
        UNIT,
    )

    def neutral(self, context: Context) -> bool:
        return all(context.stays(name, 0) for name in ("ms", "cents", "db"))

    def apply(self, book: Book, context: Context) -> Book:
        keys = keys_of(book, context["per"])
        ms, cents, db = (
            context.at(name, book.time) * signed(keys, context.seed, f"jitter {name}", context["distribution"])
            for name in ("ms", "cents", "db")
        )
        return transpose(book, 2 ** (cents / 1200)).replace(time=book.time + ms / 1000).scaled(10 ** (db / 20))

    def reach(self, reach: Reach, context: Context) -> Reach:
        return reach.widened(context.extremes("ms")[1] / 1000)
