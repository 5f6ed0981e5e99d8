"""Fitting atoms to their carriers, so that each can be moved as a whole.

An atom can follow a carrier whose phase is a parabola across it, and a time map that is straight across it. One that
is too long for that is split into a row of shorter ones. One that is so short that it spans several partials is split
into a stack of longer ones. Either is done only where the error would be heard over the sound around it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.split import split_in_frequency, split_in_time, splittable
from scatter_app.runtime.scheduling import give_way
from scatter_app.structure.carriers import Carriers
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp import misfit
from scatter_app.warp.attacks import NO_DETOUR, Detour
from scatter_app.warp.misfit import LONGEST_FRAGMENT, MOST_LENGTHENING, Demands

_TOLERANCE = -5.5
"""The level of the error that one atom may make, against the energy per second and hertz around it."""


class Fitted(NamedTuple):
    book: Book
    move: np.ndarray
    """The detour at each atom, in seconds."""
    slope: np.ndarray
    """And its change per second."""


def fitted(book: Book, carriers: Carriers, detour: Detour, demands: Demands) -> Fitted:
    """The same sound, in atoms that fit their carriers."""
    atoms = misfit.Atoms.of(book)
    fit, errors = misfit.fit(carriers.ridges, detour, atoms)
    level = np.log(book.energy / np.abs(book.time_scale) + 1e-300) - _TOLERANCE
    level[~splittable(book) | (book.kind == Kind.RESIDUAL)] = -np.inf
    duration, accuracy = misfit.plan(carriers.ridges, carriers.density, atoms, fit, errors, level, demands)
    shorter, longer = duration < book.duration, duration > book.duration
    whole = ~(shorter | longer)
    parts = [_with_fit(book if whole.all() else book.take(whole), atoms.as_found[whole], fit[whole])]
    for split, rows in ((split_in_time, shorter), (split_in_frequency, longer)):
        if rows.any():
            give_way()
            parts.append(fitted_whole(split(book.take(rows), duration[rows], accuracy[rows]), carriers, detour))
    if demands.turning.any():
        parts = [each for part in parts for each in _shared_with_rivals(part, carriers)]
    books, moves, slopes = zip(*parts, strict=True)
    return Fitted(Book.join(books), np.concatenate(moves), np.concatenate(slopes))


def fitted_whole(book: Book, carriers: Carriers, detour: Detour) -> Fitted:
    """The atoms as they are, each with the parabola that is nearest to its carrier."""
    atoms = misfit.Atoms.of(book)
    return _with_fit(book, atoms.as_found, misfit.fit(carriers.ridges, detour, atoms)[0])


def _shared_with_rivals(part: Fitted, carriers: Carriers) -> list[Fitted]:
    """Atoms that lie between two carriers, as two that ride on one each."""
    book = part.book
    share, hz = misfit.rivals(
        carriers.ridges, misfit.Atoms.of(book), np.where(book.kind == Kind.RESIDUAL, -1, book.carrier)
    )
    if not len(rows := np.flatnonzero(share)):
        return [part]
    copies = book.take(rows).scaled(share[rows])
    atoms = misfit.Atoms.of(copies)._replace(source_frequency=hz[rows], coherence=np.full(len(rows), np.inf))
    rivals = _with_fit(copies, atoms.as_found, misfit.fit(carriers.ridges, NO_DETOUR, atoms)[0]).book
    return [part._replace(book=book.scaled(1 - share)), Fitted(rivals, part.move[rows], part.slope[rows])]


def fitted_reach(reach: Reach) -> Reach:
    """A stack lasts longer than its atom, and a row runs a little beyond both ends of it."""
    row = 1.1 * reach.longest + np.minimum(0.3 * reach.longest, 0.025)
    stack = np.minimum(MOST_LENGTHENING * reach.longest, LONGEST_FRAGMENT)
    return replace(reach, longest=np.where(reach.divisible, np.maximum(row, stack), reach.longest))


def _with_fit(book: Book, as_found: np.ndarray, fit: np.ndarray) -> Fitted:
    scale = np.abs(book.time_scale)
    found = {
        "carrier": fit[:, misfit.PEAK],
        "carrier_phase": fit[:, misfit.PHASE] * book.pace,
        "carrier_frequency": fit[:, misfit.HZ] / scale,
        "carrier_chirp": fit[:, misfit.GLIDE] * book.pace / scale**2,
    }
    if not as_found.all():
        found = {name: np.where(as_found, column, getattr(book, name)) for name, column in found.items()}
    return Fitted(book.replace(**found), fit[:, misfit.MOVE], fit[:, misfit.SLOPE])
