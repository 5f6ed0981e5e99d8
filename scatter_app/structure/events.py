"""Events: an attack with the partials that start at it, or partials that are harmonics of one another."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.jit import kernel
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.molecules import Survey, components, strongest_of_each

_TOGETHER = 0.035
"""A partial that starts within this many seconds of an attack belongs to it."""
_TUNE = 0.015
_HIGHEST_HARMONIC = 16


def find_events(book: Book, carriers: Carriers) -> np.ndarray:
    """The event of each molecule. Molecules are numbered from 0 without gaps."""
    survey = Survey.of(book)
    count, members = len(survey.number), book.take(book.molecule >= 0)
    if not count:
        return np.zeros(0, np.int32)
    lead = strongest_of_each(members.molecule, members.energy, count)
    born = np.where(survey.transient, survey.start, carriers.birth(carriers.track[members.carrier[lead]]))
    onsets = np.r_[carriers.onsets, np.inf]
    onset = np.searchsorted(onsets, born - _TOGETHER)
    # A track can outlive its partial as noise, and be taken up by a later one.
    struck = (onsets[onset] <= born + _TOGETHER) & (survey.start < born + 0.25)
    order = np.argsort(survey.start)
    columns = (survey.start, survey.end, survey.hz, survey.energy, survey.transient)
    fellow = np.empty(count, np.int64)
    fellow[order] = order[_stronger_harmonic(*(column[order] for column in columns))]
    links = np.where(struck, count + onset, fellow)
    return np.unique(components(count + len(onsets), np.arange(count), links)[:count], return_inverse=True)[1].astype(
        np.int32
    )


@kernel
def _stronger_harmonic(
    start: np.ndarray, end: np.ndarray, hz: np.ndarray, energy: np.ndarray, transient: np.ndarray
) -> np.ndarray:
    """For each partial, the strongest that sounds through most of it at a whole ratio. Else itself."""
    fellow = np.arange(len(start))
    for early in range(len(start)):
        for late in range(early + 1, len(start)):
            if start[late] >= end[early]:
                break
            weak, strong = (early, late) if energy[early] < energy[late] else (late, early)
            shared = min(end[early], end[late]) - start[late]
            if transient[early] or transient[late] or shared < 0.6 * (end[weak] - start[weak]):
                continue
            ratio = max(hz[early], hz[late]) / max(min(hz[early], hz[late]), 1.0)
            in_tune = ratio < _HIGHEST_HARMONIC and abs(ratio - np.rint(ratio)) < min(_TUNE * ratio, 0.1)
            if in_tune and energy[strong] > energy[fellow[weak]]:
                fellow[weak] = strong
    return fellow
