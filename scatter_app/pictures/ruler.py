"""Time in seconds, samples or bars: where the lines fall, and what they are called."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scatter_app.structure.beats import BEATS_IN_A_BAR, Beat

RULERS = ("seconds", "samples", "bars")
_DECIMAL = tuple(step * 10**power for power in range(10) for step in (1, 2, 5))
_SECONDS = (*(step / 1e5 for step in _DECIMAL[:18]), 10, 15, 30, 60, 120, 300, 600, 1800, 3 * 3600)
_BEATS = (1 / 4, 1 / 2, 1, *(BEATS_IN_A_BAR * 2**power for power in range(14)))


@dataclass(frozen=True)
class Ruler:
    """Without a `beat`, bars are shown as seconds."""

    unit: str = "seconds"
    rate: int = 44100
    beat: Beat | None = None

    @property
    def _bars(self) -> Beat | None:
        return self.beat if self.unit == "bars" else None

    def step(self, least: float) -> float:
        """The shortest round length of at least these seconds."""
        if self._bars:
            steps = [beats * self._bars.seconds for beats in _BEATS]
        else:
            steps = [frames / self.rate for frames in _DECIMAL] if self.unit == "samples" else list(_SECONDS)
        return next((step for step in steps if step >= least), steps[-1])

    def lines(self, start: float, end: float, step: float) -> np.ndarray:
        origin = self._bars.bar_one if self._bars else 0.0
        return origin + step * np.arange(math.ceil((start - origin) / step), math.floor((end - origin) / step) + 1)

    def names(self, times: list[float], step: float) -> list[str]:
        if beat := self._bars:
            return [_bar_name(round(4 * (time - beat.bar_one) / beat.seconds)) for time in times]
        if self.unit == "samples":
            return [f"{round(time * self.rate):,}".replace(",", "\N{NARROW NO-BREAK SPACE}") for time in times]
        digits = max(-math.floor(math.log10(step) + 1e-9), 0)
        if max(times, default=0) < 60:
            return [f"{time:.{digits}f} s" for time in times]
        clocks = (divmod(round(time, digits), 60) for time in times)
        return [f"{minutes:.0f}:{seconds:0{2 + digits + (digits > 0)}.{digits}f}" for minutes, seconds in clocks]


def _bar_name(sixteenths: int) -> str:
    """Such as 3, 3.2 or 3.2.4."""
    beats, sixteenth = divmod(sixteenths, 4)
    bar, beat = divmod(beats, BEATS_IN_A_BAR)
    return ".".join(str(part + 1) for part in (bar, beat, sixteenth)[: 3 if sixteenth else 2 if beat else 1])
