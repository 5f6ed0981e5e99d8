"""Mix tones, attacks and residual."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number

_OFF = -60


class Balance(Transform):
    name = "balance"
    title = "Balance"
    group = "Filter"
    help = "Set the levels of tones, attacks and the residual. All the way down is silent."
    parameters = (
        Number("tonal", "Tones", "dB", _OFF, 24, 0, "The level of partials.", step=0.1),
        Number("transient", "Attacks", "dB", _OFF, 24, 0, "The level of attacks.", step=0.1),
        Number("residual", "Residual", "dB", _OFF, 24, 0, "The level of what the atoms leave out.", step=0.1),
    )

    def neutral(self, context: Context) -> bool:
        return all(context.stays(kind.name.lower(), 0) for kind in Kind)

    def apply(self, book: Book, context: Context) -> Book:
        db = np.choose(book.kind, [context.at(kind.name.lower(), book.time) for kind in Kind])
        return book.scaled(np.where(db > _OFF, 10 ** (db / 20), 0))
