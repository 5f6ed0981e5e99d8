"""The quirks of real notes, whose partials differ in level from key to key, speak one after another, and tremble."""

import numpy as np
import scipy.fft
from players import RATE, Played, wander

_HOP = 735
_WINDOW = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP)) ** 2
_PADDED = 4096
_PARTIALS = 24


def add_quirks(notes: list[Played], trembling: bool, random: np.random.Generator) -> None:
    """To the notes of one player. Without them, a judge takes any partial that stands out for a note of its own."""
    uneven, late, restless = random.uniform(1, 6), random.choice([0, 4, 8, 12]), random.uniform(0, 2.5)
    for note in notes:
        hops = len(note.samples) // _HOP + 2
        since = np.maximum((np.arange(hops)[:, None] * _HOP + note.first) / RATE - note.start, 0)
        slow = late * (random.normal(0, 1, _PARTIALS) - np.eye(_PARTIALS)[0] * random.uniform(0, 1.5))
        db = random.normal(0, uneven, _PARTIALS) + np.minimum(slow, 2) * np.exp(-since / random.uniform(0.03, 0.15))
        db += restless * wander(random, (hops + 200, _PARTIALS), 0.06)[:hops]
        if trembling:
            db += _tremolo(since, random)
        changed = _filtered(note.samples, 440 * 2 ** ((note.midi - 69) / 12), 10 ** (db / 20))
        note.samples = changed * note.samples.std() / changed.std()


def _tremolo(since: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A flute's partials swell together. A cello's vibrato takes each through a resonance at a moment of its own."""
    together = random.random() < 0.35
    depths = random.uniform(0.2, 0.5 if together else 0.9) * random.random(_PARTIALS) ** (0.2 if together else 0.7)
    turns = random.uniform(4, 7) * since + random.random() + random.random(_PARTIALS) * (not together)
    grown = np.clip((since - random.uniform(-0.3, 0.4)) / 0.3, 0, 1)
    return 20 * np.log10(np.abs(1 + depths * grown * np.exp(2j * np.pi * turns)))


def _filtered(samples: np.ndarray, hz: float, gains: np.ndarray) -> np.ndarray:
    """With a gain for each hop and partial."""
    padded = np.pad(samples, (_HOP, len(gains) * _HOP - len(samples)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * _HOP)[::_HOP] * _WINDOW
    margin = (_PADDED - 2 * _HOP) // 2
    place = np.clip(scipy.fft.rfftfreq(_PADDED, 1 / RATE) / hz - 1, 0, _PARTIALS - 1.001)
    below, part = place.astype(int), np.sin(np.pi / 2 * (place % 1)) ** 2
    curves = gains[:, below] * (1 - part) + gains[:, below + 1] * part
    frames = scipy.fft.irfft(scipy.fft.rfft(np.pad(frames, ((0, 0), (margin, margin))).astype("f4")) * curves)
    result = np.zeros(len(padded) + _PADDED)
    for hop, frame in enumerate(frames):
        result[hop * _HOP :][:_PADDED] += frame
    return result[margin + _HOP :][: len(samples)]
