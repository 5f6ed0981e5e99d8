"""Replacing clicks and dropouts."""

from __future__ import annotations

import numpy as np

from scatter_app.atoms.sound import excerpt
from scatter_app.repairs.clicks import LONGEST_CLICK_SECONDS, LONGEST_DROPOUT_SECONDS, find_clicks, find_dropouts
from scatter_app.repairs.healing.heal import heal_gap
from scatter_app.repairs.prediction import fit_model, interpolate
from scatter_app.repairs.stretches import blocks_of, joined, on_every_core
from scatter_app.runtime.progress import Progress

_ORDER_SECONDS = 0.012
_CONTEXT_SECONDS = 0.045
_BLOCK_SECONDS = 1
_MOST_AT_ONCE = 1000


def declick(
    samples: np.ndarray, rate: int, sensitivity: float, start: int, end: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Frames `start` to `end` of `samples` without their clicks and dropouts, and the stretches that those took."""
    result, mended = samples[start:end].copy(), [np.zeros((0, 2), np.int64)]
    margin = round(2 * (_CONTEXT_SECONDS + LONGEST_DROPOUT_SECONDS) * rate)

    def mend(first: int, last: int, report: Progress) -> None:
        low = max(first - 2 * margin, 0)
        block = samples[low : last + 2 * margin].copy()
        # Those just outside the block are mended too, as they would spoil the fill of those inside.
        near = max(first - margin - low, 0), min(last + margin - low, len(block))
        faults = [_fill_dropouts(block, rate, *near)]
        for channel, signal in enumerate(block.T):
            report(channel / block.shape[1])
            faults.append(find_clicks(signal, rate, *near, sensitivity))
            _fill_clicks(signal, rate, faults[-1])
        result[first - start : last - start] = block[first - low : last - low]
        stretches = np.concatenate(faults) + low
        mended.append(stretches[(stretches[:, 1] > first) & (stretches[:, 0] < last)])

    on_every_core(mend, blocks_of(start, end, _BLOCK_SECONDS * rate), progress)
    return result, joined(np.concatenate(mended), LONGEST_CLICK_SECONDS * rate)


def _fill_dropouts(block: np.ndarray, rate: int, start: int, end: int) -> np.ndarray:
    """Channels that drop out together are filled together."""
    found = [find_dropouts(signal, rate, start, end) for signal in block.T]
    dropouts = joined(np.concatenate(found), 0)
    for (first, last), following in zip(dropouts, [*dropouts[1:, 0], len(block)], strict=False):
        channels = [number for number, own in enumerate(found) if ((own[:, 0] < last) & (own[:, 1] > first)).any()]
        block[first:last, channels] = heal_gap(block[:following, channels], rate, first, last)
    return dropouts


def _fill_clicks(signal: np.ndarray, rate: int, clicks: np.ndarray) -> None:
    order, context = max(round(_ORDER_SECONDS * rate), 16), max(round(_CONTEXT_SECONDS * rate), 128)
    for first, last in joined(clicks, order):
        low = first - context
        piece = excerpt(signal, low, last + context).astype(np.float64)
        holes = np.clip(clicks[(clicks[:, 1] > low) & (clicks[:, 0] < last + context)] - low, 0, len(piece))
        model = fit_model(piece, order, holes)
        missing = np.concatenate([np.arange(*hole) for hole in holes if context <= hole[0] < last - low])
        for low_index, high_index in blocks_of(0, len(missing), _MOST_AT_ONCE):
            piece[missing[low_index:high_index]] = interpolate(model, piece, missing[low_index:high_index])
        signal[missing + low] = piece[missing]
