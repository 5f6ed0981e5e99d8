"""Change pitch and speed while atoms that cancelled each other still do."""

import numpy as np

from scatter_app.atoms.book import Book


def warp(book: Book, *, ratio: float = 1.0, factor: float = 1.0) -> Book:
    """Make `book` `ratio` times higher and `factor` times longer, moving each atom against its carrier."""
    carrier = book.carrier_frequency
    turn = np.exp(1j * ((ratio * factor - 1) * book.carrier_phase))
    return book.replace(
        time=book.time * factor,
        duration=book.duration * factor,
        frequency=ratio * carrier + (book.frequency - carrier) / factor,
        weight=book.weight * turn[:, None],
        carrier_frequency=ratio * carrier,
        carrier_phase=ratio * factor * book.carrier_phase,
    )
