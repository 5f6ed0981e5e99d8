"""Change how long atoms last, leaving their centres."""

from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.chance import UNIT, keys_of, signed
from scatter_app.transform_kit.parameters import Number
from scatter_app.transform_kit.reach import Reach

LONGEST_SECONDS = 8.0


def lengthen(book: Book, factor: np.ndarray | float) -> Book:
    """Multiply durations, from two samples to `LONGEST_SECONDS`, keeping each atom's energy and its sweep in Hz."""
    duration = np.clip(book.duration * factor, 2 / book.sample_rate, np.maximum(book.duration, LONGEST_SECONDS))
    change = duration / book.duration
    if book.gated.any():
        start, end = (
            book.source_time + (edge - book.source_time) * change for edge in (book.gate_start, book.gate_end)
        )
        book = book.replace(gate_start=start, gate_end=end)
    return book.replace(duration=duration, chirp=book.chirp / change).scaled(change**-0.5)


def lengthened_reach(reach: Reach, factor: float) -> Reach:
    longest = np.clip(reach.longest * factor, 0.01, np.maximum(reach.longest, LONGEST_SECONDS))
    return replace(reach, longest=longest)


class Bleed(Transform):
    name = "bleed"
    title = "Bleed"
    group = "Chance"
    help = "Let atoms bleed into a wash, or shrink them to points. Their centres and energies stay."
    random = rings = True
    parameters = (
        Number("factor", "Length", "×", 0.02, 32, 4, "How many times longer each atom lasts.", log=True),
        Number("spread", "Spread", "×", 1, 8, 2, "How far lengths vary at random around that.", log=True),
        UNIT,
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("factor", 1) and context.stays("spread", 1)

    def apply(self, book: Book, context: Context) -> Book:
        draw = signed(keys_of(book, context["per"]), context.seed, "bleed")
        return lengthen(book, context.at("factor", book.time) * context.at("spread", book.time) ** draw)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return lengthened_reach(reach, context.extremes("factor")[1] * context.extremes("spread")[1])
