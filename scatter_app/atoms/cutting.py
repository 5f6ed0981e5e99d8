"""Cut atoms at the edges of a region: in time with gates, and in frequency by splitting wide ones into narrow ones.

Every piece then lies on one side, and the pieces sum to the sound. To cut at the same edges again changes nothing.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from scatter_app.atoms.book import GATE_RAMP, Book, Kind
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.mixtures import FINE, as_mixtures, started_between_samples
from scatter_app.atoms.outline import Outline
from scatter_app.atoms.regions import Ranges, Region
from scatter_app.atoms.split import GAUSSIAN_RATIO, SMOOTH_SHAPES, SPARED, as_gaussians, split_onto_grid

LONGEST_FRAGMENT = 8192 / 44100
"""Atoms across an edge in frequency are split until they last this long, which makes the edge about 30 Hz wide."""
_SPLIT_RATIO = 4
_LEAST_RATIO = 1.4
_SKIRTS = {
    Shape.GAUSS: 3.8,
    Shape.BLACKMAN: 2.6,
    Shape.HANN: 3.6,
    Shape.SINE: 8.0,
    Shape.DAMPED: 4000.0,
    Shape.REVERSED_DAMPED: 4000.0,
    Shape.FOF: 20.0,
    Shape.REVERSED_FOF: 20.0,
}
"""In cycles per duration: about -50 dB of an atom's energy lies further than this to one side of its frequency.
For a damped atom it is -40 dB. Rectangles are not cut in frequency: each would take thousands of fragments, and the
dictionaries that have them have nothing else."""
_SKIRT_OF_SHAPE = np.array([_SKIRTS.get(shape, 0) for shape in Shape])
_SMOOTH = np.array([shape in SMOOTH_SHAPES for shape in Shape])
_DAMPED = np.array([shape in (Shape.DAMPED, Shape.REVERSED_DAMPED) for shape in Shape])
_SLIVER_SECONDS = 1e-9
_ROW, _NEAR, _FAMILY = "row", "near", "family"


class Pieces:
    """A book that is being cut, with `marks`: arrays that say something of each piece, and pass to its fragments.

    Unless `in_time`, no gates are made. Unless `in_frequency`, atoms go whole to the side that their frequency is on.
    """

    def __init__(self, book: Book, *, in_time: bool = True, in_frequency: bool = True) -> None:
        self._book, self.in_time, self.in_frequency = book, in_time, in_frequency
        self._gating: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        """The row of `_book` and the gate of each piece, if a cut in time has yet to be copied out."""
        self.marks: dict[Hashable, np.ndarray] = {_ROW: np.arange(len(book))}

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def book(self) -> Book:
        if self._gating is not None:
            self._book, self._gating = self.take(np.ones(len(self), dtype=bool)), None
        return self._book

    def take(self, which: np.ndarray) -> Book:
        """Those in a mask."""
        if self._gating is None:
            return self._book.take(which)
        rows, start, end = (column[which] for column in self._gating)
        return self._book.take(rows).replace(gate_start=start, gate_end=end)

    @property
    def rows(self) -> np.ndarray:
        """The row of the first book that each piece came from."""
        return self.marks[_ROW]

    def part(self, which: np.ndarray) -> Pieces:
        """Those in a mask with their marks, as pieces of their own."""
        part = Pieces(self.take(which))
        part.marks = {key: mark[which] for key, mark in self.marks.items()} | part.marks
        return part

    def exchange(self, leaving: np.ndarray, coming: Book, parents: np.ndarray) -> None:
        """Put `coming`, each made from the row in `parents`, at the end, and drop the pieces in the mask `leaving`."""
        self._book = self.book.exchanged(leaving, coming)
        self._follow(np.concatenate([np.flatnonzero(~leaving), parents]))

    def gate(self, leaving: np.ndarray, parents: np.ndarray, start: np.ndarray, end: np.ndarray) -> None:
        """As `exchange`, where what comes is the `parents` with these gates."""
        book, kept = self.book, np.flatnonzero(~leaving)
        order = np.concatenate([kept, parents])
        self._gating = order, np.concatenate([book.gate_start[kept], start]), np.concatenate([book.gate_end[kept], end])
        self._follow(order)

    def _follow(self, order: np.ndarray) -> None:
        self.marks = {key: mark[order] for key, mark in self.marks.items()}


class Frame:
    """The coordinates that a region is given in. These are those of the sound as it is now."""

    def view(self, pieces: Pieces) -> Book:
        """The pieces with the times and frequencies that they have in this frame."""
        return pieces.book

    def to_source(self, pieces: Pieces, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Times of this frame, a column of them for each of `rows`, as times of those pieces' sources."""
        book = pieces.book
        return book.source_time[rows] + (times - book.time[rows]) / book.time_scale[rows]


def cut(pieces: Pieces, region: Region, frame: Frame, among: np.ndarray | bool = True) -> np.ndarray:
    """Cut the pieces in the mask `among` at the edges of `region`, and return the mask of those inside it."""
    if pieces.in_time and isinstance(region, Ranges) and [measure for measure, _ in region.limits] == ["time"]:
        return _gate(pieces, np.broadcast_to(among, len(pieces.book)), np.array([region.span]), frame)
    view = frame.view(pieces)
    if not pieces.in_time or (outline := region.outline) is None:
        return region.mask(view) & among
    near = region.admits(view) & among
    if outline.full_band:
        return _gate(pieces, near, np.array([region.span]), frame)
    skirt = _skirt(view)
    near &= (view.frequency + skirt >= outline.borders[0]) & (view.frequency - skirt <= outline.borders[-1])
    within = _gate(pieces, near, np.array([region.span]), frame)
    pieces.marks[_NEAR] = within
    view = view if len(within) == len(view) else frame.view(pieces)
    if pieces.in_frequency and (wide := within & _across(pieces.book, view, outline)).any():
        narrowed = _without_jumps(pieces.part(wide))
        while _narrow(narrowed, frame.view(narrowed), outline):
            pass
        pieces.exchange(wide, narrowed.book, np.flatnonzero(wide)[narrowed.rows])
        view = frame.view(pieces)
    near = pieces.marks.pop(_NEAR)
    return _gate(pieces, near, outline.edges_at(view.frequency[near]), frame)


def within(book: Book, start: float, end: float) -> Book:
    """What sounds from `start` to `end`, cut there."""
    first, last = book.support
    if first.min(initial=np.inf) >= start + GATE_RAMP / 2 and last.max(initial=-np.inf) <= end - GATE_RAMP / 2:
        return book
    pieces = Pieces(book.take((last > start - GATE_RAMP / 2) & (first < end + GATE_RAMP / 2)))
    inside = cut(pieces, Ranges.of(time=(start, end)), Frame())
    return pieces.take(inside)


def _whole_duration(book: Book) -> np.ndarray:
    """Of the atom that each is a fragment of in time. That sets how wide the fragments are together."""
    return np.maximum(book.duration, book.source_duration * np.abs(book.time_scale))


def _skirt(book: Book) -> np.ndarray:
    """In Hz. It is 0 for what is never split, as are the residual's own grains, which are faint and many."""
    return (
        _SKIRT_OF_SHAPE[book.shape]
        / _whole_duration(book)
        * ((book.kind != Kind.RESIDUAL) | (book.shape == Shape.GAUSS))
    )


def _gate(pieces: Pieces, near: np.ndarray, edges: np.ndarray, frame: Frame) -> np.ndarray:
    """Cut the pieces in the mask `near` at `edges`, times at which the inside begins and ends in turn.

    Returns the mask of the pieces inside.
    """
    book, rows = pieces.book, np.flatnonzero(near)
    edges = frame.to_source(pieces, rows, np.broadcast_to(edges.T, (edges.shape[1], len(rows))))
    first, last = (side[rows] for side in book.source_support)
    gate_start, gate_end = book.gate_start[rows], book.gate_end[rows]
    before = (edges <= first) | (edges <= gate_start + _SLIVER_SECONDS)
    after = ~before & ((edges >= last) | (edges >= gate_end - _SLIVER_SECONDS))
    inside = np.zeros(len(book), dtype=bool)
    inside[rows] = np.logical_xor.reduce(before)
    if not (across := ~(before | after).all(axis=0)).any():
        return inside
    gate_start, gate_end = gate_start[across], gate_end[across]
    edges = np.where(before[:, across], gate_start, np.where(after[:, across], gate_end, edges[:, across]))
    bounds = np.sort(np.vstack([gate_start, edges, gate_end]).T, axis=1)
    number, stretch = np.nonzero(bounds[:, 1:] > bounds[:, :-1])
    parents, leaving = rows[across][number], np.zeros(len(book), dtype=bool)
    leaving[rows[across]] = True
    pieces.gate(leaving, parents, bounds[number, stretch], bounds[number, stretch + 1])
    return np.r_[inside[~leaving], stretch % 2 == 1]


def _longest(book: Book) -> np.ndarray:
    return LONGEST_FRAGMENT * np.minimum(np.abs(book.time_scale), 1)


def _across(book: Book, view: Book, outline: Outline) -> np.ndarray:
    """The mask of the atoms that lie across an edge in frequency, and can be made narrower."""
    ratio = np.where(_SMOOTH[book.shape], GAUSSIAN_RATIO, _LEAST_RATIO)
    # A jump reaches every frequency, so along the many edges of a drawn outline it would take too many fragments.
    jump_narrows = ~book.retuned & (len(outline.borders) <= 2)
    narrows = np.where(_DAMPED[book.shape], jump_narrows, _whole_duration(book) * ratio <= _longest(book))
    wide = ((skirt := _skirt(view)) > 0) & (book.chirp != SPARED) & narrows
    time, half, hz, skirt = view.time[wide], view.duration[wide] / 2, view.frequency[wide], skirt[wide]
    wide[wide] = outline.crosses(time - half, time + half, hz - skirt, hz + skirt)
    return wide


def _without_jumps(pieces: Pieces) -> Pieces:
    """With damped atoms as rows of Gaussian ones, and each piece marked as a family of its own."""
    if len(rows := np.flatnonzero(damped := _DAMPED[pieces.book.shape])):
        rungs, parents = as_mixtures(started_between_samples(pieces.book.take(rows)), FINE)
        pieces.exchange(damped, rungs.replace(source_duration=rungs.duration / np.abs(rungs.time_scale)), rows[parents])
    pieces.marks[_FAMILY] = np.arange(len(pieces.book))
    return pieces


def _narrow(pieces: Pieces, view: Book, outline: Outline) -> bool:
    """Split the pieces that lie across an edge in frequency one step further. False if there are none."""
    book = pieces.book
    wide, smooth, longest = _across(book, view, outline), _SMOOTH[book.shape], _longest(book)
    if len(rows := np.flatnonzero(wide & smooth)):
        fragments, parents = as_gaussians(book.take(rows))
        pieces.exchange(wide & smooth, fragments, rows[parents])
    elif len(rows := np.flatnonzero(wide)):
        rungs = np.floor(np.log(longest[rows] / (_LEAST_RATIO * book.duration[rows])) / np.log(_SPLIT_RATIO))
        duration = longest[rows] / _SPLIT_RATIO ** np.maximum(rungs, 0)
        fragments, parents = split_onto_grid(book.take(rows), duration, pieces.marks[_FAMILY][rows])
        pieces.exchange(wide, fragments, rows[parents])
    return len(rows) > 0
