"""Let the sound form out of dust."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.thinning import thin, thinning_parameters


class Coalesce(Transform):
    name = "coalesce"
    title = "Coalesce"
    group = "Granular"
    help = "Start with a few atoms and gather the rest."
    random = True
    parameters = thinning_parameters("How many atoms are missing at the start.")

    def neutral(self, context: Context) -> bool:
        return context.stays("amount", 0)

    def apply(self, book: Book, context: Context) -> Book:
        return thin(book, context, rising=False)
