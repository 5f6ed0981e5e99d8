"""Dark energy: how much of each atom only cancels, or only repeats, what the other atoms hold.

An atom's interference is its inner product with the sum of all the others. Negative is destructive.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
import scipy.fft

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.atoms.inner_products import sigmas
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.general import table, waveforms
from scatter_app.pursuit.time_index import TimeIndex
from scatter_app.runtime.progress import Progress, no_progress

_BLOCK = 2**18
_FEW = 100
_ATOMS_AT_ONCE = 8192


def interference(book: Book, progress: Progress = no_progress) -> np.ndarray:
    """Each atom's interference over its own energy, both summed over channels and samples."""
    result, index = np.zeros(len(book), np.float32), TimeIndex(book)
    parts = book.weight.view(np.float32)
    gain = 1 / max(float(parts.max(initial=0)), -float(parts.min(initial=0)), 1e-37)
    starts, done = index.stretches(_BLOCK), 0.0

    def scaled(rows: np.ndarray) -> Book:
        part = book.take(rows)
        return part.replace(weight=part.weight * gain)

    def measure(start: int) -> None:
        progress(done)
        if len(rows := index.centred(start, start + _BLOCK)):
            first, end = start - index.reach, start + _BLOCK + index.reach + 1
            model = np.ascontiguousarray(synthesize(scaled(index.sounding(first, end)), first, end - first).T)
            result[rows] = _against(model, first, scaled(rows), lambda: progress(done))

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8), "interference") as pool:
        for finished, _ in enumerate(pool.map(measure, starts), 1):
            done = finished / len(starts)
    return result


def _against(model: np.ndarray, start: int, book: Book, check: Callable[[], None]) -> np.ndarray:
    """The interference of atoms within `model`, the sum of all atoms from frame `start` on, a row a channel."""
    result, rate = np.empty(len(book)), book.sample_rate
    centre, size, line = book.time * rate, book.duration * rate, book.frequency * book.duration
    on_grid = (book.chirp == 0) & ~book.retuned & (line >= 0) & (line <= size / 2 + 1e-6)
    for column in (centre, size / 2, line):
        on_grid &= np.abs(column - np.rint(column)) < 1e-6
    centre, line = np.rint(centre).astype(np.int64), np.rint(line).astype(np.int64)
    family, loose = np.rint(size).astype(np.int64) * 256 + book.shape, ~on_grid
    for each in np.unique(family[on_grid]):
        rows = np.flatnonzero(on_grid & (family == each))
        result[rows] = _by_fft(model, centre[rows] - start, line[rows], book.weight[rows], *divmod(int(each), 256))
    # A few atoms are not worth compiling a kernel for.
    if len(rows := np.flatnonzero(loose & ~book.retuned & (book.shape < Shape.FOF))) > _FEW:
        result[rows], loose[rows] = _by_kernel(model, start, book.take(rows), check), False
    for row in np.flatnonzero(loose):
        first, count = centre[row] - int(size[row]) // 2 - 1, int(size[row]) + 3
        atom = synthesize(book.take(slice(row, row + 1)), first, count)
        result[row] = np.sum((model.T[first - start :][:count] - atom) * atom) / max(np.sum(atom**2), 1e-30)
    return result


def _by_kernel(model: np.ndarray, start: int, book: Book, check: Callable[[], None]) -> np.ndarray:
    atoms, shares = table.from_book(book), np.empty(len(book))
    wave = waveforms.room_for(atoms[:, table.SIZE].max())
    for first in range(0, len(book), _ATOMS_AT_ONCE):
        check()
        part = slice(first, first + _ATOMS_AT_ONCE)
        waveforms.shares(model, -start, atoms[part], wave, shares[part])
    return shares - 1


def _by_fft(
    model: np.ndarray, centre: np.ndarray, line: np.ndarray, weight: np.ndarray, size: int, shape: int
) -> np.ndarray:
    window, squared = _window(shape, size)
    centres, frame = np.unique(centre, return_inverse=True)
    products = np.empty(weight.shape, np.complex64)
    for channel, samples in enumerate(model):
        frames = np.lib.stride_tricks.sliding_window_view(samples, size)[centres - size // 2]
        frames *= window
        products[:, channel] = scipy.fft.rfft(frames)[frame, line]
    products[line % 2 == 1] *= -1
    weight = weight.astype(np.complex128)
    own = 0.5 * (np.abs(weight) ** 2 * squared[0].real + (weight**2 * squared[2 * line % size, None].conj()).real).sum(
        axis=1
    )
    return (weight.conj() * products).real.sum(axis=1) / np.maximum(own, 1e-300) - 1


@lru_cache(32)
def _window(shape: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """An envelope, and the spectrum of its square."""
    window = envelope(shape, np.arange(size) / size - 0.5)
    return window.astype(np.float32), scipy.fft.fft(window**2)


def dark_energy(book: Book, start: float, end: float, columns: int) -> np.ndarray:
    """Constructive and destructive interference per second, as (2, columns). Each atom's is spread over its length."""
    step, reach = (end - start) / columns, 1.2 * sigmas(book)
    first, last = np.floor((book.time - reach - start) / step), np.floor((book.time + reach - start) / step) + 1
    density = book.interference * book.energy / ((last - first) * step)
    first, last = (np.clip(edge, 0, columns).astype(np.int64) for edge in (first, last))
    rows = [
        np.cumsum(np.bincount(first, part, columns + 1) - np.bincount(last, part, columns + 1))[:columns]
        for part in (np.maximum(density, 0), np.maximum(-density, 0))
    ]
    return np.maximum(rows, 0)
