"""Fades that follow their curve within each atom, however long that is.

Across one atom, a fade's gain is very nearly a constant and a slow sinusoid. An atom times a sinusoid is exactly two
atoms, a little above and below it in frequency. That holds for every shape, so nothing need be split.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import GATE_RAMP, Book, Kind
from scatter_app.atoms.cutting import within
from scatter_app.atoms.envelopes import GAUSS_WIDTH, Shape
from scatter_app.atoms.regions import Range
from scatter_app.transform_kit.parameters import Choice, Number

CURVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda part: part,
    "smooth": lambda part: np.sin(np.pi / 2 * part) ** 2,
    "power": lambda part: np.sin(np.pi / 2 * part),
    "slow": lambda part: part**3,
}
"""The gain at each part of the way from silence."""
RISE = Number("rise", "Fade in", "s", 0, 3600, 0, "How long the sound takes to come in.", step=0.001, fixed=True)
FALL = Number("fall", "Fade out", "s", 0, 3600, 0, "How long it takes to go.", step=0.001, fixed=True)
CURVE = Choice(
    "curve", "Curve", tuple(CURVES), "linear", "Power keeps a crossfade level. Slow lingers where it is quiet."
)
_NODE, _BULK = math.sqrt(3) / 2, 1.5 * GAUSS_WIDTH
"""The gain is met at an atom's middle, and this far toward each end, but within the bulk of a Gaussian one."""
_TURN = 0.4
"""The sinusoid's radians from the middle to a node. Less would be straighter, but made of larger atoms that cancel."""
_STEADY, _STEADY_GRAIN = 0.002, 0.1
"""An atom across which the gain changes by less than this part is only scaled. Grains blend into one another."""


class Fades(NamedTuple):
    """From silence at `start` and to silence at `end`, in seconds."""

    start: float
    end: float
    rise: float
    fall: float
    curve: str

    @property
    def spans(self) -> tuple[Range, ...]:
        """The times outside which nothing changes."""
        rising = [(-math.inf, self.start + self.rise + GATE_RAMP)] if self.rise else []
        return (*rising, *([(self.end - self.fall - GATE_RAMP, math.inf)] if self.fall else []))

    def apply(self, book: Book, *, sketch: bool = False) -> Book:
        """A `sketch` only scales each atom, which is right to the eye."""
        for silent, length in ((self.start, self.rise), (self.end, -self.fall)):
            if length and len(book):
                span = min(silent, silent + length), max(silent, silent + length)
                full = within(book, span[1], math.inf) if length > 0 else within(book, -math.inf, span[0])
                fading = within(book, *span)
                book = Book.join([full, *self._faded(fading, span, silent, length, sketch)]) if len(fading) else full
        return book

    def _faded(self, book: Book, span: Range, silent: float, length: float, sketch: bool) -> list[Book]:
        first, last = np.clip(book.support, *span)
        half = np.minimum(
            _NODE * (last - first) / 2, np.where(book.shape == Shape.GAUSS, _BULK * book.duration, np.inf)
        )
        middle = np.clip(book.time, first + half / _NODE, last - half / _NODE)
        early, gain, late = CURVES[self.curve]((middle + np.array([[-1], [0], [1]]) * half - silent) / length)
        steady = np.abs(late - early) <= np.where(book.kind == Kind.RESIDUAL, _STEADY_GRAIN, _STEADY * gain)
        if sketch or steady.all():
            return [book.scaled(gain)]
        sine = (late - early) / (2 * math.sin(_TURN))
        cosine = (gain - (late + early) / 2) / (1 - math.cos(_TURN))
        parts, bent = [book.scaled(np.where(steady, gain, gain - cosine))], book.take(~steady)
        speed, offset = _TURN / half[~steady], (book.time - middle)[~steady]
        for side in (-1, 1):
            hz = side * speed / (2 * np.pi)
            beside = bent.replace(
                frequency=bent.frequency + hz,
                source_frequency=bent.source_frequency + hz * np.abs(bent.time_scale),
                retuned=bent.retuned,
            )
            parts.append(beside.scaled((cosine - 1j * side * sine)[~steady] / 2 * np.exp(1j * side * speed * offset)))
        return parts
