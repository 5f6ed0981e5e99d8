"""Rewrite Gaussian atoms as sums of shorter or longer ones that sound the same, to within about 50 dB.

A step that treats different moments or frequencies differently needs atoms that lie on one side of the difference.
Fragments keep their atom's id, kind and molecule.
"""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import GAUSS_WIDTH, Shape

_TAIL = 3.2
"""Fragments are made out to this many standard deviations."""
_SPACING = 1.6
"""The distance between fragments, in the σ of their product with the whole."""


def splittable(book: Book) -> np.ndarray:
    return (book.shape == Shape.GAUSS) & (book.chirp == 0)


def _fan_out(spread: np.ndarray, spacing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sample a normal distribution for each atom: the atom's row, the offset and the probability of each sample."""
    each_side = np.floor(_TAIL * spread / spacing + 0.5).astype(np.int64)
    counts = 2 * each_side + 1
    rows = np.repeat(np.arange(len(counts)), counts)
    offset = (np.arange(len(rows)) - (np.cumsum(counts) - each_side - 1)[rows]) * spacing[rows]
    return rows, offset, (spacing / spread / np.sqrt(2 * np.pi))[rows] * np.exp(-0.5 * (offset / spread[rows]) ** 2)


def split_in_time(book: Book, duration: np.ndarray | float) -> Book:
    """Each atom as a row of shorter ones that last `duration`."""
    whole, part = book.duration * GAUSS_WIDTH, np.broadcast_to(duration, len(book)) * GAUSS_WIDTH
    spread = np.sqrt(whole**2 - part**2)
    rows, offset, share = _fan_out(spread, _SPACING * part * spread / whole)
    book = book.take(rows)
    gain = share * (whole / part)[rows] * np.exp(2j * np.pi * book.frequency * offset)
    return book.replace(
        time=book.time + offset,
        source_time=book.source_time + offset / book.time_scale,
        duration=part[rows] / GAUSS_WIDTH,
        weight=book.weight * gain[:, None].astype(np.complex64),
        carrier_phase=book.carrier_phase
        + 2 * np.pi * offset * (book.carrier_frequency + book.carrier_chirp * offset / 2),
        carrier_frequency=book.carrier_frequency + book.carrier_chirp * offset,
    )


def split_in_frequency(book: Book, duration: np.ndarray | float) -> Book:
    """Each atom as a stack of longer, narrower ones that last `duration`."""
    duration = np.broadcast_to(duration, len(book))
    whole, part = (1 / (2 * np.pi * GAUSS_WIDTH * each) for each in (book.duration, duration))
    spread = np.sqrt(whole**2 - part**2)
    rows, offset, share = _fan_out(spread, _SPACING * part * spread / whole)
    book = book.take(rows)
    frequency, weight = book.frequency + offset, book.weight * share[:, None].astype(np.float32)
    # Below 0 Hz, and above Nyquist in an atom that was sampled so, a fragment sounds as its mirror image.
    mirrored = (frequency < 0) | (~book.retuned & (frequency > book.sample_rate / 2))
    frequency = np.where(mirrored & (frequency > 0), book.sample_rate - frequency, np.abs(frequency))
    return book.replace(
        frequency=frequency,
        source_frequency=book.source_frequency + (frequency - book.frequency) * np.abs(book.time_scale),
        duration=duration[rows],
        weight=np.where(mirrored[:, None], weight.conj(), weight),
        retuned=book.retuned,
    )
