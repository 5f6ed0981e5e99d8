"""Before a warp, atoms of other dictionaries become what it fits best: Gaussians that stay near one frequency."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import GAUSS_WIDTH, WIDTH, Shape
from scatter_app.atoms.mixtures import COARSE, as_mixtures
from scatter_app.atoms.split import SPARED, split_in_time, splittable
from scatter_app.warp.blocks import blocks_as_cells

MOST_SWEEP = 1.0
"""How far an atom may glide in one σ of its envelope, in σ of its spectrum."""
_SHORTEST_PART = 1 / 64
"""However steep the glide, so that the number of fragments is bounded."""


def as_plain_gaussians(book: Book) -> Book:
    """The same sound. Grains, and atoms that are spared for the sake of speed, stay as they are."""
    book = blocks_as_cells(book)
    shaped = (book.shape != Shape.GAUSS) & (book.kind != Kind.RESIDUAL) & (book.chirp != SPARED)
    if shaped.any():
        whole = book.take(shaped)
        # A row is as narrow in frequency as the Gaussian that has the spread of its whole.
        spread = whole.source_duration * WIDTH[whole.shape] / GAUSS_WIDTH
        book = book.exchanged(shaped, as_mixtures(whole.replace(source_duration=spread), COARSE)[0])
    sweep = 2 * np.pi * np.abs(book.chirp) * (book.duration * GAUSS_WIDTH) ** 2
    if (steep := sweep > 2 * MOST_SWEEP).any() and (steep := steep & splittable(book)).any():
        gliding = book.take(steep)
        duration = gliding.duration * np.maximum(np.sqrt(MOST_SWEEP / sweep[steep]), _SHORTEST_PART)
        fragments = split_in_time(gliding, duration)
        book = book.exchanged(
            steep, fragments.replace(source_duration=fragments.duration / np.abs(fragments.time_scale))
        )
    return book
