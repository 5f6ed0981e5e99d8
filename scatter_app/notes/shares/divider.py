"""A small network that divides a cell among its notes and the rest. `training/divider.py` makes its weights."""

from collections.abc import Mapping

import numpy as np
import scipy.sparse


def divide(
    clues: np.ndarray,
    modelled: np.ndarray,
    cell: np.ndarray,
    weights: Mapping[str, np.ndarray],
    kept: list | None = None,
) -> np.ndarray:
    """The share of each note in its `cell`. Each sees its rivals as far as they are `modelled` to be there.

    Training needs what is `kept`.
    """
    inputs = clues - weights["mean"]
    seen = np.maximum(inputs @ weights["in"] + weights["in_bias"], 0)
    gather = scipy.sparse.csc_array((np.sqrt(modelled), cell, np.arange(len(cell) + 1)))
    told = seen @ weights["tell"]
    rivals = (gather @ told).take(cell, axis=0) - gather.data[:, None] * told
    compared = np.maximum(seen @ weights["own"] + rivals + weights["own_bias"], 0)
    decided = np.maximum(compared @ weights["decide"] + weights["decide_bias"], 0)
    odds = np.exp(np.clip(decided @ weights["out"] + np.log(modelled + 1e-4) + weights["out_bias"], -30, 30))
    if kept is not None:
        kept += [inputs, seen, gather, compared, decided]
    return odds / (1 + np.bincount(cell, odds).astype(np.float32)[cell])
