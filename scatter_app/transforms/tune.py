"""Correct the tuning of notes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.keys import midi_of
from scatter_app.atoms.note_share import NoteShare
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.intonation import bends
from scatter_app.transform_kit.parameters import Choice, Number
from scatter_app.transform_kit.reach import Reach
from scatter_app.transforms.snap import ROOTS, SCALES, TUNING, correction
from scatter_app.warp.fitting import fitted_reach
from scatter_app.warp.warp import Warp

_GLIDE_SECONDS = 0.02
"""One note's correction gives way to the next's over twice this."""
_LEGATO_SECONDS, _RINGING_SECONDS = 0.1, 0.8
"""Notes that follow one another within the first are a phrase. Otherwise the earlier is left to ring for the second."""
_LOWEST_HZ = 8.0


class _Line(NamedTuple):
    """Notes that follow one another. They share one curve, so that a voice stays unbroken from each to the next."""

    numbers: list[int]
    times: list[float]
    semitones: list[float]
    last_pitch: list[float]


class Tune(Transform):
    name = "tune"
    title = "Tune notes"
    group = "Pitch"
    help = "Move the centre of each note toward a scale, and scale its drift and its vibrato."
    on_notes = True
    parameters = (
        Number("amount", "Amount", "%", 0, 100, 100, "How much of the way each note goes.", step=1, fixed=True),
        Number("drift", "Drift", "%", 0, 200, 100, "How much is left of a note's slow wandering.", step=1, fixed=True),
        Number("vibrato", "Vibrato", "%", 0, 300, 100, "How much is left of its vibrato.", step=1, fixed=True),
        Choice("root", "Root", ROOTS, "c", "The scale's first note."),
        Choice("scale", "Scale", tuple(SCALES), "chromatic", "The notes to move to."),
        TUNING,
    )

    def neutral(self, context: Context) -> bool:
        return (context["amount"], context["drift"], context["vibrato"]) == (0, 100, 100)

    def apply(self, book: Book, context: Context) -> Book:
        return self._tuned(book, context, Warp.__call__)

    def sketch(self, book: Book, context: Context) -> Book:
        return self._tuned(book, context, Warp.whole)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return fitted_reach(reach)

    def _tuned(self, book: Book, context: Context, move: Callable[[Warp, Book], Book]) -> Book:
        line_of, warps = context.once(_warps)
        notes, rows = np.unique(book.note, return_inverse=True)
        lines = np.array([line_of.get(note, -1) for note in notes.tolist()])[rows]
        parts = ((line, book.take(lines == line)) for line in np.unique(lines).tolist())
        return Book.join([part if line < 0 else move(warps[line], part) for line, part in parts])

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> Any:
        return hz * 2 ** (correction(hz, times, context) * (hz > _LOWEST_HZ) / 12)


def _warps(context: Context) -> tuple[dict[int, int], list[Warp]]:
    """The place of each note's warp, and the warps."""
    named = context.scope.selection.soft_regions if context.scope.selection else ()
    placed = [(note, *context.follow(note)) for note in named if isinstance(note, NoteShare)]
    lines: list[_Line] = []
    for note, span, band in sorted(placed, key=lambda each: each[1].min()):
        shift, pitch = float(correction(band, span, context)[0]), float(midi_of(band[0]))
        curve = shift + bends(note.line, midi_of(note.frequency), context["drift"] / 100, context["vibrato"] / 100)
        times = span[0] + (span[1] - span[0]) * np.arange(len(curve) + 1) / len(curve)
        order = np.argsort(times)
        _extend(_line_for(lines, span.min(), pitch), note.number, pitch, times[order], np.r_[curve, shift][order])
    return {number: at for at, line in enumerate(lines) for number in line.numbers}, [
        _warp(line, context) for line in lines
    ]


def _line_for(lines: list[_Line], start: float, pitch: float) -> _Line:
    """The line whose last note leads into this one, or else one that has fallen silent, or else a new one."""
    leading = [line for line in lines if abs(start - line.times[-1]) < _LEGATO_SECONDS and line.times[0] < start]
    if leading:
        return min(leading, key=lambda line: abs(line.last_pitch[0] - pitch))
    if silent := [line for line in lines if start - line.times[-1] > _RINGING_SECONDS]:
        return silent[0]
    lines.append(_Line([], [], [], [pitch]))
    return lines[-1]


def _extend(line: _Line, number: int, pitch: float, times: np.ndarray, semitones: np.ndarray) -> None:
    if line.numbers:
        held = line.semitones[-1]
        join = max(times[0] - _LEGATO_SECONDS, min(line.times[-1], times[0]))
        while line.times and line.times[-1] >= join - _GLIDE_SECONDS:
            del line.times[-1], line.semitones[-1]
        later = times > join + _GLIDE_SECONDS
        times = np.r_[join - _GLIDE_SECONDS, join + _GLIDE_SECONDS, times[later]]
        semitones = np.r_[held, semitones[0], semitones[later]]
    line.numbers.append(number)
    line.times.extend(times.tolist())
    line.semitones.extend(semitones.tolist())
    line.last_pitch[0] = pitch


def _warp(line: _Line, context: Context) -> Warp:
    times, ratios = np.array(line.times), 2 ** (np.array(line.semitones) / 12)
    if np.ptp(ratios) == 0:
        return Warp(context, ratio=lambda _: float(ratios[0]))
    return Warp(context, ratio=lambda at: np.interp(at, times, ratios), steady=False)
