"""Three ways to find the spectrum of a dictionary that is most like a given one."""

from typing import Protocol

import numpy as np

SEARCHES = ("faiss", "lsh", "exact")


class Search(Protocol):
    spectra: np.ndarray
    """Rows of unit length."""

    def nearest(self, queries: np.ndarray) -> np.ndarray:
        """For each query, a row of `spectra` with a large inner product, or -1 if none was found."""


class Exact:
    """Tries every spectrum, which makes the pursuit orthogonal matching pursuit."""

    def __init__(self, spectra: np.ndarray) -> None:
        self.spectra, self.inner_products = spectra, 0

    def nearest(self, queries: np.ndarray) -> np.ndarray:
        self.inner_products += len(queries) * len(self.spectra)
        return np.argmax(queries @ self.spectra.T, axis=1)


class Hashed:
    """Locality-sensitive hashing: in each table a spectrum's key is the signs of `bits` random projections.

    Only the spectra that share a key with the query in some table are tried. The projections count as inner products.
    """

    def __init__(self, spectra: np.ndarray, tables: int = 12, bits: int = 8, seed: int = 0) -> None:
        self.spectra, self.inner_products, self._bits = spectra, 0, bits
        self._planes = np.random.default_rng(seed).standard_normal((spectra.shape[1], tables * bits), np.float32)
        keys = self._keys(spectra).ravel()
        order = np.argsort(keys, kind="stable")
        self._sorted_keys, self._rows = keys[order], order // tables

    def _keys(self, vectors: np.ndarray) -> np.ndarray:
        """(vectors, tables), with the table's number above the bits."""
        signs = (vectors @ self._planes > 0).reshape(len(vectors), -1, self._bits)
        return signs @ (1 << np.arange(self._bits)) + (np.arange(signs.shape[1]) << self._bits)

    def nearest(self, queries: np.ndarray) -> np.ndarray:
        keys, found = self._keys(queries), np.full(len(queries), -1)
        starts, stops = (np.searchsorted(self._sorted_keys, keys + step) for step in (0, 1))
        for number, query in enumerate(queries):
            shares_a_key = np.zeros(len(self.spectra), bool)
            for start, stop in zip(starts[number], stops[number], strict=True):
                shares_a_key[self._rows[start:stop]] = True
            rows = np.flatnonzero(shares_a_key)
            self.inner_products += len(rows) + self._planes.shape[1]
            if len(rows):
                found[number] = rows[np.argmax(self.spectra[rows] @ query)]
        return found


class Clustered:
    """An inverted file from faiss: spectra are listed under their nearest centre, and only a few lists are tried."""

    PROBES = 6

    def __init__(self, spectra: np.ndarray, centres: np.ndarray) -> None:
        import faiss

        self.spectra, size = spectra, spectra.shape[1]
        self._centres = faiss.IndexFlatIP(size)
        self._centres.add(centres)
        self._index = faiss.IndexIVFFlat(self._centres, size, len(centres), faiss.METRIC_INNER_PRODUCT)
        self._index.add(spectra)
        self._index.nprobe = self.PROBES

    def nearest(self, queries: np.ndarray) -> np.ndarray:
        return self._index.search(queries, 1)[1][:, 0]


def find_centres(spectra: np.ndarray) -> np.ndarray:
    """The centres for `Clustered`, by spherical k-means. This is the slow part of building it."""
    import faiss

    count = min(round(2 * len(spectra) ** 0.5), len(spectra))
    means = faiss.Kmeans(spectra.shape[1], count, niter=8, spherical=True, seed=1, min_points_per_centroid=1)
    means.train(spectra)
    return np.asarray(means.centroids)
