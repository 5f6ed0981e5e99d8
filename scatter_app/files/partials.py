"""A score's tonal molecules as the partials of an SDIF file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import envelope
from scatter_app.decoding.sdif import FRAME, MATRIX, MOST_POINTS, SIGNATURE
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress

FRAME_TYPES = ("1trc", "rbep")
HOP_SECONDS = 0.004
_NUDGE_SECONDS = 1e-5
"""The frequency is the turn of the phase over this time."""
_FAINTEST = 1e-5
_VALUES_AT_ONCE = 1_000_000
_FLOAT32 = 4


def save_partials(score: Score, path: Path, frame_type: str = "1trc", progress: Progress = no_progress) -> int:
    """Each molecule's atoms are summed at every hop, over the mean of the channels. Returns the number of partials."""
    book = score.heard_book()
    book = book.take((book.kind == Kind.TONAL) & (book.molecule >= 0))
    tables, points = [np.zeros((0, 5))], 0
    for table in _points(book, score.seconds, progress):
        tables.append(table)
        if (points := points + len(table)) > MOST_POINTS:
            raise ScatterError(f"{path}: would have more than {MOST_POINTS // 10**6} million points; trim the sound")
    if not points:
        raise ScatterError(f"{path}: the sound has no steady partials to write")
    table = np.concatenate(tables)
    table[:, 1] = np.cumsum(np.r_[0, (np.diff(table[:, 1]) != 0) | (np.diff(table[:, 0]) != 1)])
    births = table[np.r_[True, np.diff(table[:, 1]) > 0], 0]
    table[:, 1] = 1 + np.argsort(np.argsort(births, kind="stable"))[table[:, 1].astype(int)]
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    signature = frame_type.upper().encode()
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.write(SIGNATURE + np.array([8, 3, 1], ">u4").tobytes())
        for rows in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1):
            values = np.pad(rows[:, 1:], ((0, 0), (0, 2 * (frame_type == "rbep")))).astype(">f4")
            matrix = MATRIX.pack(signature, _FLOAT32, *values.shape) + values.tobytes()
            file.write(FRAME.pack(signature, FRAME.size - 8 + len(matrix), rows[0, 0] * HOP_SECONDS, 0, 1) + matrix)
    return len(births)


def _points(book: Book, seconds: float, progress: Progress) -> Iterator[np.ndarray]:
    """Rows of hop, group, Hz, amplitude and phase, in order of group and then of hop."""
    # Steps make copies of a molecule at other pitches, and each of those is a partial of its own.
    moved = np.rint(12 * np.log2(np.maximum(book.frequency, 1) / np.maximum(book.source_frequency, 1)))
    keys = np.stack([book.source, book.molecule, moved], axis=1)
    group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    hops = int(seconds / HOP_SECONDS) + 1
    first, end = (np.ceil(times / HOP_SECONDS).clip(0, hops).astype(np.int64) for times in book.support)
    counts, order = np.maximum(end - first, 0), np.argsort(group, kind="stable")
    lots = np.cumsum(np.bincount(group, counts)) // _VALUES_AT_ONCE
    done = 0
    for rows in np.split(order, np.flatnonzero(np.diff(lots[group[order]])) + 1):
        progress(done / max(len(book), 1))
        done += len(rows)
        atom = np.repeat(rows, counts[rows])
        hop = first[atom] + np.arange(len(atom)) - np.repeat(np.cumsum(counts[rows]) - counts[rows], counts[rows])
        places, place = np.unique(group[atom] * hops + hop, return_inverse=True)
        now, later = (_summed(book, atom, hop * HOP_SECONDS + nudge, place) for nudge in (0, _NUDGE_SECONDS))
        hz = np.angle(later * now.conj()) / (2 * np.pi * _NUDGE_SECONDS)
        kept = (np.abs(now) > _FAINTEST) & (hz > 0) & (hz < book.sample_rate / 2)
        yield np.stack([places % hops, places // hops, hz, np.abs(now), np.angle(now)], axis=1)[kept]


def _summed(book: Book, atom: np.ndarray, time: np.ndarray, place: np.ndarray) -> np.ndarray:
    """The complex value of each `atom` at its `time`, added up by `place`."""
    age = time - book.time[atom]
    values = book.weight.mean(axis=1)[atom] * np.exp(
        2j * np.pi * age * (book.frequency[atom] + book.chirp[atom] * age / 2)
    )
    for shape in np.unique(book.shape):
        own = book.shape[atom] == shape
        values[own] *= envelope(shape, age[own] / book.duration[atom[own]])
    opens, shuts = book.gate_times
    values *= (time >= opens[atom] - _NUDGE_SECONDS) & (time < shuts[atom] + _NUDGE_SECONDS)
    return np.bincount(place, values.real) + 1j * np.bincount(place, values.imag)
