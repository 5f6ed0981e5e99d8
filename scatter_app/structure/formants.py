"""The spectral envelope of a source, or of one note: the smooth curve over the tops of its harmonics."""

import math
import weakref

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates

from scatter_app.atoms.keys import hz_of
from scatter_app.atoms.note_share import HARMONICS, LEVEL_FRAMES, NoteShare
from scatter_app.atoms.share_map import FRAME_SECONDS
from scatter_app.atoms.sound import Sound, excerpt

_WINDOW_SECONDS = 2048 / 44100
_PASSES, _NOTE_PASSES = 12, 2
_NOTE_LIMITS = (-4.0, 2.3)
"""In nepers: a cut of 35 dB, and a boost of only 20, since a faint partial is largely its neighbours'."""
_PITCH_RANGE = (70, 900)
_KNOWN: weakref.WeakKeyDictionary[Sound, dict[int, np.ndarray]] = weakref.WeakKeyDictionary()


def envelope_change(sound: Sound, time: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The natural log of how much higher the envelope is at frequency `new` than at `old`, at each time."""
    size = max(64, 2 ** round(math.log2(_WINDOW_SECONDS * sound.sample_rate)))
    frames, rows = np.unique(
        np.rint(np.clip(time, 0, sound.seconds) * sound.sample_rate / (size // 2)), return_inverse=True
    )
    known = _KNOWN.setdefault(sound, {})
    for frame in map(int, frames):
        if frame not in known:
            known[frame] = _envelope(
                excerpt(sound.samples, (frame - 1) * size // 2, (frame + 1) * size // 2), sound.sample_rate
            )
    table = np.stack([known[int(frame)] for frame in frames])
    lines = (np.clip(np.rint(hz * size / sound.sample_rate), 0, size // 2).astype(np.int64) for hz in (old, new))
    before, after = (table[rows, line] for line in lines)
    return after - before


class NoteEnvelope:
    """That of one note, which owes nothing to what sounds with it."""

    def __init__(self, note: NoteShare) -> None:
        level = np.frombuffer(note.levels, np.uint8).reshape(-1, HARMONICS) * (-math.log(10) / 20)
        self._power = np.exp(2 * level)
        for _ in range(_NOTE_PASSES):  # Over the gaps that a clarinet has, or that a louder note has left.
            level[:, 1:-1] = np.maximum(level[:, 1:-1], (level[:, :-2] + level[:, 2:]) / 2)
        self._level, self._note = level, note

    def change(self, time: np.ndarray, hz: np.ndarray, ratio: np.ndarray | float) -> np.ndarray:
        """The natural log of the gain at each `hz` that moves it up by `ratio`. The note stays as loud as it was."""
        note, ratio = self._note, np.broadcast_to(ratio, len(time))
        frame = np.clip((time - note.start) / FRAME_SECONDS, 0, len(note.line) - 1)
        harmonic = hz / hz_of(np.interp(frame, np.arange(len(note.line)), note.line))
        rows = np.minimum(frame / LEVEL_FRAMES, len(self._level) - 1)
        cases, case = np.unique(np.stack([np.rint(rows), ratio.round(2)]), axis=1, return_inverse=True)
        power = self._power[cases[0].astype(int)]
        gains = self._moved(cases[0, :, None], np.arange(1, HARMONICS + 1), cases[1, :, None])
        louder = 0.5 * np.log((power * np.exp(2 * gains)).sum(axis=1) / power.sum(axis=1))
        return self._moved(rows, harmonic, ratio) - louder[case]

    def _moved(self, rows: np.ndarray, harmonic: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        rows, old, new = np.broadcast_arrays(rows, harmonic - 1, harmonic / ratio - 1)
        before, after = (map_coordinates(self._level, [rows, each], order=1, mode="nearest") for each in (old, new))
        return np.clip(after - before, *_NOTE_LIMITS)


def _envelope(samples: np.ndarray, rate: int) -> np.ndarray:
    """The log magnitude, smoothed in the cepstrum below the pitch period and pushed up to the peaks again and again."""
    size = len(samples)
    power = (np.abs(scipy.fft.rfft(samples.T * np.hanning(size))) ** 2).sum(axis=0)
    level = 0.5 * np.log(power + 1e-8 * power.max() + 1e-300)
    shortest, longest = (int(np.clip(rate / hz, 2, size // 2 - 1)) for hz in _PITCH_RANGE[::-1])
    period = shortest + int(np.argmax(scipy.fft.irfft(np.sqrt(power))[shortest : longest + 1]))
    lag = np.minimum(np.arange(size), size - np.arange(size))
    lifter = np.clip((0.7 * period - lag) / (0.4 * period), 0, 1)
    # Nothing is known of the envelope below the first harmonic.
    first = min(round(size / period), size // 2 - 2)
    level[:first] = np.maximum(level[:first], level[: first + 2].max())
    smooth = level
    for _ in range(_PASSES):
        smooth = scipy.fft.rfft(scipy.fft.irfft(np.maximum(level, smooth)) * lifter).real
    return smooth.astype(np.float32)
