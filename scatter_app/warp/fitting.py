"""Fitting atoms to their carriers, so that each can be moved as a whole.

An atom can follow a carrier whose phase is a parabola across it, and a time map that is straight across it. One that
is too long for that is split into a row of shorter ones. One that is so short that it spans several partials is split
into a stack of longer ones. Either is done only where the error would be heard over the sound around it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.split import SPARED, split_in_frequency, split_in_time, splittable
from scatter_app.runtime.scheduling import give_way
from scatter_app.structure.carriers import Carriers
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp import misfit
from scatter_app.warp.attacks import NO_DETOUR, Detour
from scatter_app.warp.misfit import LONGEST_FRAGMENT, MOST_LENGTHENING, Demands


class Fitted(NamedTuple):
    book: Book
    move: np.ndarray
    """The detour at each atom, in seconds."""
    slope: np.ndarray
    """And its change per second."""


def fitted(book: Book, carriers: Carriers, detour: Detour, demands: Demands) -> Fitted:
    """The same sound, in atoms that fit their carriers."""
    atoms = misfit.Atoms.of(book)
    fit, errors = misfit.fit(carriers.ridges, detour.corners, atoms, True)
    if (free := splittable(book) & (book.kind != Kind.RESIDUAL)).any():
        level = np.full(len(book), -np.inf)
        level[free] = np.log(book.energy[free] / np.abs(book.time_scale[free]) + 1e-300)
        duration, accuracy = misfit.plan(carriers.ridges, carriers.masking, atoms, fit, errors, level, demands)
        if (split := duration != book.duration).any():
            give_way()
            book = book.exchanged(split, _fragments(book, duration, accuracy))
            atoms, kept = misfit.Atoms.of(book), np.count_nonzero(~split)
            fresh = misfit.fit(carriers.ridges, detour.corners, atoms.take(slice(kept, None)), False)[0]
            fit = np.concatenate([fit[~split], fresh])
    give_way()
    if demands.turning.any() and atoms.as_found.any():
        return _with_rivals(book, atoms, fit, carriers)
    return _with_fit(book, atoms.as_found, fit)


def fitted_whole(book: Book, carriers: Carriers, detour: Detour) -> Fitted:
    """The atoms as they are, each with the parabola that is nearest to its carrier."""
    if not len(detour.corners.times) and keeps_carriers(book):
        return Fitted(book, np.zeros(len(book)), np.zeros(len(book)))
    atoms = misfit.Atoms.of(book)
    return _with_fit(book, atoms.as_found, misfit.fit(carriers.ridges, detour.corners, atoms, True)[0])


def keeps_carriers(book: Book) -> bool:
    """Whether all are grains or spared atoms, which are never split or looked up again."""
    return bool(np.all((book.chirp == SPARED) | (book.kind == Kind.RESIDUAL)))


def _fragments(book: Book, duration: np.ndarray, accuracy: np.ndarray) -> Book:
    splits = ((split_in_time, duration < book.duration), (split_in_frequency, duration > book.duration))
    return Book.join([split(book.take(rows), duration[rows], accuracy[rows]) for split, rows in splits if rows.any()])


def _with_rivals(book: Book, atoms: misfit.Atoms, fit: np.ndarray, carriers: Carriers) -> Fitted:
    """As `_with_fit`, with each atom that lies between two carriers as two that ride on one each."""
    share, hz = misfit.rivals(carriers.ridges, atoms, fit)
    if not len(rows := np.flatnonzero(share)):
        return _with_fit(book, atoms.as_found, fit)
    rivals = atoms._replace(source_frequency=hz, coherence=np.full(len(hz), np.inf)).take(rows)
    rival_fit = misfit.fit(carriers.ridges, NO_DETOUR.corners, rivals, False)[0]
    rival_fit[:, misfit.MOVE :] = fit[rows, misfit.MOVE :]
    both = book.take(np.r_[np.arange(len(book)), rows]).scaled(np.r_[1 - share, share[rows]])
    return _with_fit(both, np.r_[atoms.as_found, rivals.as_found], np.concatenate([fit, rival_fit]))


def fitted_reach(reach: Reach) -> Reach:
    """A stack lasts longer than its atom, and a row runs a little beyond both ends of it."""
    if not reach.divisible.any():
        return reach
    row = 1.1 * reach.longest + np.minimum(0.3 * reach.longest, 0.025)
    stack = np.minimum(MOST_LENGTHENING * reach.longest, LONGEST_FRAGMENT)
    return replace(reach, longest=np.where(reach.divisible, np.maximum(row, stack), reach.longest))


def _with_fit(book: Book, as_found: np.ndarray, fit: np.ndarray) -> Fitted:
    if not as_found.any():
        return Fitted(book, fit[:, misfit.MOVE], fit[:, misfit.SLOPE])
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
