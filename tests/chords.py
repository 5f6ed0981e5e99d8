"""Synthetic notes and chords, for the tests of notes and voices."""

import numpy as np
import soundfile

from scatter_app.atoms.keys import hz_of
from tests.support import RATE, band_db, between

TRIAD = (60, 64, 67)


def struck(midi, start=0.1, length=0.9, seconds=1.2, rate=RATE, slope=1.2, vibrato=0.0):
    """Ten decaying partials. `vibrato` is in semitones."""
    age = np.maximum(np.arange(round(seconds * rate)) / rate - start, 0)
    phase = 2 * np.pi * np.cumsum(hz_of(midi + vibrato * np.sin(2 * np.pi * 5.5 * age))) / rate
    partials = sum(np.sin(n * phase + n * midi) / n**slope for n in range(1, 11) if n * hz_of(midi) < 0.45 * rate)
    return 0.15 * partials * np.exp(-age) * np.clip(age / 0.004, 0, 1) * np.clip((length - age) / 0.05, 0, 1)


def chord(keys=TRIAD, **options):
    return sum(struck(midi, **options) for midi in keys)


def partial_db(samples, midi, number=1, start=0.3, end=0.9):
    return band_db(between(samples, start, end), number * hz_of(midi) - 6, number * hz_of(midi) + 6)


def write_instrument(folder, keys, rate=16000, **options):
    """`keys` are the MIDI numbers that sound, by file name."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, midi in keys.items():
        soundfile.write(folder / f"{name}.wav", struck(midi, 0, 0.5, 0.5, rate, **options), rate)
    return folder
