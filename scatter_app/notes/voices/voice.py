"""The voices of a sound: one for each pitch that is learned."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from scatter_app.atoms.keys import midi_of, name_of
from scatter_app.notes.note import Note
from scatter_app.notes.recording import Recording
from scatter_app.notes.spectrogram import LINE_HZ, peaks_only, pitched
from scatter_app.notes.transcript import Transcript
from scatter_app.notes.voices.learning import grow, tidy
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.transform_kit.parameters import Number

DETAIL = Number("detail", "Detail", "dB", 3, 30, 15, "Voices are added until what is left is this far down.", step=1)
_LINES = slice(0, 1500, 2)
"""Learning looks at the window's own lines, up to 8 kHz."""
_MOST_FRAMES = 800
_TOGETHER_SECONDS = 0.15
_COMPRESSION = 0.7
"""Magnitudes are raised to this power, so that quiet voices and high partials have a say."""


@dataclass(frozen=True)
class Voice:
    midi: int
    notes: tuple[Note, ...]

    @property
    def name(self) -> str:
        return name_of(self.midi)


def find_voices(
    transcript: Transcript, detail: float = DETAIL.default, progress: Progress = no_progress
) -> list[Voice]:
    """From low to high. Learning chooses the pitches, and each voice is the notes on one."""
    notes = transcript.all(part_of(progress, 0, 0.5))
    keys = _learned_keys(transcript.recording, 10 ** (-detail / 10), part_of(progress, 0.5, 1)) if notes else set()
    keys |= {note.midi for note in (*transcript.added, *(transcript.given or ()))}
    voiced = [note for note in notes if note.midi in keys]
    owners = [note.midi if note.midi in keys else _doubled_key(note, voiced) for note in notes]
    voices = (Voice(key, tuple(compress(notes, (owner == key for owner in owners)))) for key in sorted(keys))
    return [voice for voice in voices if voice.notes]


def _doubled_key(note: Note, voiced: list[Note]) -> int | None:
    """What starts and ends with a note an octave below, and was not learned as a pitch, is that note's overtones."""
    under = (other for other in voiced if other.midi == note.midi - 12)
    together = any(max(abs(other.start - note.start), abs(other.end - note.end)) < _TOGETHER_SECONDS for other in under)
    return note.midi - 12 if together else None


def _learned_keys(recording: Recording, error: float, progress: Progress) -> set[int]:
    spectra = recording.spectrogram.scattered(_MOST_FRAMES)
    sample = _target(spectra, peaks_only(spectra))
    factors = tidy(grow(sample, 2 * LINE_HZ, error, part_of(progress, 0, 0.7)), error, part_of(progress, 0.7, 1))
    return set(np.rint(midi_of(factors.hz) - recording.tuning).astype(int).tolist())


def _target(spectra: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return peaks[:, _LINES] ** _COMPRESSION * pitched(spectra, peaks)
