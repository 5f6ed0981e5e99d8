"""The small networks of denoise and declip, and the cells of a spectrogram that they are shown."""

from __future__ import annotations

import numpy as np

from scatter_app.runtime.networks import weights_of

Weights = dict[str, np.ndarray]
LAYERS = ("first", "second", "out")
_FRAMES, _BINS = 16, 64
"""How far a cell looks either way."""
_CELLS_AT_ONCE = 4096
_CELLS_IN_A_PRODUCT = 64


def network(file: str, part: object) -> Weights:
    """One of the networks that are stored together."""
    stored, prefix = weights_of(file), f"{part}_"
    return {name.removeprefix(prefix): value for name, value in stored.items() if name.startswith(prefix)}


def layers_of(clues: np.ndarray, weights: Weights) -> list[np.ndarray]:
    """The values (units, cells) of each layer, from the clues to the answers."""
    layers = [clues]
    for name in LAYERS:
        values = _product(weights[name], layers[-1])
        values += weights[f"{name}_bias"][:, None]
        layers.append(values if name == "out" else np.maximum(values, 0, out=values))
    return layers


def _product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """In pieces too small for BLAS to share among its own threads, which would spin beside those of the blocks."""
    result = np.empty((len(matrix), values.shape[1]), np.float32)
    whole = values.shape[1] // _CELLS_IN_A_PRODUCT * _CELLS_IN_A_PRODUCT

    def pieces(rows: np.ndarray) -> np.ndarray:
        return rows[:, :whole].reshape(len(rows), -1, _CELLS_IN_A_PRODUCT).swapaxes(0, 1)

    np.matmul(matrix, pieces(values), out=pieces(result))
    result[:, whole:] = matrix @ values[:, whole:]
    return result


class CellClues:
    """Some numbers for each cell of a spectrogram of `shape` (frames, bins)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._taps: list[np.ndarray] = []

    def show(self, clue: np.ndarray) -> None:
        self._taps.append(np.broadcast_to(clue.astype(np.float32, copy=False), self.shape))

    def show_around(self, cells: np.ndarray, *offsets: tuple[int, int]) -> None:
        """Of `padded` cells, those so many frames later and bins higher."""
        frames, bins = self.shape
        self._taps += [cells[_FRAMES + later :, _BINS + higher :][:frames, :bins] for later, higher in offsets]

    def of_cells(self, frames: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """(clues, cells)"""
        return np.array([tap[frames, bins] for tap in self._taps])

    def answers(self, weights: Weights) -> np.ndarray:
        """(answers, frames, bins)"""
        step, answers = max(_CELLS_AT_ONCE // self.shape[1], 1), []
        for first in range(0, self.shape[0], step):
            clues = np.array([tap[first : first + step] for tap in self._taps])
            answers.append(layers_of(clues.reshape(len(clues), -1), weights)[-1])
        return np.hstack(answers).reshape(-1, *self.shape)


def padded(cells: np.ndarray) -> np.ndarray:
    return np.pad(cells, ((_FRAMES, _FRAMES), (_BINS, _BINS)), "reflect")


def mean_from(cells: np.ndarray, frames: int, bins: int) -> np.ndarray:
    """Over so many frames and bins from each cell on. Both are powers of two."""
    for doubling in range(frames.bit_length() - 1):
        cells = cells[: -(1 << doubling)] + cells[1 << doubling :]
    for doubling in range(bins.bit_length() - 1):
        cells = cells[:, : -(1 << doubling)] + cells[:, 1 << doubling :]
    return cells * np.float32(1 / (frames * bins))
