"""Cut holes in the cloud."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.chance import uniform
from scatter_app.transform_kit.parameters import Number

_ROWS = 4096
"""More cells than can lie above one another."""


class Cavities(Transform):
    name = "cavities"
    title = "Cavities"
    group = "Granular"
    help = "Cut round holes at random places in time and frequency."
    random = True
    parameters = (
        Number("amount", "Amount", "%", 0, 100, 60, "How many holes there are.", step=1),
        Number("ms", "Length", "ms", 10, 5000, 300, "How long a hole lasts.", step=1, log=True, fixed=True),
        Number("octaves", "Height", "oct", 0.1, 10, 1.5, "How tall a hole is.", log=True, fixed=True),
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("amount", 0)

    def apply(self, book: Book, context: Context) -> Book:
        # The plane is cut into cells the size of a hole, and each may hold the centre of one.
        x, y = book.time * 1000 / context["ms"], np.log2(np.maximum(book.frequency, 16)) / context["octaves"]
        nearest = np.full(len(book), np.inf)
        for column in (np.floor(x - 0.5), np.floor(x + 0.5)):
            for row in (np.floor(y - 0.5), np.floor(y + 0.5)):
                cell = (column * _ROWS + row).astype(np.int64)
                chance, across, up = (uniform(cell, context.seed, f"cavity {what}") for what in "cxy")
                is_open = chance * 100 < context.at("amount", (column + across) * context["ms"] / 1000)
                nearest = np.minimum(nearest, np.where(is_open, np.hypot(x - column - across, y - row - up), np.inf))
        return book.scaled(np.clip((nearest - 0.42) / 0.08, 0, 1))
