"""Stretching noise as noise.

A warp that makes more room than the source had, by lengthening or by raising, leaves each chance peak of a noise alone
in that room, where it rings as a whistle. So atoms of noise are not drawn out. Each becomes as many atoms as fill its
new room, at random phases around its new place, with its channels in the same relation.
"""

import math

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import WIDTH
from scatter_app.runtime.jit import kernel
from scatter_app.structure.carriers import Carriers, Ridges, carrier_at
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.chance import uniform
from scatter_app.transform_kit.curve import Function
from scatter_app.transform_kit.parameters import Choice

NOISE = Choice(
    "noise", "Noise", ("natural", "ringing"), "natural", "Ringing lets drawn-out noise turn into a bank of whistles."
)
ROOMS = (2.5, 4.0)
"""Renewal sets in when the room is this many times the source's, and is complete at the second."""
MOST_COPIES = 12
"""Beyond this many, the atoms are made longer instead."""
_STRAY_SECONDS = 0.005
_SPREAD_HZ, _SPREAD = 12.0, 0.012
"""Copies stray by this many hertz and this part of their frequency, which smooths the chance peaks away."""
_HOLD_SECONDS, _HOLD_CYCLES, _LONGEST_HOLD = 0.015, 30.0, 0.4
"""After an attack, this long and this many cycles are the ring of what was struck, and not noise."""


def renews_noise(context: Context) -> bool:
    return bool(context.values.get(NOISE.name, NOISE.default) == "natural")


def stray(factor: float) -> float:
    """By how many seconds the copies of an atom may lie outside it, once it is `factor` times longer."""
    return _STRAY_SECONDS * (factor - 1) * (factor > 1)


def renewed_noise(
    book: Book, carriers: Carriers, ratio: Function, factor: Function, retime: Function
) -> tuple[Book, Book | None]:
    """What is left of `book` for a warp to move, and its noise as it is after that warp."""
    room = ratio(book.time) * factor(book.time) * np.abs(book.pace)
    if not np.any(room > ROOMS[0]):
        return book, None
    sigma = book.duration * WIDTH[book.shape]
    columns = (book.source_time, book.source_frequency, sigma / np.abs(book.time_scale), book.carrier >= 0)
    share = _noisiness(carriers.ridges, *columns)
    share *= np.interp(np.log(room), np.log(ROOMS), (0, 1))
    # A little of a partial turned to noise would be heard as roughness.
    share[share < 0.02] = 0
    if not share.any():
        return book, None
    return book.scaled(np.sqrt(1 - share)), _copies(book.scaled(np.sqrt(share)), ratio, factor, retime)


def _copies(book: Book, ratio: Function, factor: Function, retime: Function) -> Book:
    room = np.broadcast_to(ratio(book.time) * factor(book.time), len(book))
    counts = np.clip(np.rint(room), 1, MOST_COPIES).astype(np.int64)
    rows = np.repeat(np.arange(len(book)), counts)
    copy = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    book, count = book.take(rows), counts[rows]
    pitch, length = ratio(book.time), factor(book.time)
    # Fragments share an id, but not a place.
    keys = book.id + (copy << 54) + (np.rint(book.source_time * 1e4 + book.source_frequency).astype(np.int64) << 24)
    when, where, phase = (uniform(keys, 0, f"noise {what}") for what in "tfp")
    sigma = book.duration * WIDTH[book.shape]
    offset = (2 * (copy + when) / count - 1) * (sigma + _STRAY_SECONDS) * np.maximum(1 - 1 / length, 0)
    lengthening = np.maximum(pitch * length / MOST_COPIES, 1) / np.maximum(pitch, 1) * np.minimum(length, 1)
    reach = np.minimum(_SPREAD_HZ + _SPREAD * book.frequency + 1 / (2 * np.pi * sigma), book.frequency / 4)
    frequency = pitch * (book.frequency + (2 * where - 1) * reach)
    time = retime(book.time + offset)
    # Grains overlap twice over, and in phase. At random phases they need twice the energy.
    energy = np.where(book.kind == Kind.RESIDUAL, 2, 1) * length / (count * lengthening)
    return book.replace(
        time=time,
        duration=book.duration * lengthening,
        frequency=frequency,
        chirp=book.chirp * pitch / lengthening,
        weight=book.weight * (np.sqrt(energy) * np.exp(2j * np.pi * phase)).astype(np.complex64)[:, None],
        carrier_frequency=frequency,
        carrier_phase=2 * np.pi * frequency * time,
        carrier_chirp=0,
        carrier=-1,
        source_time=book.source_time + offset / book.time_scale,
        time_scale=book.time_scale * length,
        pace=book.pace * (pitch * length),
    )


@kernel
def _noisiness(ridges: Ridges, time: np.ndarray, hz: np.ndarray, sigma: np.ndarray, known: np.ndarray) -> np.ndarray:
    """From 0 to 1. An atom is noise only if it lies in noise from end to end, and clear of every attack."""
    share = np.zeros(len(time))
    for atom in range(len(time)):
        if not known[atom]:
            continue
        share[atom] = 1
        attack = np.searchsorted(ridges.onsets, time[atom] + 3 * sigma[atom] + 0.01) - 1
        if attack >= 0:
            hold = min(_HOLD_SECONDS + _HOLD_CYCLES / max(hz[atom], 1), _LONGEST_HOLD)
            share[atom] = min(max((time[atom] - 2 * sigma[atom] - ridges.onsets[attack]) / hold - 0.5, 0), 1)
        width = 1 / (2 * math.pi * sigma[atom])
        for side in (0.0, -1.5, 1.5):
            if share[atom] and (side == 0 or 3 * sigma[atom] > ridges.hop):
                peak = carrier_at(ridges, time[atom] + side * sigma[atom], hz[atom], width)[0]
                share[atom] = min(share[atom], ridges.noise[peak] / 255)
    return share
