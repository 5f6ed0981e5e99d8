"""What a click takes."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import WIDTH
from scatter_app.atoms.regions import Harmonics, Picked
from scatter_app.pictures.colours import RANGE_DB

UNITS = ("note", "molecule", "atom")


def atom_at(book: Book, time: float, hz: float, seconds: float, hertz: float) -> int | None:
    """The row of the atom drawn brightest within about `seconds` and `hertz` of a point, if any shows there."""
    rows = np.flatnonzero(np.abs(book.time - time) < book.duration / 2 + 3 * seconds)
    if not len(rows):
        return None
    sigma, tau = book.duration[rows] * WIDTH[book.shape[rows]], time - book.time[rows]
    away = hz - book.frequency[rows] - book.chirp[rows] * tau
    distance = tau**2 / (sigma**2 + seconds**2) + away**2 / ((2 * np.pi * sigma) ** -2 + hertz**2)
    brightness = book.energy[rows] * np.exp(-distance)
    best = np.argmax(brightness)
    return int(rows[best]) if brightness[best] > book.energy.max() * 10 ** (-0.09 * RANGE_DB) else None


def whole(book: Book, events: np.ndarray, row: int, unit: str) -> Picked:
    """The atom in `row`, its molecule or its event. An atom in no molecule stands alone."""
    molecule = book.molecule[row]
    if unit == "atom" or molecule < 0:
        return Picked.of(book.take(book.id == book.id[row]), with_residual=False)
    members = events == events[molecule] if unit == "note" else np.arange(len(events)) == molecule
    return Picked.of(book.take(np.r_[members, False][book.molecule]))


def harmonics_of(book: Book, row: int) -> Harmonics:
    """The series on the atom in `row`, for as long as its molecule lasts."""
    atoms = book.take(book.molecule == book.molecule[row] if book.molecule[row] >= 0 else np.array([row]))
    span = (float(atoms.time.min()) - 0.05, float(atoms.time.max()) + 0.05)
    return Harmonics(max(float(book.carrier_frequency[row]), 20.0), span)
