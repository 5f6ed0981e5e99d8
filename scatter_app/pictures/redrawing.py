"""Pictures that are drawn again only where the sound has changed."""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scatter_app.pictures.viewport import Viewport
from scatter_app.rendering.patches import Change, differences
from scatter_app.rendering.score import Score
from scatter_app.structure.analysis import Analysis

BLUR_PIXELS = 4
"""An atom is drawn no further than this from where it sounds."""
_KEPT = 3


class _Drawn(NamedTuple):
    changes: tuple[Change, ...]
    image: np.ndarray


_DRAWN: weakref.WeakKeyDictionary[Analysis, dict[Hashable, _Drawn]] = weakref.WeakKeyDictionary()
_LOCK = threading.Lock()


def redrawn(score: Score, view: Viewport, style: Hashable, draw: Callable[[Viewport], np.ndarray]) -> np.ndarray:
    """`draw(view)`, an image (height, width, …) of the score's atoms, reusing the last one of this style."""
    key, changes = (view, style, score.chain.layers), score.patched.changes
    with _LOCK:
        last = _DRAWN.setdefault(score.analysis, {}).get(key)
    image = draw(view) if last is None else _mended(last, changes, view, draw)
    with _LOCK:
        kept = _DRAWN[score.analysis]
        kept.pop(key, None)
        kept[key] = _Drawn(changes, image)
        while len(kept) > _KEPT:
            del kept[next(iter(kept))]
    return image.copy()


def _mended(
    last: _Drawn, changes: tuple[Change, ...], view: Viewport, draw: Callable[[Viewport], np.ndarray]
) -> np.ndarray:
    image, step = last.image.copy(), view.seconds_per_pixel
    for start, end in differences(last.changes, changes, drawn=True):
        left = math.floor(max((start - view.start) / step - BLUR_PIXELS, 0))
        right = math.ceil(min((end - view.start) / step + BLUR_PIXELS, view.width))
        if left < right:
            strip = replace(view, start=view.start + left * step, end=view.start + right * step, width=right - left)
            image[:, left:right] = draw(strip)
    return image
