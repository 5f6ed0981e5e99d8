"""Play atoms backwards."""

from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.reach import Reach

_MIRRORED = np.arange(len(Shape), dtype=np.uint8)
for _one, _other in ((Shape.DAMPED, Shape.REVERSED_DAMPED), (Shape.FOF, Shape.REVERSED_FOF)):
    _MIRRORED[_one], _MIRRORED[_other] = _other, _one


class Reverse(Transform):
    name = "reverse"
    title = "Reverse"
    group = "Time"
    help = "Play the atoms in scope backwards, within the time that the scope covers."

    def apply(self, book: Book, context: Context) -> Book:
        return book.replace(
            time=self.retime(book.time, context),
            weight=book.weight.conj(),
            chirp=-book.chirp,
            shape=_MIRRORED[book.shape],
            carrier_phase=-book.carrier_phase,
            carrier_chirp=-book.carrier_chirp,
            time_scale=-book.time_scale,
            pace=-book.pace,
        )

    def reach(self, reach: Reach, context: Context) -> Reach:
        return replace(reach, first=self.retime(reach.last, context), last=self.retime(reach.first, context))

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        # A whole number of frames, so that the first sample becomes the last.
        rate = context.entering.sample_rate
        return (round(sum(context.span) * rate) - 1) / rate - times

    def pace(self, times: np.ndarray, context: Context) -> float:
        return -1.0
