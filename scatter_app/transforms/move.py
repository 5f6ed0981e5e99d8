"""Move atoms in time and pitch, as a drag does."""

from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number
from scatter_app.transform_kit.reach import Reach
from scatter_app.transforms.pitch import SEMITONES, pitch_warp


class Move(Transform):
    name = "move"
    title = "Move"
    group = "Time"
    help = "Move the atoms in scope in time and pitch. The sound grows to hold them."
    parameters = (
        Number("seconds", "Time", "s", -3600, 3600, 0, "How much later or earlier.", step=0.001, fixed=True),
        SEMITONES,
    )

    def neutral(self, context: Context) -> bool:
        return context["seconds"] == 0 and context.stays("semitones", 0)

    def apply(self, book: Book, context: Context) -> Book:
        return _delayed(book if context.stays("semitones", 0) else context.once(pitch_warp)(book), context)

    def sketch(self, book: Book, context: Context) -> Book:
        return _delayed(book if context.stays("semitones", 0) else context.once(pitch_warp).whole(book), context)

    def reach(self, reach: Reach, context: Context) -> Reach:
        reach = reach if context.stays("semitones", 0) else context.once(pitch_warp).reach(reach)
        return reach.shifted(context["seconds"]) if context["seconds"] else reach

    def leaving(self, context: Context) -> Book:
        if context["seconds"] <= 0:
            return context.entering
        return context.entering.replace(seconds=max(context.entering.seconds, context.span[1] + context["seconds"]))

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        return times + context["seconds"]

    def pace(self, times: np.ndarray, context: Context) -> Any:
        return context.once(pitch_warp).pace(times)


def _delayed(book: Book, context: Context) -> Book:
    return book.replace(time=book.time + context["seconds"])
