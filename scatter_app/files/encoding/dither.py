"""Rounding to 16 or 24 bits, so that what was not changed keeps its very samples."""

from collections.abc import Iterator

import numpy as np

_WINDOW = 256
"""The frames that are judged together."""
_ROUNDING_ERROR = 2.0**-18
"""Atoms and residual sum to the source within this, which is an eighth of a step of 16 bits."""


def restored(blocks: Iterator[np.ndarray], source: np.ndarray) -> Iterator[np.ndarray]:
    """With the samples of `source` wherever the blocks differ from those by no more than the error of float32."""
    at = 0
    for block in blocks:
        own = source[at : at + len(block)]
        at += len(block)
        if len(own) == len(block):
            unchanged = _throughout(np.abs(block - own) <= _ROUNDING_ERROR * min(np.abs(own).max() * 4, 1))
            block = np.where(unchanged, own, block)
        yield block


def quantised(block: np.ndarray, bits: int, random: np.random.Generator) -> np.ndarray:
    """Round with triangular dither, as int32. What lies on the steps already, as after a cut, gets none.

    All channels share the noise, turned by each sample's sign, so equal, opposite and silent channels stay so.
    """
    full = 2 ** (bits - 1)
    steps = block.astype(np.float64) * full
    on_the_steps = _throughout(np.abs(steps - np.rint(steps)) <= 1 / 8)
    noise = random.triangular(-1, 0, 1, (len(block), 1)) * ~on_the_steps
    return np.clip(np.rint(steps + noise * np.sign(block)), -full, full - 1).astype(np.int32) << (32 - bits)


def _throughout(holds: np.ndarray) -> np.ndarray:
    """(frames, 1): whether it holds in all channels, all through each frame's window."""
    windows = np.logical_and.reduceat(holds.all(axis=1), np.arange(0, len(holds), _WINDOW))
    return np.repeat(windows, _WINDOW)[: len(holds), None]
