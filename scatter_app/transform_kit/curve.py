"""Automation: a value that changes along the sound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from scatter_app.atoms.units import number_in
from scatter_app.runtime.errors import ScatterError

Function = Callable[[np.ndarray], Any]
"""Of times. It gives an array, or one value for all."""


class Automation(Protocol):
    @property
    def values(self) -> tuple[float, ...]:
        """Values among which are the lowest and the highest that it takes."""

    @property
    def rate(self) -> float:
        """The cycles a second of the fastest LFO in it, or 0."""

    def at(self, times: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Curve:
    """Straight lines between points, level beyond the first and last. Times are those of the sound entering a step."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    rate = 0.0

    @classmethod
    def of(cls, name: str, points: Any, unit: str = "") -> Curve:
        """Read (seconds, value) pairs, or "value@seconds/value@seconds/…"."""
        if isinstance(points, Curve):
            return points
        try:
            pairs = [point.split("@")[::-1] for point in points.split("/")] if isinstance(points, str) else points
            read = ((number_in("s", time), number_in(unit, value)) for time, value in pairs)
            ordered = sorted(read, key=lambda point: point[0])
            times, values = zip(*ordered, strict=True)
            if not all(map(math.isfinite, times + values)):
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise ScatterError(
                f"{name}={points} is not a curve; write value@seconds points, as in 0@0/12@2.5"
            ) from None
        return cls(times, values)

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.times, self.values)

    def to_json(self) -> list[list[float]]:
        return [list(point) for point in zip(self.times, self.values, strict=True)]


def is_curve(value: Any) -> bool:
    return isinstance(value, Curve | list | tuple) or (isinstance(value, str) and "@" in value)
