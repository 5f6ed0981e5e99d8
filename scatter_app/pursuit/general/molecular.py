"""Molecular matching pursuit (after Daudet): a whole partial or a whole attack is chosen and taken at once.

A molecule grows from a peak on one grid. Long atoms make a *tonal* one, which follows a ridge through time, and short
atoms a *transient* one, which follows a ridge through frequency. K atoms score their sum over √K, as a harmonic atom's
partials do.
"""

import math

import numpy as np

from scatter_app.atoms.envelopes import WIDTH
from scatter_app.pursuit.general.grids import Grid
from scatter_app.runtime.jit import kernel

TRANSIENT_SECONDS = 0.02
SEED = 0.5
"""Molecules are grown from the peaks that score more than this part of the floor."""
_WEAKEST = 0.25
"""A molecule ends before an atom that scores less than this part of its seed."""


def molecules_among(
    scores: np.ndarray, seeds: np.ndarray, grid: Grid, rate: int, floor: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The atoms of the molecules that score above `floor`, in runs, with the size and the score of each one's molecule.

    Atoms and `seeds` are flat indices into `scores` (frames, lines).
    """
    width, lines = WIDTH[grid.shape], scores.shape[1]
    seeds = seeds[np.argsort(-scores.ravel()[seeds], kind="stable")]
    # The next atom lies far enough on to be mostly new, and near enough to leave no gap.
    if grid.size > TRANSIENT_SECONDS * rate or grid.tuning is not None:
        stride = max(int(2.01 * width * grid.size / grid.hop), 1)
        along, across, sizes, totals = _grow(scores, *np.divmod(seeds, lines), stride, grid.tuning is None, floor)
        return along * lines + across, sizes, totals
    stride = max(int(grid.fft / (math.pi * width * grid.size * grid.lines.step)), 1)
    along, across, sizes, totals = _grow(scores.T.copy(), *np.divmod(seeds, lines)[::-1], stride, True, floor)
    return across * lines + along, sizes, totals


@kernel
def _grow(
    scores: np.ndarray, rows: np.ndarray, columns: np.ndarray, stride: int, wanders: bool, floor: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Follow ridges from each seed, `stride` rows at a step and, if it `wanders`, up to one column aside."""
    used = np.zeros(scores.shape, np.bool_)
    members, totals = np.empty((3, scores.size), np.int64), np.empty(scores.size)
    count = 0
    for seed in range(len(rows)):
        if used[rows[seed], columns[seed]]:
            continue
        first, total = count, float(scores[rows[seed], columns[seed]])
        weakest = _WEAKEST * total
        members[0, count], members[1, count] = rows[seed], columns[seed]
        count += 1
        for step in (stride, -stride):
            row, column = rows[seed] + step, columns[seed]
            while 0 <= row < len(scores):
                for other in range(max(column - wanders, 0), min(column + wanders + 1, scores.shape[1])):
                    if scores[row, other] > scores[row, column]:
                        column = other
                if used[row, column] or scores[row, column] < weakest:
                    break
                members[0, count], members[1, count] = row, column
                total += scores[row, column]
                count += 1
                row += step
        total /= math.sqrt(count - first)
        if total <= floor:
            count = first
        for member in range(first, count):
            members[2, member], totals[member] = count - first, total
            used[members[0, member], members[1, member]] = True
    return members[0, :count], members[1, :count], members[2, :count], totals[:count]
