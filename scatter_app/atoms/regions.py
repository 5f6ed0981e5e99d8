"""The shapes that a selection is made of."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.inner_products import sigmas
from scatter_app.atoms.outline import Outline, merged

Range = tuple[float, float]
"""From low to high, both included. An open end is infinite."""
Points = tuple[tuple[float, ...], ...]
ALWAYS: Range = (-math.inf, math.inf)
_STRUCK_SECONDS = 0.05
_MOST_GRAIN_BYTES = 2**28
_LASSO_ROWS, _ROWS_TO_A_DAB, _MOST_ROWS = 128, 12, 512
MEASURES = ("time", "frequency", "duration", "level", "interference", "kind")


def range_to_json(bounds: Range) -> list[float | None]:
    return [bound if math.isfinite(bound) else None for bound in bounds]


def range_from_json(data: Any) -> Range:
    low, high = data
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def points_from_json(data: Any, size: int, fewest: int = 1) -> Points:
    points = tuple(tuple(map(float, point)) for point in data)
    if len(points) < fewest or any(len(point) != size or not math.isfinite(sum(point)) for point in points):
        raise ValueError
    return points


def _heights(hz: np.ndarray, log: bool) -> np.ndarray:
    return np.log2(np.maximum(hz, 1e-3)) if log else hz


def _rows(low: float, high: float, count: int, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """Even rows between two heights: their borders in Hz, and the heights of their middles."""
    borders = np.linspace(low, high, count + 1)
    return 2**borders if log else borders, (borders[1:] + borders[:-1]) / 2


class Probe(NamedTuple):
    """A point of a source that lies in a region. Where a step takes all of a region's probes, it takes the region."""

    source: int
    id: int
    time: float
    hz: float
    note: int = -1


class Region:
    """A part of the sound. Each kind is a frozen dataclass."""

    name: ClassVar[str]
    held: ClassVar[bool] = False
    """Whether it is given in the source's coordinates, and so stays on the same sound whatever steps do."""

    if TYPE_CHECKING:  # Some have these as fields, which a real property would be in the way of.

        @property
        def span(self) -> Range:
            """The times that it covers."""

    @property
    def outline(self) -> Outline | None:
        """Where atoms are cut. Without one they are taken whole."""
        return None

    def mask(self, book: Book) -> np.ndarray:
        """The atoms in it, going by their centres."""
        raise NotImplementedError

    def admits(self, book: Book) -> np.ndarray:
        """The atoms that belong to it wherever they lie within its outline."""
        return np.ones(len(book), dtype=bool)

    def to_json(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def from_json(cls, data: Any) -> Region:
        raise NotImplementedError


class HeldRegion(Region):
    held: ClassVar[bool] = True

    if TYPE_CHECKING:

        @property
        def label(self) -> str:
            """What a musician would call it, such as B3."""

        @property
        def probes(self) -> tuple[Probe, ...]: ...

    @property
    def band(self) -> Range:
        """The frequencies at which to mark it."""
        return (min(each.hz for each in self.probes), max(each.hz for each in self.probes)) if self.probes else ALWAYS

    def source_span(self, source: int) -> Range | None:
        """The times of a source outside which it holds nothing. None if it holds nothing of that source."""
        return self.span if source == 0 else None


class SoftRegion(HeldRegion):
    """Takes a part of an atom's weight, and leaves the rest to whatever else sounds there."""

    if TYPE_CHECKING:

        @property
        def source(self) -> int:
            """The one source that it takes from."""

        @property
        def reach(self) -> Range:
            """The times of that source outside which it takes nothing."""

    def separate(self, book: Book, earlier: Sequence[SoftRegion]) -> Book:
        """The same sound, with this region's shares as atoms of their own, which `mask` knows from then on.

        It is called before the first step that names the region. The `earlier` ones have had their shares.
        """
        raise NotImplementedError

    def shows_in(self, book: Book) -> np.ndarray:
        """The mask of the atoms of which it has enough to be seen in a picture."""
        return np.ones(len(book), dtype=bool)


@dataclass(frozen=True)
class Ranges(Region):
    """Atoms whose `MEASURES` lie in ranges: a box, a band, a stretch of time or, with none, everything."""

    name: ClassVar[str] = "ranges"
    limits: tuple[tuple[str, Range], ...] = ()

    @classmethod
    def of(cls, **limits: Range) -> Ranges:
        return cls(tuple(limits.items()))

    @property
    def span(self) -> Range:
        return dict(self.limits).get("time", ALWAYS)

    @cached_property
    def outline(self) -> Outline | None:
        limits = dict(self.limits)
        sides = (limits.get("time", ALWAYS), limits.get("frequency", ALWAYS))
        return None if sides == (ALWAYS, ALWAYS) else Outline.box(*sides)

    def admits(self, book: Book) -> np.ndarray:
        return Ranges(tuple(limit for limit in self.limits if limit[0] not in ("time", "frequency"))).mask(book)

    def mask(self, book: Book) -> np.ndarray:
        chosen = np.ones(len(book), dtype=bool)
        for measure, (low, high) in self.limits:
            chosen &= (getattr(book, measure) >= low) & (getattr(book, measure) <= high)
        return chosen

    def to_json(self) -> dict[str, Any]:
        return {measure: range_to_json(bounds) for measure, bounds in self.limits}

    @classmethod
    def from_json(cls, data: Any) -> Ranges:
        return cls(tuple((measure, range_from_json(data[measure])) for measure in data if measure in MEASURES))


@dataclass(frozen=True)
class Lasso(Region):
    """Inside a polygon of (seconds, Hz) corners, whose sides are straight on the axis that it was drawn on."""

    name: ClassVar[str] = "lasso"
    points: Points
    log: bool

    @cached_property
    def span(self) -> Range:
        return min(point[0] for point in self.points), max(point[0] for point in self.points)

    @cached_property
    def outline(self) -> Outline:
        times, hz = np.array(self.points).T
        heights = _heights(hz, self.log)
        borders, middles = _rows(heights.min(), heights.max(), _LASSO_ROWS, self.log)
        rise, run, rows = np.roll(heights, 1) - heights, np.roll(times, 1) - times, []
        for middle in middles:
            sides = (heights > middle) != (np.roll(heights, 1) > middle)
            rows.append(np.sort(times[sides] + (middle - heights[sides]) / rise[sides] * run[sides]))
        return Outline(borders, rows)

    def mask(self, book: Book) -> np.ndarray:
        times, hz = np.array(self.points).T
        rows = np.flatnonzero(Ranges.of(time=self.span, frequency=(hz.min(), hz.max())).mask(book))
        rows = rows[np.argsort(book.time[rows])]
        x, y, heights = book.time[rows], _heights(book.frequency[rows], self.log), _heights(hz, self.log)
        chosen, edges = np.zeros(len(book), dtype=bool), np.searchsorted(x, times)
        for a in range(len(times)):  # An atom is inside if an odd number of sides pass over it.
            part = slice(min(edges[a - 1], edges[a]), max(edges[a - 1], edges[a]))
            if part.start < part.stop:
                slope = (heights[a] - heights[a - 1]) / (times[a] - times[a - 1])
                chosen[rows[part]] ^= y[part] < heights[a] + slope * (x[part] - times[a])
        return chosen

    def to_json(self) -> dict[str, Any]:
        return {"points": self.points, "log": self.log}

    @classmethod
    def from_json(cls, data: Any) -> Lasso:
        return cls(points_from_json(data["points"], 2), bool(data["log"]))


@dataclass(frozen=True)
class Brush(Region):
    """Under round dabs at (seconds, Hz), whose radius is `seconds` across and `height` up in octaves or Hz."""

    name: ClassVar[str] = "brush"
    points: Points
    log: bool
    seconds: float
    height: float

    @cached_property
    def span(self) -> Range:
        times = [point[0] for point in self.points]
        return min(times) - self.seconds, max(times) + self.seconds

    @cached_property
    def outline(self) -> Outline:
        times, hz = np.array(self.points).T
        heights = _heights(hz, self.log)
        low, high = heights.min() - self.height, heights.max() + self.height
        count = math.ceil(min((high - low) / (2 * self.height) * _ROWS_TO_A_DAB, _MOST_ROWS))
        borders, middles = _rows(low, high, max(count, 1), self.log)
        rows = []
        for middle in middles:
            room = 1 - ((heights - middle) / self.height) ** 2
            centres, half = times[room > 0], self.seconds * np.sqrt(room[room > 0])
            rows.append(merged(centres - half, centres + half).ravel())
        return Outline(borders, rows)

    def mask(self, book: Book) -> np.ndarray:
        rows = np.flatnonzero(Ranges.of(time=self.span).mask(book))
        rows = rows[np.argsort(book.time[rows])]
        x, y = book.time[rows] / self.seconds, _heights(book.frequency[rows], self.log) / self.height
        chosen, (times, hz) = np.zeros(len(book), dtype=bool), np.array(self.points).T
        for across, up in zip(times / self.seconds, _heights(hz, self.log) / self.height, strict=True):
            part = slice(*np.searchsorted(x, [across - 1, across + 1]))
            chosen[rows[part]] |= (x[part] - across) ** 2 + (y[part] - up) ** 2 <= 1
        return chosen

    def to_json(self) -> dict[str, Any]:
        return {"points": self.points, "log": self.log, "seconds": self.seconds, "height": self.height}

    @classmethod
    def from_json(cls, data: Any) -> Brush:
        radii = points_from_json([[data["seconds"], data["height"]]], 2)[0]
        return cls(points_from_json(data["points"], 2), bool(data["log"]), *(max(radius, 1e-9) for radius in radii))


@dataclass(frozen=True)
class Harmonics(Region):
    """What rides on a whole multiple of `hz`, within `span`."""

    name: ClassVar[str] = "harmonics"
    hz: float
    span: Range

    @cached_property
    def outline(self) -> Outline:
        return Outline.box(self.span)

    def mask(self, book: Book) -> np.ndarray:
        return self.admits(book) & Ranges.of(time=self.span).mask(book)

    def admits(self, book: Book) -> np.ndarray:
        ratio = book.carrier_frequency / self.hz
        in_tune = (ratio > 0.5) & (np.abs(ratio - np.rint(ratio)) < np.minimum(0.03 * ratio, 0.2))
        return in_tune & (book.kind != Kind.TRANSIENT)

    def to_json(self) -> dict[str, Any]:
        return {"hz": self.hz, "time": range_to_json(self.span)}

    @classmethod
    def from_json(cls, data: Any) -> Harmonics:
        return cls(max(float(data["hz"]), 1.0), range_from_json(data["time"]))


@dataclass(frozen=True)
class Grains:
    """Particular grains of the residual: a bit for each id from `first` on. Their ids do not depend on the analysis."""

    first: int
    bits: bytes = field(repr=False)
    times: Range
    """Where in the source they lie."""

    @classmethod
    def of(cls, ids: np.ndarray, times: Range) -> Grains:
        first = int(ids.min()) if len(ids) else 0
        flags = np.zeros(int(ids.max(initial=first)) - first + 1, bool)
        flags[ids - first] = True
        return cls(first, np.packbits(flags).tobytes(), times)

    @property
    def ids(self) -> np.ndarray:
        return self.first + np.flatnonzero(np.unpackbits(np.frombuffer(self.bits, np.uint8)))

    def holds(self, ids: np.ndarray) -> np.ndarray:
        place = ids - self.first
        byte = np.frombuffer(self.bits, np.uint8).take(place >> 3, mode="clip")
        return (place >= 0) & (place < 8 * len(self.bits)) & (byte << (place & 7) & 128 > 0)

    @cached_property
    def _text(self) -> str:
        return base64.b64encode(zlib.compress(self.bits)).decode()

    def to_json(self) -> dict[str, Any]:
        return {"first": self.first, "bits": self._text, "time": range_to_json(self.times)}

    @classmethod
    def from_json(cls, data: Any) -> Grains:
        unpacker = zlib.decompressobj()
        try:
            bits = unpacker.decompress(base64.b64decode(data["bits"]), _MOST_GRAIN_BYTES)
        except zlib.error:
            raise ValueError from None
        if not (bits and unpacker.eof):
            raise ValueError
        return cls(int(np.int64(data["first"])), bits, range_from_json(data["time"]))


@dataclass(frozen=True)
class Picked(Region):
    """Particular atoms, and the region that they cover.

    The region picks the residual under them, and picks the atoms too once `ids` is None. It is made of (start, end,
    low Hz, high Hz) boxes: `partials` hold atoms by their carrier, and `attacks` hold short ones. A note or a voice has
    partials that lie wholly in the residual, so it names its `grains` too.
    """

    name: ClassVar[str] = "picked"
    ids: tuple[int, ...] | None
    partials: Points
    attacks: Points
    span: Range
    with_residual: bool = True
    grains: Grains | None = None

    @classmethod
    def of(cls, atoms: Book, *, with_residual: bool = True) -> Picked:
        tonal = atoms.kind != Kind.TRANSIENT
        partials, attacks = _boxes(atoms.take(tonal), True), _boxes(atoms.take(~tonal), False)
        times = [*atoms.time.tolist(), *(box[side] for box in partials + attacks for side in (0, 1))]
        span = (min(times, default=0.0), max(times, default=0.0))
        return cls(tuple(np.unique(atoms.source_id).tolist()), partials, attacks, span, with_residual)

    @classmethod
    def with_grains(cls, atoms: Book, grains: Grains) -> Picked:
        """The grains are looked for wherever steps have taken the atoms."""
        picked = cls.of(atoms)
        times = list(picked.span)
        if len(atoms):
            lead = np.argmax(atoms.energy)
            times += (atoms.time[lead] + (grains.times - atoms.source_time[lead]) * atoms.time_scale[lead]).tolist()
        return replace(picked, span=(min(times), max(times)), grains=grains)

    def mask(self, book: Book) -> np.ndarray:
        if self.grains is not None and book.id.max(initial=-1) < 0:  # Every voice is asked about every group of grains.
            return self.grains.holds(book.id) & Ranges.of(time=self.span).mask(book)
        by_place = (book.kind == Kind.RESIDUAL) & self.with_residual
        if self.ids is None:
            chosen, by_place = np.zeros(len(book), dtype=bool), by_place | (book.kind != Kind.RESIDUAL)
        else:
            chosen = np.isin(book.id, self._ids) & Ranges.of(time=self.span).mask(book)
        if self.grains is not None and (named := book.id < 0).any():
            chosen |= self.grains.holds(book.id) & Ranges.of(time=self.span).mask(book)
            by_place &= ~named
        rows = np.flatnonzero(by_place & Ranges.of(time=self.span).mask(book))
        if len(rows):
            rows = rows[np.argsort(book.time[rows], kind="stable")]
            time, kind = book.time[rows], book.kind[rows]
            hz = (
                np.where(kind == Kind.TRANSIENT, book.frequency[rows], book.carrier_frequency[rows]),
                np.where((kind == Kind.TONAL) & (book.duration[rows] > _STRUCK_SECONDS), -1, book.frequency[rows]),
            )
            for boxes, heights in zip(self._boxes, hz, strict=True):
                for start, end, low, high in boxes[(boxes[:, 1] >= time[0]) & (boxes[:, 0] <= time[-1])]:
                    part = slice(np.searchsorted(time, start), np.searchsorted(time, end, side="right"))
                    chosen[rows[part]] |= (heights[part] >= low) & (heights[part] <= high)
        return chosen

    @cached_property
    def _ids(self) -> np.ndarray:
        return np.array(self.ids, np.int64)

    @cached_property
    def _boxes(self) -> list[np.ndarray]:
        return [np.array(boxes).reshape(-1, 4) for boxes in (self.partials, self.attacks)]

    def to_json(self) -> dict[str, Any]:
        shapes = {"partials": self.partials, "attacks": self.attacks, "time": range_to_json(self.span)}
        grains = {} if self.grains is None else {"grains": self.grains.to_json()}
        return {"ids": self.ids, **shapes, "residual": self.with_residual, **grains}

    @classmethod
    def from_json(cls, data: Any) -> Picked:
        ids = None if data["ids"] is None else tuple(np.array(data["ids"], np.int64).reshape(len(data["ids"])).tolist())
        boxes = (points_from_json(data[key], 4, 0) for key in ("partials", "attacks"))
        grains = Grains.from_json(data["grains"]) if "grains" in data else None
        return cls(ids, next(boxes), next(boxes), range_from_json(data["time"]), bool(data["residual"]), grains)


def _boxes(atoms: Book, by_carrier: bool) -> Points:
    """A box around the loudest atoms of each molecule in each tenth of a second."""
    if not len(atoms):
        return ()
    slots = np.floor(atoms.time * 10).astype(np.int64) + (atoms.molecule.astype(np.int64) << 32)
    groups = np.unique(slots, return_inverse=True)[1]
    loudest = np.zeros(groups.max() + 1)
    np.maximum.at(loudest, groups, atoms.energy)
    sigma = sigmas(atoms)
    hz, skirt = (atoms.carrier_frequency, 4 + 0.015 * atoms.frequency) if by_carrier else (atoms.frequency, 0.3 / sigma)
    sides = np.stack([sigma - atoms.time, atoms.time + sigma, -np.maximum(hz - skirt, 0), hz + skirt], axis=1)
    loud, boxes = atoms.energy >= loudest[groups] * (0.1 if by_carrier else 0), np.full((len(loudest), 4), -np.inf)
    np.maximum.at(boxes, groups[loud], sides[loud])
    return tuple(map(tuple, (boxes * [-1, 1, -1, 1]).round(5).tolist()))
