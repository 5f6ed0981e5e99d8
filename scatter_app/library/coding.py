"""Non-negative sparse coding: for each spectrum x, the s ≥ 0 that minimises ½‖x − sA‖² + λ‖s‖₁."""

from functools import cached_property

import numpy as np

from scatter_app.runtime.jit import inline, kernel

SPARSITY = 0.2
_MOST_ACTIVE = 96
_TOLERANCE = 1e-5
_RIDGE = 1e-6
"""Keeps the Cholesky factor real when two elements are nearly the same."""


class Coder:
    """Codes over `dictionary` (elements, bins). `sparsity` is λ."""

    def __init__(self, dictionary: np.ndarray, sparsity: float = SPARSITY) -> None:
        self.dictionary, self.sparsity = dictionary, sparsity

    @cached_property
    def _gram(self) -> np.ndarray:
        elements = self.dictionary.astype(np.float64)
        return elements @ elements.T

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        """The activations (frames, elements) of `spectra` (frames, bins)."""
        codes = np.zeros((len(spectra), len(self.dictionary)), np.float32)
        _solve(self._gram, (spectra @ self.dictionary.T).astype(np.float64) - self.sparsity, codes)
        return codes

    def profile(self, spectra: np.ndarray) -> np.ndarray:
        """The mean activations at unit length, so that the product of two profiles is their cosine."""
        mean = self(spectra).mean(axis=0)
        return mean / max(np.linalg.norm(mean), np.float32(1e-20))


@inline
def _extend_factor(gram: np.ndarray, active: np.ndarray, row: int, factor: np.ndarray) -> None:
    for column in range(row + 1):
        rest = gram[active[row], active[column]]
        for inner in range(column):
            rest -= factor[row, inner] * factor[column, inner]
        factor[row, column] = rest / factor[column, column] if column < row else np.sqrt(max(rest, 0.0) + _RIDGE)


@inline
def _substitute(factor: np.ndarray, target: np.ndarray, active: np.ndarray, count: int, best: np.ndarray) -> None:
    for row in range(count):
        rest = target[active[row]]
        for column in range(row):
            rest -= factor[row, column] * best[column]
        best[row] = rest / factor[row, row]
    for row in range(count - 1, -1, -1):
        best[row] /= factor[row, row]
        for column in range(row):
            best[column] -= factor[row, column] * best[row]


@kernel
def _solve(gram: np.ndarray, targets: np.ndarray, codes: np.ndarray) -> None:
    """Lawson and Hanson's active set method, which ends at the same minimum as LARS does."""
    size = len(gram)
    active, factor = np.empty(_MOST_ACTIVE, np.int64), np.empty((_MOST_ACTIVE, _MOST_ACTIVE))
    weights, best, slope = np.empty(_MOST_ACTIVE), np.empty(_MOST_ACTIVE), np.empty(size)
    for frame in range(len(targets)):
        target, count = targets[frame], 0
        for _ in range(4 * _MOST_ACTIVE):
            for element in range(size):
                slope[element] = target[element]
            for slot in range(count):
                overlaps, weight = gram[active[slot]], weights[slot]
                for element in range(size):
                    slope[element] -= weight * overlaps[element]
            for slot in range(count):
                slope[active[slot]] = 0.0
            steepest, chosen = _TOLERANCE, -1
            for element in range(size):
                if slope[element] > steepest:
                    steepest, chosen = slope[element], element
            if chosen < 0 or count == _MOST_ACTIVE:
                break
            active[count], weights[count], factored = chosen, 0.0, count
            count += 1
            while count:
                for row in range(factored, count):
                    _extend_factor(gram, active, row, factor)
                _substitute(factor, target, active, count, best)
                # Go toward the unconstrained minimum, as far as the first weight that reaches zero.
                step, leaving = 1.0, -1
                for slot in range(count):
                    if best[slot] < 0 and weights[slot] <= step * (weights[slot] - best[slot]):
                        step, leaving = weights[slot] / (weights[slot] - best[slot]), slot
                for slot in range(count):
                    weights[slot] = max(weights[slot] + step * (best[slot] - weights[slot]), 0.0)
                if leaving < 0:
                    break
                count, factored = count - 1, leaving
                for slot in range(leaving, count):
                    active[slot], weights[slot] = active[slot + 1], weights[slot + 1]
        for slot in range(count):
            codes[frame, active[slot]] = weights[slot]
