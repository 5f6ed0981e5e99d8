"""Atoms to samples.

Every sample is worked out from its own phase and envelope by short polynomials, so there is no recurrence to drift
and the loops vectorise along time. Phase is a 32-bit fraction of a turn, which wraps for free. It restarts from an
exact value on a fixed grid of tiles, and so the samples are the same however the sound is cut into blocks.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.jit import inline, kernel

TILE = 512
_LANES = 32
"""Loops run over whole multiples of this, which leaves no slow scalar remainder."""
_SKIRT = 3.0
"""How many σ of an atom's spectrum must lie under Nyquist for it to sound in full."""


def synthesize(book: Book, start: int, count: int, rate: int | None = None) -> np.ndarray:
    """Frames `start` to `start + count` of the sum of the atoms, as float32 (count, channels)."""
    return synthesize_all([book], start, count, rate or book.sample_rate, book.channels)


def synthesize_all(books: Iterable[Book], start: int, count: int, rate: int, channels: int) -> np.ndarray:
    """As `synthesize`, for the sum of several books."""
    lead = start % TILE
    out = np.zeros((channels, -(-(lead + count) // TILE) * TILE), np.float32)
    for book in books:
        if len(book):
            if book.channels != channels:
                raise ValueError(f"a book of {book.channels} channels cannot be rendered into {channels}")
            columns = (book.time, book.duration, book.frequency, book.chirp, book.shape, book.weight, book.retuned)
            _add_atoms(out, start - lead, float(rate), rate < book.sample_rate, *columns)
    return np.ascontiguousarray(out[:, lead : lead + count].T)


def _fit(function: Callable[[np.ndarray], np.ndarray], end: float, degree: int) -> tuple[np.float32, ...]:
    """The coefficients, lowest first, of a near-best polynomial for `function` from 0 to `end`."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain=[0, end])
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef.astype(np.float32))


_COS = _fit(lambda square: np.cos(2 * np.pi * np.sqrt(square)), 0.25, 6)
_SIN = _fit(lambda square: 2 * np.pi * np.sinc(2 * np.sqrt(square)), 0.25, 6)
_DECAY = _fit(lambda y: np.exp(-2 * y), 1.0, 6)
_WIDTH = envelopes.WIDTH
_FOF_GAIN = np.float32(math.exp(envelopes.DAMPING * envelopes.FOF_ATTACK) / envelopes.FOF_PEAK)
_FOF_RISE = np.float32(1 / envelopes.FOF_ATTACK)
_TURN = 2.0**32
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


@inline
def _polynomial(c: tuple[np.float32, ...], x: np.float32) -> np.float32:
    square = x * x
    return (c[0] + c[1] * x) + square * ((c[2] + c[3] * x) + square * ((c[4] + c[5] * x) + square * c[6]))


@inline
def _cos(turns: np.float32) -> np.float32:
    return _polynomial(_COS, turns * turns)


@inline
def _sin(turns: np.float32) -> np.float32:
    return turns * _polynomial(_SIN, turns * turns)


@inline
def _decay(y: np.float32) -> np.float32:
    """exp(-8y) for y from 0 to 1: the Gaussian's and the damped shapes' fall of 69 dB."""
    root = _polynomial(_DECAY, y)
    return (root * root) * (root * root)


@inline
def _turns(phase: np.int32, speed: np.int32, bend: np.int32, n: np.int32) -> np.float32:
    return np.float32(np.int32(phase + n * (speed + n * bend))) * np.float32(1 / _TURN)


@inline
def _fixed(turns: float) -> np.int32:
    return np.int32(np.int64(np.rint((turns - np.floor(turns)) * _TURN)))


@inline
def _fill_envelope(values: np.ndarray, count: int, shape: int, x: np.float32, step: np.float32) -> None:
    """The envelope at `count` points from `x` on. Points beyond its ends are left for the caller to clear."""
    if shape == Shape.GAUSS:
        for n in range(count):
            doubled = (x + x) + np.float32(np.int32(n)) * (step + step)
            values[n] = _decay(doubled * doubled)
    elif shape in (Shape.BLACKMAN, Shape.HANN):
        # Both are a quadratic in cos(2πx).
        square = np.float32(0.16 if shape == Shape.BLACKMAN else 0)
        for n in range(count):
            cosine = _cos(x + np.float32(np.int32(n)) * step)
            values[n] = _HALF - square + cosine * (_HALF + square * cosine)
    elif shape == Shape.SINE:
        for n in range(count):
            values[n] = _cos(_HALF * (x + np.float32(np.int32(n)) * step))
    elif shape == Shape.RECTANGLE:
        for n in range(count):
            values[n] = _ONE
    else:
        direction = _ONE if shape in (Shape.DAMPED, Shape.FOF) else -_ONE
        rises = shape in (Shape.FOF, Shape.REVERSED_FOF)
        for n in range(count):
            y = _HALF + direction * (x + np.float32(np.int32(n)) * step)
            rise = _FOF_GAIN * (_HALF - _HALF * _cos(_HALF * min(y * _FOF_RISE, _ONE)))
            values[n] = _decay(y) * (rise if rises else _ONE)


@inline
def _headroom(frequency: float, chirp: float, sigma: float, rate: float) -> float:
    """A gain that falls from 1 to 0 as the top of an atom's spectrum rises past Nyquist."""
    spread = math.hypot(1 / (2 * math.pi * sigma), chirp * sigma)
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
    for atom in range(len(time)):
        centre, length = time[atom] * rate, duration[atom] * rate
        half = length * (0.5 - 1e-9)
        if not (centre + half > start and centre - half < start + frames):
            continue
        first, end = max(math.floor(centre - half) + 1 - start, 0), min(math.ceil(centre + half) - start, frames)
        gain = _ONE
        if lower_rate or retuned[atom]:
            gain = np.float32(_headroom(frequency[atom], chirp[atom], duration[atom] * _WIDTH[shape[atom]], rate))
        if gain == _ZERO or first >= end:
            continue
        speed, bend = frequency[atom] / rate, 0.5 * chirp[atom] / (rate * rate)
        fixed_bend = _fixed(bend)
        # One channel needs only a cosine, once the weight's angle is part of the phase.
        angle = math.atan2(weight[atom, 0].imag, weight[atom, 0].real) / (2 * math.pi) if channels == 1 else 0.0
        size = gain * abs(weight[atom, 0])
        at = first - first % _LANES
        while at < end:
            count = min(TILE - at % TILE, (end - at + _LANES - 1) // _LANES * _LANES)
            offset = (start + at) - centre
            _fill_envelope(values, count, shape[atom], np.float32(offset / length), np.float32(1 / length))
            for n in range(first - at):
                values[n] = _ZERO
            for n in range(end - at, count):
                values[np.uint64(n)] = _ZERO
            phase, fixed_speed = _fixed(angle + offset * (speed + offset * bend)), _fixed(speed + 2 * offset * bend)
            if channels == 1:
                for n in range(count):
                    turns = _turns(phase, fixed_speed, fixed_bend, np.int32(n))
                    flat[np.uint64(at + n)] += size * values[n] * _cos(turns)
            else:
                for n in range(count):
                    turns = _turns(phase, fixed_speed, fixed_bend, np.int32(n))
                    real[n], imaginary[n] = values[n] * _cos(turns), values[n] * _sin(turns)
                for channel in range(channels):
                    along, across = gain * weight[atom, channel].real, gain * weight[atom, channel].imag
                    row = channel * frames + at
                    for n in range(count):
                        flat[np.uint64(row + n)] += along * real[n] - across * imaginary[n]
            at += count
