"""Labelled spectra from a folder of single notes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from scatter_app.atoms.keys import name_of, named_pitches
from scatter_app.decoding.listing import sound_files
from scatter_app.decoding.sounds import read_sound
from scatter_app.notes.features import features, unit
from scatter_app.notes.spectrogram import HOP_SECONDS, Spectrogram, peaks_only
from scatter_app.notes.synthetic import KEYS, synthetic_spectra
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress

_LONGEST_SECONDS = 12
_FRAMES_OF_A_NOTE = 16
_AGREES = 0.9
"""A name stands if its pitch fits the sound this nearly as well as the best one."""
_PITCHED = 0.08
"""The least part of a note's energy that is in partials."""
_FARTHEST_FILL = 4
"""A key without a sample borrows from those up to this many semitones away."""
_MOST_FOR_A_KEY = 144
_DETUNINGS = (-0.25, 0.0, 0.25)


@dataclass(frozen=True, eq=False)
class Sample:
    path: Path
    peaks: np.ndarray
    """A few spectra from the attack to the decay, without their noise."""
    fit: np.ndarray
    """How well each of `KEYS` explains the sound. The best has 1."""

    def agrees(self, midi: int) -> bool:
        return bool(KEYS[0] <= midi <= KEYS[-1] and self.fit[midi - KEYS[0]] >= _AGREES)

    @property
    def measured(self) -> int:
        return int(KEYS[np.argmax(self.fit)])


def sample_files(folder: Path) -> list[Path]:
    """The sound files in a folder and its subfolders."""
    if not (paths := [path for path in sound_files(folder, lambda *_: None) if path.is_file()]):
        raise ScatterError(f"{folder}: holds no sound files; an instrument is a folder with one note in each file")
    return paths


def read_instrument(folder: Path, progress: Progress) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Spectra, the MIDI number of each, and a sentence about each file that was left out or misnamed."""
    paths, samples, remarks = sample_files(folder), [], []
    for done, path in enumerate(paths):
        progress(0.8 * done / len(paths))
        try:
            samples.append(read_sample(path))
        except ScatterError as error:
            remarks.append(f"{error}; left out")
    if not samples:
        raise ScatterError(f"{folder}: holds no pitched notes ({remarks[0]})")
    pitches, spectra, labels = np.array(_pitches(samples, remarks)), [], []
    for key in KEYS.tolist():
        progress(0.8 + 0.2 * (key - KEYS[0]) / len(KEYS))
        away = np.abs(pitches - key)
        near = np.flatnonzero(away <= min(max(away.min(), 1), _FARTHEST_FILL))
        rows = [features(samples[at].peaks, int(key - pitches[at]) + off) for at in near for off in _DETUNINGS]
        if rows:
            spectra.append(unit(_spread(np.concatenate(rows), _MOST_FOR_A_KEY)))
            labels.append(np.full(len(spectra[-1]), key))
    return np.concatenate(spectra), np.concatenate(labels), remarks


def read_sample(path: Path) -> Sample:
    spectrogram = Spectrogram(read_sound(path))
    spectra, peaks = spectrogram.between(0, min(spectrogram.frames, round(_LONGEST_SECONDS / HOP_SECONDS)))
    energy = np.square(peaks).sum(axis=1)
    if not energy.sum() > _PITCHED * np.square(spectra).sum() + 1e-12:
        raise ScatterError(f"{path}: is silent or has no pitch")
    loud = np.flatnonzero(energy > 1e-4 * energy.max())
    loud = loud[loud > np.argmax(energy > 0.1 * energy.max())] if len(loud) > 8 else loud
    # A note changes fastest at its start, so that is where most spectra are taken.
    chosen = loud[np.unique((np.linspace(0, 0.9, _FRAMES_OF_A_NOTE) ** 2 * len(loud)).astype(int))]
    mean = features(peaks_only(np.sqrt(np.square(spectra).mean(axis=0, keepdims=True))))[0]
    fit = (_reference() @ mean).reshape(len(KEYS), -1).max(axis=1)
    return Sample(path, peaks[chosen], fit / max(fit.max(), 1e-30))


@cache
def _reference() -> np.ndarray:
    return synthetic_spectra()[0]


def _pitches(samples: list[Sample], remarks: list[str]) -> list[int]:
    """Each sample's name if the sound bears it out, or else what is measured."""
    names = [named_pitches(sample.path.stem) for sample in samples]
    errors = Counter(sample.measured - named[0] for sample, named in zip(samples, names, strict=True) if named)
    # Many libraries call middle C C3, and some C5.
    octave = next((error for error in (12, -12) if errors[error] > max(errors.total() / 2, 1)), 0)
    if octave:
        remarks.append(f"{samples[0].path.parent}: the names call middle C C{4 - octave // 12}, and are read so")
    pitches = []
    for sample, named in zip(samples, names, strict=True):
        pitches.append(next((midi + octave for midi in named if sample.agrees(midi + octave)), sample.measured))
        if named and pitches[-1] - octave not in named:
            said, heard = (name_of(midi) for midi in (named[0] + octave, pitches[-1]))
            remarks.append(f"{sample.path}: is named as {said} but sounds {heard}, and is used as {heard}")
    return pitches


def _spread(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
