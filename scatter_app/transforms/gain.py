"""Change the level of atoms."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number


class Gain(Transform):
    name = "gain"
    title = "Gain"
    group = "Filter"
    help = "Make the atoms in scope louder or quieter."
    parameters = (Number("db", "Gain", "dB", -96, 48, 0, "The change in level.", step=0.1),)

    def neutral(self, context: Context) -> bool:
        return context.stays("db", 0)

    def apply(self, book: Book, context: Context) -> Book:
        return book.scaled(10 ** (context.at("db", book.time) / 20))
