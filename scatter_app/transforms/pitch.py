"""Transpose atoms."""

from scatter_app.atoms.book import Book
from scatter_app.transforms.base import Context, Transform
from scatter_app.transforms.parameters import Number
from scatter_app.transforms.warp import warp

SEMITONES = Number("semitones", "Pitch", "st", -48, 48, 0, "How many semitones up or down.", step=0.01)


class Pitch(Transform):
    name = "pitch"
    title = "Pitch"
    group = "Pitch"
    help = "Transpose without changing the length."
    parameters = (SEMITONES,)

    def neutral(self, context: Context) -> bool:
        return context["semitones"] == 0

    def apply(self, book: Book, context: Context) -> Book:
        return warp(book, ratio=2 ** (context["semitones"] / 12))
