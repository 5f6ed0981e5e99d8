"""Projection on an atom's neighbours: the chosen atoms that it overlaps most.

What is left of an atom d once they have been fitted to it is d⊥. OOMP ranks d by ⟨r, d⟩² / ‖d⊥‖², and dropping a chosen
atom costs the energy of its d⊥. The Gram matrices here are approximate, so every change is checked on the true samples.
"""

import math

import numpy as np

from scatter_app.atoms.envelopes import CENTROID, WIDTH
from scatter_app.pursuit.general.table import (
    CENTRE,
    CHIRP,
    EMPHASIS,
    FIXED,
    FREQUENCY,
    PARTIALS,
    PRIORITY,
    SHAPE,
    SIZE,
    UU,
    UV,
    VV,
    WEIGHTS,
)
from scatter_app.pursuit.general.waveforms import add, correlate, energy_of, generate, product, solve
from scatter_app.runtime.jit import inline, kernel

NEIGHBOURS = 12
LEAST_OVERLAP = 0.004
"""The squared correlation under which an atom is no neighbour."""
LEAST_NEW = 0.02
"""A direction of which less than this is new is left alone: using it would take large weights that cancel."""
_RIDGE = 2e-3
_GONE = np.float32(1e15)


def workspace(rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room for the outlines of `rows` atoms, for the rows of one's neighbours, and for their equations."""
    return np.empty((5, rows), np.float32), np.empty(NEIGHBOURS + 1, np.int64), np.empty((2 * NEIGHBOURS + 2,) * 2)


@inline
def _outline(table: np.ndarray, row: int, outlines: np.ndarray) -> None:
    """Note an atom as the Gaussian of its spread: centre, σ², and frequency and chirp in radians."""
    atom = table[row]
    shape = int(atom[SHAPE])
    outlines[0, row] = atom[CENTRE] + atom[SIZE] * CENTROID[shape]
    outlines[1, row] = (atom[SIZE] * WIDTH[shape]) ** 2
    outlines[2, row] = 2 * math.pi * atom[FREQUENCY]
    outlines[3, row] = 2 * math.pi * atom[CHIRP]


@kernel
def _find_neighbours(outlines: np.ndarray, count: int, row: int, near: np.ndarray) -> int:
    """Put in `near` those of the first `count` atoms that overlap `row` most, and return how many."""
    times, variances, speeds, bends, distances = outlines[0], outlines[1], outlines[2], outlines[3], outlines[4]
    time = times[row]
    variance = variances[row]
    speed = speeds[row]
    bend = bends[row]
    for other in range(count):
        apart = times[other] - time
        share = np.float32(1) / (variance + variances[other])
        beat = speeds[other] - speed - apart * share * (bends[other] * variances[other] + bend * variance)
        joint = variance * variances[other] * share
        blur = np.float32(1) + ((bends[other] - bend) * joint) * ((bends[other] - bend) * joint)
        distances[other] = apart * apart * share + beat * beat * joint / blur
    found = 0
    for other in range(count):
        if distances[other] < 5.5 and other != row:
            overlap = 2 * math.sqrt(variance * variances[other]) / (variance + variances[other])
            overlap *= math.exp(-distances[other])
            if overlap > LEAST_OVERLAP:
                distances[other], at = overlap, found
                while at and distances[near[at - 1]] < overlap:
                    near[at] = near[at - 1]
                    at -= 1
                near[at], found = other, min(found + 1, NEIGHBOURS)
    return found


@kernel
def _factor(table: np.ndarray, near: np.ndarray, found: int, system: np.ndarray) -> tuple[float, float, float]:
    """The Gram matrix of d⊥, for the atom `near[found]` and the neighbours before it.

    Leaves the Cholesky factor of theirs in `system`, and under it the weights with which they fit its u and its v.
    """
    last = 2 * found
    for i in range(found + 1):
        one = table[near[i]]
        ridge = _RIDGE * (one[UU] + one[VV]) / 2 if i < found else 0.0
        system[2 * i, 2 * i], system[2 * i + 1, 2 * i + 1] = one[UU] + ridge, one[VV] + ridge
        system[2 * i + 1, 2 * i] = one[UV]
        for j in range(i):
            other = table[near[j]]
            p, q = product(one, other, -1.0) / 2, product(one, other, 1.0) / 2
            free, other_free = 1 - one[FIXED], 1 - other[FIXED]
            system[2 * i, 2 * j], system[2 * i, 2 * j + 1] = (p + q).real, (q - p).imag * other_free
            system[2 * i + 1, 2 * j] = (p + q).imag * free
            system[2 * i + 1, 2 * j + 1] = (p - q).real * free * other_free
    for i in range(last + 2):
        for j in range(i + 1):
            value = system[i, j]
            for k in range(min(j, last)):
                value -= system[i, k] * system[j, k]
            if j >= last:
                system[i, j] = value
            elif j < i:
                system[i, j] = value / system[j, j]
            else:  # A pivot that the approximations have spoilt puts its direction out of use.
                system[i, i] = math.sqrt(value) if value > 1e-4 * system[i, i] else 1e30
    for i in range(last, last + 2):
        for j in range(last - 1, -1, -1):
            for k in range(j + 1, last):
                system[i, j] -= system[k, j] * system[i, k]
            system[i, j] /= system[j, j]
    return system[last, last], system[last + 1, last], system[last + 1, last + 1]


@kernel
def _shift(
    residual: np.ndarray,
    origin: int,
    table: np.ndarray,
    near: np.ndarray,
    found: int,
    system: np.ndarray,
    weights: np.ndarray,
    least: float,
    wave: np.ndarray,
) -> bool:
    """Add `weights` of d⊥ to the atoms, and keep that if it lowers the residual's energy by more than `least`."""
    change = np.empty(len(weights))
    products = np.empty(len(weights))
    gained = 0.0
    for sign in (1.0, -1.0):
        for i in range(found + 1):
            atom = table[near[i]]
            for at in range(len(weights)):
                column, pair = 2 * i + at % 2, at - at % 2
                fitted = system[2 * found, column] * weights[pair] + system[2 * found + 1, column] * weights[pair + 1]
                change[at] = sign * (weights[at] if i == found else -fitted)
            first, count = generate(atom, wave)
            correlate(residual, origin + first, count, wave, products)
            add(residual, origin + first, count, wave, change, -1.0)
            gained -= energy_of(atom[UU], atom[UV], atom[VV], change)
            for at in range(len(weights)):
                gained += 2 * change[at] * products[at]
                atom[WEIGHTS + at] += change[at]
        if sign > 0 and gained > least:
            return True
    return False


@kernel
def take_optimised(
    residual: np.ndarray,
    origin: int,
    table: np.ndarray,
    count: int,
    listed: np.ndarray,
    floor: float,
    space: tuple[np.ndarray, np.ndarray, np.ndarray],
    wave: np.ndarray,
) -> int:
    """Score the listed atoms by OOMP's rule against the `count` in `table`, and take those above `floor` into it.

    Each one's PRIORITY becomes its score. Returns the new count. With an infinite floor this only scores.
    """
    outlines, near, system = space
    products = np.empty(2 * len(residual))
    weights = np.empty(2 * len(residual))
    row = 0
    for chosen in range(count):
        _outline(table, chosen, outlines)
    while row < len(listed):
        partials = int(listed[row, PARTIALS])
        score = 0.0
        taking = False
        # A harmonic atom's partials are scored in a first pass, and taken in a second.
        for step in range(partials if partials == 1 else 2 * partials):
            if step >= partials and not taking:
                break
            atom = table[count]
            for at in range(len(atom)):
                atom[at] = listed[row + step % partials, at]
            _outline(table, count, outlines)
            found = _find_neighbours(outlines, count, count, near)
            near[found] = count
            first, length = generate(atom, wave)
            correlate(residual, origin + first, length, wave, products)
            uu, uv, vv = _factor(table, near, found, system)
            gain = solve(uu, uv, vv, LEAST_NEW * (atom[UU] + atom[VV]) / 2, products, weights)
            if step < partials:
                score += gain * atom[EMPHASIS] / math.sqrt(partials)
                taking = step == partials - 1 and score > floor
            if taking and (partials == 1 or step >= partials):
                atom[PRIORITY] = score
                count += _shift(residual, origin, table, near, found, system, weights, gain / 2, wave)
        for member in range(row, row + partials):
            listed[member, PRIORITY] = score
        row += partials
    return count


@kernel
def prune(
    residual: np.ndarray,
    origin: int,
    table: np.ndarray,
    rows: np.ndarray,
    floor: float,
    space: tuple[np.ndarray, np.ndarray, np.ndarray],
    wave: np.ndarray,
) -> None:
    """Silence each of `rows` that scores under `floor` once its neighbours have made up for it as well as they can."""
    outlines, near, system = space
    weights = np.empty(2 * len(residual))
    for row in range(len(table)):
        _outline(table, row, outlines)
    for row in rows:
        atom = table[row]
        for at in range(len(weights)):
            weights[at] = -atom[WEIGHTS + at]
        most = floor / atom[EMPHASIS]
        if energy_of(atom[UU], atom[UV], atom[VV], weights) * LEAST_NEW > most:
            continue
        found = _find_neighbours(outlines, len(table), row, near)
        near[found] = row
        uu, uv, vv = _factor(table, near, found, system)
        if energy_of(uu, uv, vv, weights) < most and _shift(
            residual, origin, table, near, found, system, weights, -1.2 * most, wave
        ):
            outlines[0, row] = _GONE
