"""What the steps that change speed have in common."""

from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.curve import Function
from scatter_app.transform_kit.integral import Integral
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.warp import Warp


def time_map(factor: Function, context: Context) -> Function:
    """Where times go when each moment lasts `factor(t)` times longer. The start of the scope stays."""
    start, end = context.span
    if not context.curves:
        return lambda times: start + (times - start) * factor(times)
    elapsed = Integral(factor, start, end)
    return lambda times: start + elapsed(times)


class Retiming(Transform):
    """A transform whose `warp` moves atoms in time. Atoms out of scope stay, so the sound then never gets shorter."""

    def warp(self, context: Context) -> Warp:
        raise NotImplementedError

    def longest(self, context: Context) -> float:
        """The most that a duration is multiplied by."""
        raise NotImplementedError

    def apply(self, book: Book, context: Context) -> Book:
        return context.once(self.warp)(book)

    def sketch(self, book: Book, context: Context) -> Book:
        return context.once(self.warp).whole(book)

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        return context.once(self.warp).retime(times)

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
        return hz * context.once(self.warp).ratio(times)

    def pace(self, times: np.ndarray, context: Context) -> Any:
        return context.once(self.warp).pace(times)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return context.once(self.warp).reach(reach, self.longest(context))

    def leaving(self, context: Context) -> Book:
        book = context.entering
        if context.scope.everything and not context.curves:
            frames = round(book.frames * context.once(self.warp).factor(np.zeros(1)))
        else:
            frames = round(self.retime(np.array([context.span[1]]), context)[0] * book.sample_rate)
        return book.replace(seconds=max(frames, 1 if context.scope.everything else book.frames) / book.sample_rate)
