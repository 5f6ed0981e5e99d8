"""The sound shown at the first start: struck bells, a gliding voice and a few drum hits."""

import numpy as np

from scatter_app.atoms.sound import Sound

RATE = 44100
SECONDS = 6.0
_TIMES = np.arange(round(SECONDS * RATE)) / RATE
_BELL = ((1, 1, 1.0), (2, 0.4, 0.6), (3.01, 0.22, 0.4), (4.17, 0.2, 0.25), (5.43, 0.12, 0.16), (8.2, 0.06, 0.08))
"""Each partial's ratio, amplitude and decay time."""
_MELODY = ((0.25, 74, -0.6), (0.625, 79, 0.5), (1.0, 77, -0.2), (1.75, 84, 0.7), (4.0, 81, -0.5), (4.75, 74, 0.3))
"""Each bell's time, note and pan."""
FIRST_TO_TRY = (0.8, 784.0)
"""The time and the frequency of a bell that is easy to grab."""


def demo_sound() -> Sound:
    random = np.random.default_rng(1)
    mix = _panned(_voice(), 0.0)
    for start, note, pan in _MELODY:
        mix += _panned(_bell(start, 440 * 2 ** ((note - 69) / 12)), pan)
    for start in (0.25, 1.75, 3.25, 4.75):
        mix += _panned(_kick(start), 0.0)
    for start, pan in ((1.0, 0.4), (2.5, -0.4), (4.0, 0.4), (4.375, -0.4)):
        mix += _panned(_rim(start, random), pan)
    mix *= np.minimum((SECONDS - _TIMES) / 0.6, 1)[:, None] ** 2
    return Sound(mix * 0.6 / np.abs(mix).max(), RATE, "Demo")


def _panned(mono: np.ndarray, pan: float) -> np.ndarray:
    angle = (pan + 1) * np.pi / 4
    return mono[:, None] * [np.cos(angle), np.sin(angle)]


def _age(start: float, seconds: float) -> tuple[np.ndarray, slice]:
    part = slice(round(start * RATE), round((start + seconds) * RATE))
    return _TIMES[part] - _TIMES[part][0], part


def _bell(start: float, hz: float) -> np.ndarray:
    out, (age, part) = np.zeros(len(_TIMES)), _age(start, SECONDS)
    for ratio, amplitude, decay in _BELL:
        out[part] += 0.3 * amplitude * np.exp(-age / (0.6 * decay)) * np.sin(2 * np.pi * hz * ratio * age)
    return out


def _kick(start: float) -> np.ndarray:
    out, (age, part) = np.zeros(len(_TIMES)), _age(start, 0.8)
    out[part] = 0.5 * np.exp(-age / 0.08) * np.sin(2 * np.pi * (55 * age + 3 * (1 - np.exp(-age / 0.025))))
    return out


def _rim(start: float, random: np.random.Generator) -> np.ndarray:
    out, (age, part) = np.zeros(len(_TIMES)), _age(start, 0.3)
    noise = np.convolve(random.normal(size=len(age)), [0.25, 0.5, 0.25], "same")
    out[part] = 0.25 * np.exp(-age / 0.012) * noise + 0.15 * np.exp(-age / 0.03) * np.sin(2 * np.pi * 190 * age)
    return out


def _voice() -> np.ndarray:
    """A sung line whose vowel opens from "oo" to "ah"."""
    out, (age, part) = np.zeros(len(_TIMES)), _age(1.9, 2.6)
    note = 57 + sum(step / (1 + np.exp((at - age) / 0.05)) for at, step in ((0.5, 5), (1.2, 3), (2.0, -3)))
    hz = 440 * 2 ** ((note + 0.3 * np.minimum(age, 1) * np.sin(2 * np.pi * 5.3 * age) - 69) / 12)
    phase, opening = 2 * np.pi * np.cumsum(hz) / RATE, np.minimum(age / 1.4, 1)
    formants = ((350 + 400 * opening, 160, 1.0), (800 + 400 * opening, 180, 0.5), (2800, 300, 0.25))
    for harmonic in range(1, 14):
        gain = 0.15 + sum(level / (1 + ((harmonic * hz - centre) / width) ** 2) for centre, width, level in formants)
        out[part] += 0.25 * gain / harmonic * np.sin(harmonic * phase)
    out[part] *= np.sin(np.pi / 2 * np.clip(np.minimum(age / 0.25, (2.6 - age) / 0.4), 0, 1)) ** 2
    return out
