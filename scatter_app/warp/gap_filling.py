"""Stretching by spreading atoms out and putting interpolated ones in the gaps."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.transform_kit.base import Context
from scatter_app.warp.warp import Warp

MOST_COPIES = 8
"""Beyond this many, the atoms are made longer instead."""
_GAP = 1 / 4
"""The part of its duration that an atom stands for: a dictionary's hop."""


def fill_gaps(book: Book, warp: Warp) -> Book:
    """Move atoms to their stretched times, and follow each tonal one with atoms that lead toward its neighbour."""
    if not len(book):
        return book
    factor = np.where(book.kind == Kind.TONAL, warp.factor(book.time), 1.0)
    copies = np.minimum(np.ceil(factor), MOST_COPIES).astype(np.int64)
    rows = np.repeat(np.arange(len(book)), copies)
    part = (np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]) / copies[rows]
    ids, hz_change, gain_change = warp.context.once(_neighbours)
    book, factor, copies = book.take(rows), factor[rows], copies[rows]
    at = np.minimum(np.searchsorted(ids, book.id), len(ids) - 1)
    frequency = book.frequency + part * hz_change[at]
    offset, duration = part * factor * _GAP * book.duration, book.duration * np.maximum(factor / MOST_COPIES, 1)
    # Phase runs on along the carrier, so that new atoms add to their neighbours instead of beating with them.
    turn = (factor - 1) * book.carrier_phase + 2 * np.pi * book.carrier_frequency * offset
    gain = (1 + part * gain_change[at]) * factor / copies * book.duration / duration
    return book.replace(
        time=warp.retime(book.time) + offset - (copies - 1) / copies / 2 * factor * _GAP * book.duration,
        duration=duration,
        frequency=frequency,
        carrier_phase=book.carrier_phase + turn,
        time_scale=book.time_scale * factor,
        pace=book.pace * factor,
    ).scaled(
        gain
        * np.exp(1j * (turn - np.pi * book.carrier_frequency * (copies - 1) / copies * factor * _GAP * book.duration))
    )


def _neighbours(context: Context) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By id: how frequency and amplitude change over one gap toward the next like atom of the same molecule."""
    book = context.whole()
    book = book.take(np.lexsort((book.time, book.duration, book.molecule)))
    gaps = np.diff(book.time) / (_GAP * book.duration[:-1])
    like = (np.diff(book.molecule) == 0) & (np.diff(book.duration) == 0) & (gaps > 0.5) & (gaps < 4.5)
    like &= np.abs(np.diff(book.frequency)) * book.duration[:-1] < 2.5
    share = like / np.maximum(gaps, 1)
    gain_change = np.clip(np.sqrt(book.power[1:] / np.maximum(book.power[:-1], 1e-300)) - 1, -1, 1)
    order = np.argsort(book.id, kind="stable")
    return book.id[order], np.r_[np.diff(book.frequency) * share, 0][order], np.r_[gain_change * share, 0][order]
