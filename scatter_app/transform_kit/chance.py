"""Random draws that depend only on a seed and an atom's id, never on order, blocks or threads."""

import numpy as np
from scipy.special import ndtri

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.parameters import Choice

UNIT = Choice("per", "Per", ("atom", "molecule"), "atom", "Draw for each atom, or once for each whole molecule.")
DISTRIBUTION = Choice(
    "distribution",
    "Distribution",
    ("uniform", "gaussian", "cauchy", "binary"),
    "uniform",
    "Evenly spread, mostly small, mostly tiny with rare leaps, or always the full amount one way or the other.",
)
_MOLECULE_KEYS = 2**60


def _mix(value: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


def keys_of(book: Book, per: str = "atom") -> np.ndarray:
    """What each atom's draws hang on. Atoms in no molecule draw alone."""
    if per == "molecule":
        return np.where(book.molecule >= 0, book.molecule.astype(np.int64) + _MOLECULE_KEYS, book.id)
    return book.id


def uniform(keys: np.ndarray, seed: int, purpose: str) -> np.ndarray:
    """A draw between 0 and 1 for each key. Draws for different purposes are independent."""
    salt = np.array([seed], np.uint64)
    for letter in purpose.encode():
        salt = _mix(salt + np.uint64(0x9E3779B97F4A7C15)) + np.uint64(letter)
    return ((_mix(_mix(keys.astype(np.uint64)) ^ _mix(salt)) >> np.uint64(12)) + 0.5) * 2.0**-52


def signed(keys: np.ndarray, seed: int, purpose: str, distribution: str = "uniform") -> np.ndarray:
    """A draw from -1 to 1 for each key."""
    draw = uniform(keys, seed, purpose)
    if distribution == "gaussian":
        return np.clip(ndtri(draw) / 3, -1, 1)
    if distribution == "cauchy":
        return np.tan((2 * draw - 1) * np.arctan(20)) / 20
    return np.sign(draw - 0.5) if distribution == "binary" else 2 * draw - 1


def copy_ids(ids: np.ndarray, seed: int, copy: int) -> np.ndarray:
    """Ids for copies of atoms, so that later steps draw for them apart from their originals. The sign is kept."""
    fresh = (uniform(ids, seed, f"copy {copy}") * 2**52).astype(np.int64) + 2**52
    return np.where(ids < 0, -fresh, fresh)


def source_number(key: int) -> int:
    """A number for the `source` column of atoms that a step brings in. It is never the recording's 0."""
    return key % (2**31 - 1) + 1
