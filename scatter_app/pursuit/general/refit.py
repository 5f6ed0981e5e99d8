"""Move atoms off the grid: a Gauss-Newton step in time, frequency, duration and chirp.

Let z be time in units of an atom's σ. Multiplying a Gaussian by exp(β₁z + β₂z²) gives another: the real parts of β move
and resize it, and the imaginary parts tune and chirp it. So β is read from the first two moments of the residual under
the atom. Other envelopes are taken as the Gaussian of their spread. A step is kept only if it lowers the residual.
"""

import math

import numpy as np

from scatter_app.atoms.envelopes import CENTROID, DAMPING, WIDTH, Shape
from scatter_app.pursuit.general.table import CENTRE, CHIRP, FIXED, FREQUENCY, SHAPE, SIZE, UU, UV, VV, WEIGHTS
from scatter_app.pursuit.general.waveforms import add, correlate, fit, generate
from scatter_app.runtime.jit import inline, kernel

SHORTEST = 8.0
LONGEST_CHIRP_SECONDS = 0.069
"""Longer atoms are given no glide: pitch and stretch would have to split them into many, and they edit no better."""
_OVERSHOOT = 1.4
_LONGEST_STEP = 0.6


@kernel
def refit(
    residual: np.ndarray,
    origin: int,
    table: np.ndarray,
    earliest: float,
    latest: float,
    longest: float,
    longest_chirp: float,
    wave: np.ndarray,
    other_wave: np.ndarray,
) -> None:
    """Step each atom once, keeping its centre from `earliest` to `latest` and its size up to `longest`."""
    products = np.empty(2 * len(residual))
    best = np.empty(2 * len(residual))
    trial = np.empty(table.shape[1])
    for row in range(len(table)):
        atom = table[row]
        first, count = generate(atom, wave)
        add(residual, origin + first, count, wave, atom[WEIGHTS:], 1.0)
        correlate(residual, origin + first, count, wave, products)
        energy = fit(atom, products, best)
        for at in range(len(best)):
            atom[WEIGHTS + at] = best[at]
        if energy > 0 and not atom[FIXED]:
            for at in range(len(trial)):
                trial[at] = atom[at]
            linear, square = _slopes(residual, origin, first, count, wave, atom)
            _step(trial, linear, square, longest, longest_chirp)
            if earliest <= trial[CENTRE] <= latest:
                other_first, other_count = generate(trial, other_wave)
                correlate(residual, origin + other_first, other_count, other_wave, products)
                if fit(trial, products, trial[WEIGHTS:]) > energy:
                    for at in range(len(trial)):
                        atom[at] = trial[at]
                    add(residual, origin + other_first, other_count, other_wave, atom[WEIGHTS:], -1.0)
                    continue
        add(residual, origin + first, count, wave, atom[WEIGHTS:], -1.0)


@inline
def _slopes(
    samples: np.ndarray, origin: int, first: int, count: int, wave: np.ndarray, atom: np.ndarray
) -> tuple[complex, complex]:
    """β₁ and β₂, from samples that still hold the atom."""
    shape = int(atom[SHAPE])
    u = wave[0]
    v = wave[1]
    sigma = atom[SIZE] * WIDTH[shape]
    start = np.float32((first - atom[CENTRE] - atom[SIZE] * CENTROID[shape]) / sigma)
    pace = np.float32(1 / sigma)
    linear, square, power = 0j, 0j, 0.0
    for channel in range(len(samples)):
        part = samples[channel, origin + first : origin + first + count]
        a = np.float32(atom[WEIGHTS + 2 * channel])
        b = np.float32(atom[WEIGHTS + 2 * channel + 1])
        u1 = v1 = u2 = v2 = np.float32(0)
        for n in range(len(part)):
            z = start + np.float32(np.int32(n)) * pace
            once = (part[n] - a * u[n] - b * v[n]) * z
            u1 = u1 + once * u[n]
            v1 = v1 + once * v[n]
            u2 = u2 + once * z * u[n]
            v2 = v2 + once * z * v[n]
        linear += complex(a, b) * complex(u1, -v1)
        square += complex(a, b) * complex(u2, -v2)
        power += float(a) ** 2 + float(b) ** 2
    scale = 4 / max(power * (atom[UU] + atom[VV]), 1e-300)
    scale *= min(_OVERSHOOT, _LONGEST_STEP / max(scale * max(abs(linear) / 2, abs(square)), 1e-300))
    return linear * scale, square * scale


@inline
def _step(atom: np.ndarray, linear: complex, square: complex, longest: float, longest_chirp: float) -> None:
    """A damped atom keeps its onset, and a rectangle both its edges."""
    shape, size = int(atom[SHAPE]), atom[SIZE]
    sigma, frequency = size * WIDTH[shape], atom[FREQUENCY]
    if shape <= Shape.HANN:
        narrowing = min(max(1 - 2 * square.real, 0.6), 2.0)
        shift = linear.real / narrowing
        atom[SIZE] = min(max(size / math.sqrt(narrowing), SHORTEST), longest)
        atom[CENTRE] += shift * sigma
        frequency += atom[CHIRP] * shift * sigma + square.imag * shift / (math.pi * sigma)
        # A glide stays between 0 Hz and Nyquist for two σ either side.
        steepest = max(min(frequency, 0.5 - frequency), 0.0) / (2 * atom[SIZE] * WIDTH[shape])
        if atom[CHIRP] and size <= longest_chirp:
            atom[SIZE] = min(atom[SIZE], longest_chirp)
        if atom[CHIRP] or atom[SIZE] <= longest_chirp:
            atom[CHIRP] = min(max(atom[CHIRP] + square.imag / (math.pi * sigma**2), -steepest), steepest)
    elif shape == Shape.DAMPED:
        atom[SIZE] = min(max(size / min(max(1 - linear.real / (DAMPING * WIDTH[shape]), 0.7), 1.5), SHORTEST), longest)
        atom[CENTRE] += (atom[SIZE] - size) / 2
    atom[FREQUENCY] = min(max(frequency + linear.imag / (2 * math.pi * sigma), 0.0), 0.5)
    atom[UU] = atom[UV] = atom[VV] = 0
