"""Finds a window's notes in the background, from where the user looks, and follows them through the edits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from scatter_app.atoms.keys import midi_of
from scatter_app.document.notes import named_shares, selected_shares
from scatter_app.notes.finder import Finder
from scatter_app.notes.transcript import Transcript
from scatter_app.rendering.placed_notes import PlacedNote, place_notes
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.intonation import bends
from scatter_app.ui.notes.preparing import CLICKABLE_SECONDS, SharePreparer
from scatter_app.ui.session import Session


@dataclass(frozen=True, eq=False)
class Blob:
    """A note as the piano roll draws it."""

    note: PlacedNote
    times: np.ndarray
    pitch: np.ndarray
    """As MIDI numbers."""
    amplitude: np.ndarray


class NoteWatch(QObject):
    found = Signal()
    """More notes are known."""
    changed = Signal()
    """`blobs` is up to date."""

    def __init__(self, session: Session, playing: Callable[[], bool]) -> None:
        super().__init__(session)
        self.session = session
        self.blobs: list[Blob] = []
        """Of the notes in view, while they are `wanted`."""
        self.wanted = False
        self._tried: Finder | None = None
        self._asked: object = None
        self.preparer = SharePreparer(session, playing)
        for signal in (session.changed, session.view_changed, self.found):
            signal.connect(self.refresh)

    @property
    def selected(self) -> set[int]:
        """The numbers of the selected notes."""
        document = self.session.document
        return {share.number for share in selected_shares(document.selected.selection)} if document else set()

    def refresh(self) -> None:
        if (document := self.session.document) is None:
            return
        score, transcript, view = document.score, document.project.notes, self.session.view
        start, end = sorted(map(score.to_source, (view.start, view.end)))
        missing = transcript.missing(start + min((end - start) / 2, 2))
        asked = (score, id(transcript), len(missing), start, end)
        if score.analysis.draft and not self.wanted:  # The atoms come first, but for notes that could be clicked.
            near = range(transcript.finder.block_at(start), transcript.finder.block_at(end) + 1)
            missing = [each for each in missing if each[1] in near and end - start <= CLICKABLE_SECONDS]
        self._search(missing)
        self.preparer.follow(transcript, start, end, beyond=not (missing or score.analysis.draft))
        if self.wanted and asked != self._asked:
            self._asked = asked
            work = partial(_blobs, score, transcript, start, end)
            self.session.jobs.submit("notes placed", work, self._show, interrupt=False)

    def _search(self, missing: list[tuple[Finder, int]]) -> None:
        """One block at a time, so that the next is the one nearest to the view by then. One that fails is left."""
        if not missing or any(finder is self._tried for finder, _ in missing):
            return
        finder, block = missing[0]
        self._tried = finder

        def done(_: object) -> None:
            self._tried = None
            self.found.emit()

        self.session.jobs.submit("notes", partial(finder.search, block), done, can_wait=not self.wanted)

    def _show(self, blobs: list[Blob]) -> None:
        self.blobs = blobs
        self.changed.emit()


def _blobs(score: Score, transcript: Transcript, start: float, end: float, progress: Progress) -> list[Blob]:
    """An edited note may have been moved into view from anywhere."""
    edited, margin = named_shares(score.chain), (end - start) / 2
    near = [
        note
        for note in transcript.known()
        if note.source or (note.end > start - margin and note.start < end + margin) or note.mark().number in edited
    ]
    return [_blob(note, transcript) for note in place_notes(score, near)]


def _blob(note: PlacedNote, transcript: Transcript) -> Blob:
    partials = transcript.of_source(note.source.source).recording.partials(note.source)
    pitch = midi_of(partials.hz)
    if (note.drift, note.vibrato) != (1, 1):
        pitch = pitch + bends(pitch, midi_of(note.source.frequency), note.drift, note.vibrato)
    times = np.linspace(note.now.start, note.now.end, 2 * len(pitch) + 1)[1::2]
    return Blob(
        note, times, pitch + note.semitones, partials.amplitude * 10 ** ((note.now.level - note.source.level) / 20)
    )
