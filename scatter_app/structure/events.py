"""Events: an attack with the partials that start at it, or partials that are harmonics of one another."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.molecules import Owners, Survey, components, strongest_of_each

_TOGETHER = 0.035
"""A partial that starts within this many seconds of an attack belongs to it."""
_TUNE = 0.015
_HIGHEST_HARMONIC = 16


def find_events(book: Book, carriers: Carriers) -> np.ndarray:
    """The event of each molecule. Molecules are numbered from 0 without gaps."""
    survey = Survey.of(book)
    count = len(survey.number)
    if not count:
        return np.zeros(0, np.int32)
    lead = strongest_of_each(book.molecule + 1, book.energy, count + 1)[1:]
    born = np.where(survey.transient, survey.start, carriers.birth(carriers.track[book.carrier[lead]]))
    onsets = np.r_[carriers.onsets, np.inf]
    onset = np.searchsorted(onsets, born - _TOGETHER)
    # A track can outlive its partial as noise, and be taken up by a later one.
    struck = (onsets[onset] <= born + _TOGETHER) & (survey.start < born + 0.25)
    fellow = _stronger_harmonic(survey, book, lead, carriers)
    links = np.where(struck, count + onset, fellow)
    return np.unique(components(count + len(onsets), np.arange(count), links)[:count], return_inverse=True)[1].astype(
        np.int32
    )


def _stronger_harmonic(survey: Survey, book: Book, lead: np.ndarray, carriers: Carriers) -> np.ndarray:
    """For each partial, the strongest that sounds through most of it at a whole ratio. Else itself.

    The ratio is taken at one moment, that of the partial's strongest atom, so it holds through a glide or a melody.
    """
    owners = Owners.among(book, (book.kind == Kind.TONAL) & (book.molecule >= 0), carriers.track[book.carrier])
    fellow = np.arange(len(lead))
    partials = np.flatnonzero(~survey.transient)
    partials = partials[np.argsort(book.time[lead[partials]])]  # In order of time, look-ups stay in the cache.
    leading, start, end = book.take(lead[partials]), survey.start[partials], survey.end[partials]
    for number in range(2, _HIGHEST_HARMONIC):
        for wanted in (leading.carrier_frequency / number, leading.carrier_frequency * number):
            found = carriers.at(leading.time, wanted, np.inf)
            near = np.flatnonzero(np.abs(found["carrier_frequency"] - wanted) < min(_TUNE, 0.1 / number) * wanted)
            other = owners.of(carriers.track[found["carrier"][near]])
            shared = np.minimum(end[near], survey.end[other]) - np.maximum(start[near], survey.start[other])
            joins = (other >= 0) & (shared >= 0.6 * (end[near] - start[near]))
            joins &= survey.energy[other] > survey.energy[fellow[partials[near]]]
            fellow[partials[near[joins]]] = other[joins]
    return fellow
