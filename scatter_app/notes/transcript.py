"""The notes of a sound: those that are found or given, with the user's corrections."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from scatter_app.atoms.keys import midi_of, name_of
from scatter_app.atoms.note_share import NoteShare
from scatter_app.atoms.share_map import EDGES, ShareMap
from scatter_app.atoms.sound import Sound
from scatter_app.notes.finder import Finder, FinderSettings
from scatter_app.notes.note import Note, in_order
from scatter_app.notes.recording import Material, Recording
from scatter_app.notes.shares.levels import harmonic_levels
from scatter_app.notes.shares.sharing import Sharing
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, checking_in, no_progress, part_of

Written = tuple[float, float, int]
"""A note as a score has it: its start, end and MIDI number."""

_SAME_START = 0.06
"""Notes on one key that start within this many seconds are the same playing of it."""
_EARLY, _LATE = 0.06, 0.3
"""A key may be named this long before its note starts, or after it ends."""
_CLAIMED = 0.4
"""A point is on a note if the notes together have this share of what is loudest there."""
_FAINTEST = 1e-3
_LONGEST_GUEST = 1e6


@dataclass(frozen=True)
class Transcript:
    """A value, like a chain, though notes are found only when they are first asked for. Times are the source's."""

    finder: Finder = field(compare=False)
    sharing: Sharing = field(compare=False)
    settings: FinderSettings
    given: tuple[Note, ...] | None = None
    """Notes from a file, which stand in the place of those that would be found."""
    added: tuple[Note, ...] = ()
    removed: tuple[Note, ...] = ()
    guests: Mapping[int, Transcript] = field(default_factory=dict, compare=False)
    """For each paste, drawing and clip, by its source. Their corrections are in `added` and `removed` here."""

    @classmethod
    def of(cls, material: Material, settings: FinderSettings | None = None, source: int = 0) -> Transcript:
        recording, settings = Recording(material, source), settings or FinderSettings()
        return cls(Finder(recording, settings), Sharing(recording), settings)

    @property
    def recording(self) -> Recording:
        return self.finder.recording

    def of_source(self, source: int) -> Transcript:
        if source == self.recording.source:
            return self
        if source not in self.guests:
            raise ScatterError("The paste or the clip that this note was in is gone.")
        return replace(self.guests[source], added=self.added, removed=self.removed)

    def with_guests(self, materials: Mapping[int, Material]) -> Transcript:
        """With these other sources. What is known of each is kept while it stays the same."""
        changed = {key for key, guest in self.guests.items() if guest.recording.material is not materials.get(key)}
        if not changed and len(materials) == len(self.guests):
            return self
        guests = {source: Transcript.of(material, self.settings, source) for source, material in materials.items()}
        guests |= {source: guest for source, guest in self.guests.items() if source not in changed}
        added = tuple(note for note in self.added if note.source not in changed)
        removed = tuple(note for note in self.removed if note.source not in changed)
        return replace(self, guests=guests, added=added, removed=removed)

    def all(self, progress: Progress = no_progress) -> list[Note]:
        """Of every source."""
        missing = self.missing()
        for done, (finder, block) in enumerate(missing):
            finder.search(block, part_of(progress, done / len(missing), (done + 1) / len(missing)))
        return self.known()

    def missing(self, near: float = 0.0) -> list[tuple[Finder, int]]:
        """The blocks still to be searched, from the one nearest to a time. Each guest's first counts as near."""
        finders = [guest.finder for guest in self.guests.values()] + [self.finder] * (self.given is None)

        def distance(finder: Finder, block: int) -> tuple[int, int]:
            return abs(block - finder.block_at(near if finder is self.finder else 0)), -block

        blocks = ((finder, block) for finder in finders for block in finder.blocks if block not in finder.found)
        return sorted(blocks, key=lambda each: distance(*each))

    def known(self) -> list[Note]:
        """Those found so far, of every source. It never waits."""
        found = (note for notes in list(self.finder.found.values()) for note in notes)
        others = (note for source in self.guests for note in self.of_source(source).known())
        return [*self._corrected(found, -math.inf, math.inf), *others]

    def between(self, start: float, end: float) -> list[Note]:
        """Those of its own source that sound between two times, which are searched if they have not been."""
        blocks = self.finder.blocks_over(start, end) if self.given is None else ()
        return self._corrected((note for block in blocks for note in self.finder.notes_in(block)), start, end)

    def _corrected(self, found: Iterable[Note], start: float, end: float) -> list[Note]:
        notes, added, removed = (
            [note for note in among if note.end >= start and note.start <= end and note.source == self.recording.source]
            for among in (found if self.given is None else self.given, self.added, self.removed)
        )
        gone: dict[int, list[Note]] = {}
        for note in added + removed:
            gone.setdefault(note.midi, []).append(note)
        return in_order(
            [note for note in notes if not any(_same(note, each) for each in gone.get(note.midi, ()))] + added
        )

    def named(self, midi: int, time: float) -> Note:
        """The note on a key at a time."""

        def distance(note: Note) -> float:
            return max(note.start - time, time - note.end, 0)

        near = [note for note in self.between(time - _LATE, time + _EARLY) if note.midi == midi]
        if near:
            return min(near, key=lambda note: (distance(note), -note.start))
        lacking = f"there is no {name_of(midi)} at {time:g} s"
        if not (others := self.between(time - 4, time + 4) or self.between(0, self.recording.end)):
            raise ScatterError(f"{lacking}; no notes were found in the sound")
        nearest = min(others, key=lambda note: distance(note) + 0.15 * abs(note.midi - midi))
        middle = (nearest.start + nearest.end) / 2
        raise ScatterError(f"{lacking}; the nearest note is {nearest.name}@{middle:.2f}")

    def at(self, time: float, low: float, high: float, gone: Callable[[Note], bool]) -> Note | None:
        """The note that owns most of what sounds between two frequencies, by any partial. None if it has no pitch.

        The notes that are `gone` have been taken away from there.
        """
        shares, sizes = self.sharing.at(time, self.between)
        first, last = np.clip(np.searchsorted(EDGES, [low, high]) - 1, 0, len(sizes) - 1)
        power = np.square(sizes[first : last + 1] / (sizes.max() + 1e-20))
        if not shares or power.max() < _FAINTEST**2:
            return None
        owned = {note: float(share[first : last + 1] @ power / power.sum()) for note, share in shares.items()}
        left = 1 - sum(owned.pop(note) for note in list(owned) if gone(note))
        return max(owned, key=owned.__getitem__) if owned and sum(owned.values()) > _CLAIMED * max(left, 0.1) else None

    def share(self, note: Note) -> NoteShare:
        """The note as a region of a selection."""
        own = self.of_source(note.source)
        partials = own.recording.partials(note)
        line = tuple(np.round(midi_of(partials.hz), 3).tolist())
        alone = own.recording.is_one_thing and own.all() == [note]
        share_map = ShareMap.whole(*own.recording.span) if alone else own.sharing.map_of(note, own.between)
        levels = harmonic_levels(own.recording.spectrogram, partials, share_map)
        return NoteShare(
            note.start, note.end, note.midi, note.frequency, 0, line, share_map, levels, source=note.source
        )

    def shares(self, notes: Sequence[Note], progress: Progress = no_progress) -> list[NoteShare]:
        shares: list[NoteShare] = []
        for note in in_order(notes):
            with checking_in(progress, len(shares) / len(notes)):
                shares.append(self.share(note))
        return shares

    def corrected(self, leaving: Sequence[Note], coming: Sequence[Note]) -> Transcript:
        added = (*(note for note in self.added if note not in leaving and note not in coming), *coming)
        return replace(self, added=added, removed=(*self.removed, *leaving))

    def carried_to(self, sound: Sound, spans: Iterable[tuple[float, float]]) -> Transcript:
        """For a sound that differs from this one only in `spans`. There the notes are found again."""
        fresh = Transcript.of(sound, self.settings)
        at = self.finder.block_at
        stale = {block for start, end in spans for block in range(at(start) - 1, at(end) + 2)}
        fresh.finder.found |= {block: notes for block, notes in list(self.finder.found.items()) if block not in stale}
        return replace(self, finder=fresh.finder, sharing=fresh.sharing)

    def with_settings(self, settings: FinderSettings) -> Transcript:
        """With notes found afresh. The corrections stay."""
        finder = self.finder if settings == self.settings else Finder(self.recording, settings, self.finder)
        guests = {source: guest.with_settings(settings) for source, guest in self.guests.items()}
        return replace(self, finder=finder, settings=settings, given=None, guests=guests)

    def with_given(self, written: Iterable[Written]) -> Transcript:
        """With these notes and no others."""
        seconds = self.recording.sound.seconds
        notes: dict[int, Note] = {}
        for start, end, midi in sorted(written, key=lambda note: note[1]):
            if start < seconds and end > 0:
                note = self.recording.note(start, end, midi)
                notes[note.mark().number] = note  # Two parts that start in unison are one note, the longer.
        if not notes:
            raise ScatterError(f"none of the notes lies within the sound's {seconds:.1f} s")
        added, removed = (tuple(note for note in among if note.source) for among in (self.added, self.removed))
        return replace(self, given=tuple(in_order(notes.values())), added=added, removed=removed)

    def to_json(self) -> dict[str, Any]:
        def rows(notes: Iterable[Note]) -> list[tuple[Any, ...]]:
            return list(map(astuple, notes))

        return {
            "settings": self.settings.to_json(),
            "found": {str(block): rows(notes) for block, notes in list(self.finder.found.items())},
            "given": None if self.given is None else rows(self.given),
            "added": rows(self.added),
            "removed": rows(self.removed),
        }

    @classmethod
    def from_json(cls, data: Any, sound: Sound) -> Transcript:
        """Without `data`, which older projects lack, no notes have been found yet."""

        def notes(rows: Any) -> tuple[Note, ...]:
            return tuple(_read_note(sound.seconds, *row) for row in rows)

        if data is None:
            return cls.of(sound)
        transcript = cls.of(sound, FinderSettings.from_json(data["settings"]))
        transcript.finder.found |= {int(block): notes(rows) for block, rows in data["found"].items()}
        given = None if data["given"] is None else notes(data["given"])
        return replace(transcript, given=given, added=notes(data["added"]), removed=notes(data["removed"]))


def _same(one: Note, other: Note) -> bool:
    """Whether a found note is one that the user has dealt with, though another sensitivity may have moved its ends."""
    shared = min(one.end, other.end) - max(one.start, other.start)
    return abs(one.start - other.start) < _SAME_START or shared > 0.7 * (one.end - one.start)


def _read_note(
    seconds: float, start: Any, end: Any, midi: Any, frequency: Any, level: Any, instrument: Any, source: Any = 0
) -> Note:
    note = Note(float(start), float(end), int(midi), float(frequency), float(level), str(instrument), int(source))
    seconds = _LONGEST_GUEST if note.source else seconds
    if not (0 <= note.start < note.end < seconds + 1 and 0 <= note.midi < 128 and 0 < note.frequency < 1e5):
        raise ValueError("a note lies outside the sound")
    return note
