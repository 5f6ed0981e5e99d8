"""A tune of six separate notes, and small helps for working the window."""

import numpy as np

from tests.support import RATE, between, cents, peak_hz, plucked

TUNE = ((0.1, 440.0), (0.6, 587.33), (1.1, 493.88), (1.6, 659.26), (2.1, 523.25), (2.6, 698.46))
"""The start and frequency of each note."""
SECONDS = 3.4


def note(number):
    start, hz = TUNE[number]
    age = np.maximum(np.arange(round(SECONDS * RATE)) / RATE - start, 0)
    return plucked(start, hz, SECONDS) * np.exp(-((age / 0.25) ** 2))


def tune():
    return sum(map(note, range(len(TUNE))))


def on(number, semitones=0):
    """A point on that note's fundamental."""
    start, hz = TUNE[number]
    return start + 0.08, hz * 2 ** (semitones / 12)


def semitones_moved(samples):
    """For each note of the tune, to a tenth."""
    return [round(cents(peak_hz(between(samples, start + 0.02, start + 0.3)), hz) / 100, 1) for start, hz in TUNE]


def choose_from(menu, text):
    next(action for action in menu.actions() if action.text() == text).trigger()
    menu.close()
