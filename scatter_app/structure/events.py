"""Events: an attack with the partials that start at it, or partials that are harmonics of one another."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.molecules import Survey, components, strongest_of_each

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
    tonal = np.flatnonzero((book.kind == Kind.TONAL) & (book.molecule >= 0))
    on_track = strongest_of_each(carriers.track[book.carrier[tonal]], book.energy[tonal], len(carriers.track))
    molecule_of = np.r_[book.molecule[tonal], -1]
    fellow, time, hz = np.arange(len(lead)), book.time[lead], book.carrier_frequency[lead]
    for number in range(2, _HIGHEST_HARMONIC):
        for wanted in (hz / number, hz * number):
            found = carriers.at(time, wanted, np.inf)
            other = molecule_of[on_track[carriers.track[found["carrier"]]]]
            in_tune = np.abs(found["carrier_frequency"] - wanted) < min(_TUNE, 0.1 / number) * wanted
            shared = np.minimum(survey.end, survey.end[other]) - np.maximum(survey.start, survey.start[other])
            joins = (other >= 0) & in_tune & ~survey.transient & (shared >= 0.6 * (survey.end - survey.start))
            fellow = np.where(joins & (survey.energy[other] > survey.energy[fellow]), other, fellow)
    return fellow
