"""A map of how much of the source, at each time and frequency, belongs to something. Projects store it."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from scatter_app.atoms.book import Book
from scatter_app.atoms.inner_products import sigmas
from scatter_app.atoms.split import split_in_frequency, split_in_time, splittable

FRAME_SECONDS = 0.02
LINE_HZ = 22050 / 2048
FIRST_LINES = np.r_[0:300, 300:500:2, 500:700:5, 700:1000:20]
"""The lines at which bands begin. They widen upward, where partials are weak and their places uncertain."""
BANDS = len(FIRST_LINES)
EDGES = np.r_[FIRST_LINES - 0.5, 1024.5] * LINE_HZ
"""In Hz. What lies higher goes with the last band."""
STEPS = 31
"""A share is stored as a whole number up to this."""
_MOST_BYTES = 2**28
_CORE, _SKIRT = 0.65, 2.0
"""In an atom's σ: the part of it whose mean share it takes, and the part across which that share should be even."""
_UNEVEN = 0.015
"""The variance of the share across an atom at which it is split."""
_FRAGMENT_SECONDS = 0.12
_WIDE_SECONDS = (0.01, 0.05)
"""Atoms between these lengths span several partials. Shorter ones are clicks, which splitting would smear."""


@dataclass(frozen=True)
class ShareMap:
    first: int
    """The first frame. Frame m is centred at m · `FRAME_SECONDS`."""
    frames: int
    packed: bytes = field(repr=False)

    @classmethod
    def of(cls, first: int, steps: np.ndarray) -> ShareMap:
        """From (frames, `BANDS`) shares in `STEPS`. Empty frames at the ends are left off."""
        used = np.flatnonzero(steps.any(axis=1))
        start, stop = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 1)
        return cls(first + start, stop - start, zlib.compress(steps[start:stop].astype(np.uint8).tobytes()))

    @classmethod
    def whole(cls, start: float, end: float) -> ShareMap:
        """All that sounds between two times."""
        first = max(int(start / FRAME_SECONDS) - 1, 0)
        return cls.of(first, np.full((int(end / FRAME_SECONDS) + 3 - first, BANDS), STEPS, np.uint8))

    @property
    def span(self) -> tuple[float, float]:
        return (self.first - 0.5) * FRAME_SECONDS, (self.first + self.frames - 0.5) * FRAME_SECONDS

    @property
    def shares(self) -> np.ndarray:
        """(frames, `BANDS`), from 0 to 1."""
        steps = np.frombuffer(zlib.decompressobj().decompress(self.packed, self.frames * BANDS), np.uint8)
        return np.minimum(steps.reshape(self.frames, BANDS) / np.float32(STEPS), 1)

    def under(self, book: Book) -> np.ndarray:
        """The share of each atom, going by its place in the source."""
        return self._mean(book, _CORE, 1)

    def _mean(self, book: Book, reach: float, power: int) -> np.ndarray:
        sigma = sigmas(book) / np.abs(book.time_scale)
        # The atoms that make a sound's first instant have centres before 0, and belong to it.
        frame = np.maximum(book.source_time, 0) / FRAME_SECONDS - self.first + 0.5
        frames = np.maximum(reach * sigma / FRAME_SECONDS, 0.5)
        hertz = np.maximum(reach / (2 * np.pi * sigma), LINE_HZ / 2)
        hz = np.minimum(book.source_frequency, EDGES[-1] - LINE_HZ)
        low, high = (np.interp(hz + side * hertz, EDGES, np.arange(BANDS + 1)) for side in (-1, 1))
        corners = [np.r_[frame + frames, frame - frames, frame + frames, frame - frames], np.r_[high, high, low, low]]
        sums = map_coordinates(_summed(self, power), corners, order=1, mode="nearest").reshape(4, -1)
        covered = frame + frames - np.maximum(frame - frames, -self.first)
        area = covered * np.maximum(high - low, 1e-6)
        return np.clip((sums[0] - sums[1] - sums[2] + sums[3]) / area, 0, 1)

    def fitted(self, book: Book) -> Book:
        """The same sound, in atoms across each of which the share is about even."""
        uneven = splittable(book)
        whole = book.take(uneven)
        uneven[uneven] = self._mean(whole, _SKIRT, 2) - self._mean(whole, _SKIRT, 1) ** 2 > _UNEVEN
        scale = np.abs(book.time_scale)
        seconds = book.duration / scale
        long = uneven & (seconds > 1.4 * _FRAGMENT_SECONDS)
        wide = uneven & (seconds > _WIDE_SECONDS[0]) & (seconds < _WIDE_SECONDS[1]) & (scale <= 1)
        parts = [book.take(~(long | wide))]
        if long.any():
            parts.append(split_in_time(book.take(long), _FRAGMENT_SECONDS * scale[long]))
        if wide.any():
            longer = np.minimum(4 * seconds[wide], _FRAGMENT_SECONDS) * scale[wide]
            parts.append(split_in_frequency(book.take(wide), longer))
        return Book.join(parts)

    def to_json(self) -> dict[str, Any]:
        return {"first": self.first, "frames": self.frames, "steps": base64.b64encode(self.packed).decode()}

    @classmethod
    def from_json(cls, data: Any) -> ShareMap:
        read = cls(int(np.int32(data["first"])), int(data["frames"]), base64.b64decode(data["steps"]))
        try:
            if not 0 < read.frames * BANDS <= _MOST_BYTES or not read.shares.size:
                raise ValueError
        except zlib.error:
            raise ValueError from None
        return read


@lru_cache(32)
def _summed(share_map: ShareMap, power: int) -> np.ndarray:
    """The sum over all earlier frames and lower bands, from which that over any box takes four look-ups."""
    return np.pad((share_map.shares.astype(float) ** power).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
