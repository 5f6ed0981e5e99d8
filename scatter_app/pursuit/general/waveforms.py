"""Kernels on one atom of a table: make its waveform, correlate it with samples, and add it to them.

Samples are float32 of shape (channels, n), with the sound starting at `origin`. Atoms must lie within them.
"""

import math

import numpy as np

from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.pursuit.general.table import (
    CENTRE,
    CHIRP,
    FIXED,
    FLAT,
    FREQUENCY,
    PHASE,
    SHAPE,
    SIZE,
    UU,
    UV,
    VV,
    WEIGHTS,
)
from scatter_app.runtime.jit import inline, kernel

SHAPES = tuple(shape for shape in Shape if shape < Shape.FOF)
_ROW = 128


def _polynomials() -> np.ndarray:
    """For each shape (a, b, steep, c₀ … c₇): with y = ax² + bx the envelope is Σ cₖyᵏ, to the fourth power if steep."""
    rows, x = [], 0.4999 * np.cos(np.pi * (np.arange(64) + 0.5) / 64)
    for shape in SHAPES:
        even = shape < Shape.DAMPED
        steep = shape == Shape.GAUSS or shape >= Shape.DAMPED
        fit = np.polynomial.polynomial.polyfit(x * x if even else x, envelope(shape, x) ** (0.25 if steep else 1), 7)
        rows.append([even, not even, steep, *fit])
    return np.array(rows, np.float32)


_POLYNOMIALS = _polynomials()


@inline
def _envelope(c: tuple[np.float32, ...], x: np.float32) -> np.float32:
    y = x * (c[0] * x + c[1])
    square = y * y
    low = (c[3] + c[4] * y) + square * (c[5] + c[6] * y)
    high = (c[7] + c[8] * y) + square * (c[9] + c[10] * y)
    value = low + square * square * high
    return (value * value) * (value * value) if c[2] else value


@inline
def _polynomial_of(atom: np.ndarray) -> tuple[np.float32, ...]:
    c = _POLYNOMIALS[int(atom[SHAPE])]
    return c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10]


@inline
def _phasor(cycles: float) -> complex:
    angle = 2 * math.pi * (cycles - np.rint(cycles))
    return complex(math.cos(angle), math.sin(angle))


@inline
def _extent(atom: np.ndarray) -> tuple[int, int]:
    half = atom[SIZE] * (0.5 - 1e-9)
    return math.floor(atom[CENTRE] - half) + 1, math.ceil(atom[CENTRE] + half)


def room_for(longest: float) -> np.ndarray:
    """Where `generate` puts a waveform: rows for u and v, and one to work in."""
    return np.empty((3, int(longest) + 4 * _ROW), np.float32)


@kernel
def generate(atom: np.ndarray, wave: np.ndarray) -> tuple[int, int]:
    """Put the atom's u and v in `wave`, and return its first sample and their number.

    The carrier is one row of phasors, turned by a scalar in double precision for each later row.
    """
    first, end = _extent(atom)
    count = end - first
    offset = first - atom[CENTRE]
    chirp = atom[CHIRP]
    row = _ROW if count > 1500 else _ROW // 4
    speed = atom[FREQUENCY] + chirp * offset
    real, imaginary = wave[2, :row], wave[2, _ROW : _ROW + row]
    bend_real = wave[2, 2 * _ROW : 2 * _ROW + row]
    bend_imaginary = wave[2, 3 * _ROW : 3 * _ROW + row]
    element = 1 + 0j
    step = _phasor(speed + chirp / 2)
    bend = 1 + 0j
    element_bend = 1 + 0j
    row_bend = 1 + 0j
    leap, leap_bend = _phasor(row * (speed + chirp * row / 2)), 1 + 0j
    if chirp:
        bend = _phasor(chirp)
        row_bend = _phasor(chirp * row)
        leap_bend = _phasor(chirp * row * row)
    for n in range(row):
        real[n], imaginary[n] = element.real, element.imag
        bend_real[n], bend_imaginary[n] = element_bend.real, element_bend.imag
        element = element * step
        step = step * bend
        element_bend = element_bend * row_bend
    head = _phasor(atom[PHASE] / (2 * math.pi) + offset * (atom[FREQUENCY] + chirp * offset / 2))
    u, v = wave[0], wave[1]
    for start in range(0, count, row):
        along, across = np.float32(head.real), np.float32(head.imag)
        for n in range(row):
            at = np.uint64(start + n)
            u[at], v[at] = along * real[n] - across * imaginary[n], along * imaginary[n] + across * real[n]
        head, leap = head * leap, leap * leap_bend
        if chirp:
            for n in range(row):
                a = real[n]
                b = imaginary[n]
                c = bend_real[n]
                d = bend_imaginary[n]
                real[n], imaginary[n] = a * c - b * d, a * d + b * c
    polynomial = _polynomial_of(atom)
    x = np.float32(offset / atom[SIZE])
    pace = np.float32(1 / atom[SIZE])
    for n in range(count):
        value = _envelope(polynomial, x + np.float32(np.int32(n)) * pace)
        u[n] *= value
        v[n] *= value
    if atom[UU] == 0:
        uu = uv = vv = np.float32(0)
        for n in range(count):
            uu = uu + u[n] * u[n]
            uv = uv + u[n] * v[n]
            vv = vv + v[n] * v[n]
        atom[UU], atom[UV], atom[VV] = uu, uv * (1 - atom[FIXED]), vv * (1 - atom[FIXED])
    return first, count


@kernel
def correlate(samples: np.ndarray, at: int, count: int, wave: np.ndarray, products: np.ndarray) -> None:
    """Each channel's inner products with u and v, laid out as weights are."""
    u, v = wave[0], wave[1]
    for channel in range(len(samples)):
        part = samples[channel, at : at + count]
        along = np.float32(0)
        across = np.float32(0)
        for n in range(len(part)):
            along, across = along + part[n] * u[n], across + part[n] * v[n]
        products[2 * channel], products[2 * channel + 1] = along, across


@kernel
def add(samples: np.ndarray, at: int, count: int, wave: np.ndarray, weights: np.ndarray, gain: float) -> None:
    u, v = wave[0], wave[1]
    for channel in range(len(samples)):
        part = samples[channel, at : at + count]
        along = np.float32(gain * weights[2 * channel])
        across = np.float32(gain * weights[2 * channel + 1])
        for n in range(len(part)):
            part[n] += along * u[n] + across * v[n]


@kernel
def solve(uu: float, uv: float, vv: float, least: float, products: np.ndarray, weights: np.ndarray) -> float:
    """The weights that best fit these inner products, using no direction with less energy than `least`.

    Returns the energy that they take.
    """
    mean, gap = (uu + vv) / 2, math.sqrt((uu - vv) ** 2 / 4 + uv * uv)
    large = 1 / (mean + gap) if mean + gap > least else 0.0
    small = 1 / (mean - gap) if mean - gap > least else 0.0
    slope = (large - small) / max(2 * gap, 1e-300)
    middle = (large + small) / 2
    energy = 0.0
    for at in range(0, len(products), 2):
        along, across = products[at], products[at + 1]
        weights[at] = middle * along + slope * ((uu - vv) / 2 * along + uv * across)
        weights[at + 1] = middle * across + slope * (uv * along - (uu - vv) / 2 * across)
        energy += weights[at] * along + weights[at + 1] * across
    return energy


@inline
def fit(atom: np.ndarray, products: np.ndarray, weights: np.ndarray) -> float:
    """`solve` for an atom on its own."""
    return solve(atom[UU], atom[UV], atom[VV], FLAT * (atom[UU] + atom[VV]) + 1e-9, products, weights)


@inline
def energy_of(uu: float, uv: float, vv: float, weights: np.ndarray) -> float:
    energy = 0.0
    for at in range(0, len(weights), 2):
        energy += uu * weights[at] ** 2 + 2 * uv * weights[at] * weights[at + 1] + vv * weights[at + 1] ** 2
    return energy


@kernel
def product(one: np.ndarray, other: np.ndarray, sign: float) -> complex:
    """Σ g₁ · g₂ for `sign` 1 and Σ g₁ · conj(g₂) for -1, from as few samples as follow the beat between the two."""
    (first, end), (other_first, other_end) = _extent(one), _extent(other)
    first, end = max(first, other_first), min(end, other_end)
    if first >= end:
        return 0j
    middle, chirp = (first + end) / 2, one[CHIRP] + sign * other[CHIRP]
    beat = one[FREQUENCY] + one[CHIRP] * (middle - one[CENTRE])
    beat += sign * (other[FREQUENCY] + other[CHIRP] * (middle - other[CENTRE]))
    cycles = abs(beat - np.rint(beat)) * (end - first)
    sweep = abs(chirp) * (end - first) ** 2 / 2
    smooth = int(max(one[SHAPE], other[SHAPE])) <= Shape.HANN
    if cycles > sweep + (5 if smooth else 40):
        return 0j
    stride = max(int((end - first) / (8 + cycles + sweep if smooth else 48 + 4 * (cycles + sweep))), 1)
    points = (end - first + stride // 2) // stride
    at = first + (end - first - 1 - (points - 1) * stride) // 2
    a, b = at - one[CENTRE], at - other[CENTRE]
    phase = (one[PHASE] + sign * other[PHASE]) / (2 * math.pi) + a * (one[FREQUENCY] + one[CHIRP] * a / 2)
    phasor = _phasor(phase + sign * b * (other[FREQUENCY] + other[CHIRP] * b / 2))
    step = _phasor(stride * (beat + chirp * (at - middle + stride / 2)))
    bend = 1 + 0j
    if chirp:
        bend = _phasor(chirp * stride * stride)
    total = 0j
    polynomial = _polynomial_of(one)
    other_polynomial = _polynomial_of(other)
    for n in range(points):
        value = _envelope(polynomial, np.float32((a + n * stride) / one[SIZE]))
        total += phasor * float(value * _envelope(other_polynomial, np.float32((b + n * stride) / other[SIZE])))
        phasor, step = phasor * step, step * bend
    return total * stride


@kernel
def shares(model: np.ndarray, origin: int, table: np.ndarray, wave: np.ndarray, result: np.ndarray) -> None:
    """Each atom's inner product with `model`, over its own energy."""
    products = np.empty(2 * len(model))
    for row in range(len(table)):
        atom = table[row]
        first, count = generate(atom, wave)
        correlate(model, origin + first, count, wave, products)
        shared = 0.0
        for at in range(len(products)):
            shared += products[at] * atom[WEIGHTS + at]
        result[row] = shared / max(energy_of(atom[UU], atom[UV], atom[VV], atom[WEIGHTS:]), 1e-300)
