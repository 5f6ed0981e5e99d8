"""Drop the atoms in scope."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform


class Mute(Transform):
    name = "mute"
    title = "Mute"
    group = "Filter"
    help = "Silence the atoms in scope."
    silences = True

    def apply(self, book: Book, context: Context) -> Book:
        return book.take(slice(0))
