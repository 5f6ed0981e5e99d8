"""Instruments from folders of recorded notes. A SoundFont's short loops lack the swells and stray starts of these."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soxr
from players import RATE, Played, SoundFont
from scipy.ndimage import uniform_filter1d

from scatter_app.atoms.keys import midi_of, named_pitches
from scatter_app.decoding.sounds import read_sound
from scatter_app.notes.recording import Recording
from scatter_app.notes.samples import read_sample, sample_files

_RECORDED = 0.3
_FARTHEST = 4
"""An instrument plays keys up to this many semitones beyond those that it was recorded on."""


class Recordings(SoundFont):
    """They are the programs below 0. The fonts play the drums, and any part that none of them can reach."""

    def __init__(self, paths: Sequence[str], folder: Path) -> None:
        super().__init__(paths)
        self._instruments = [_notes_in(each) for each in sorted(folder.iterdir()) if each.is_dir()]
        self._held = [np.median([_sustain(note) for note in notes.values()]) > 0.6 for notes in self._instruments]

    def choose(self, programs: Sequence[int], held: bool, notes: list[Played], random: np.random.Generator) -> int:
        low, high = np.percentile([note.midi for note in notes], [5, 95])
        able = [
            ~number
            for number, own in enumerate(self._instruments)
            if self._held[number] == held and min(own) - _FARTHEST <= low and high <= max(own) + _FARTHEST
        ]
        return int(random.choice(able)) if able else super().choose(programs, held, notes, random)

    def note(self, program: int, key: int, velocity: int, seconds: float, drum: bool = False) -> np.ndarray:
        if program >= 0:
            return super().note(program, key, velocity, seconds, drum)
        pitch = min(self._instruments[~program], key=lambda pitch: abs(pitch - key))
        speed = 2 ** ((key - pitch) / 12)
        samples = soxr.resample(self._instruments[~program][pitch][: int((seconds + 0.4) * speed * RATE)], speed, 1)
        return samples * np.minimum(np.arange(len(samples))[::-1] / (0.4 * RATE), 1)


def fonts_for(count: int, paths: Sequence[str], recorded: Path) -> list[SoundFont]:
    """What plays each of so many pieces."""
    last = round(_RECORDED * count)
    return [SoundFont(paths)] * (count - last) + [Recordings(paths, recorded)] * last


def _notes_in(folder: Path) -> dict[float, np.ndarray]:
    """By their measured pitch, from where they rise to where they fade. Those that belie their names are left out."""
    notes = {}
    for path in sample_files(folder):
        if read_sample(path).agrees(key := named_pitches(path.stem)[0]):
            sound = read_sound(path)
            samples = soxr.resample(sound.samples[:, 0], sound.sample_rate, RATE)
            power = uniform_filter1d(samples.astype(float) ** 2, RATE // 200)
            first, last = np.flatnonzero(power > 1e-3 * power.max())[[0, -1]]
            pitch = midi_of(Recording(sound).note(first / RATE, first / RATE + 1, key).frequency)
            notes[float(pitch)] = samples[first:last]
    return notes


def _sustain(samples: np.ndarray) -> float:
    """Its level in its third second, over that at its start."""
    return float(np.r_[samples[2 * RATE : 3 * RATE], 0].std() / samples[: RATE // 4].std())
