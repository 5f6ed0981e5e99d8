"""Dark energy: how much of each atom only cancels, or only repeats, what the other atoms hold.

An atom's interference is its inner product with the sum of all the others. Negative is destructive.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.fft

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.atoms.inner_products import sigmas
from scatter_app.atoms.synthesis import synthesize
from scatter_app.progress import Progress, no_progress
from scatter_app.pursuit import table, waveforms

_BLOCK = 2**18
_FEW = 100
_ATOMS_AT_ONCE = 8192


def interference(book: Book, progress: Progress = no_progress) -> np.ndarray:
    """Each atom's interference over its own energy, both summed over channels and samples."""
    rate, result = book.sample_rate, np.zeros(len(book))
    if not len(book):
        return result
    book = book.replace(weight=book.weight / max(float(np.sqrt(book.power.max())), 1e-37))
    centre, size, line = book.time * rate, book.duration * rate, book.frequency * book.duration
    on_grid = (book.chirp == 0) & ~book.retuned & (line >= 0) & (line <= size / 2 + 1e-6)
    for column in (centre, size / 2, line):
        on_grid &= np.abs(column - np.rint(column)) < 1e-6
    centre, line = np.rint(centre).astype(np.int64), np.rint(line).astype(np.int64)
    family, margin = np.rint(size).astype(np.int64) * 256 + book.shape, int(size.max()) // 2 + 2
    blocks = np.unique(centre // _BLOCK)
    for done, block in enumerate(blocks):
        progress(done / len(blocks))
        start, here = int(block) * _BLOCK - margin, centre // _BLOCK == block
        model = synthesize(book, start, _BLOCK + 2 * margin)
        for each in np.unique(family[here & on_grid]):
            rows = np.flatnonzero(here & on_grid & (family == each))
            result[rows] = _by_fft(model, centre[rows] - start, line[rows], book.weight[rows], *divmod(int(each), 256))
        loose = here & ~on_grid
        # A few atoms are not worth compiling a kernel for.
        if len(rows := np.flatnonzero(loose & ~book.retuned & (book.shape < Shape.FOF))) > _FEW:
            result[rows], loose[rows] = (
                _by_kernel(model, start, book.take(rows), partial(progress, done / len(blocks))),
                False,
            )
        for row in np.flatnonzero(loose):
            first, count = centre[row] - int(size[row]) // 2 - 1, int(size[row]) + 3
            atom = synthesize(book.take(slice(row, row + 1)), first, count)
            result[row] = np.sum((model[first - start :][:count] - atom) * atom) / max(np.sum(atom**2), 1e-30)
    return result


def _by_kernel(model: np.ndarray, start: int, book: Book, check: Callable[[], None]) -> np.ndarray:
    atoms, shares, samples = table.from_book(book), np.empty(len(book)), np.ascontiguousarray(model.T)
    wave = waveforms.room_for(atoms[:, table.SIZE].max())
    for first in range(0, len(book), _ATOMS_AT_ONCE):
        check()
        part = slice(first, first + _ATOMS_AT_ONCE)
        waveforms.shares(samples, -start, atoms[part], wave, shares[part])
    return shares - 1


def _by_fft(
    model: np.ndarray, centre: np.ndarray, line: np.ndarray, weight: np.ndarray, size: int, shape: int
) -> np.ndarray:
    window = envelope(shape, np.arange(size) / size - 0.5)
    centres, frame = np.unique(centre, return_inverse=True)
    frames = np.lib.stride_tricks.sliding_window_view(model, size, axis=0)[centres - size // 2]
    products = scipy.fft.rfft(frames * window.astype(np.float32))[frame, :, line] * np.where(line % 2, -1, 1)[:, None]
    squared = scipy.fft.fft(window**2)
    weight = weight.astype(np.complex128)
    own = 0.5 * (np.abs(weight) ** 2 * squared[0].real + (weight**2 * squared[2 * line % size, None].conj()).real).sum(
        axis=1
    )
    return (weight.conj() * products).real.sum(axis=1) / np.maximum(own, 1e-300) - 1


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
