"""Atoms to samples.

An atom is made a tile at a time. The first row of a tile comes from polynomials, and each later row from the one before
by a recurrence, so the loops vectorise along time and rounding has no room to pile up. Tiles lie on a fixed grid: the
samples are the same however the sound is cut into blocks.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba import int32

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.jit import inline, intrinsic, kernel

TILE = 512
_ROW = 64
_LANES = 32
"""Loops run over whole multiples of this, which leaves no slow scalar remainder."""
_SKIRT = 3.0
"""The fade at Nyquist is this many σ of an atom's spectrum wide."""


def synthesize(book: Book, start: int, count: int, rate: int | None = None) -> np.ndarray:
    """Frames `start` to `start + count` of the sum of the atoms, as float32 (count, channels)."""
    return synthesize_all([book], start, count, rate or book.sample_rate, book.channels)


def synthesize_all(books: Iterable[Book], start: int, count: int, rate: int, channels: int) -> np.ndarray:
    """As `synthesize`, for the sum of several books."""
    lead = start % TILE
    out = _aligned_zeros(channels, -(-(lead + count) // TILE) * TILE)
    for book in books:
        if len(book):
            if book.channels != channels:
                raise ValueError(f"a book of {book.channels} channels cannot be rendered into {channels}")
            columns = (book.time, book.duration, book.frequency, book.chirp, book.shape, book.weight, book.retuned)
            _add_atoms(out, start - lead, float(rate), rate < book.sample_rate, *columns)
    return np.ascontiguousarray(out[:, lead : lead + count].T)


def _aligned_zeros(channels: int, frames: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that no vector store straddles two."""
    room = np.zeros(channels * frames + 16, np.float32)
    skip = -room.ctypes.data % 64 // 4
    return room[skip : skip + channels * frames].reshape(channels, frames)


def _fit(function: Callable[[np.ndarray], np.ndarray], end: float) -> tuple[np.float32, ...]:
    """The seven coefficients, lowest first, of a near-best polynomial for `function` from 0 to `end`."""
    series = np.polynomial.Chebyshev.interpolate(function, 6, domain=[0, end])
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef.astype(np.float32))


_COS = _fit(lambda square: np.cos(2 * np.pi * np.sqrt(square)), 0.25)
_SIN = _fit(lambda square: 2 * np.pi * np.sinc(2 * np.sqrt(square)), 0.25)
_DECAY = _fit(lambda y: np.exp(-2 * y), 1.0)
_SLIGHT_DECAY = _fit(lambda y: np.exp(-y), 1.0)
_WIDTH = envelopes.WIDTH
_FOF_GAIN = np.float32(math.exp(envelopes.DAMPING * envelopes.FOF_ATTACK) / envelopes.FOF_PEAK)
_FOF_RISE = np.float32(1 / envelopes.FOF_ATTACK)
_TURN = 2.0**32
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


@intrinsic
def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, wrapping at 32 bits. Numba's own arithmetic widens to 64, which halves the vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.add(builder.mul(values[0], values[1]), values[2])

    return int32(int32, int32, int32), generate


@kernel
def _polynomial(c: tuple[np.float32, ...], x: np.float32) -> np.float32:
    square = x * x
    return (c[0] + c[1] * x) + square * ((c[2] + c[3] * x) + square * ((c[4] + c[5] * x) + square * c[6]))


@kernel
def _decay(y: np.float32) -> np.float32:
    """exp(-8y) for y from 0 to 1: the Gaussian's and the damped shapes' fall of 69 dB."""
    root = _polynomial(_DECAY, y)
    return (root * root) * (root * root)


@kernel
def _fixed(turns: float) -> np.int32:
    """A phase as a 32-bit fraction of a turn, which wraps for free."""
    return np.int32(np.int64(np.rint((turns - np.floor(turns)) * _TURN)))


@inline
def _first_row(real: np.ndarray, imaginary: np.ndarray, phase: float, speed: float, bend: float) -> None:
    """exp(2πi · (phase + speed · n + bend · n²)) for one row."""
    fixed_phase, fixed_speed, fixed_bend = _fixed(phase), _fixed(speed), _fixed(bend)
    for n in range(_ROW):
        fixed = _multiply_add(np.int32(n), _multiply_add(np.int32(n), fixed_bend, fixed_speed), fixed_phase)
        turns = np.float32(fixed) * np.float32(1 / _TURN)
        real[n], imaginary[n] = _polynomial(_COS, turns * turns), turns * _polynomial(_SIN, turns * turns)


@inline
def _row_turn(turns_per_sample: float) -> tuple[np.float32, np.float32]:
    """The rotation from one row to the next."""
    turns = turns_per_sample * _ROW
    angle = 2 * math.pi * (turns - np.rint(turns))
    return np.float32(math.cos(angle)), np.float32(math.sin(angle))


@inline
def _later_rows(real: np.ndarray, imaginary: np.ndarray, count: int, turn: tuple[np.float32, np.float32]) -> None:
    for n in range(count - _ROW):
        real[n + _ROW] = real[n] * turn[0] - imaginary[n] * turn[1]
        imaginary[n + _ROW] = real[n] * turn[1] + imaginary[n] * turn[0]


@inline
def _fill_gauss(values: np.ndarray, ratios: np.ndarray, count: int, x: float, step: float) -> None:
    """exp(-32x²) at `count` points from `x` on. Short atoms fall too steeply for the recurrence."""
    leap = _ROW * step
    direct = _ROW if leap <= 1 / 8 else count
    for n in range(direct):
        doubled = np.float32(2 * x) + np.float32(np.int32(n)) * np.float32(2 * step)
        values[n] = _decay(doubled * doubled)
    if direct < count:
        first_ratio = np.float32(math.exp(-32 * leap * (2 * x + leap)))
        slowing = _polynomial(_SLIGHT_DECAY, np.float32(64 * leap * leap))
        for n in range(_ROW):
            ratios[n] = first_ratio * _polynomial(_SLIGHT_DECAY, np.float32(np.int32(n)) * np.float32(64 * leap * step))
        for n in range(count - _ROW):
            values[n + _ROW], ratios[n + _ROW] = values[n] * ratios[n], ratios[n] * slowing


@inline
def _fill_damped(values: np.ndarray, count: int, shape: int, x: float, step: float) -> None:
    direction = 1 if shape in (Shape.DAMPED, Shape.FOF) else -1
    first, pace = np.float32(0.5 + direction * x), np.float32(direction * step)
    for n in range(count):
        values[n] = _decay(first + np.float32(np.int32(n)) * pace)
    if shape in (Shape.FOF, Shape.REVERSED_FOF):
        for n in range(count):
            turns = _HALF * min((first + np.float32(np.int32(n)) * pace) * _FOF_RISE, _ONE)
            values[n] *= _FOF_GAIN * (_HALF - _HALF * _polynomial(_COS, turns * turns))


@inline
def _headroom(frequency: float, chirp: float, sigma: float, rate: float) -> float:
    """A gain that falls from 1 to 0 as the top of an atom's spectrum rises toward Nyquist."""
    spread = math.sqrt(1 / (2 * math.pi * sigma) ** 2 + (chirp * sigma) ** 2)
    skirt = min(max(_SKIRT * spread, 0.01 * rate), 0.2 * rate)
    room = min(max((rate / 2 - abs(frequency)) / skirt - 0.5, 0.0), 1.0)
    return room * room * (3 - 2 * room)


@kernel
def _add_atoms(
    out: np.ndarray,
    start: int,
    rate: float,
    lower_rate: bool,
    time: np.ndarray,
    duration: np.ndarray,
    frequency: np.ndarray,
    chirp: np.ndarray,
    shape: np.ndarray,
    weight: np.ndarray,
    retuned: np.ndarray,
) -> None:
    """Add atoms to `out` (channels, frames), whose first frame is `start`. Both are whole numbers of tiles."""
    channels, frames = out.shape
    flat = out.reshape(-1)
    values, real, imaginary = np.empty(TILE, np.float32), np.empty(TILE, np.float32), np.empty(TILE, np.float32)
    spare_real, spare_imaginary = np.empty(TILE, np.float32), np.empty(TILE, np.float32)
    for atom in range(len(time)):
        centre, length, form = time[atom] * rate, duration[atom] * rate, shape[atom]
        half = length * (0.5 - 1e-9)
        if not (centre + half > start and centre - half < start + frames):
            continue
        first, end = max(math.floor(centre - half) + 1 - start, 0), min(math.ceil(centre + half) - start, frames)
        gain = _ONE
        if lower_rate or retuned[atom]:
            gain = np.float32(_headroom(frequency[atom], chirp[atom], duration[atom] * _WIDTH[form], rate))
        if gain == _ZERO or first >= end:
            continue
        speed, bend, step = frequency[atom] / rate, 0.5 * chirp[atom] / (rate * rate), 1 / length
        turn = _row_turn(speed if bend == 0 else 2 * bend * _ROW)
        # Blackman and Hann are quadratics in cos(2πx), and the sine window is cos(πx).
        cycles, is_cosine = (0.5 if form == Shape.SINE else 1.0), Shape.BLACKMAN <= form <= Shape.SINE
        envelope_turn = _row_turn(cycles * step) if is_cosine else turn
        at = first - first % _LANES
        while at < end:
            count = min(TILE - at % TILE, (end - at + _LANES - 1) // _LANES * _LANES)
            offset = (start + at) - centre
            if form == Shape.GAUSS:
                _fill_gauss(values, spare_real, count, offset * step, step)
            elif is_cosine:
                _first_row(values, spare_real, cycles * step * offset, cycles * step, 0.0)
                _later_rows(values, spare_real, count, envelope_turn)
                if form != Shape.SINE:
                    square = np.float32(0.16 if form == Shape.BLACKMAN else 0)
                    for n in range(count):
                        values[n] = _HALF - square + values[n] * (_HALF + square * values[n])
            elif form == Shape.RECTANGLE:
                for n in range(count):
                    values[n] = _ONE
            else:
                _fill_damped(values, count, form, offset * step, step)
            for n in range(first - at):
                values[n] = _ZERO
            for n in range(end - at, count):
                values[np.uint64(n)] = _ZERO

            speed_now = speed + 2 * offset * bend
            _first_row(real, imaginary, offset * (speed + offset * bend), speed_now, bend)
            if bend == 0:
                _later_rows(real, imaginary, count, turn)
            elif count > _ROW:  # In a chirp, the rotation between rows itself rotates.
                _first_row(spare_real, spare_imaginary, _ROW * (speed_now + _ROW * bend), 2 * _ROW * bend, 0.0)
                _later_rows(spare_real, spare_imaginary, count - _ROW, turn)
                for n in range(count - _ROW):
                    real[n + _ROW] = real[n] * spare_real[n] - imaginary[n] * spare_imaginary[n]
                    imaginary[n + _ROW] = real[n] * spare_imaginary[n] + imaginary[n] * spare_real[n]

            for channel in range(channels):
                along, across = gain * weight[atom, channel].real, gain * weight[atom, channel].imag
                row = channel * frames + at
                for n in range(count):
                    flat[np.uint64(row + n)] += values[n] * (along * real[n] - across * imaginary[n])
            at += count
