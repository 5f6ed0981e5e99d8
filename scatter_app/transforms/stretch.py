"""Change the speed of atoms."""

from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transforms.base import Context, Transform
from scatter_app.transforms.parameters import Number
from scatter_app.transforms.reach import Reach
from scatter_app.transforms.warp import warp


class Stretch(Transform):
    name = "stretch"
    title = "Stretch"
    group = "Time"
    help = "Make longer or shorter without changing the pitch, from the start of the scope."
    parameters = (Number("factor", "Length", "×", 0.1, 100, 1, "How many times longer.", step=0.001, log=True),)

    def neutral(self, context: Context) -> bool:
        return context["factor"] == 1

    def apply(self, book: Book, context: Context) -> Book:
        return warp(book, factor=context["factor"]).replace(time=self.retime(book.time, context))

    def reach(self, reach: Reach, context: Context) -> Reach:
        moved = replace(reach, first=self.retime(reach.first, context), last=self.retime(reach.last, context))
        return moved.lengthened(context["factor"])

    def leaving(self, context: Context) -> Book:
        book = context.entering
        if context.scope.everything:
            return book.replace(seconds=round(book.frames * context["factor"]) / book.sample_rate)
        return book.replace(seconds=max(book.seconds, float(self.retime(np.array(context.span[1]), context))))

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        anchor = context.span[0]
        return anchor + (times - anchor) * context["factor"]
