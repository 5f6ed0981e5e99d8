"""Approximate matching pursuit: orthogonal matching pursuit that settles for a near neighbour at each step."""

import numpy as np

from scatter_app.notes.search import Search
from scatter_app.runtime.progress import check_in

STOP = 0.25
"""The paper's: the residual's length over the spectrum's."""


def pursue(
    targets: np.ndarray, search: Search, *, most: int, stop: float = STOP, least_gain: float = 1e-6, revisions: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Explain each row of `targets` by up to `most` spectra: their rows, or -1, and their weights, (targets, `most`).

    A target is done when its residual is down to `stop`, or when a step takes less than `least_gain` of its energy.
    A revision, which the paper does not have, lets each spectrum be chosen again now that the others are known.
    """
    fit = _Fit(targets, search, most)
    live = np.flatnonzero(fit.energy > 0)
    for slot in range(most):
        if len(live):
            live = fit.offer(live, slot, slot + 1, fit.residual[live], least_gain)
            live = live[fit.left[live] > stop**2 * fit.energy[live]]
    for slot in list(range(most)) * revisions:
        if len(live := np.flatnonzero(fit.rows[:, slot] >= 0)):
            own = fit.weights[live, slot, None] * search.spectra[fit.rows[live, slot]]
            fit.offer(live, slot, most, fit.residual[live] + own, 1e-6)
    return fit.rows, fit.weights


class _Fit:
    def __init__(self, targets: np.ndarray, search: Search, most: int) -> None:
        self.targets, self.search = np.ascontiguousarray(targets, np.float32), search
        self.residual = self.targets.copy()
        self.energy = np.einsum("ij,ij->i", self.targets, self.targets)
        self.left = self.energy.copy()
        self.rows, self.weights = np.full((len(targets), most), -1), np.zeros((len(targets), most), np.float32)

    def offer(self, live: np.ndarray, slot: int, slots: int, queries: np.ndarray, least_gain: float) -> np.ndarray:
        """Put each query's neighbour in `slot` and solve for the first `slots` weights. Returns those that gain."""
        check_in()
        rows = self.rows[live, :slots]
        rows[:, slot] = self.search.nearest(queries)
        basis = self.search.spectra[rows] * (rows >= 0)[:, :, None]
        gram = basis @ basis.transpose(0, 2, 1) + 1e-5 * np.eye(slots, dtype=np.float32)
        weights = np.linalg.solve(gram, basis @ self.targets[live, :, None])
        residual = self.targets[live] - (weights.transpose(0, 2, 1) @ basis)[:, 0]
        left = np.einsum("ij,ij->i", residual, residual)
        gains = self.left[live] - left > least_gain * self.energy[live]
        live = live[gains]
        self.rows[live, :slots], self.weights[live, :slots] = rows[gains], weights[gains, :, 0]
        self.residual[live], self.left[live] = residual[gains], left[gains]
        return live
