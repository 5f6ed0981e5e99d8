"""A note."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from scatter_app.atoms.keys import name_of
from scatter_app.atoms.note_share import NoteMark


@dataclass(frozen=True)
class Note:
    start: float
    """In seconds, like `end`."""
    end: float
    midi: int
    """Middle C, C4, is 60."""
    frequency: float
    """The fundamental as it was played, in Hz."""
    level: float
    """At its loudest, in dB of a full-scale sine."""
    instrument: str = ""
    """The name of the folder whose samples it is most like."""
    source: int = field(default=0, repr=False)
    """0 for the recording. A note of a paste, a drawing or a clip has that source's number, and its times."""

    @property
    def name(self) -> str:
        return name_of(self.midi)

    def mark(self, copy: int = 0) -> NoteMark:
        return _mark(self, copy)


@lru_cache(20_000)
def _mark(note: Note, copy: int) -> NoteMark:
    """The same object each time, since a chain remembers by identity which regions its steps take."""
    return NoteMark(note.start, note.end, note.midi, note.frequency, copy, source=note.source)


def in_order(notes: Iterable[Note]) -> list[Note]:
    return sorted(notes, key=lambda note: (note.start, note.midi))
