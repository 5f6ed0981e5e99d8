"""A small network that says, for one key in each frame, whether it starts and whether it sounds.

It takes the place of thresholds set by hand, which cannot tell an octave from an overtone, nor a key played again from
one that swells. `training/judge.py` makes its weights.
"""

from collections.abc import Mapping

import numpy as np

SPACINGS = (1, 2, 4, 8, 16)
"""Each layer looks this many frames back and ahead."""
REACH = sum(SPACINGS)


def judge(evidence: np.ndarray, weights: Mapping[str, np.ndarray], kept: list[np.ndarray] | None = None) -> np.ndarray:
    """(frames, keys, evidence) to the log odds of (frames, keys, starts and sounds). Training needs what is `kept`."""
    frames, keys, size = evidence.shape
    inputs = evidence.reshape(-1, size) - weights["mean"]
    seen = np.maximum(inputs @ weights["in"] + weights["in_bias"], 0)
    state, kept = seen @ weights["narrow"], [] if kept is None else kept
    kept += [inputs, seen]
    for layer, spacing in enumerate(SPACINGS):
        active, rows = np.maximum(state, 0), spacing * keys
        kept.append(active)
        state += active @ weights[f"now{layer}"] + weights[f"bias{layer}"]
        state[rows:] += active[:-rows] @ weights[f"before{layer}"]
        state[:-rows] += active[rows:] @ weights[f"after{layer}"]
    kept.append(np.maximum(state, 0))
    return (kept[-1] @ weights["out"] + weights["out_bias"]).reshape(frames, keys, 2)
