"""What the performer wants, and the sound that it makes: the transport and the keys, without a device."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, field, replace

import numpy as np

from scatter_app.chain.step import Step
from scatter_app.live.device.ring import Ring
from scatter_app.live.engine.bend import Bend
from scatter_app.live.engine.score_reader import ScoreReader, carried_over
from scatter_app.live.engine.scrub import Scrub
from scatter_app.live.engine.transport import Loop, Transport
from scatter_app.rendering.score import Score
from scatter_app.rendering.stream import Detail

_ATTACK_SECONDS, _RELEASE_SECONDS = 0.003, 0.12
_SPARE_READERS = 8

_LONGEST_KEPT_SECONDS, _KEPT_SECONDS = 30.0, 1.5
"""A loop or a sound up to the first length stays prepared. Of a longer one, the second does on both sides."""

_ReaderKey = tuple[Score, bool, int, Detail]
"""The score, whether its source is wanted instead, the semitones that a key transposes it by, and the detail."""


@dataclass(frozen=True, eq=False)
class Cue:
    """A jump to a time of `score`. Each new one is obeyed, even if it equals the last."""

    time: float
    score: Score


@dataclass(frozen=True, eq=False)
class Key:
    """One press of a key."""

    serial: int
    semitones: int
    gain: float


@dataclass(frozen=True)
class Intent:
    score: Score
    original: bool = False
    cue: Cue | None = None
    """None while the transport is stopped."""
    loop: Loop = None
    speed: float = 1.0
    hold: float | None = None
    patch: Cue | None = None
    """What the keys play, and from where. None is the score from its start."""
    keys: tuple[Key, ...] = ()
    """The last to be pressed, so that one which is let go at once still sounds."""
    down: frozenset[Key] = frozenset()
    bend: float = 0.0
    """The semitones by which the pitch wheel moves all keys."""
    serial: int = field(default=0, compare=False)
    """By which reports from the render process name it."""


@dataclass(frozen=True, eq=False)
class _SoundingKey:
    key: Key
    transport: Transport
    patch: Score
    pressed: int
    bend: Bend
    released: int | None = None

    def over(self, frame: int) -> bool:
        faded = self.released is not None and frame > self.released + _RELEASE_SECONDS * self.transport.reader.rate
        return faded or self.transport.finished(self.place(frame))

    def place(self, frame: int) -> int:
        """The transport's frame that is heard at this one of the stream."""
        return round(self.bend.place_at(frame))

    def read(self, frame: int, count: int) -> np.ndarray:
        frames, rate = np.arange(frame, frame + count), self.transport.reader.rate
        gain = np.clip((frames - self.pressed) / (_ATTACK_SECONDS * rate), 0, 1)
        if self.released is not None:
            gain *= np.clip(1 - (frames - self.released) / (_RELEASE_SECONDS * rate), 0, 1) ** 2
        return self.bend.read(self.transport.read, frame, count) * (self.key.gain * gain).astype(np.float32)[:, None]


class ReaderCache:
    """The readers lately used, so that what they have transformed is used again."""

    def __init__(self, rate: int, outputs: int) -> None:
        self.rate, self.outputs = rate, outputs
        self._known: dict[_ReaderKey, ScoreReader] = {}
        self._keys: weakref.WeakKeyDictionary[ScoreReader, _ReaderKey] = weakref.WeakKeyDictionary()
        self._lenders: list[ScoreReader] = []
        """The last to be heard in full. While they live, a longer chain resumes from their groups."""

    def get(self, score: Score, original: bool, semitones: int, detail: Detail, time: float) -> ScoreReader:
        """A draft only if the full reader is not prepared to play from `time`."""
        detail = Detail() if original else detail
        full = self._known.get((score, original, semitones, replace(detail, draft=False)))
        if full is not None and (not detail.draft or full.prepared_at(time)):
            return full
        if (reader := self._known.get((score, original, semitones, detail))) is not None:
            return reader
        played = score
        if semitones:
            played = Score(score.analysis, score.chain.added(Step("pitch", {"semitones": semitones})), score)
        reader = ScoreReader(played, original, self.rate, self.outputs, detail)
        self._known[score, original, semitones, detail] = reader
        self._keys[reader] = score, original, semitones, detail
        return reader

    def remember(self, readers: list[ScoreReader]) -> None:
        """Take back readers that `keep_for` may have let go while they were being prepared."""
        self._known.update({self._keys[reader]: reader for reader in readers})

    def keep_for(self, intent: Intent, used: list[ScoreReader]) -> None:
        self._lenders = self._lenders if any(reader.detail.draft for reader in used) else used
        scores = (intent.score, intent.patch and intent.patch.score)
        known = list(self._known.copy().items())
        spare = [item for item in known if item[0][0] in scores and item[1] not in used and not item[1].detail.draft]
        self._known = dict(spare[-_SPARE_READERS:] + [item for item in known if item[1] in used])


class Mix:
    """The sound of `intent` from the stream's `frame` on, going on from where `before` is then."""

    def __init__(
        self, intent: Intent, frame: int, readers: ReaderCache, detail: Detail, before: Mix | None = None
    ) -> None:
        self.intent = intent
        self.frame = frame
        self._outputs = readers.outputs
        self.source: Transport | Scrub | None = None
        old = before.source if before is not None and before.intent.cue is intent.cue else None
        if intent.cue is not None:
            if old is None:
                time = carried_over(intent.cue.time, intent.cue.score, intent.score)
            else:
                time = carried_over(old.time_at(frame), old.reader.score, intent.score)
            reader = readers.get(intent.score, intent.original, 0, detail, time)
            if before and old and old.reader is reader and _motion(before.intent) == _motion(intent):
                self.source = old
            elif intent.speed == 1 and intent.hold is None:
                self.source = Transport(reader, time, frame, intent.loop)
            else:
                earlier = old if isinstance(old, Scrub) else None
                self.source = Scrub(reader, time, frame, intent.loop, intent.speed, intent.hold, earlier)
        self._newest: int = max([key.serial for key in intent.keys] + [before._newest if before else 0])
        self._notes: list[_SoundingKey] = self._notes_after(before, readers, detail)
        self.seamless = self._is_seamless(before)
        """Whether at `frame` it is still the same sound as `before`, so that a fade would only blunt an attack."""

    def align(self, before: Mix | None, ring: Ring, count: int = 0) -> None:
        """To be called once, before it is read for the device. See `Transport.align`."""
        if before is not None and before.intent.cue is self.intent.cue:
            new, old = self.source, before.source
            if isinstance(new, Transport) and isinstance(old, Transport) and new is not old:
                new.align(old, ring.ahead(self.frame, ring.fade), count)

    @property
    def readers(self) -> list[ScoreReader]:
        return [part.reader for part in self._parts]

    @property
    def draft(self) -> bool:
        return any(reader.detail.draft for reader in self.readers)

    def is_edited_by(self, intent: Intent) -> bool:
        """Whether it is played in full, and `intent` only adds an edit to it, which is quick after any others."""
        old, new = self.intent.score.chain.steps, intent.score.chain.steps
        same_place = intent.cue is self.intent.cue and intent.score.analysis is self.intent.score.analysis
        return same_place and not self.draft and bool(new) and new[-1].edit and new[:-1] == old

    def transform_at_once(self, seconds: float) -> None:
        for reader in self.readers:
            reader.excerpt_seconds = seconds

    def silent(self, frame: int) -> bool:
        return self.source is None and all(note.over(frame) for note in self._notes)

    def read(self, frame: int, count: int) -> np.ndarray:
        out = np.zeros((count, self._outputs), np.float32)
        for part in (self.source, *(note for note in self._notes if not note.over(frame))):
            if part is not None:
                out += part.read(frame, count)
        return out

    def forget_the_past(self, frame: int) -> None:
        """Let go of what was prepared for places far from the playhead, unless playing will soon be back at them."""
        intent = self.intent
        start, end = intent.loop or (0.0, intent.score.seconds)
        returns = min(end, intent.score.seconds) - start <= _LONGEST_KEPT_SECONDS
        if self.source is not None and not (returns or intent.keys or intent.hold is not None):
            time, margin = self.source.time_at(frame), _KEPT_SECONDS * max(abs(intent.speed), 1)
            self.source.reader.forget_outside(time - margin, time + margin)

    def prepare(self, frame: int, count: int) -> bool:
        """Do a little of the transforming that these frames need. False if none was left."""
        if self.source is not None and self.source.prepare(frame, count):
            return True
        sounding = (note for note in self._notes if not note.over(frame))
        return any(note.transport.prepare(note.place(frame), round(count * note.bend.ratio)) for note in sounding)

    @property
    def _parts(self) -> list[Transport | Scrub]:
        return [*([self.source] if self.source else []), *(note.transport for note in self._notes)]

    def _notes_after(self, before: Mix | None, readers: ReaderCache, detail: Detail) -> list[_SoundingKey]:
        intent = self.intent
        frame = self.frame
        notes = []
        patch = intent.patch or Cue(0.0, intent.score)
        for note in before._notes if before else ():
            if not note.over(frame):
                if note.released is None and note.key not in intent.down:
                    note = replace(note, released=frame)
                note = replace(note, bend=note.bend.then(frame, intent.bend))
                if note.released is None:
                    time = carried_over(note.transport.time_at(note.place(frame)), note.patch, patch.score)
                    reader = readers.get(patch.score, False, note.key.semitones, detail, time)
                    if reader is not note.transport.reader:
                        note = replace(note, transport=Transport(reader, time, note.place(frame)), patch=patch.score)
                notes.append(note)
        for key in intent.keys:
            if key.serial > (before._newest if before else 0):
                reader = readers.get(patch.score, False, key.semitones, detail, patch.time)
                transport = Transport(reader, patch.time, frame)
                released = None if key in intent.down else frame
                bend = Bend(frame, frame, 2 ** (intent.bend / 12))
                notes.append(_SoundingKey(key, transport, patch.score, frame, bend, released))
        return notes

    def _is_seamless(self, before: Mix | None) -> bool:
        source, old = self.source, before.source if before else None
        from_the_top = old is None and isinstance(source, Transport) and source.time_at(self.frame) == 0
        known = before._parts if before else []
        going_on = all(note.transport in known or note.pressed == self.frame for note in self._notes)
        return going_on and (source is old or from_the_top)


def _motion(intent: Intent) -> tuple[Loop, float, float | None]:
    return intent.loop, intent.speed, intent.hold
