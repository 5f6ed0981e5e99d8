"""All the notes of a sound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.notes.dictionary import load_dictionary
from scatter_app.notes.frames import Frames, read_frames
from scatter_app.notes.note import Note
from scatter_app.notes.partials import CLARITY_DB, Partials, trace_partials
from scatter_app.notes.spectrogram import HOP_SECONDS, Spectrogram, hz_of, midi_of
from scatter_app.notes.tracking import Run, find_runs
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.onsets import find_onsets
from scatter_app.transform_kit.parameters import Number

SENSITIVITY = Number(
    "sensitivity", "Sensitivity", "%", 0, 100, 50, "Higher finds quieter notes, and more that were not played.", step=1
)
_AT_ATTACK = 0.05
"""A note that starts within this many seconds of an attack starts exactly at it."""
_BRIEF_SECONDS = 0.16
_RENEWED = 1.3
"""A note is played anew if it grows by this much."""
_RUMBLE = 31
"""Below this key, partials lie so close that any thump resembles them."""


@dataclass(frozen=True, eq=False)
class Transcription:
    notes: tuple[Note, ...]
    partials: tuple[Partials, ...]
    """For each note."""


@dataclass(frozen=True, eq=False)
class _Found:
    run: Run
    note: Note
    partials: Partials


def _start(found: _Found) -> tuple[float, int]:
    return found.note.start, found.note.midi


def _on_one_path(early: _Found, late: _Found) -> bool:
    """Whether most of the shorter note lies on the other's line."""
    start, end = late.note.start, min(early.note.end, late.note.end)
    paths = [midi_of(each.partials.hz_at(np.linspace(start, end, 9))) for each in (early, late)]
    shorter = min(each.note.end - each.note.start for each in (early, late))
    return bool(2 * (end - start) > shorter and np.median(np.abs(paths[0] - paths[1])) < 0.4)


class Transcriber:
    """Making one does the pursuit, which is the slow part. Notes can then be had at any sensitivity."""

    def __init__(
        self, sound: Sound, folders: Sequence[Path] = (), search: str = "faiss", progress: Progress = no_progress
    ) -> None:
        self.sound, self.dictionary = sound, load_dictionary(folders, part_of(progress, 0, 0.3))
        index, self._spectrogram = self.dictionary.search(search), Spectrogram(sound)
        self._frames: Frames = read_frames(self._spectrogram, self.dictionary, index, part_of(progress, 0.3, 1))
        self._onsets = find_onsets(sound, float(np.abs(sound.samples).max(initial=1e-30)))

    def transcribe(self, sensitivity: float = SENSITIVITY.default, progress: Progress = no_progress) -> Transcription:
        strictness = 2 ** (1 - sensitivity / 50)
        runs, found = find_runs(self._frames, self._onsets, strictness), list[_Found]()
        for done, run in enumerate(runs):
            progress(done / len(runs))
            new = self._traced(run)
            if new.partials.clarity < strictness * (CLARITY_DB if run.midi >= _RUMBLE else 2 * CLARITY_DB):
                continue
            for earlier in [each for each in found if each.run.stop >= run.first - 3][::-1]:
                early, late = sorted((earlier, new), key=_start)
                if abs(early.run.midi - late.run.midi) > 1:
                    continue
                if self._same(early, late):
                    found.remove(earlier)
                    new = self._joined(early, late)
                elif early is earlier and late.run.first - early.run.first > 4 and _on_one_path(early, late):
                    # The key was still being chosen after the pitch had moved on to the next.
                    found[found.index(early)] = self._traced(replace(early.run, stop=late.run.first))
            found.append(new)
        found.sort(key=_start)
        return Transcription(tuple(each.note for each in found), tuple(each.partials for each in found))

    def _same(self, early: _Found, late: _Found) -> bool:
        """A note played between two keys, or with a wide vibrato, is found on both. Traced, they are one line."""
        one, two = early.note, late.note
        before = early.partials.hz_at(np.linspace(one.start, min(two.start, one.end), 15))
        hz = np.median(before) if two.start - one.start > _BRIEF_SECONDS else one.frequency
        brief = min(one.end - one.start, two.end - two.start) < _BRIEF_SECONDS
        in_unison = abs(midi_of(hz) - midi_of(two.frequency)) < (0.7 if brief else 0.5)
        if _on_one_path(early, late):
            return bool(in_unison or brief)
        if not in_unison:
            return False
        # The earlier note's own amplitudes are made to fall at its end, so the join is measured afresh.
        join = trace_partials(
            self._spectrogram, two.frequency, max(two.start - 0.16, one.start + 0.06), two.start + 0.3
        )
        level, at = np.linalg.norm(join.amplitude[:14], axis=1), late.run.first - join.first
        if two.start in self._onsets:  # Any note's attack splashes over the frames that hold it.
            after = np.linalg.norm(join.amplitude[max(at, 0) + 3 :][:4], axis=1)
            return bool(at > 3 and after.max() < level[: at - 2].min())
        return bool((level < _RENEWED * np.minimum.accumulate(level)).all())

    def _joined(self, *both: _Found) -> _Found:
        runs, longer = [each.run for each in both], max(both, key=lambda each: each.run.stop - each.run.first)
        pitch = midi_of(longer.note.frequency) - self._frames.tuning
        key = min((run.midi for run in runs), key=lambda midi: abs(midi - pitch))
        return self._traced(Run(key, min(run.first for run in runs), max(run.stop for run in runs), True))

    def _traced(self, run: Run) -> _Found:
        start, end = run.first * HOP_SECONDS, min(run.stop * HOP_SECONDS, self.sound.seconds)
        if len(near := self._onsets[np.abs(self._onsets - start) < _AT_ATTACK]) and near[0] < end:
            start = float(near[0])
        partials = trace_partials(self._spectrogram, hz_of(run.midi + self._frames.tuning), start, end)
        rows, weights = self._frames.spectra_of(run.midi, run.span)
        instrument = self.dictionary.instruments[np.argmax(np.bincount(self.dictionary.instrument[rows], weights, 1))]
        own = partials.amplitude * np.where(partials.ratios < 1.5, 1, partials.trust)
        level = 10 * np.log10(np.square(own, dtype=float).sum(axis=1).max() + 1e-20)
        return _Found(run, Note(start, end, run.midi, partials.frequency, float(level), instrument), partials)
