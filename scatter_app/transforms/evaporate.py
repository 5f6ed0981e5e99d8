"""Let the sound fall apart."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.thinning import thin, thinning_parameters


class Evaporate(Transform):
    name = "evaporate"
    title = "Evaporate"
    group = "Granular"
    help = "Take away ever more atoms until the sound is gone."
    random = True
    parameters = thinning_parameters("How many atoms are gone by the end.")

    def neutral(self, context: Context) -> bool:
        return context.stays("amount", 0)

    def apply(self, book: Book, context: Context) -> Book:
        return thin(book, context, rising=True)
