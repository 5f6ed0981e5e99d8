"""A note."""

from dataclasses import dataclass

from scatter_app.notes.names import name_of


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

    @property
    def name(self) -> str:
        return name_of(self.midi)
