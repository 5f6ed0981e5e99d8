"""Fade in and out."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import TIMELINE, Context, Transform
from scatter_app.transform_kit.fading import CURVE, FALL, RISE, Fades
from scatter_app.transform_kit.time_map import Footprint


class Fade(Transform):
    name = "fade"
    title = "Fade"
    group = TIMELINE
    help = "Fade in from the start of the scope, and out to its end."
    parameters = (RISE, FALL, CURVE)

    def neutral(self, context: Context) -> bool:
        return not (context["rise"] or context["fall"])

    def apply(self, book: Book, context: Context) -> Book:
        return _fades(context).apply(book)

    def sketch(self, book: Book, context: Context) -> Book:
        return _fades(context).apply(book, sketch=True)

    def footprint(self, context: Context) -> Footprint:
        return Footprint(_fades(context).spans)


def _fades(context: Context) -> Fades:
    return Fades(*context.span, context["rise"], context["fall"], context["curve"])
