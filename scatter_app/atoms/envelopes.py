"""The envelopes that atoms can have.

An envelope is a function of x = (t - centre) / duration. It peaks at 1 and is zero unless -1/2 < x < 1/2.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np

GAUSS_WIDTH = 1 / 8
"""The Gaussian's σ as a part of its duration, which leaves it 69 dB down where it is cut."""

DAMPING = 8.0
"""How many nepers a damped envelope falls over its duration: 69 dB, like the Gaussian."""

FOF_ATTACK = 1 / 8
"""The part of its duration over which a FOF rises."""

FOF_PEAK = 1.1049
"""What a FOF is divided by to peak at 1."""


class Shape(IntEnum):
    """The values are stored in projects: add to them, never renumber."""

    GAUSS = 0
    BLACKMAN = 1
    HANN = 2
    SINE = 3
    RECTANGLE = 4
    DAMPED = 5
    REVERSED_DAMPED = 6
    FOF = 7
    REVERSED_FOF = 8


def _damped(x: np.ndarray) -> np.ndarray:
    return np.exp(-DAMPING * (x + 0.5))


def _fof(x: np.ndarray) -> np.ndarray:
    return _damped(x - FOF_ATTACK) * np.sin(np.pi / 2 * np.minimum((x + 0.5) / FOF_ATTACK, 1)) ** 2 / FOF_PEAK


_FORMULAS: dict[Shape, Callable[[np.ndarray], np.ndarray]] = {
    Shape.GAUSS: lambda x: np.exp(-0.5 * (x / GAUSS_WIDTH) ** 2),
    Shape.BLACKMAN: lambda x: 0.42 + 0.5 * np.cos(2 * np.pi * x) + 0.08 * np.cos(4 * np.pi * x),
    Shape.HANN: lambda x: np.cos(np.pi * x) ** 2,
    Shape.SINE: lambda x: np.cos(np.pi * x),
    Shape.RECTANGLE: np.ones_like,
    Shape.DAMPED: _damped,
    Shape.REVERSED_DAMPED: lambda x: _damped(-x),
    Shape.FOF: _fof,
    Shape.REVERSED_FOF: lambda x: _fof(-x),
}


def envelope(shape: int, x: np.ndarray) -> np.ndarray:
    """The envelope at `x`, the distance from the centre in durations.

    The bound is a hair inside 1/2, so that a sample which rounding puts on either side of it is always left out.
    """
    x = np.asarray(x, dtype=np.float64)
    return np.where(np.abs(x) < 0.5 - 1e-9, _FORMULAS[Shape(shape)](np.clip(x, -0.5, 0.5)), 0.0)


def _moments() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    x = (np.arange(4096) + 0.5) / 4096 - 0.5
    power = np.array([envelope(shape, x) ** 2 for shape in Shape])
    energy = power.mean(axis=1)
    centroid = (power * x).mean(axis=1) / energy
    variance = (power * (x - centroid[:, None]) ** 2).mean(axis=1) / energy
    return energy, centroid, np.sqrt(2 * variance)


ENERGY, CENTROID, WIDTH = _moments()
"""Indexed by shape, in durations: the integral of the squared envelope, where that energy is centred, and the σ of
the Gaussian envelope with the same spread."""


def bandwidth(duration: Any) -> Any:
    """The σ of a Gaussian atom's spectrum, in Hz."""
    return 1 / (2 * np.pi * GAUSS_WIDTH * duration)
