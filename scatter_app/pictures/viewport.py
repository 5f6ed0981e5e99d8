"""The part of the time-frequency plane that a picture shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scatter_app.atoms.keys import NOTE_NAMES

LOWEST_HZ = 20.0
"""Where a logarithmic axis starts."""


def to_axis(hz: Any, log: bool) -> Any:
    """The vertical coordinate of a frequency: octaves above 1 Hz, or Hz."""
    return np.log2(np.maximum(hz, 1e-3)) if log else hz


def to_hz(y: Any, log: bool) -> Any:
    return 2.0 ** np.minimum(y, 30) if log else y


def nearest_note(hz: float) -> tuple[str, int]:
    """The nearest note's name, and how many cents above it `hz` lies."""
    midi = 69 + 12 * float(np.log2(max(hz, 1e-3) / 440))
    return f"{NOTE_NAMES[round(midi) % 12]}{round(midi) // 12 - 1}", round(100 * (midi - round(midi)))


@dataclass(frozen=True)
class Viewport:
    """From `start` to `end` in seconds and `low` to `high` in Hz, in `width` by `height` pixels. Row 0 is lowest."""

    start: float
    end: float
    low: float
    high: float
    width: int
    height: int
    log: bool = True

    @property
    def seconds_per_pixel(self) -> float:
        return (self.end - self.start) / self.width

    def times(self) -> np.ndarray:
        """The middle of each column."""
        return self.start + (np.arange(self.width) + 0.5) * self.seconds_per_pixel

    def edges(self) -> np.ndarray:
        """The frequencies between the rows, and at both ends."""
        return to_hz(np.linspace(to_axis(self.low, self.log), to_axis(self.high, self.log), self.height + 1), self.log)

    def row_of(self, hz: Any) -> Any:
        low, high = to_axis(self.low, self.log), to_axis(self.high, self.log)
        return (to_axis(hz, self.log) - low) / (high - low) * self.height
