"""From a selection to the areas of the recording that a repair acts on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.regions import Range
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.document.selected import Selected
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.repairs.area import Area, Box, frames_of
from scatter_app.repairs.stft import Stft, power_of, size_for
from scatter_app.repairs.stretches import blocks_of, runs_of
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress

_MOST_POINTS = 2**18
"""How many points a selection is asked about at once."""
_ANY_HZ = 1000.0
_WINDOW_SECONDS = 0.046
_LEAST_SHARE = 0.1
"""A cell belongs to a note or to picked atoms if they have this share of its power."""
_FAINTEST = 1e-6


def areas_of(selected: Selected, progress: Progress) -> list[Area]:
    """With nothing selected, all of the recording. Stretches of time are an area each."""
    selection, sound = selected.selection, selected.score.analysis.sound
    if not selection:
        return [Box()]
    start, end = frames_of(selection.source_span(0) or (0, 0), sound.sample_rate, sound.frames)
    areas: list[Area] = []
    if start < end and not selected.drawn:
        areas = _where_it_sounds(selected, start, end, progress)
    elif start < end and selection.cuts_in_frequency:
        areas = _outlined(selection, sound, start, end)
    elif start < end:
        edges = np.linspace(start, end, min(end - start, _MOST_POINTS) + 1).round() / sound.sample_rate
        inside = _holds(selection, (edges[:-1] + edges[1:]) / 2, np.array([_ANY_HZ]), sound)[:, 0]
        areas = [Box((first, last)) for first, last in edges[runs_of(inside)].tolist()]
    if not areas:
        raise ScatterError("The selection holds none of the recording. To repair what was pasted or drawn, flatten it.")
    return areas


def _holds(selection: Selection, times: np.ndarray, hz: np.ndarray, sound: Sound) -> np.ndarray:
    inside = np.zeros((len(times), len(hz)), bool)
    for first, last in blocks_of(0, len(times), max(_MOST_POINTS // max(len(hz), 1), 1)):
        points = Book.of(
            weight=np.ones((last - first) * len(hz)),
            time=np.repeat(times[first:last], len(hz)),
            frequency=np.tile(hz, last - first),
            duration=1e-6,
            id=-1,
            kind=Kind.RESIDUAL,
            sample_rate=sound.sample_rate,
            seconds=sound.seconds,
        )
        inside[first:last] = selection.mask(points).reshape(last - first, len(hz))
    return inside


@dataclass(frozen=True, eq=False)
class _Outlined:
    selection: Selection
    sound: Sound
    time: Range
    freq: Range

    def cells(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        """The cells at its rim are judged at their inner side, so that one thinner than a cell is not missed."""
        rows, columns = Box(self.time).cells(times, hz)[:, 0], Box(freq=self.freq).cells(times, hz)[0]
        inside = np.zeros((len(times), len(hz)), bool)
        inside[np.ix_(rows, columns)] = _holds(
            self.selection, times[rows].clip(*self.time), hz[columns].clip(*self.freq), self.sound
        )
        return inside


def _outlined(selection: Selection, sound: Sound, start: int, end: int) -> list[Area]:
    times = np.linspace(start, end, 130)[1:-1] / sound.sample_rate
    hz = np.geomspace(100, sound.sample_rate / 2 + 100, 2048) - 100
    inside = _holds(selection, times, hz, sound)
    if not inside.any():
        return []
    low, high = np.flatnonzero(inside.any(axis=0))[[0, -1]]
    hair = 0.5 / sound.sample_rate
    time = (start / sound.sample_rate + hair, end / sound.sample_rate - hair)
    return [_Outlined(selection, sound, time, (float(hz[low]), float(hz[high]) + 1e-3))]


@dataclass(frozen=True, eq=False)
class _Sounding:
    """Cells of a spectrogram of its own, whose frames are `hop` seconds apart from the start of `time` on."""

    grid: np.ndarray
    hop: float
    bin_hz: float
    time: Range
    freq: Range

    def cells(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        frames = np.rint((times - self.time[0]) / self.hop).astype(int)
        bins = np.rint(hz / self.bin_hz).astype(int)
        nearest = self.grid.take(frames, axis=0, mode="clip").take(bins, axis=1, mode="clip")
        return nearest & Box(self.time).cells(times, hz)


def _where_it_sounds(selected: Selected, start: int, end: int, progress: Progress) -> list[Area]:
    """For notes and atoms, which have no outline."""
    analysis = selected.score.analysis
    sound, rate = analysis.sound, analysis.sound.sample_rate
    alone, stft = Renderer(Selected(Score(analysis), selected.selection).alone()), Stft(size_for(_WINDOW_SECONDS, rate))
    parts, loudest = [], 0.0
    for first in range(start, end, 256 * stft.hop):
        progress((first - start) / (end - start))
        count = min(-(-(end - first) // stft.hop), 256)
        low, length = first - stft.size // 2, (count + 3) * stft.hop
        both = alone.read(low, length), excerpt(sound.samples, low, low + length)
        own, whole = (power_of(stft.inner(samples.T)).sum(axis=0) for samples in both)
        loudest = max(loudest, float(own.max()))
        parts.append(own > np.maximum(_LEAST_SHARE * whole, _FAINTEST * loudest))
    grid = ndimage.maximum_filter(np.concatenate(parts), 3)
    if not grid.any():
        return []
    first, last = np.flatnonzero(grid.any(axis=1))[[0, -1]].tolist()
    low, high = np.flatnonzero(grid.any(axis=0))[[0, -1]].tolist()
    hop, bin_hz = stft.hop / rate, rate / stft.size
    time = (start / rate + first * hop, start / rate + (last + 1) * hop)
    return [_Sounding(grid[first : last + 1], hop, bin_hz, time, (low * bin_hz, (high + 1) * bin_hz))]
