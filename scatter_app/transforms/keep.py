"""Keep the atoms in scope and drop the rest."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform


class Keep(Transform):
    name = "keep"
    title = "Keep"
    group = "Filter"
    help = "Keep only the atoms in scope."

    def others(self, book: Book, context: Context) -> Book:
        return book.take(slice(0))
