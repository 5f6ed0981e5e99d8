"""The rectangular atoms of SPMP's blocks, rewritten a block at a time as Gaussians on one grid.

A cosine cannot choose its phase. At the start of a block, a partial's phase is put right by atoms far from its
frequency, which ride on other carriers. Moved one by one they no longer do so, and every block starts with a click.

In the spectrogram of a block's sum, each part of the sound lies at its own frequency again, and the jumps at the ends
of neighbouring blocks cancel cell by cell. This is linear, so it does not matter which atoms come together.
"""

import math

import numpy as np
import scipy.fft

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import ENERGY, Shape, bandwidth, envelope
from scatter_app.atoms.split import fragments_in_time
from scatter_app.atoms.synthesis import synthesize
from scatter_app.structure.molecules import strongest_of_each

_CELL_SECONDS = 4096 / 44100
_BLOCK_SECONDS = (0.006, 0.6)
"""The cells of a shorter or a longer block could sound outside its `fitted_reach`."""
_LEFT_OUT = 1e-5
"""The weakest cells are left out, up to this part of the block's energy."""
_FAINTEST = 1e-4
"""But a cell with this part of its own atom's energy stays, however quiet that atom is."""
_NEAR = np.arange(-4, 4)


def blocks_as_cells(book: Book) -> Book:
    """The same sound. Only atoms that still lie on their carriers are rewritten."""
    if not (in_block := book.shape == Shape.RECTANGLE).any():
        return book
    in_block &= (book.carrier >= 0) & (book.kind != Kind.RESIDUAL) & (book.chirp == 0) & ~book.retuned
    in_block &= (book.time_scale == 1) & (book.duration > _BLOCK_SECONDS[0]) & (book.duration < _BLOCK_SECONDS[1])
    rows = np.flatnonzero(in_block)
    alike = ("time", "duration", "source_time", "gate_start", "gate_end", "source", "layer", "note", "kind")
    keys = np.stack([getattr(book, name)[rows] for name in alike], axis=1)
    block = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    # An atom that a step has scattered in time is a block of its own, and is not worth a spectrogram.
    in_block[rows] = (np.bincount(block)[block] > 1) | (book.time[rows] == book.source_time[rows])
    cells = [_cells(book.take(rows[block == number])) for number in np.unique(block[in_block[rows]])]
    return book.exchanged(in_block, Book.join(cells)) if cells else book


def _cells(block: Book) -> Book:
    """Each cell takes its id, its molecule and the like from the atom that is loudest in it."""
    rate = block.sample_rate
    size = max(2 ** round(math.log2(_CELL_SECONDS * rate)), 16)
    times, weights = _spectrogram(block, size)
    owners = _loudest_in_each_line(block, size)
    energy = np.square(np.abs(weights), dtype=np.float64).sum(axis=2) * (ENERGY[Shape.GAUSS] * size / rate / 2)
    rising = np.sort(energy, axis=None)
    least = rising[np.searchsorted(np.cumsum(rising), _LEFT_OUT * rising.sum())]
    frame, line = np.nonzero(energy > np.minimum(least, _FAINTEST * block.energy[owners]))
    atoms, ones = block.take(owners[line]), np.ones(len(line))
    placed = fragments_in_time(atoms, times[frame] - atoms.source_time, ones * size / rate, ones)
    return placed.replace(
        shape=Shape.GAUSS,
        weight=weights[frame, line],
        frequency=line * rate / size,
        source_frequency=line * rate / size,
        source_duration=size / rate,
        retuned=False,
    )


def _spectrogram(block: Book, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The times in the source, and the weights as (times, lines, channels), of Gaussians that sum to the block."""
    rate, hop = block.sample_rate, size // 4
    centre, half = block.source_time[0] * rate, block.duration[0] * rate / 2
    frames = np.arange(math.floor((centre - half) / hop) - 1, math.ceil((centre + half) / hop) + 2)
    ungated = block.replace(time=block.source_time, gate_start=-np.inf, gate_end=np.inf)
    samples = synthesize(ungated, int(frames[0]) * hop - size // 2, (len(frames) - 1) * hop + size)
    window = envelope(Shape.GAUSS, np.arange(size) / size - 0.5)
    dual = window / np.tile(np.square(window).reshape(4, hop).sum(axis=0), 4)
    spectra = scipy.fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[::hop] * dual)
    # The sign takes each phase to the centre. Lines but the first and last stand for their mirrors too.
    scale = np.where(np.arange(size // 2 + 1) % 2, -2.0, 2.0) / size
    scale[[0, -1]] /= 2
    return frames * hop / rate, (spectra * scale).transpose(0, 2, 1)


def _loudest_in_each_line(block: Book, size: int) -> np.ndarray:
    spacing, lines = block.sample_rate / size, np.arange(size // 2 + 1)
    line_of_atom = np.clip(np.rint(block.frequency / spacing).astype(np.int64), 0, lines[-1])
    leads = strongest_of_each(line_of_atom, block.power, len(lines))
    leads = leads[leads >= 0]
    near = leads[np.clip(np.searchsorted(line_of_atom[leads], lines)[:, None] + _NEAR, 0, len(leads) - 1)]
    apart = (block.frequency[near] - lines[:, None] * spacing) / bandwidth(1 / spacing)
    return near[lines, np.argmax(np.log(block.power[near] + 1e-300) - apart**2, axis=1)]
