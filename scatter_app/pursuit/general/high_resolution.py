"""High-resolution matching pursuit (after Gribonval and others): no atom puts sound where there is none.

An atom is looked at through short windows along its length, each of which makes a shorter atom of the same frequency.
Its weight is cut down until it holds no more of any of those than the residual does. So a long atom cannot reach
across an attack into the silence before it.
"""

import math

import numpy as np

from scatter_app.pursuit.general.fitting import HOLD
from scatter_app.pursuit.general.table import EMPHASIS, PRIORITY, SIZE, WEIGHTS
from scatter_app.pursuit.general.waveforms import add, correlate, fit, generate
from scatter_app.runtime.jit import inline, kernel

SLICES = 16
"""A window covers three of this many slices of an atom, and counts the middle one twice."""
FAINTEST = 1e-3
"""Windows that hold less than this part of the energy in the fullest are not heeded."""


@kernel
def take_resolved(
    residual: np.ndarray, origin: int, listed: np.ndarray, floor: float, shortest: float, take: bool, wave: np.ndarray
) -> None:
    """Give each listed atom its score as its PRIORITY, or 0 if that is under `floor`.

    To `take` them is to subtract them too. Those that have lost much since they were scored then wait, with 0. The
    `shortest` atoms of the dictionary are never cut down, so that the pursuit cannot stall.
    """
    products = np.empty(2 * len(residual))
    slices = np.empty((SLICES, 3 + 2 * len(residual)))
    for row in range(len(listed)):
        atom = listed[row]
        least = max(floor, HOLD * atom[PRIORITY]) if take else floor
        first, count = generate(atom, wave)
        correlate(residual, origin + first, count, wave, products)
        score = fit(atom, products, atom[WEIGHTS:]) * atom[EMPHASIS]
        share = 1.0
        if score > least and atom[SIZE] > shortest:
            _slice(residual, origin + first, count, wave, slices)
            share = _least_share(slices, atom[WEIGHTS:])
        atom[PRIORITY] = score * share**2 if score * share**2 > least else 0.0
        if take and atom[PRIORITY]:
            for at in range(WEIGHTS, len(atom)):
                atom[at] *= share
            add(residual, origin + first, count, wave, atom[WEIGHTS:], -1.0)


@inline
def _slice(samples: np.ndarray, start: int, count: int, wave: np.ndarray, slices: np.ndarray) -> None:
    """For each slice: ⟨u, u⟩, ⟨u, v⟩ and ⟨v, v⟩, and then each channel's products with u and v."""
    for number in range(SLICES):
        first, end = number * count // SLICES, (number + 1) * count // SLICES
        u, v = wave[0, first:end], wave[1, first:end]
        uu = uv = vv = np.float32(0)
        for n in range(len(u)):
            uu += u[n] * u[n]
            uv += u[n] * v[n]
            vv += v[n] * v[n]
        slices[number, 0], slices[number, 1], slices[number, 2] = uu, uv, vv
        for channel in range(len(samples)):
            part = samples[channel, start + first : start + end]
            along = across = np.float32(0)
            for n in range(len(part)):
                along += part[n] * u[n]
                across += part[n] * v[n]
            slices[number, 3 + 2 * channel], slices[number, 4 + 2 * channel] = along, across


@inline
def _windowed(slices: np.ndarray, number: int, column: int) -> float:
    before = slices[number - 1, column] if number else 0.0
    after = slices[number + 1, column] if number + 1 < SLICES else 0.0
    return before + 2 * slices[number, column] + after


@inline
def _least_share(slices: np.ndarray, weights: np.ndarray) -> float:
    """The least, over the windows, of how much the residual has there as a part of what the atom has. At most 1."""
    fullest, least = 0.0, 1.0
    for number in range(SLICES):
        fullest = max(fullest, _windowed(slices, number, 0) + _windowed(slices, number, 2))
    for number in range(SLICES):
        uu, uv, vv = _windowed(slices, number, 0), _windowed(slices, number, 1), _windowed(slices, number, 2)
        if uu + vv < FAINTEST * fullest:
            continue
        present = wanted = 0.0
        for at in range(0, len(weights), 2):
            present += _windowed(slices, number, 3 + at) ** 2 + _windowed(slices, number, 4 + at) ** 2
            wanted += (uu * weights[at] + uv * weights[at + 1]) ** 2 + (uv * weights[at] + vv * weights[at + 1]) ** 2
        if present < least * wanted:
            least = present / wanted
    return math.sqrt(least)
