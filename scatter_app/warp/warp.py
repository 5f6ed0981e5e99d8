"""Change pitch and speed while atoms that cancelled each other still do.

Near a partial, the sound is a slow modulation of a carrier with frequency f₀(t) and phase θ₀(t). To make it p times
higher and λ times longer, the modulation is only stretched, while the carrier makes pλ times as many cycles. An atom at
time u with duration d, frequency f and phase φ therefore goes to

    λu,   λd,   p·f₀(u) + (f - f₀(u)) / λ,   φ + ∫ (pλ - 1) dθ₀

and takes on the change in the carrier's glide as a chirp. This is exact while the carrier's phase is quadratic across
the atom. `fitting` first splits the atoms for which it is not, and `noise` treats those that have no true carrier.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book, dense
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.runtime.jit import kernel
from scatter_app.runtime.scheduling import give_way
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.curve import Function
from scatter_app.transform_kit.integral import Integral
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.attacks import NO_DETOUR, Detour
from scatter_app.warp.fitting import Fitted, fitted, fitted_reach, fitted_whole, keeps_carriers
from scatter_app.warp.misfit import LONGEST_FRAGMENT, Demands
from scatter_app.warp.noise import renewed_noise
from scatter_app.warp.seams import in_phase
from scatter_app.warp.shapes import as_plain_gaussians

_CURVE_SECONDS = (0.046, 0.093, 0.19, 0.38, LONGEST_FRAGMENT)
"""The lengths over which curves are tried. Over the first, any is taken to be straight."""
_LEAST_TURNING = 0.5
"""Atoms are fitted for at least this, because a later step turns them further and can no longer fit them."""
_MARGIN_SECONDS = 1.0
_TOLERANCE = 0.15
"""The error in radians, toward an atom's ends, that a curve may cause."""


def transpose(book: Book, ratio: Any, factor: float = 1.0) -> Book:
    """Make atoms `ratio` times higher (one value, or one each) and `factor` times longer, without splitting any."""
    if factor == 1 and np.all(ratio == 1):
        return book
    return _carry(
        book, book.time * factor, ratio, factor, (ratio * factor - 1) * book.carrier_phase, 0.0, ratio * factor
    )


def _carry(
    book: Book, time: np.ndarray, ratio: Any, factor: Any, turn: np.ndarray, ratio_slope: Any, pace: Any
) -> Book:
    rates = np.empty((4, len(book)))
    rates[0], rates[1], rates[2], rates[3] = ratio, factor, turn, ratio_slope
    frequency, chirp, carrier, glide = map(
        dense, (book.frequency, book.chirp, book.carrier_frequency, book.carrier_chirp)
    )
    frequency, chirp, weight, new_glide = _carried(frequency, chirp, book.weight, carrier, glide, rates)
    return book.replace(
        time=time,
        duration=book.duration * factor,
        frequency=frequency,
        chirp=chirp,
        weight=weight,
        carrier_frequency=ratio * book.carrier_frequency,
        carrier_phase=book.carrier_phase + turn,
        carrier_chirp=new_glide,
        time_scale=book.time_scale * factor,
        pace=book.pace * pace,
    )


@kernel
def _carried(
    frequency: np.ndarray,
    chirp: np.ndarray,
    weight: np.ndarray,
    carrier: np.ndarray,
    glide: np.ndarray,
    rates: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The new frequency, chirp, weight and carrier's glide, by the formula above."""
    new_frequency, new_weight = np.empty(len(weight)), np.empty(weight.shape, np.complex64)
    new_chirp, new_glide = np.empty(len(weight), np.float32), np.empty(len(weight), np.float32)
    for atom in range(len(weight)):
        ratio, slower, turn, ratio_slope = rates[0, atom], 1 / rates[1, atom], rates[2, atom], rates[3, atom]
        beside = frequency[atom] - carrier[atom]
        new_frequency[atom] = frequency[atom] + (ratio - 1) * carrier[atom] + (slower - 1) * beside
        new_glide[atom] = (ratio * glide[atom] + ratio_slope * carrier[atom]) * slower
        new_chirp[atom] = new_glide[atom] + (chirp[atom] - glide[atom]) * slower * slower
        angle = np.float32(turn - 2 * math.pi * np.rint(turn / (2 * math.pi)))
        rotation = np.complex64(complex(math.cos(angle), math.sin(angle)))
        for channel in range(weight.shape[1]):
            new_weight[atom, channel] = weight[atom, channel] * rotation
    return new_frequency, new_chirp, new_weight, new_glide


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
    detour: Detour = NO_DETOUR
    renews_noise: bool = True
    turns: bool = True
    """False on a tape, where `ratio` and `factor` cancel."""

    def pace(self, times: np.ndarray) -> Any:
        return self.ratio(times) * self.factor(times)

    def __call__(self, book: Book) -> Book:
        book, renewed = self._closed(as_plain_gaussians(book)), None
        if self.renews_noise:
            book, renewed = renewed_noise(book, self.context.analysis.carriers, self.ratio, self.factor, self.retime)
        moved = self._moved(self.fitted(book))
        return moved if renewed is None else Book.join([moved, renewed])

    def _closed(self, book: Book) -> Book:
        """The held notes of a loop meet themselves in phase at its seam."""
        context, seconds = self.context, self.context.entering.seconds
        if not (context.loops and context.given.everything and self.steady and self.turns):
            return book
        for seam, inward in ((0.0, seconds / 2), (seconds, -seconds / 2)):
            book = in_phase(book, seam, inward, self.pace(np.zeros(1)), context)
        return book

    def whole(self, book: Book) -> Book:
        """The same move of each atom as it is, which is right to the eye but not to the ear."""
        return self._moved(fitted_whole(book, self.context.analysis.carriers, self.detour))

    def reach(self, reach: Reach, longest_factor: float = 1.0) -> Reach:
        """Bound what the warp does to times and durations."""
        reach = fitted_reach(reach)
        moved = replace(reach, first=self.retime(reach.first), last=self.retime(reach.last))
        return self.detour.reach(reach, moved.lengthened(longest_factor))

    def fitted(self, book: Book) -> Fitted:
        """The same sound, in atoms that can each move as a whole."""
        if keeps_carriers(book):
            return fitted_whole(book, self.context.analysis.carriers, self.detour)
        ones = np.ones(len(book))
        turning = np.maximum(np.abs(self.pace(book.time) - 1), _LEAST_TURNING) * self.turns
        demands = Demands(self.factor(book.time) * ones, turning * ones, self._longest(book))
        return fitted(book, self.context.analysis.carriers, self.detour, demands)

    def _moved(self, fit: Fitted) -> Book:
        give_way()
        book, times = fit.book, fit.book.time
        ratio, factor, slope = self.ratio(times), self.factor(times), 0.0
        if not self.steady:
            near = book.duration * GAUSS_WIDTH
            slope = (self.ratio(times + near) - self.ratio(times - near)) / (2 * near)
        turn = self._turn(book) + 2 * np.pi * ratio * book.carrier_frequency * fit.move
        local_factor = np.maximum(factor + fit.slope, 0.02)
        moved = _carry(book, self.retime(times) + fit.move, ratio, local_factor, turn, slope, ratio * factor)
        if not fit.move.any():
            return moved
        # Gates and selections go by the map without the detour, which is the same in every band.
        time_scale = book.time_scale * factor
        return moved.replace(source_time=book.source_time + fit.move / time_scale, time_scale=time_scale)

    def _longest(self, book: Book) -> np.ndarray:
        """The most seconds that each atom may last, for the curves to be nearly straight across it."""
        if self.steady:
            return np.full(len(book), np.inf)
        longest, straight = np.full(len(book), _CURVE_SECONDS[0]), np.ones(len(book), bool)
        ratio, factor = self.ratio(book.time), self.factor(book.time)
        for seconds in _CURVE_SECONDS[1:]:
            offset = 1.5 * GAUSS_WIDTH * seconds
            rise, fall = (self.ratio(book.time + side) - ratio for side in (offset, -offset))
            drift = np.abs(self.factor(book.time + offset) - factor) + np.abs(self.factor(book.time - offset) - factor)
            bend = factor * np.abs(rise + fall) + drift * np.abs(rise - fall) / 2
            straight &= book.frequency * offset * bend + drift / factor < _TOLERANCE
            longest[straight] = seconds
        return longest

    def _turn(self, book: Book) -> np.ndarray:
        """∫ (pλ - 1) dθ₀ up to each atom."""
        if self.steady:
            return (self.pace(book.time) - 1) * book.carrier_phase
        carriers, surplus = self.context.analysis.carriers, self._surplus_in_source
        row = book.carrier - carriers.starts[self._frames.start]
        known = (row >= 0) & (row < len(self._turn_of_peaks)) & (len(self._frames) > 1)
        peak = np.where(known, book.carrier, 0)
        frame_time = carriers.birth(peak)
        offset = np.clip(book.source_time - frame_time, -carriers.hop, carriers.hop)
        mean_hz = carriers.frequency[peak] + carriers.chirp[peak] * offset / 2
        since_frame = 2 * np.pi * mean_hz * (surplus(book.source_time) - surplus(frame_time))
        along_carrier = self._turn_of_peaks[np.where(known, row, 0)] + since_frame
        along_carrier *= book.pace / self.context.pace(book.source_time)
        return np.where(known, along_carrier, 2 * np.pi * book.carrier_frequency * self._surplus(book.time))

    @cached_property
    def _frames(self) -> range:
        """The frames of the carriers around the scope. A curve on one note costs no more than that note."""
        carriers, (start, end) = self.context.analysis.carriers, self.context.span
        times = self.context.from_source(np.arange(len(carriers.starts) - 1) * carriers.hop)
        near = np.flatnonzero((times >= start - _MARGIN_SECONDS) & (times <= end + _MARGIN_SECONDS))
        return range(near[0], near[-1] + 1) if len(near) else range(1)

    @cached_property
    def _surplus(self) -> Integral:
        start, end = self.context.span
        return Integral(lambda times: self.pace(times) - 1, max(start - _MARGIN_SECONDS, 0), end + _MARGIN_SECONDS)

    @cached_property
    def _surplus_in_source(self) -> Integral:
        context, hop = self.context, self.context.analysis.carriers.hop

        def surplus(times: np.ndarray) -> np.ndarray:
            return context.pace(times) * (self.pace(context.from_source(times)) - 1)

        return Integral(surplus, self._frames.start * hop, self._frames.stop * hop)

    @cached_property
    def _turn_of_peaks(self) -> np.ndarray:
        carriers = self.context.analysis.carriers
        frame_times = np.arange(self._frames.start - 1, self._frames.stop) * carriers.hop
        return carriers.integrate(np.diff(self._surplus_in_source(frame_times)) / carriers.hop, self._frames.start)
