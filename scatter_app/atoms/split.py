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
_FINE_TAIL, _FINE_SPACING = 3.6, 1.4


def splittable(book: Book) -> np.ndarray:
    return (book.shape == Shape.GAUSS) & (book.chirp == 0)


def _fan_out(spread: np.ndarray, spacing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sample a normal distribution for each atom: the atom's row, the offset and the probability of each sample."""
    rows, steps = _steps(np.floor(_TAIL * spread / spacing + 0.5).astype(np.int64))
    offset = steps * spacing[rows]
    return rows, offset, _probability(offset, spread[rows], spacing[rows])


def _steps(each_side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The whole numbers from -`each_side` to `each_side` for each row, after the row that each is for."""
    counts = 2 * each_side + 1
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - each_side - 1)[rows]


def _probability(offset: np.ndarray, spread: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    return spacing / spread / np.sqrt(2 * np.pi) * np.exp(-0.5 * (offset / spread) ** 2)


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
    whole, part = _bandwidth(book.duration), _bandwidth(duration)
    spread = np.sqrt(whole**2 - part**2)
    rows, offset, share = _fan_out(spread, _SPACING * part * spread / whole)
    book = book.take(rows)
    frequency, weight = _folded(book, book.frequency + offset, book.weight * share[:, None].astype(np.float32))
    return _as_fragments(book, frequency, duration[rows], weight)


def split_onto_grid(book: Book, duration: np.ndarray, family: np.ndarray) -> tuple[Book, np.ndarray]:
    """As `split_in_frequency`, but to within 70 dB, and with the row that each fragment came from.

    Atoms of one `family` differ only in frequency and weight. Their fragments lie on one grid and are added up, so that
    to split fragments again does not multiply their number.
    """
    whole, part = _bandwidth(book.duration), _bandwidth(duration)
    spread = np.sqrt(whole**2 - part**2)
    spacing = _FINE_SPACING * part * spread / whole
    nearest = np.rint(book.frequency / spacing)
    rows, steps = _steps(np.ceil(_FINE_TAIL * spread / spacing).astype(np.int64))
    book, frequency = book.take(rows), (nearest[rows] + steps) * spacing[rows]
    share = _probability(frequency - book.frequency, spread[rows], spacing[rows])
    frequency, weight = _folded(book, frequency, book.weight * share[:, None].astype(np.float32))
    order = np.lexsort((frequency, family[rows]))
    starts = np.flatnonzero(np.r_[True, (np.diff(frequency[order]) != 0) | (np.diff(family[rows][order]) != 0)])
    kept, weight = order[starts], np.add.reduceat(weight[order], starts)
    return _as_fragments(book.take(kept), frequency[kept], duration[rows[kept]], weight), rows[kept]


def _bandwidth(duration: np.ndarray) -> np.ndarray:
    """The σ of a Gaussian atom's spectrum, in Hz."""
    return 1 / (2 * np.pi * GAUSS_WIDTH * duration)


def _folded(book: Book, frequency: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Below 0 Hz, and above Nyquist in an atom that was sampled so, a fragment sounds as its mirror image."""
    mirrored = (frequency < 0) | (~book.retuned & (frequency > book.sample_rate / 2))
    frequency = np.where(mirrored & (frequency > 0), book.sample_rate - frequency, np.abs(frequency))
    return frequency, np.where(mirrored[:, None], weight.conj(), weight)


def _as_fragments(book: Book, frequency: np.ndarray, duration: np.ndarray, weight: np.ndarray) -> Book:
    return book.replace(
        frequency=frequency,
        source_frequency=book.source_frequency + (frequency - book.frequency) * np.abs(book.time_scale),
        duration=duration,
        weight=weight,
        retuned=book.retuned,
    )
