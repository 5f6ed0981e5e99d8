"""Bringing the partials of a stretched passage into phase with the untouched sound beside it, and those at a
loop's end with those at its start.

A stretch turns each partial by an angle of its own, so at a seam a held note would meet itself out of phase, and dip.
Toward the seam that turn is taken back, by at most half a cycle over a quarter of a second.
"""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.split import split_in_time, splittable
from scatter_app.transform_kit.base import Context

_GLIDE_SECONDS, _SHORTEST_GLIDE = 0.25, 0.03
_FRAGMENT_SECONDS = 2048 / 44100


def in_phase(book: Book, seam: float, inward: float, pace: float, context: Context) -> Book:
    """Atoms turned ahead of a steady warp of this `pace`, so that it leaves their phase at `seam` as it was.

    The turn is gone within `inward` seconds, which is negative at the passage's end. It never reaches an attack,
    which it would blur, and which hides the seam by itself.
    """
    side = np.sign(inward)
    onsets = context.analysis.carriers.onsets
    attacks = (context.from_source(onsets[context.survives(onsets)]) - seam) * side
    length = min(_GLIDE_SECONDS, abs(inward), attacks[attacks > -_SHORTEST_GLIDE / 3].min(initial=np.inf))
    if length < _SHORTEST_GLIDE:
        return book
    long = (np.abs(book.time - seam - side * length / 2) < (length + book.duration) / 2) & splittable(book)
    if (long := long & (book.duration > 1.5 * _FRAGMENT_SECONDS)).any():
        book = book.exchanged(long, split_in_time(book.take(long), _FRAGMENT_SECONDS))
    if not (near := ((book.time - seam) * side < length) & (book.carrier >= 0)).any():
        return book
    atoms, turn = book.take(near), np.zeros(len(book))
    at_seam = atoms.source_time + (seam - atoms.time) / atoms.time_scale
    phase = context.analysis.carriers.at(at_seam, atoms.source_frequency, atoms.source_duration)["carrier_phase"]
    share = np.clip(1 - (atoms.time - seam) * side / length, 0, 1)
    turn[near] = -share * np.angle(np.exp(1j * (pace - 1) * atoms.pace * phase))
    return book.scaled(np.exp(1j * turn))
