"""Finding the notes of a sound, a block of a few seconds at a time and in any order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import expit

from scatter_app.atoms.keys import midi_of
from scatter_app.notes.dictionary import Dictionary, load_dictionary
from scatter_app.notes.doubles import without_doubles
from scatter_app.notes.evidence import columns, frame_evidence
from scatter_app.notes.frames import Frames, read_frames
from scatter_app.notes.judge import REACH, judge
from scatter_app.notes.note import Note
from scatter_app.notes.recording import Recording
from scatter_app.notes.search import SEARCHES, Search
from scatter_app.notes.spectrogram import HOP_SECONDS
from scatter_app.notes.synthetic import KEYS
from scatter_app.notes.tracking import Run, find_runs
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.networks import weights_of
from scatter_app.runtime.progress import Progress, YieldingLock, check_in, checking_in
from scatter_app.transform_kit.parameters import Number

SENSITIVITY = Number(
    "sensitivity", "Sensitivity", "%", 0, 100, 50, "Higher finds quieter notes, and more that were not played.", step=1
)
TABLES = Number("tables", "Tables", "", 1, 64, 12, "More hash tables find better matches, more slowly.", step=1)
BITS = Number("bits", "Bits", "", 1, 16, 8, "More bits to a hash make the search quicker and rougher.", step=1)
BLOCK_FRAMES = 400
BLOCK_SECONDS = BLOCK_FRAMES * HOP_SECONDS
_BORDER_SECONDS = 0.0137
"""Blocks part this long before their round times. Sequenced notes start on those, and could be found on both sides."""
_MARGIN = REACH + 10
_KEYS_AT_ONCE = 8
_AT_ATTACK = 0.022
"""A note that starts within this many seconds of an attack starts exactly at it."""
_ATTACK_SECONDS = 0.01
"""Any other starts this long before the judge hears it, which is when it has nearly reached its level."""
_RANGE_DB = (20, 70)
"""At the lowest and the highest sensitivity."""
_NEXT_KEY = 0.65
"""A note that is measured this many semitones off its key belongs to the next."""
_PROPOSED = 0.04
"""The judge is asked about the keys to which the pursuit gives this share, and about those that hide behind them."""
_HIDDEN = (0, -1, 1, -12, 12, 19, 24)


@dataclass(frozen=True)
class FinderSettings:
    sensitivity: float = SENSITIVITY.default
    instruments: tuple[Path, ...] = ()
    search: str = SEARCHES[0]
    tables: int = int(TABLES.default)
    bits: int = int(BITS.default)

    def __post_init__(self) -> None:
        if self.search not in SEARCHES:
            raise ScatterError(f"unknown search '{self.search}'; choose from {', '.join(SEARCHES)}")
        object.__setattr__(self, "sensitivity", float(SENSITIVITY.read(self.sensitivity)))
        object.__setattr__(self, "tables", round(TABLES.read(self.tables)))
        object.__setattr__(self, "bits", round(BITS.read(self.bits)))

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"instruments": [str(folder) for folder in self.instruments]}

    @classmethod
    def from_json(cls, data: Any) -> FinderSettings:
        return cls(
            data["sensitivity"], tuple(map(Path, data["instruments"])), data["search"], data["tables"], data["bits"]
        )


@dataclass(frozen=True, eq=False)
class _Verdict:
    frames: Frames
    chances: np.ndarray
    """(`BLOCK_FRAMES`, 128, 2): that each key starts, and that it sounds."""


_built_in = cache(load_dictionary)
_search_of = lru_cache(1)(Dictionary.search)


class _Listener:
    """The pursuit and the judge, which are the slow part, and do not depend on the sensitivity."""

    def __init__(self, recording: Recording, settings: FinderSettings) -> None:
        self._recording, self._settings = recording, settings
        self._verdicts: dict[int, _Verdict] = {}
        self._lock = YieldingLock()

    @cached_property
    def dictionary(self) -> Dictionary:
        return load_dictionary(self._settings.instruments) if self._settings.instruments else _built_in()

    @cached_property
    def _search(self) -> Search:
        return _search_of(self.dictionary, self._settings.search, self._settings.tables, self._settings.bits)

    def verdict(self, block: int) -> _Verdict:
        with self._lock:
            if block not in self._verdicts:
                self._verdicts[block] = self._judged(block)
            return self._verdicts[block]

    def _judged(self, block: int) -> _Verdict:
        spectrogram, first = self._recording.spectrogram, block * BLOCK_FRAMES
        own = slice(max(spectrogram.first - first, 0), min(BLOCK_FRAMES, spectrogram.frames - first))
        first, stop = first + own.start - _MARGIN, first + own.stop + _MARGIN
        frames = read_frames(spectrogram, first, stop, self.dictionary, self._search, self._recording.tuning)
        evidence, chances = frame_evidence(spectrogram, frames), np.zeros((BLOCK_FRAMES, 128, 2), np.float16)
        chosen = maximum_filter1d(frames.shares > _PROPOSED, 2 * REACH, axis=0)[_MARGIN:-_MARGIN]
        proposed = np.any([np.roll(chosen, away, axis=1) for away in _HIDDEN], axis=0)
        keys = KEYS[proposed.any(axis=0)[KEYS] & np.isin(KEYS, self.dictionary.midi)]
        for at in range(0, len(keys), _KEYS_AT_ONCE):
            check_in()
            some = keys[at : at + _KEYS_AT_ONCE]
            odds = judge(evidence.take([columns(key) for key in some.tolist()], axis=1), weights_of("judge"))
            chances[own, some] = expit(odds[_MARGIN:-_MARGIN]) * proposed[:, some, None]
        return _Verdict(frames, chances)


class Finder:
    """Keeps what it has found. It is safe to share between threads."""

    def __init__(self, recording: Recording, settings: FinderSettings, earlier: Finder | None = None) -> None:
        """`earlier` lends its work if only the sensitivity differs."""
        self.recording, self.settings = recording, settings
        self.blocks = range(int(recording.start / BLOCK_SECONDS), int(recording.end / BLOCK_SECONDS) + 1)
        self.found: dict[int, tuple[Note, ...]] = {}
        """The notes that start in each block that is done."""
        self._listener = _Listener(recording, settings)
        if earlier and vars(earlier.settings) | {"sensitivity": settings.sensitivity} == vars(settings):
            self._listener = earlier._listener

    @property
    def dictionary(self) -> Dictionary:
        return self._listener.dictionary

    @property
    def remarks(self) -> tuple[str, ...]:
        """About the instruments' files, once those have been read."""
        return self.dictionary.remarks if "dictionary" in vars(self._listener) else ()

    def block_at(self, time: float) -> int:
        return int(min(max(time / BLOCK_SECONDS, self.blocks[0]), self.blocks[-1]))

    def blocks_over(self, start: float, end: float) -> range:
        """Those in which the notes that sound between two times may start."""
        first = self.block_at(start)
        while first > self.blocks[0] and (first - 1 in self.found or self._held_until(first, start)):
            first -= 1
        return range(first, self.block_at(end + _BORDER_SECONDS) + 1)

    def notes_in(self, block: int) -> tuple[Note, ...]:
        if block not in self.found:
            self.found.setdefault(block, self._find(block))
        return self.found[block]

    def search(self, block: int, progress: Progress) -> None:
        """Find a block's notes. `progress` is called every few hundredths of a second."""
        with checking_in(progress):
            self.notes_in(block)

    def _held_until(self, block: int, time: float) -> bool:
        """Whether some key may sound from before a block until a time, or until its end, without starting again."""
        if (frames := round(time / HOP_SECONDS) - block * BLOCK_FRAMES) < _MARGIN:
            return True
        chances = self._listener.verdict(block).chances
        starts, sounds = chances[3:frames].T.astype(np.float32)
        held = ((sounds > 0.3).mean(axis=1) > 0.8) & (starts.max(axis=1) < 0.8)
        runs = self._runs(chances * held[:, None].astype(np.float32)) if held.any() else []
        held[[run.midi for run in runs if run.sureness and _MARGIN < run.start < frames]] = False
        return bool(held.any())

    def _runs(self, chances: np.ndarray) -> list[Run]:
        return find_runs(chances[:, :, 0], chances[:, :, 1], 2 ** (1 - self.settings.sensitivity / 50))

    def _find(self, block: int) -> tuple[Note, ...]:
        first, last = max(block - 1, self.blocks[0]), min(block + 1, self.blocks[-1])
        own = (block - first) * BLOCK_FRAMES
        while True:
            chances = np.concatenate(
                [self._listener.verdict(each).chances for each in range(first, last + 1)], dtype="f4"
            )
            runs = [run for run in self._runs(chances) if own - _MARGIN <= run.start < own + BLOCK_FRAMES + _MARGIN]
            if last == self.blocks[-1] or all(run.stop < len(chances) for run in runs):
                break
            last += 1
        frames = self._listener.verdict(block).frames
        attacks = self.recording.attacks(block * BLOCK_SECONDS - 1, (block + 1) * BLOCK_SECONDS + 1)
        sureness = {self._note(run, first * BLOCK_FRAMES, frames, attacks): run.sureness for run in runs}
        notes = self._loud_enough(without_doubles(sureness, self.recording))
        return tuple(note for note in notes if self.block_at(note.start + _BORDER_SECONDS) == block)

    def _loud_enough(self, notes: list[Note]) -> list[Note]:
        """Without those that lie far under another that sounds with them."""
        range_db = np.interp(self.settings.sensitivity, (0, 100), _RANGE_DB)

        def loudest(time: float) -> float:
            return max(note.level for note in notes if note.start <= time <= note.end)

        return [note for note in notes if note.level > loudest((note.start + note.end) / 2) - range_db]

    def _note(self, run: Run, first: int, frames: Frames, attacks: np.ndarray) -> Note:
        start, end = (first + run.start) * HOP_SECONDS, (first + run.stop) * HOP_SECONDS
        if len(near := attacks[np.abs(attacks - start) < _AT_ATTACK]):
            start = float(near[0])
        else:
            start -= _ATTACK_SECONDS
        span = slice(max(first + int(run.start) - frames.first, 0), first + run.stop - frames.first)
        note = self.recording.note(start, end, run.midi, frames.instrument_of(run.midi, span))
        if abs(away := midi_of(note.frequency) - self.recording.tuning - run.midi) > _NEXT_KEY:
            return self.recording.note(start, end, run.midi + round(away), note.instrument)
        return note
