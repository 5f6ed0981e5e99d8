"""Change speed and pitch together, as a tape does."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.parameters import Number
from scatter_app.warp.timing import Retiming, time_map
from scatter_app.warp.warp import Warp


class Speed(Retiming):
    name = "speed"
    title = "Tape speed"
    group = "Time"
    help = "Play faster and higher, or slower and lower."
    parameters = (Number("factor", "Speed", "×", 0.05, 10, 1, "How many times faster.", step=0.001, log=True),)

    def neutral(self, context: Context) -> bool:
        return context.stays("factor", 1)

    def warp(self, context: Context) -> Warp:
        def length(times: np.ndarray) -> np.ndarray:
            return 1 / context.at("factor", times)

        return Warp(
            context,
            lambda times: 1 / length(times),
            length,
            time_map(length, context),
            not context.curves,
            renews_noise=False,
            turns=False,
        )

    def longest(self, context: Context) -> float:
        return 1 / context.extremes("factor")[0]

    def apply(self, book: Book, context: Context) -> Book:
        return super().apply(book, context).replace(retuned=True)

    def sketch(self, book: Book, context: Context) -> Book:
        return super().sketch(book, context).replace(retuned=True)
