"""Atoms while they are being fitted: a float64 row each, in samples, which kernels can change in place.

With τ = n - CENTRE and g = envelope(τ / SIZE) · exp(i · (PHASE + 2π · (FREQUENCY · τ + CHIRP · τ² / 2))), an atom adds
a · Re g + b · Im g to a channel. The pairs (a, b) of all channels end the row, from WEIGHTS on.
"""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.found_book import FoundBook

CENTRE, SIZE, FREQUENCY, CHIRP, SHAPE, PHASE = range(6)
FIXED = 6
"""1 for an atom whose phase is given, so that it is Re g alone."""
EMPHASIS = 7
"""The weighting's factor on its energy."""
PRIORITY = 8
"""What it scored when it was chosen."""
PARTIALS = 9
"""How many rows in a run are chosen as one: more than one for a harmonic atom, and for a molecule."""
PLACE = 10
"""A number for its place in the dictionary, which is the same each time that it is chosen."""
UU, UV, VV = 11, 12, 13
"""The inner products of u = Re g and v = Im g. UU is 0 until they have been measured."""
WEIGHTS = 14

FLAT = 1e-3
"""Near 0 Hz and Nyquist u and v become parallel. A direction with less than this part of their energy is not used."""


def new_table(count: int, channels: int) -> np.ndarray:
    return np.zeros((count, WEIGHTS + 2 * channels))


def energies(table: np.ndarray) -> np.ndarray:
    a, b = table[:, WEIGHTS::2], table[:, WEIGHTS + 1 :: 2]
    return (a * a * table[:, UU, None] + 2 * a * b * table[:, UV, None] + b * b * table[:, VV, None]).sum(axis=1)


def to_book(table: np.ndarray, sound: Sound, gain: float = 1.0) -> Book:
    rate = sound.sample_rate
    return FoundBook.of(
        weight=(table[:, WEIGHTS::2] - 1j * table[:, WEIGHTS + 1 :: 2]) * np.exp(1j * table[:, PHASE, None]) * gain,
        time=table[:, CENTRE] / rate,
        duration=table[:, SIZE] / rate,
        frequency=table[:, FREQUENCY] * rate,
        chirp=table[:, CHIRP] * rate**2,
        shape=table[:, SHAPE],
        sample_rate=rate,
        seconds=sound.seconds,
    )


def from_book(book: Book) -> np.ndarray:
    table, rate = new_table(len(book), book.channels), book.sample_rate
    table[:, CENTRE] = book.time * rate
    table[:, SIZE] = book.duration * rate
    table[:, SHAPE] = book.shape
    table[:, FREQUENCY] = book.frequency / rate
    table[:, CHIRP] = book.chirp.astype(np.float64) / rate**2
    table[:, WEIGHTS::2] = book.weight.real
    table[:, WEIGHTS + 1 :: 2] = -book.weight.imag
    return table


def unit_gain(sound: Sound) -> float:
    """The power of two that the samples are divided by to peak near 1, so that energies neither overflow nor vanish."""
    return 2.0 ** int(np.frexp(max(sound.samples.max(initial=0), -sound.samples.min(initial=0)))[1])
