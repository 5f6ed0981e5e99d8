"""The axes: frequency in hertz and note names, and time in seconds, samples or bars."""

import math
from typing import Any

import pyqtgraph as pg

from scatter_app.pictures.ruler import Ruler
from scatter_app.pictures.viewport import nearest_note, to_hz

_C0 = math.log2(440) - 57 / 12
_LABEL_PIXELS, _TIME_LABEL_PIXELS = 26, 60
_HALF_LABEL_PIXELS = 6


def format_hz(hz: float, digits: int = 3) -> str:
    return f"{hz / 1000:.{digits}g}k" if hz >= 1000 else f"{hz:.{digits}g}"


class FrequencyAxis(pg.AxisItem):
    """On the logarithmic axis the coordinate is log₂ of the frequency, and ticks fall on notes."""

    def __init__(self) -> None:
        self.octaves = True
        super().__init__("left")

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        highest = maxVal - (maxVal - minVal) * _HALF_LABEL_PIXELS / max(size, 1)  # A label above it would be cut.
        if not self.octaves:
            levels = super().tickValues(minVal, maxVal, size)[:1]
            return [(step, [value for value in values if value <= highest]) for step, values in levels]
        semitones = next((each for each in (1, 3, 6, 12) if each / 12 / (maxVal - minVal) * size > _LABEL_PIXELS), 24)
        step = semitones / 12
        numbers = range(math.ceil((minVal - _C0) / step), math.floor((highest - _C0) / step) + 1)
        return [(step, [_C0 + number * step for number in numbers])]

    def tickStrings(self, values: list[float], scale: float, spacing: Any) -> list[str]:
        frequencies = [float(to_hz(value, self.octaves)) for value in values]
        return [
            f"{format_hz(hz, 3 if self.octaves else 5)}  {nearest_note(hz)[0]}" if hz > 8 else "0" for hz in frequencies
        ]


class TimeAxis(pg.AxisItem):
    def __init__(self) -> None:
        self._ruler = Ruler()
        super().__init__("bottom")

    def show_ruler(self, ruler: Ruler) -> None:
        if ruler != self._ruler:
            self._ruler, self.picture = ruler, None
            self.update()

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        step = self._ruler.step((maxVal - minVal) * _TIME_LABEL_PIXELS / max(size, 1))
        return [(step, self._ruler.lines(minVal, maxVal, step).tolist())]

    def tickStrings(self, values: list[float], scale: float, spacing: Any) -> list[str]:
        return self._ruler.names(values, spacing)
