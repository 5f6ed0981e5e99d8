"""Training the three layers of `repairs/network.py`."""

import numpy as np
from descent import Weights, matrix

from scatter_app.repairs.network import LAYERS


class Learner:
    """Its `weights` act on whitened clues, which makes descent much quicker. `clues` (clues, cells) are typical."""

    def __init__(self, clues: np.ndarray, widths: tuple[int, int, int], random: np.random.Generator) -> None:
        self._mean = clues.mean(axis=1)
        powers, axes = np.linalg.eigh(np.cov(clues))
        self._whitening = (axes / np.sqrt(powers + 0.02) @ axes.T).astype(np.float32)
        self.weights: Weights = {}
        for name, entering, width in zip(LAYERS, (len(clues), *widths), widths, strict=False):
            self.weights[name] = matrix(random, entering, width, 0.1 if name == "out" else 1).T.copy()
            self.weights[f"{name}_bias"] = np.zeros(width, np.float32)

    def network(self) -> Weights:
        """For the clues as they are."""
        first = self.weights["first"] @ self._whitening
        return self.weights | {"first": first, "first_bias": self.weights["first_bias"] - first @ self._mean}

    def slopes(self, layers: list[np.ndarray], slope: np.ndarray) -> Weights:
        """Of a loss along the weights, from its `slope` along the answers of `network`."""
        slopes, slope = {}, slope.astype(np.float32)
        for name, entering in zip(LAYERS[::-1], layers[-2::-1], strict=True):
            slopes |= {name: slope @ entering.T, f"{name}_bias": slope.sum(axis=1)}
            if name != LAYERS[0]:
                slope = self.weights[name].T @ slope * (entering > 0)
        slopes["first"] = (slopes["first"] - np.outer(slopes["first_bias"], self._mean)) @ self._whitening
        return slopes


def together(networks: dict[object, Weights]) -> Weights:
    """As they are stored in one file."""
    return {f"{part}_{name}": value for part, weights in networks.items() for name, value in weights.items()}
