"""Which keys sound in each frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from scatter_app.notes.dictionary import Dictionary
from scatter_app.notes.features import features
from scatter_app.notes.pursuit import pursue
from scatter_app.notes.search import Search
from scatter_app.notes.spectrogram import LINE_HZ, Spectrogram, midi_of, peaks_only, pitched
from scatter_app.runtime.progress import Progress, no_progress

MOST_SPECTRA = 8
_LEAST_GAIN = 0.01


@dataclass(frozen=True, eq=False)
class Frames:
    dictionary: Dictionary
    features: np.ndarray
    rows: np.ndarray
    """The dictionary's spectra in each frame, or -1: (frames, `MOST_SPECTRA`)."""
    weights: np.ndarray
    level: np.ndarray
    """Each frame's energy in partials, in dB of a full-scale sine."""
    tuning: float
    """How many semitones the whole sound lies above A = 440 Hz."""

    @cached_property
    def strengths(self) -> np.ndarray:
        """(frames, 128): the weight of each MIDI number."""
        strengths = np.zeros((len(self.rows), 128), np.float32)
        np.add.at(strengths, (np.arange(len(self.rows))[:, None], self.dictionary.midi[self.rows]), self.weights)
        return np.maximum(strengths, 0)

    def spectra_of(self, midi: int, span: slice) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the dictionary that were chosen for a key within some frames, and their weights."""
        rows, weights = self.rows[span], self.weights[span]
        own = (self.dictionary.midi[rows] == midi) & (weights > 0)
        return rows[own], weights[own]


def read_frames(
    spectrogram: Spectrogram, dictionary: Dictionary, search: Search, progress: Progress = no_progress
) -> Frames:
    tuning, parts = find_tuning(spectrogram), []
    for spectra, peaks in spectrogram.blocks(progress):
        energy, targets = np.square(peaks).sum(axis=1), features(peaks, -tuning)
        found = pursue(
            targets * pitched(spectra, peaks), search, most=MOST_SPECTRA, least_gain=_LEAST_GAIN, revisions=1
        )
        parts.append((targets, *found, 10 * np.log10(energy / 3 + 1e-20)))
    targets, rows, weights, level = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Frames(dictionary, targets, rows, weights, level, tuning)


def find_tuning(spectrogram: Spectrogram) -> float:
    """The commonest distance of the strong partials from equal temperament, in semitones."""
    spectra = spectrogram.scattered(300)[:, : round(2000 / LINE_HZ)]
    below, here, above = spectra[:, :-2], spectra[:, 1:-1], spectra[:, 2:]
    frame, line = np.nonzero((here > below) & (here > above) & (peaks_only(spectra)[:, 1:-1] > 0))
    low, top, high = (each[frame, line] for each in (below, here, above))
    hz = (line + 1 + (high - low) / (2 * (2 * top - low - high))) * LINE_HZ
    counts = np.bincount(np.rint(100 * midi_of(hz) + 50).astype(int) % 100, top * (hz > 100), 100)
    return float(np.argmax(gaussian_filter1d(counts, 8, mode="wrap")) - 50) / 100 if counts.any() else 0.0
