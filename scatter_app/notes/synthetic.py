"""The built-in dictionary: every key of a piano, in many made-up timbres."""

import numpy as np

from scatter_app.atoms.keys import hz_of
from scatter_app.notes.features import features, unit
from scatter_app.notes.spectrogram import LINE_HZ, LINES, peaks_only

KEYS = np.arange(21, 109)
TIMBRES = 120
_DETUNING = 0.35
"""Semitones either way."""


def synthetic_spectra() -> tuple[np.ndarray, np.ndarray]:
    """The spectra, and the MIDI number of each."""
    random = np.random.default_rng(0)
    spectra = [unit(features(peaks_only(_timbres(key, random)))) for key in KEYS.tolist()]
    return np.concatenate(spectra), np.repeat(KEYS, TIMBRES)


def _timbres(key: int, random: np.random.Generator) -> np.ndarray:
    def drawn(low: float, high: float) -> np.ndarray:
        return random.uniform(low, high, (TIMBRES, 1))

    harmonic = np.arange(1, min(int(8000 / hz_of(key)), 60) + 1)
    # Half are stiff strings, whose partials lie sharp: by about this much on a piano.
    stiffness = (drawn(0, 1) < 0.5) * drawn(0.2, 1.4) * max(3.3e-4 * 2 ** ((key - 60) / 8), 1e-4)
    hz = hz_of(key + drawn(-1, 1) * drawn(0.2, 1) * _DETUNING) * harmonic * np.sqrt(1 + stiffness * (harmonic**2 - 1))
    level = harmonic ** -drawn(0.2, 1.6) / np.sqrt(1 + (hz / (500 * 2 ** drawn(0, 3.3))) ** 4)
    level *= 1 / (1 + (drawn(30, 300) / hz) ** 3)  # A small body hardly radiates the lowest partials.
    level *= np.where((drawn(0, 1) < 0.1) & (harmonic % 2 == 0) & (harmonic < 6), 0.15, 1)  # A clarinet.
    level *= 10 ** (random.normal(size=hz.shape) * drawn(1, 6) / 20)
    lines = np.rint(hz / LINE_HZ).astype(int)[:, :, None] + np.arange(-4, 5)
    away = (lines - hz[:, :, None] / LINE_HZ) / 2
    lobe = np.abs(np.sinc(away) + (np.sinc(away - 1) + np.sinc(away + 1)) / 2)
    power = np.zeros((TIMBRES, LINES), np.float32)
    np.add.at(power, (np.arange(TIMBRES)[:, None, None], np.clip(lines, 0, LINES - 1)), (level[:, :, None] * lobe) ** 2)
    return np.sqrt(power)
