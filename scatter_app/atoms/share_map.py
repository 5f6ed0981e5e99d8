"""A map of how much of the source, at each time and frequency, belongs to something. Projects store it."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.inner_products import sigmas
from scatter_app.atoms.split import split_in_frequency, split_in_time, splittable
from scatter_app.runtime.jit import inline, kernel

FRAME_SECONDS = 0.02
LINE_HZ = 22050 / 2048
FIRST_LINES = np.r_[0:300, 300:500:2, 500:700:5, 700:1000:20]
"""The lines at which bands begin. They widen upward, where partials are weak and their places uncertain."""
BANDS = len(FIRST_LINES)
EDGES = np.r_[FIRST_LINES - 0.5, 1024.5] * LINE_HZ
"""In Hz. What lies higher goes with the last band."""
_BAND_OF_LINE = np.searchsorted(FIRST_LINES, np.arange(1025), side="right") - 1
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
        return self._mean(_places(book), _CORE, 1)

    def fragments(self, book: Book, among: np.ndarray) -> tuple[np.ndarray, Book]:
        """The mask of the atoms `among` these across which the share is uneven, and fragments that sound the same."""
        scale = np.abs(book.time_scale)
        seconds = book.duration / scale
        long = seconds > 1.4 * _FRAGMENT_SECONDS
        wide = (seconds > _WIDE_SECONDS[0]) & (seconds < _WIDE_SECONDS[1]) & (scale <= 1)
        uneven, parts = among & (long | wide) & splittable(book), [book.take(slice(0))]
        if uneven.any():
            places = _places(book)[:, uneven]
            uneven[uneven] = self._mean(places, _SKIRT, 2) - self._mean(places, _SKIRT, 1) ** 2 > _UNEVEN
        if (long := long & uneven).any():
            parts.append(split_in_time(book.take(long), _FRAGMENT_SECONDS * scale[long]))
        if (wide := wide & uneven).any():
            longer = np.minimum(4 * seconds[wide], _FRAGMENT_SECONDS) * scale[wide]
            parts.append(split_in_frequency(book.take(wide), longer))
        return uneven, Book.join(parts)

    def _mean(self, places: np.ndarray, reach: float, power: int) -> np.ndarray:
        return _box_means(_summed(self, power), self.first, np.ascontiguousarray(places), reach)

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


def _places(book: Book) -> np.ndarray:
    """Each atom's time, frequency and σ in the source, as three rows."""
    return np.array([book.source_time, book.source_frequency, sigmas(book) / np.abs(book.time_scale)])


@inline
def _band_at(hz: float) -> float:
    """How many bands lie below `hz`, with the part of the one that it is in."""
    band = _BAND_OF_LINE[min(max(int(hz / LINE_HZ + 0.5), 0), len(_BAND_OF_LINE) - 1)]
    return min(max(band + (hz - EDGES[band]) / (EDGES[band + 1] - EDGES[band]), 0.0), BANDS)


@inline
def _sum_to(summed: np.ndarray, frame: float, band: float) -> float:
    frame = min(max(frame, 0.0), len(summed) - 1.0)
    row, column = min(int(frame), len(summed) - 2), min(int(band), BANDS - 1)
    earlier = summed[row, column] + (band - column) * (summed[row, column + 1] - summed[row, column])
    later = summed[row + 1, column] + (band - column) * (summed[row + 1, column + 1] - summed[row + 1, column])
    return earlier + (frame - row) * (later - earlier)


@kernel
def _box_means(summed: np.ndarray, first: int, places: np.ndarray, reach: float) -> np.ndarray:
    """Over `reach` σ to each side of each place, in time and in frequency."""
    means = np.zeros(places.shape[1])
    for atom in range(len(means)):
        # The atoms that make a sound's first instant have centres before 0, and belong to it.
        frame, sigma = max(places[0, atom], 0.0) / FRAME_SECONDS - first + 0.5, places[2, atom]
        frames = max(reach * sigma / FRAME_SECONDS, 0.5)
        start, end = frame - frames, frame + frames
        if end > 0 and start < len(summed) - 1:
            hz, hertz = min(places[1, atom], EDGES[-1] - LINE_HZ), max(reach / (2 * np.pi * sigma), LINE_HZ / 2)
            low, high = _band_at(hz - hertz), _band_at(hz + hertz)
            total = _sum_to(summed, end, high) - _sum_to(summed, start, high)
            total -= _sum_to(summed, end, low) - _sum_to(summed, start, low)
            means[atom] = min(max(total / ((end - max(start, -first)) * max(high - low, 1e-6)), 0.0), 1.0)
    return means
