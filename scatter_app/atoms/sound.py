"""Samples with their rate."""

from dataclasses import dataclass, field

import numpy as np

from scatter_app.atoms.metadata import Metadata
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.spill import let_go

MOST_CHANNELS = 64


@dataclass(frozen=True, eq=False)
class Sound:
    """`samples` is float32 of shape (frames, channels), full scale 1; a one-dimensional array is taken as mono.

    `repairs` says, a sentence each, what had to be mended to read the sound, and what `repair` has done. `layout` says
    what the channels are for, where the file or a step has said so. `metadata` is all else that the file carried.
    """

    samples: np.ndarray
    sample_rate: int
    name: str = ""
    repairs: tuple[str, ...] = ()
    layout: str | None = None
    metadata: Metadata = field(default_factory=Metadata, repr=False)

    def __post_init__(self) -> None:
        samples = np.ascontiguousarray(self.samples, dtype=np.float32)
        if samples.ndim == 1:
            samples = samples[:, None]
        if samples.ndim != 2 or samples.shape[1] == 0:
            raise ScatterError(f"samples must have the shape (frames, channels), not {samples.shape}")
        if samples.shape[1] > MOST_CHANNELS:
            advice = "; pass samples.T" if len(samples) <= MOST_CHANNELS else ""
            raise ScatterError(
                f"samples must have the shape (frames, channels) with up to {MOST_CHANNELS} channels, "
                f"not {samples.shape}{advice}"
            )
        if not (self.sample_rate >= 1 and float(self.sample_rate).is_integer()):
            raise ScatterError(f"the sample rate must be a positive whole number, not {self.sample_rate}")
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "sample_rate", int(self.sample_rate))

    @property
    def frames(self) -> int:
        return self.samples.shape[0]

    @property
    def channels(self) -> int:
        return self.samples.shape[1]

    @property
    def seconds(self) -> float:
        return self.frames / self.sample_rate


def excerpt(samples: np.ndarray, start: int, stop: int) -> np.ndarray:
    """A copy of rows `start` to `stop` of `samples`, with zeros wherever that range lies outside them."""
    result = np.zeros((stop - start, *samples.shape[1:]), samples.dtype)
    first, last = max(start, 0), min(stop, len(samples))
    if first < last:
        result[first - start : last - start] = samples[first:last]
    let_go(samples)
    return result
