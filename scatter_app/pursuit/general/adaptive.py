"""Interference-adaptive selection: an atom d scores |⟨r, d⟩| + λ ⟨r, d⟩ ⟨x̂, d⟩, where x̂ is the model so far.

That is for a signal of unit norm. A long sound is taken to have the norm of the stretch around each atom.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

LEAST_FAVOUR = 0.1
"""An atom keeps this part of its plain score however much it cancels the model, so that a pursuit cannot stall."""
_STEP = 256
_LEAST_REACH = 2048


def favoured(energy: np.ndarray, agreement: np.ndarray, strength: np.ndarray | float) -> np.ndarray:
    """The squared score, from ⟨r, d⟩², ⟨r, d⟩ ⟨x̂, d⟩ and λ over the norm."""
    favour = 1 + strength * agreement / np.sqrt(np.maximum(energy, 1e-36))
    return energy * np.maximum(favour, LEAST_FAVOUR) ** 2


class Strengths:
    """λ over the norm of the `source` (channels, samples) within `reach` samples of each place."""

    def __init__(self, source: np.ndarray, origin: int, reach: int, interference: float) -> None:
        self._origin = origin
        energies = np.add.reduceat(np.square(source).sum(axis=0), np.arange(0, source.shape[1], _STEP), dtype=float)
        size = 2 * (max(reach, _LEAST_REACH) // _STEP) + 1
        near = size * uniform_filter1d(energies, size, mode="constant")
        self._table = interference / np.sqrt(np.maximum(near, 1e-12 * energies.sum() + 1e-30))

    def at(self, centres: np.ndarray) -> np.ndarray:
        return self._table.take((self._origin + centres).astype(np.int64) // _STEP, mode="clip")
