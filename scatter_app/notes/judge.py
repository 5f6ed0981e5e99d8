"""Small networks that say, for one key in each frame, whether it starts and whether it sounds.

They take the place of thresholds set by hand, which cannot tell an octave from an overtone, nor a key played again from
one that swells. `training/judge.py` makes their weights.
"""

from collections.abc import Mapping

import numpy as np

from scatter_app.runtime.progress import check_in

SPACINGS = (1, 2, 4, 8, 16)
"""Each layer looks this many frames back and ahead."""
REACH = sum(SPACINGS)
_HOPELESS = -2.5
"""If the first juror's odds for a key never rise above these, the others are not asked."""


def judge(evidence: np.ndarray, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """(frames, keys, evidence) to the log odds of (frames, keys, starts and sounds), as the mean of some jurors.

    They were trained apart, and on real sounds they seldom make the same mistake. One larger network does worse.
    """
    first, *others = (dict(zip(weights, own, strict=True)) for own in zip(*weights.values(), strict=True))
    odds = juror(evidence, first)
    if len(doubted := np.flatnonzero(odds.max(axis=(0, 2)) > _HOPELESS)):
        evidence = evidence.take(doubted, axis=1)
        for other in others:
            check_in()
            odds[:, doubted] += juror(evidence, other)
        odds[:, doubted] /= 1 + len(others)
    return odds


def juror(evidence: np.ndarray, weights: Mapping[str, np.ndarray], kept: list[np.ndarray] | None = None) -> np.ndarray:
    """The odds that one network gives. Training needs what is `kept`."""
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
