"""Kernels that take atoms from the residual and correct their weights, one atom at a time and on the true samples."""

import math

import numpy as np

from scatter_app.pursuit.general.adaptive import LEAST_FAVOUR
from scatter_app.pursuit.general.table import EMPHASIS, PARTIALS, PRIORITY, UU, UV, VV, WEIGHTS
from scatter_app.pursuit.general.waveforms import add, correlate, energy_of, fit, generate
from scatter_app.runtime.jit import kernel

HOLD = 0.7
"""A listed atom that has lost more than this to those taken before it waits for the next list."""


@kernel
def take(
    residual: np.ndarray,
    source: np.ndarray,
    origin: int,
    listed: np.ndarray,
    floor: float,
    strengths: np.ndarray,
    wave: np.ndarray,
    taken: np.ndarray,
) -> None:
    """Go down a list, and subtract each atom that still scores above `floor`. Its weights go into its row.

    An atom scores the energy that it takes or, where it has one of the `strengths`, as in `adaptive.favoured`.
    """
    products = np.empty(2 * len(residual))
    of_source = np.empty(2 * len(residual))
    row = 0
    first = count = 0
    while row < len(listed):
        partials, score = int(listed[row, PARTIALS]), 0.0
        for member in range(row, row + partials):
            atom = listed[member]
            first, count = generate(atom, wave)
            correlate(residual, origin + first, count, wave, products)
            energy, agreement = fit(atom, products, atom[WEIGHTS:]), 0.0
            if strengths[member] and energy > 0:
                correlate(source, origin + first, count, wave, of_source)
                for at in range(len(products)):
                    agreement += (of_source[at] - products[at]) * atom[WEIGHTS + at]
                energy *= max(1 + strengths[member] * agreement / math.sqrt(energy), LEAST_FAVOUR) ** 2
            score += energy * atom[EMPHASIS]
        score /= math.sqrt(partials)
        if score > max(floor, HOLD * listed[row, PRIORITY]):
            for member in range(row, row + partials):
                atom = listed[member]
                if partials > 1:
                    first, count = generate(atom, wave)
                    correlate(residual, origin + first, count, wave, products)
                    fit(atom, products, atom[WEIGHTS:])
                add(residual, origin + first, count, wave, atom[WEIGHTS:], -1.0)
                atom[PRIORITY], taken[member] = score, True
        row += partials


@kernel
def sweep(
    residual: np.ndarray, origin: int, table: np.ndarray, overshoot: float, penalty: float, wave: np.ndarray
) -> float:
    """Give each atom in turn the weights that suit the others. Returns the energy of the corrections.

    Repeated, this converges to the least-squares weights, and sooner with an `overshoot` between 1 and 2. With a
    `penalty` μ it minimises ‖r‖² / 2 + μ Σ ‖atom‖ instead: each atom is shrunk by μ, and may vanish.
    """
    products = np.empty(2 * len(residual))
    change = np.empty(2 * len(residual))
    moved = 0.0
    for row in range(len(table)):
        atom = table[row]
        weights = atom[WEIGHTS:]
        first, count = generate(atom, wave)
        correlate(residual, origin + first, count, wave, products)
        fit(atom, products, change)
        gain = overshoot
        if penalty:
            for at in range(len(change)):
                products[at] = weights[at] + change[at]
            norm = math.sqrt(energy_of(atom[UU], atom[UV], atom[VV], products) * atom[EMPHASIS])
            kept = max(1 - penalty / max(norm, 1e-300), 0.0)
            gain = overshoot if kept > 0.2 else 1.0
            for at in range(len(change)):
                change[at] = kept * products[at] - weights[at]
        energy = energy_of(atom[UU], atom[UV], atom[VV], change)
        if energy > 0:
            add(residual, origin + first, count, wave, change, -gain)
            for at in range(len(change)):
                weights[at] += gain * change[at]
            moved += energy
    return moved
