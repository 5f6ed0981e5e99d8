"""What a click takes."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import WIDTH
from scatter_app.atoms.regions import Harmonics, Picked, Region
from scatter_app.document.holding import picked
from scatter_app.pictures.colours import RANGE_DB
from scatter_app.rendering.score import Score

UNITS = ("note", "molecule", "atom")


def atom_under(score: Score, time: float, hz: float, seconds: float, hertz: float) -> Book | None:
    """The atom drawn brightest within about `seconds` and `hertz` of a point, if any shows there."""
    book = score.book_between(time - 3 * seconds, time + 3 * seconds)
    start, end = book.gate_times
    if not len(book := book.take((start <= time + seconds) & (end >= time - seconds))):
        return None
    sigma, tau = book.duration * WIDTH[book.shape], time - book.time
    away = hz - book.frequency - book.chirp * tau
    distance = tau**2 / (sigma**2 + seconds**2) + away**2 / ((2 * np.pi * sigma) ** -2 + hertz**2)
    brightness = book.energy * np.exp(-distance)
    best, strongest = np.argmax(brightness), max(score.analysis.book.energy.max(initial=0), book.energy.max())
    return book.take(np.array([best])) if brightness[best] > strongest * 10 ** (-0.09 * RANGE_DB) else None


def thing_of(score: Score, atom: Book, unit: str) -> Region:
    """An atom of the score, its molecule or its event. An atom in no molecule stands alone."""
    book, molecule = score.source_book(int(atom.source[0])), atom.molecule[0]
    if unit == "atom" or molecule < 0:
        found = book.take(book.source_id == atom.source_id[0])
        return picked(found if len(found) else atom, with_residual=False)
    events = score.events
    members = events == events[molecule] if unit == "note" else np.arange(len(events)) == molecule
    return picked(book.take(np.r_[members, False][book.molecule]))


def series_on(score: Score, atom: Book) -> Harmonics:
    """The series on an atom of the score, for as long as its molecule lasts."""
    book = score.source_book(int(atom.source[0]))
    found = book.source_time[book.molecule == atom.molecule[0]] if atom.molecule[0] >= 0 else atom.source_time
    times = atom.time + (found - atom.source_time) * atom.time_scale
    return Harmonics(
        max(float(atom.carrier_frequency[0]), 20.0), (float(times.min()) - 0.05, float(times.max()) + 0.05)
    )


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
    if unit == "atom" or not 0 <= molecule < len(events):
        return Picked.of(book.take(book.id == book.id[row]), with_residual=False)
    members = events == events[molecule] if unit == "note" else np.arange(len(events)) == molecule
    return Picked.of(book.take(np.isin(book.molecule, np.flatnonzero(members))))


def harmonics_of(book: Book, row: int) -> Harmonics:
    """The series on the atom in `row`, for as long as its molecule lasts."""
    atoms = book.take(book.molecule == book.molecule[row] if book.molecule[row] >= 0 else np.array([row]))
    span = (float(atoms.time.min()) - 0.05, float(atoms.time.max()) + 0.05)
    return Harmonics(max(float(book.carrier_frequency[row]), 20.0), span)
