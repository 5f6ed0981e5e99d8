"""Learning a dictionary of spectra, after Fujihara, Klapuri and Plumbley, with Mairal's online updates."""

from collections.abc import Sequence

import numpy as np

from scatter_app.library.coding import SPARSITY, Coder
from scatter_app.runtime.progress import Progress, no_progress, part_of

SMALL_SIZE = 20
MOST_ELEMENTS = 500
_ELEMENTS_PER_SOUND = 6
"""Sounds are alike only as far as they share elements, so a small library must not have enough to go round."""
_BATCH = 256


def library_dictionary(spectra: np.ndarray, small: Sequence[np.ndarray], progress: Progress) -> np.ndarray:
    """From frames of a library's sounds, and the small dictionary of each."""
    progress(0)
    start = merged(small, min(_ELEMENTS_PER_SOUND * len(small), MOST_ELEMENTS))
    batches = min(10 + len(spectra) // _BATCH, 80)
    return np.concatenate([learn(spectra, start, SPARSITY, batches, part_of(progress, 0.2, 1)), _bands(start.shape[1])])


def _bands(bins: int) -> np.ndarray:
    """Plain triangles. They take up what no sound of the library has, which would else be put down to the nearest."""
    rows = []
    for count in (4, 40):
        edges = np.geomspace(20, bins + 20, count + 2) - 20
        rows += [np.interp(np.arange(bins), edges[first : first + 3], (0, 1, 0)) for first in range(count)]
    return (np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


def small_dictionary(spectra: np.ndarray, sparsity: float = SPARSITY) -> np.ndarray:
    """A few elements for one sound, started from random frames of it."""
    start = np.random.default_rng(0).permutation(spectra)[:SMALL_SIZE]
    return learn(spectra, start, sparsity, batches=6)


def merged(dictionaries: Sequence[np.ndarray], size: int) -> np.ndarray:
    """The centres of at most `size` clusters of all the elements, by Ward's linkage."""
    from scipy.cluster.hierarchy import fcluster, ward

    elements = np.concatenate(dictionaries)
    if len(elements) <= size:
        return elements
    labels = fcluster(ward(elements), size, "maxclust") - 1
    centres = np.zeros((labels.max() + 1, elements.shape[1]), np.float32)
    np.add.at(centres, labels, elements)
    return centres / np.linalg.norm(centres, axis=1, keepdims=True)


def learn(
    spectra: np.ndarray, start: np.ndarray, sparsity: float, batches: int, progress: Progress = no_progress
) -> np.ndarray:
    """Improve the dictionary `start` (elements, bins) on random batches of `spectra`."""
    dictionary, random = start.astype(np.float32), np.random.default_rng(0)
    together = np.zeros((len(start), len(start)), np.float32)
    explained = np.zeros_like(dictionary)
    for number in range(batches):
        progress(number / batches)
        batch = spectra[random.choice(len(spectra), min(_BATCH, len(spectra)), replace=False)].astype(np.float32)
        codes = Coder(dictionary, sparsity)(batch)
        memory = np.float32(number / (number + 1))  # Early codes came from a worse dictionary, and count for less.
        together[:] = memory * together + codes.T @ codes
        explained[:] = memory * explained + codes.T @ batch
        for k in np.flatnonzero(together.diagonal() > 1e-3):
            element = np.maximum(dictionary[k] + (explained[k] - together[k] @ dictionary) / together[k, k], 0)
            if (length := np.linalg.norm(element)) > 0:
                dictionary[k] = element / max(length, 1)
    return dictionary
