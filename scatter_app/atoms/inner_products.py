"""How strongly two atoms overlap, in closed form."""

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import Book


def sigmas(book: Book) -> np.ndarray:
    """In seconds: the σ of the Gaussian envelope that has each atom's spread."""
    return book.duration * envelopes.WIDTH[book.shape]


def centroids(book: Book) -> np.ndarray:
    """In seconds: where each atom's energy is centred."""
    return book.time + book.duration * envelopes.CENTROID[book.shape]


def correlation(book: Book, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The magnitude of the inner product of the unit analytic atoms in rows `one` and `other`, taken as Gaussians."""
    sigma = sigmas(book)
    first, second = sigma[one], sigma[other]
    variance = first**2 + second**2
    apart = (book.time[one] - book.time[other]) ** 2
    apart += (2 * np.pi * (book.frequency[one] - book.frequency[other]) * first * second) ** 2
    return np.sqrt(2 * first * second / variance) * np.exp(-apart / (2 * variance))
