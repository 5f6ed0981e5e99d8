"""Send atoms to a layer."""

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number

MOST_LAYERS = 255


class SendToLayer(Transform):
    name = "layer"
    title = "Send to layer"
    group = "Edit"
    help = "Put the atoms in scope on a layer, where they stay through later steps."
    parameters = (Number("number", "Layer", "", 0, MOST_LAYERS, 1, "0 is the main layer.", step=1, whole=True),)

    def apply(self, book: Book, context: Context) -> Book:
        return book.replace(layer=context["number"])
