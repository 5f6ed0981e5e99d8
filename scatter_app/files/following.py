"""A recording's metadata, taken to where the edits have put its sound."""

from dataclasses import replace

import numpy as np

from scatter_app.atoms.keys import hz_of, midi_of
from scatter_app.atoms.metadata import SECONDS_IN_A_DAY, Metadata, SamplerLoop
from scatter_app.atoms.regions import Probe, Range, Ranges
from scatter_app.atoms.selection import Held
from scatter_app.rendering.score import Score
from scatter_app.structure.beats import Beat
from scatter_app.transform_kit.time_map import HAIR

_SHORTEST_LOOP_SECONDS = 1e-4
_SLACK_SECONDS = 1e-4
_NO_ATOM = 2**62
"""The id of a probe that is a tone, but none of the book's."""


def followed(score: Score, span: Range | None = None) -> Metadata:
    """For a file that holds `span` of the result, or all of it. A loop that does not lie within is left out."""
    metadata, movers = score.analysis.sound.metadata, score.movers()
    start, end = span or (0.0, score.seconds)
    markers = []
    for number, _ in score.markers:
        marker = score.chain.markers[number]
        first, last = _edges(score, marker.time, marker.time + marker.seconds)
        at_the_end = first <= end == score.seconds
        if (first < end or at_the_end) and (last > start or first >= start - _SLACK_SECONDS):
            first = max(first, start)
            markers.append(replace(marker, time=first - start, seconds=max(min(last, end) - first, 0.0)))
    loops = (_moved(loop, score, start, end) for loop in metadata.loops)
    beat = None if metadata.bpm is None else movers.beat(Beat(metadata.bpm, 0.0))
    return replace(
        metadata,
        time_stamp=None if metadata.time_stamp is None else _time_stamp(metadata.time_stamp, score, start, end),
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        loops=tuple(loop for loop in loops if loop is not None),
        root=None if metadata.root is None else _root(metadata.root, score),
        bpm=None if beat is None else beat.bpm,
    )


def _edges(score: Score, start: float, end: float) -> Range:
    """An edge lies before its frame, and so after it once the sound is reversed."""
    first, last = sorted(map(score.from_source, (start, end)))
    frame = bool(score.movers().pace(np.array([start]))[0] < 0) / score.sample_rate
    return first + frame, last + frame


def _moved(loop: SamplerLoop, score: Score, start: float, end: float) -> SamplerLoop | None:
    first, last = _edges(score, loop.start, loop.end)
    if first < start - _SLACK_SECONDS or last > end + _SLACK_SECONDS or last - first < _SHORTEST_LOOP_SECONDS:
        return None
    return replace(loop, start=max(first - start, 0.0), end=min(last, end) - start)


def _time_stamp(stamp: float, score: Score, start: float, end: float) -> float:
    """Such that a program which places the file by it puts the first sound back where it was recorded."""
    first, last = score.movers().to_source(np.array([start + 2 * HAIR, end - 2 * HAIR])).tolist()
    if last < first:  # Reversed, it takes the place of what it was made from.
        moved = stamp + max(last, 0.0)
    else:
        source = max(first, 0.0) + 2 * HAIR
        moved = stamp + source - (score.from_source(source) - start)
    return moved if moved > -_SLACK_SECONDS else moved % SECONDS_IN_A_DAY


def _root(root: float, score: Score) -> float | None:
    """Moved as its fundamental is in the middle of the loop, or else of the sound."""
    sound, hz = score.analysis.sound, hz_of(root)
    middle = next(((loop.start + loop.end) / 2 for loop in sound.metadata.loops), sound.seconds / 2)
    fundamental = Probe(0, _NO_ATOM, middle, hz)
    held = Held(Ranges(), ((0, (middle, middle)),), (middle, middle), (), hz=(hz, hz), probes=(fundamental,))
    now = float(score.movers().follow(held, pitch=True)[1].mean())
    return round(float(midi_of(now)), 3) if hz_of(0) <= now <= hz_of(127) else None
