"""Find more atoms in one region of an analysed sound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.fft

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.run import pursue
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import Analysis

DEEPER_DB = 10.0
_GRAIN_SECONDS = 0.046
_FRAMES_AT_ONCE = 256


def deepened(analysis: Analysis, region: Selection, progress: Progress = no_progress) -> Analysis:
    """With atoms added that take `DEEPER_DB` from the residual in `region` of the source. The old ones stay."""
    sound, old, rate = analysis.sound, analysis.book, analysis.sound.sample_rate
    size = 2 ** max(round(math.log2(_GRAIN_SECONDS * rate)), 4)
    first, last = (round(min(max(edge, 0), sound.seconds) * rate) for edge in region.source_span(0) or (0, 0))
    start, end = max(first - size, 0), min(last + size, sound.frames)
    part = _residual_in(analysis, region, start, end, size, part_of(progress, 0, 0.1))
    settings = replace(analysis.settings, srr=DEEPER_DB, max_atoms=None, weighting="none")
    new = pursue(Sound(part, rate), settings, part_of(progress, 0.1, 0.7))
    if not len(new):
        raise ScatterError("There is nothing more to find in that region.")
    new = new.replace(time=new.time + start / rate, id=new.id + old.id.max(initial=-1) + 1)
    book = Book.join([old, new])
    built = replace(Analysis.build(sound, book, analysis.settings, part_of(progress, 0.7, 1)), wrapped=analysis.wrapped)
    if not analysis.names and built.threshold == analysis.threshold:
        return built
    named = replace(built, book=built.book.replace(molecule=book.molecule), names=analysis.names)
    return named.clustered(analysis.threshold)


def _residual_in(
    analysis: Analysis, region: Selection, start: int, end: int, size: int, progress: Progress
) -> np.ndarray:
    """Frames `start` to `end` of the residual, keeping only the cells of its spectrogram that lie in `region`."""
    sound, hop = analysis.sound, size // 4
    window, hz = np.sin(np.pi * np.arange(size) / size), scipy.fft.rfftfreq(size, 1 / sound.sample_rate)
    kept, centres = np.zeros((end - start + 2 * size, sound.channels), np.float32), np.arange(start, end + hop, hop)
    for done in range(0, len(centres), _FRAMES_AT_ONCE):
        progress(done / len(centres))
        here = centres[done : done + _FRAMES_AT_ONCE]
        low, high = int(here[0]) - size // 2, int(here[-1]) + size // 2
        residual = analysis.samples(low, high) - synthesize(analysis.book, low, high - low)
        residual[: max(-low, 0)] = residual[max(sound.frames - low, 0) :] = 0
        spectra = scipy.fft.rfft(np.lib.stride_tricks.sliding_window_view(residual, size, axis=0)[::hop] * window)
        cells = Book.of(
            weight=spectra.transpose(0, 2, 1).reshape(-1, sound.channels) * (2 / size),
            time=np.repeat(here / sound.sample_rate, len(hz)),
            frequency=np.tile(hz, len(here)),
            duration=size / sound.sample_rate,
            kind=Kind.RESIDUAL,
            sample_rate=sound.sample_rate,
            seconds=sound.seconds,
        )
        frames = scipy.fft.irfft(spectra * region.mask(cells).reshape(len(here), 1, -1)) * window / 2
        for centre, frame in zip(here - start + size, frames, strict=True):
            kept[centre - size // 2 :][:size] += frame.T
    return kept[size : size + end - start]
