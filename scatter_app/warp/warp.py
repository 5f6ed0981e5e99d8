"""Change pitch and speed while atoms that cancelled each other still do.

Near a partial, the sound is a slow modulation of a carrier with frequency f₀(t) and phase θ₀(t). To make it p times
higher and λ times longer, the modulation is only stretched, while the carrier makes pλ times as many cycles. An atom at
time u with duration d, frequency f and phase φ therefore goes to

    λu,   λd,   p·f₀(u) + (f - f₀(u)) / λ,   φ + ∫ (pλ - 1) dθ₀

and takes on the change in the carrier's glide as a chirp. This is exact while the carrier's phase is quadratic across
the atom. Atoms for which it is not are first split into fragments for which it is.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.atoms.split import split_in_time, splittable
from scatter_app.runtime.scheduling import give_way
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.integral import Integral

Function = Callable[[np.ndarray], Any]

FRAGMENT_SECONDS = 2048 / 44100
"""Carriers can be trusted to be quadratic over about this long."""
_SLIVER_SECONDS = 512 / 44100
_BEND_SECONDS = 3e-4
TOLERANCE = 0.05
"""The error in radians, toward an atom's ends, at which it is split."""


def transpose(book: Book, ratio: Any, factor: float = 1.0) -> Book:
    """Make atoms `ratio` times higher (one value, or one each) and `factor` times longer, without splitting any."""
    if factor == 1 and np.all(ratio == 1):
        return book
    return _carry(book, book.time * factor, ratio, factor, (ratio * factor - 1) * book.carrier_phase)


def _carry(book: Book, time: np.ndarray, ratio: Any, factor: Any, turn: np.ndarray, ratio_slope: Any = 0.0) -> Book:
    carrier = book.carrier_frequency
    glide = np.where(book.duration < 1.5 * FRAGMENT_SECONDS, book.carrier_chirp, 0)
    new_glide = (ratio * glide + ratio_slope * carrier) / factor
    angle = (turn - 2 * np.pi * np.rint(turn / (2 * np.pi))).astype(np.float32)
    return book.replace(
        time=time,
        duration=book.duration * factor,
        frequency=book.frequency + (ratio - 1) * carrier + (1 / factor - 1) * (book.frequency - carrier),
        chirp=new_glide + (book.chirp - glide) / factor**2,
        weight=book.weight * (np.cos(angle) + 1j * np.sin(angle))[:, None],
        carrier_frequency=ratio * carrier,
        carrier_phase=book.carrier_phase + turn,
        carrier_chirp=(ratio * book.carrier_chirp + ratio_slope * carrier) / factor,
        time_scale=book.time_scale * factor,
        pace=book.pace * (ratio * factor),
    )


@dataclass(frozen=True, eq=False)
class Warp:
    """A pitch `ratio` and a length `factor` as functions of time. `retime` is the integral of `factor`.

    `steady` says that both are constants. `detour` is a further move in time that stays small and returns to 0.
    """

    context: Context
    ratio: Function = lambda times: 1.0
    factor: Function = lambda times: 1.0
    retime: Function = lambda times: times
    steady: bool = True
    detour: Function | None = None

    def pace(self, times: np.ndarray) -> Any:
        return self.ratio(times) * self.factor(times)

    def __call__(self, book: Book) -> Book:
        book = self.loosen(book)
        give_way()
        book = self._sharpen(book)
        give_way()
        times, near = book.time, book.duration * GAUSS_WIDTH
        ratio, factor, time, turn = self.ratio(times), self.factor(times), self.retime(times), self._turn(book)
        slope = 0.0 if self.steady else (self.ratio(times + near) - self.ratio(times - near)) / (2 * near)
        if self.detour is None:
            return _carry(book, time, ratio, factor, turn, slope)
        detour = self.detour(times)
        local = np.maximum(factor + (self.detour(times + near) - self.detour(times - near)) / (2 * near), 0.02)
        turn = turn + 2 * np.pi * ratio * book.carrier_frequency * detour
        return _carry(book, time + detour, ratio, local, turn, slope).replace(pace=book.pace * (ratio * factor))

    def loosen(self, book: Book) -> Book:
        """Split the atoms that cannot move as a whole."""
        rows = np.flatnonzero(splittable(book) & (book.duration > 1.5 * FRAGMENT_SECONDS))
        long = book.take(rows)
        if not len(rows) or not (bent := self._strain(long) > TOLERANCE).any():
            return book
        split = np.zeros(len(book), dtype=bool)
        split[rows[bent]] = True
        return book.exchanged(split, self._find_carriers(split_in_time(long.take(bent), FRAGMENT_SECONDS)))

    def _sharpen(self, book: Book) -> Book:
        """Split the atoms that lie across a bend of the detour, which would otherwise sound ahead of an attack."""
        if self.detour is None:
            return book
        bent = splittable(book) & (book.duration > 1.5 * _SLIVER_SECONDS)
        reach = book.duration[bent] * GAUSS_WIDTH * np.array([-2, -1, 0, 1, 2])[:, None]
        far_left, left, middle, right, far_right = self.detour(book.time[bent] + reach)
        bend = np.maximum(np.abs(left + right - 2 * middle), 0.3 * np.abs(far_left + far_right - 2 * middle))
        bent[bent] = bend > _BEND_SECONDS
        return book.exchanged(bent, split_in_time(book.take(bent), _SLIVER_SECONDS)) if bent.any() else book

    def _find_carriers(self, book: Book) -> Book:
        """Look carriers up afresh for atoms that still have the pitch and speed of the source."""
        own = _as_found(book)
        found = self.context.analysis.carriers.at(book.source_time, book.frequency)
        found["carrier_phase"], found["carrier_chirp"] = (
            found[name] * book.pace for name in ("carrier_phase", "carrier_chirp")
        )
        return book.replace(**{name: np.where(own, column, getattr(book, name)) for name, column in found.items()})

    def _strain(self, book: Book) -> np.ndarray:
        """How far, in radians, each atom's flanks would be from where their own carriers and times take them."""
        sides = np.array([-2.2, -1.5, -0.75, 0.75, 1.5, 2.2])[:, None]
        offset = sides * book.duration * GAUSS_WIDTH
        times, own = book.time + offset, _as_found(book)
        found = self.context.analysis.carriers.at(
            (book.source_time + offset * book.pace).ravel(), np.tile(book.frequency, len(sides))
        )
        bend = found["carrier_phase"].reshape(offset.shape) * book.pace - book.carrier_phase
        strain = np.abs(own * (self.pace(book.time) - 1) * (bend - 2 * np.pi * book.carrier_frequency * offset))
        if not self.steady:
            strain += np.abs(np.pi * book.frequency * offset * (self.pace(times) - self.pace(book.time)))
            strain += np.abs(np.pi * book.frequency * offset * (self.ratio(times) / self.ratio(book.time) - 1))
        if self.detour is not None:
            strain += np.abs(self.detour(times) - self.detour(book.time)) / (FRAGMENT_SECONDS * GAUSS_WIDTH)
        return (strain * np.exp(-0.25 * sides**2)).max(axis=0)

    def _turn(self, book: Book) -> np.ndarray:
        """∫ (pλ - 1) dθ₀ up to each atom."""
        if self.steady:
            return (self.pace(book.time) - 1) * book.carrier_phase
        carriers, surplus = self.context.analysis.carriers, self._surplus_in_source
        known = book.carrier >= 0
        peak = np.where(known, book.carrier, 0)
        frame_time = carriers.birth(peak)
        since_frame = 2 * np.pi * carriers.frequency[peak] * (surplus(book.source_time) - surplus(frame_time))
        along_carrier = (self._turn_of_peaks[peak] + since_frame) * book.pace / self.context.pace(book.source_time)
        return np.where(known, along_carrier, 2 * np.pi * book.carrier_frequency * self._surplus(book.time))

    @cached_property
    def _surplus(self) -> Integral:
        return Integral(lambda times: self.pace(times) - 1, 0.0, self.context.entering.seconds)

    @cached_property
    def _surplus_in_source(self) -> Integral:
        context = self.context
        end = context.analysis.sound.seconds
        return Integral(lambda times: context.pace(times) * (self.pace(context.from_source(times)) - 1), 0.0, end)

    @cached_property
    def _turn_of_peaks(self) -> np.ndarray:
        carriers = self.context.analysis.carriers
        frame_times = np.arange(-1, len(carriers.starts) - 1) * carriers.hop
        return carriers.integrate(np.diff(self._surplus_in_source(frame_times)) / carriers.hop)


def _as_found(book: Book) -> np.ndarray:
    return (book.carrier >= 0) & ~book.retuned & (np.abs(book.pace) == 1)
