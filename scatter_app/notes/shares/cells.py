"""The mixture as cells of one frame and one band, with what can be measured in each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scatter_app.atoms.share_map import FIRST_LINES, LINE_HZ
from scatter_app.notes.spectrogram import HOP, HOP_SECONDS, WINDOW, Spectrogram, noise_floor

WIDTHS = np.diff(FIRST_LINES, append=WINDOW // 2 + 1)
CENTRES = (FIRST_LINES + (WIDTHS - 1) / 2) * LINE_HZ


def in_bands(lines: np.ndarray) -> np.ndarray:
    """The mean over each band of the last axis."""
    return np.add.reduceat(lines, FIRST_LINES, axis=-1) / WIDTHS.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Cells:
    """Each array is (frames, `BANDS`), from the frame `first`."""

    first: int
    size: np.ndarray
    """The amplitude, as a part of the largest."""
    floor: np.ndarray
    """How much of that is noise."""
    hz: np.ndarray
    """The frequency of what sounds there, from how fast its phase turns."""
    place: np.ndarray
    """Where it lies between the first two channels, as a vector along a third axis: Stokes's parameters."""

    @classmethod
    def of(cls, spectrogram: Spectrogram, first: int, stop: int) -> Cells:
        spectra = spectrogram.transform(first - 1, stop - first + 2, WINDOW)
        spectra /= np.abs(spectra).max() + 1e-20
        lines = np.arange(spectra.shape[2])
        turns = (spectra[1:] * spectra[:-1].conj()).sum(axis=1)
        turns = (turns[1:] + turns[:-1]) * np.exp(-2j * np.pi * lines * HOP / WINDOW).astype(np.complex64)
        hz = (lines * LINE_HZ).astype(np.float32) + np.angle(turns) / np.float32(2 * np.pi * HOP_SECONDS)
        spectra = spectra[1:-1]
        powers = spectra.real**2 + spectra.imag**2 + 1e-12
        power = powers.mean(axis=1)
        second = min(1, spectra.shape[1] - 1)
        cross, both = spectra[:, 0] * spectra[:, second].conj(), in_bands(powers[:, 0] + powers[:, second])
        place = [in_bands(each) / both for each in (powers[:, 0] - powers[:, second], 2 * cross.real, 2 * cross.imag)]
        mean = in_bands(power)
        floor = in_bands(noise_floor(np.sqrt(power), 16))
        return cls(first, np.sqrt(mean), floor, in_bands(hz * power) / mean, np.stack(place, axis=2))
