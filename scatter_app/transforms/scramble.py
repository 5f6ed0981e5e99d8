"""Throw atoms about the time-frequency plane."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.chance import UNIT, keys_of, signed, uniform
from scatter_app.transform_kit.parameters import Number
from scatter_app.transform_kit.reach import Reach
from scatter_app.transforms.bleed import lengthen, lengthened_reach
from scatter_app.warp.warp import transpose


class Scramble(Transform):
    name = "scramble"
    title = "Scramble"
    group = "Chance"
    help = "Throw atoms to new times, pitches and lengths. They stay within the time that the scope covers."
    random = rings = True
    parameters = (
        Number("amount", "Amount", "%", 0, 100, 100, "How many of the atoms are thrown.", step=1),
        Number("seconds", "Time", "s", 0, 5, 0.4, "The longest throw earlier or later."),
        Number("semitones", "Pitch", "st", 0, 48, 7, "The longest throw up or down.", step=0.1),
        Number("spread", "Length", "×", 1, 8, 1.5, "How far lengths vary.", log=True),
        UNIT,
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("amount", 0)

    def apply(self, book: Book, context: Context) -> Book:
        keys, times = keys_of(book, context["per"]), book.time
        thrown = uniform(keys, context.seed, "scramble") * 100 < context.at("amount", times)
        when, pitch, length = (thrown * signed(keys, context.seed, f"scramble {what}") for what in "tpl")
        # Atoms bounce off the ends of the span, or off their own centre if that lies beyond an end.
        start, end = np.minimum(context.span[0], times), np.maximum(context.span[1], times)
        width = np.maximum(end - start, 1e-9)
        landing = end - np.abs((times + when * context.at("seconds", times) - start) % (2 * width) - width)
        book = transpose(book, 2 ** (pitch * context.at("semitones", times) / 12))
        return lengthen(book.replace(time=np.where(thrown, landing, times)), context.at("spread", times) ** length)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return lengthened_reach(reach.widened(context.extremes("seconds")[1]), context.extremes("spread")[1])
