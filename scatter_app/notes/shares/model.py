"""A passage as a sum of notes, each a spectrum of partials times a loudness, on the partials' own paths.

Where partials coincide, the mixture alone cannot say whose is whose. So the model is fitted three times, with ever less
trust that a spectrum is smooth, and the network that sets the shares sees all three.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from scatter_app.atoms.share_map import BANDS, EDGES, LINE_HZ
from scatter_app.notes.partials import PARTIALS, Partials
from scatter_app.notes.shares.cells import CENTRES, WIDTHS, Cells
from scatter_app.runtime.progress import check_in

LEAD_FRAMES, TAIL_FRAMES = 5, 40
"""A note may own sound from this long before its start, for a consonant, to this long after its end, for the room."""
_TAPS = np.arange(-2, 3)
_SWEEPS = (5, 8, 10)


def lobe_width(hz: np.ndarray, glide: np.ndarray) -> np.ndarray:
    """The standard deviation, in Hz, of a partial's peak. `glide` is the part by which its pitch moves in a frame."""
    return np.sqrt((0.85 * LINE_HZ) ** 2 + hz**2 * (0.003**2 + glide**2))


class Model:
    """A row is one note in one frame. Rows run note by note, and arrays over rows and partials are float32."""

    def __init__(self, cells: Cells, notes: Sequence[Partials]) -> None:
        """Each of `notes` must reach into `cells`, if only with its lead or its tail."""
        self.cells = cells
        self.starts = np.array([note.first - cells.first for note in notes])
        self.ends = self.starts + np.array([len(note.hz) for note in notes])
        self.ratios = np.array([note.ratios for note in notes], np.float32)
        firsts = np.maximum(self.starts - LEAD_FRAMES, 0)
        counts = np.minimum(self.ends + TAIL_FRAMES, len(cells.size)) - firsts
        self.first_rows = np.cumsum(counts) - counts
        self.note = np.repeat(np.arange(len(notes)), counts)
        self.frame = np.arange(len(self.note)) - (self.first_rows - firsts)[self.note]
        self.since_start = (self.frame - self.starts[self.note]).astype(np.float32)
        self.since_end = (self.frame - self.ends[self.note]).astype(np.float32)
        paths = [_path(note) for note in notes]
        offsets = np.cumsum([0, *(path.shape[1] for path in paths)])[self.note]
        self.hz, self.glide = np.concatenate(paths, axis=1)[:, offsets + self.since_start.astype(int) + LEAD_FRAMES]
        self.partial_hz = self.hz[:, None] * self.ratios[self.note]
        self.band = np.minimum(np.searchsorted(EDGES, self.partial_hz) - 1, BANDS - 1)
        check_in()
        self._lobes = self._lay_lobes()
        self._mass = self._lobes.sum(axis=1).reshape(-1, PARTIALS) + np.float32(1e-9)
        self.fits: list[np.ndarray] = []
        """The amplitude of each row's partials, for each of the three fits."""
        self._fit()
        self.purity = np.minimum(self.fits[1] * self._mass / (self._under(self._sum(self.fits[1])) + 1e-12), 1)
        """How much of what lies under each partial is its own."""

    def by_note(self, values: np.ndarray) -> np.ndarray:
        """The sums over each note's rows."""
        return np.add.reduceat(values, self.first_rows, axis=0)

    def at_partials(self, values: np.ndarray) -> np.ndarray:
        """The cells of an array of `Cells` in which each row's partials lie."""
        return values[self.frame[:, None], self.band]

    def _lay_lobes(self) -> scipy.sparse.csr_array:
        """What each partial of each row adds to each cell."""
        row, partial = np.nonzero(self.partial_hz < EDGES[-1])
        hz, centre = self.partial_hz[row, partial], self.band[row, partial]
        bands = np.clip(centre[:, None] + _TAPS, 0, BANDS - 1)
        width = lobe_width(hz, self.glide[row])
        smeared = np.hypot(width, (WIDTHS[centre] - 1) * LINE_HZ / 2)
        heights = np.exp(-0.5 * ((CENTRES[bands] - hz[:, None]) / smeared[:, None]) ** 2).astype(np.float32)
        pointers = np.r_[0, np.cumsum(self.partial_hz.ravel() < EDGES[-1]) * len(_TAPS)]
        places = self.frame[row, None] * BANDS + bands
        shape = (self.partial_hz.size, self.cells.size.size)
        return scipy.sparse.csr_array((heights.ravel(), places.ravel(), pointers), shape)

    def _sum(self, amplitudes: np.ndarray) -> np.ndarray:
        return self._lobes.T @ amplitudes.ravel() + self.cells.floor.ravel()

    def _under(self, values: np.ndarray) -> np.ndarray:
        """The mean of the cells under each partial, times its mass, as if it were alone there and explained them."""
        return (self._lobes @ values).reshape(-1, PARTIALS) * np.float32(2**0.5)

    def _fit(self) -> None:
        """Multiplicative updates for the Kullback-Leibler divergence."""
        allowed = np.exp(1.2 * np.minimum(self.since_start - 1, 0) - 0.25 * np.clip(self.since_end + 1, 0, 8))
        allowed *= np.exp(-0.1 * np.maximum(self.since_end - 7, 0))
        spectra = np.tile(1 / np.arange(1, PARTIALS + 1, dtype=np.float32), (len(self.starts), 1))
        loudness, size = 0.1 * allowed, self.cells.size.ravel()
        for fit, sweeps in enumerate(_SWEEPS):
            for _ in range(sweeps):
                check_in()
                amplitudes = loudness[:, None] * spectra[self.note]
                claimed = amplitudes * (self._lobes @ (size / self._sum(amplitudes))).reshape(-1, PARTIALS)
                loudness = claimed.sum(axis=1) / (self._mass * spectra[self.note]).sum(axis=1)
                loudness = self._held_down(loudness, allowed)
                if fit:
                    spectra = self.by_note(claimed) / self.by_note(self._mass * loudness[:, None]) + np.float32(1e-6)
                if fit == 1:
                    spectra = _smoothed(spectra)
            self.fits.append(loudness[:, None] * spectra[self.note])

    def _held_down(self, loudness: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """Outside its start and end, a note is no louder than it was near them, times what is `allowed`."""
        near_end = np.exp(-0.5 * ((self.since_end + 5) / 2.5) ** 2) + np.float32(1e-4) * allowed
        last = self.by_note(loudness * near_end) / self.by_note(near_end)
        most = np.maximum.reduceat(loudness, self.first_rows)
        limit = np.where(self.since_end >= -1, 1.3 * last[self.note], most[self.note]) * allowed
        return np.minimum(loudness, limit) + np.float32(1e-9)


def _path(note: Partials) -> np.ndarray:
    """The fundamental and its glide from the lead to the tail, in which the room holds the note's last pitches."""
    hz = np.r_[np.full(LEAD_FRAMES, note.hz[0]), note.hz, np.full(TAIL_FRAMES, np.median(note.hz[-12:]))]
    return np.stack([hz, np.minimum(np.abs(np.gradient(np.log(hz))), 0.02)]).astype(np.float32)


def _smoothed(spectra: np.ndarray) -> np.ndarray:
    """Overtones that stand above their neighbours are drawn down toward them."""
    padded = np.pad(spectra, ((0, 0), (1, 1)), "edge")
    around = (padded[:, :-2] + padded[:, 2:]) / 2
    return np.minimum(spectra, spectra**0.7 * around**0.3)
