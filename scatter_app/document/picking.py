"""What a click takes."""

import weakref
from collections.abc import Callable

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import WIDTH
from scatter_app.atoms.regions import Harmonics, Region
from scatter_app.document.holding import inserted, picked
from scatter_app.pictures.colours import RANGE_DB
from scatter_app.rendering.score import Score
from scatter_app.transform_kit.chance import source_number

UNITS = ("note", "molecule", "atom")
_STRONGEST: weakref.WeakKeyDictionary[Book, float] = weakref.WeakKeyDictionary()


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
    if (source := score.analysis.book) not in _STRONGEST:
        _STRONGEST[source] = float(source.replace().energy.max(initial=0))
    best, strongest = np.argmax(brightness), max(_STRONGEST[source], book.energy.max())
    return book.take(np.array([best])) if brightness[best] > strongest * 10 ** (-0.09 * RANGE_DB) else None


def thing_of(score: Score, atom: Book, unit: str, narrowed: Callable[[Book], Book] = lambda atoms: atoms) -> Region:
    """An atom of the score, its molecule, or its event as it is `narrowed`. An atom in no molecule stands alone.

    What was pasted or drawn as one note is taken as it was put in, with all of its residual.
    """
    source, molecule = int(atom.source[0]), atom.molecule[0]
    for index, step in enumerate(score.chain.steps if source and unit == "note" else ()):
        own = step.name == "insert" and source_number(step.seed) == source
        if own and (pasted := inserted(score, index)) and step.values["atoms"].one_thing:
            return pasted.parts[0][1]
    book = score.source_book(source)
    if unit == "atom" or molecule < 0:
        found = book.take(book.replace().source_id == atom.source_id[0])
        return picked(found if len(found) else atom, with_residual=False)
    events = score.events
    members = events == events[molecule] if unit == "note" else np.arange(len(events)) == molecule
    return picked(narrowed(book.take(np.r_[members, False][book.molecule])))


def series_on(score: Score, atom: Book) -> Harmonics:
    """The series on an atom of the score, for as long as its molecule lasts."""
    book = score.source_book(int(atom.source[0]))
    found = book.source_time[book.molecule == atom.molecule[0]] if atom.molecule[0] >= 0 else atom.source_time
    times = atom.time + (found - atom.source_time) * atom.time_scale
    return Harmonics(
        max(float(atom.carrier_frequency[0]), 20.0), (float(times.min()) - 0.05, float(times.max()) + 0.05)
    )
