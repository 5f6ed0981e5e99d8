"""Reading a sound file a block at a time, for work that must not hold all of it."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.decoders import blocks_of, conformed
from scatter_app.decoding.inputs import open_for_reading
from scatter_app.decoding.limits import BLOCK, LOUDEST
from scatter_app.decoding.reading import Reading
from scatter_app.runtime.errors import ScatterError


def stream_sound(path: Path) -> Iterator[Sound]:
    """The samples that `read_sound` gives, with no limit on their length, at the rate and channels of their start."""
    with open_for_reading(path) as file:
        try:
            blocks = blocks_of(file, Reading(whole=False))
            if (first := next(blocks, None)) is None:
                raise ScatterError("holds no samples")
            for samples in _gathered(conformed(chain([first], blocks), first.samples.shape[1], first.rate)):
                yield Sound(np.where(np.abs(samples) <= LOUDEST, samples, 0), first.rate, path.name)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None


def _gathered(parts: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """FFmpeg gives a few milliseconds at a time."""
    waiting, frames = [], 0
    for part in parts:
        waiting.append(part)
        frames += len(part)
        if frames >= BLOCK:
            yield np.concatenate(waiting)
            waiting, frames = [], 0
    if frames:
        yield np.concatenate(waiting)
