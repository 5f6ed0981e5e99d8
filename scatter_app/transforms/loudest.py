"""Filter by rank in energy."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Choice, Number


class Loudest(Transform):
    name = "loudest"
    title = "Loudest"
    group = "Filter"
    help = "Keep or remove the strongest atoms. For a threshold in dB, use Keep or Mute with a level scope."
    parameters = (
        Number("count", "Atoms", "", 1, 10_000_000, 200, "How many of the strongest.", step=1, log=True, whole=True),
        Choice("action", "Action", ("keep", "remove"), "keep", "Hear those atoms, or all the quieter ones."),
        Choice("by", "Rank by", ("energy", "order"), "energy", "Order is that in which the analysis found them."),
    )

    def apply(self, book: Book, context: Context) -> Book:
        strongest = (book.id >= 0) & np.isin(book.id, context.once(_strongest))
        return book.take(strongest if context["action"] == "keep" else ~strongest)


def _strongest(context: Context) -> np.ndarray:
    """The ids of the strongest atoms in scope. Fragments of one atom count as that atom."""
    book = context.chosen()
    ids, rows = np.unique(book.id, return_inverse=True)
    if context["by"] == "energy":
        ids = ids[np.argsort(-np.bincount(rows, book.energy), kind="stable")]
    return ids[: context["count"]]
