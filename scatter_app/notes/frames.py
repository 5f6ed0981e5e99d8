"""Which keys sound in each frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from scatter_app.atoms.keys import midi_of
from scatter_app.notes.dictionary import Dictionary
from scatter_app.notes.features import features
from scatter_app.notes.pursuit import pursue
from scatter_app.notes.search import Search
from scatter_app.notes.spectrogram import LINE_HZ, Spectrogram, peaks_only, pitched

MOST_SPECTRA = 8
_LEAST_GAIN = 0.01
_FAR_OFF, _AGREED = 0.2, ((0.35, 0.45), (0.45, 0.7))
"""A tuning this far off is believed only if the partials agree well: at two tunings, this well. A vibrato lingers at
its extremes, and a wide one looks like a quarter tone."""


@dataclass(frozen=True, eq=False)
class Frames:
    dictionary: Dictionary
    first: int
    """The number of the first frame."""
    rows: np.ndarray
    """The dictionary's spectra in each frame, or -1: (frames, `MOST_SPECTRA`)."""
    weights: np.ndarray
    """Over the length of the frame's spectrum."""
    tuning: float
    """How many semitones the whole sound lies above A = 440 Hz."""

    @cached_property
    def shares(self) -> np.ndarray:
        """(frames, 128): the weight of each MIDI number."""
        shares = np.zeros((len(self.rows), 128), np.float32)
        np.add.at(shares, (np.arange(len(self.rows))[:, None], self.dictionary.midi[self.rows]), self.weights)
        return np.maximum(shares, 0)

    def instrument_of(self, midi: int, span: slice) -> str:
        """The one whose spectra were chosen most for a key within some of these frames."""
        rows, weights = self.rows[span], self.weights[span]
        own = (self.dictionary.midi[rows] == midi) & (weights > 0)
        votes = np.bincount(self.dictionary.instrument[rows[own]], weights[own], 1)
        return self.dictionary.instruments[np.argmax(votes)]


def read_frames(
    spectrogram: Spectrogram, first: int, stop: int, dictionary: Dictionary, search: Search, tuning: float
) -> Frames:
    spectra, peaks = spectrogram.between(first, stop)
    targets = features(peaks, -tuning) * pitched(spectra, peaks)
    rows, weights = pursue(targets, search, most=MOST_SPECTRA, least_gain=_LEAST_GAIN, revisions=1)
    size = np.linalg.norm(targets, axis=1)
    # A frame in a gap or a dying tail is judged against the louder ones near it.
    size = np.maximum(size, 0.4 * maximum_filter1d(size, 25)) + 1e-20
    return Frames(dictionary, first, rows, weights / size[:, None], tuning)


def find_tuning(spectrogram: Spectrogram) -> float:
    """The commonest distance of the strong partials from equal temperament, in semitones."""
    spectra = spectrogram.scattered(300)[:, : round(2000 / LINE_HZ)]
    below, here, above = spectra[:, :-2], spectra[:, 1:-1], spectra[:, 2:]
    frame, line = np.nonzero((here > below) & (here > above) & (peaks_only(spectra)[:, 1:-1] > 0))
    low, top, high = (each[frame, line] for each in (below, here, above))
    hz = (line + 1 + (high - low) / (2 * (2 * top - low - high))) * LINE_HZ
    counts = np.bincount(np.rint(100 * midi_of(hz) + 50).astype(int) % 100, top * (hz > 100), 100)
    tuning = float(np.argmax(gaussian_filter1d(counts, 8, mode="wrap")) - 50) / 100 if counts.any() else 0.0
    agreement = abs(counts @ np.exp(2j * np.pi * np.arange(100) / 100)) / (counts.sum() + 1e-30)
    return tuning if abs(tuning) < _FAR_OFF or agreement > np.interp(abs(tuning), *_AGREED) else 0.0
