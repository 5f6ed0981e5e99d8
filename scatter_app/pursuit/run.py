"""Find a sound's atoms."""

import math
from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.decay import Trace, no_trace
from scatter_app.pursuit.dictionary import Block, Dictionary
from scatter_app.pursuit.gabor.mp import MatchingPursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.thread_pool import ThreadPool
from scatter_app.pursuit.time_index import TimeIndex
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress


def pursue(sound: Sound, settings: Settings, progress: Progress = no_progress, trace: Trace = no_trace) -> Book:
    """The atoms of `sound`, with ids in the order in which they were found.

    Plain MP over Gabor atoms does not call `trace`: `measured_decay` gives its course.
    """
    if not np.isfinite([sound.samples.min(initial=0), sound.samples.max(initial=0)]).all():
        raise ScatterError(f"{sound.name or 'the sound'} has samples that are NaN or infinite")
    if (plain := _as_plain_mp(settings)) is not None:
        book = MatchingPursuit(sound, plain, progress).run()
    elif sound.samples.any():
        book = _pursue_otherwise(sound, settings, progress, trace)
    else:
        book = Book.empty(channels=sound.channels, sample_rate=sound.sample_rate, seconds=sound.seconds)
    progress(1.0)
    return book


def _as_plain_mp(settings: Settings) -> Settings | None:
    """The same settings as `MatchingPursuit` takes them, if they ask for what it does."""
    block, *others = settings.atoms.blocks
    if settings.method != "mp" or settings.interference or settings.refine or others or block.type != "gabor":
        return None
    if (block["overlap"], block["oversampling"]) != (4, 1):
        return None
    return replace(settings, dictionary=None, window=block["window"], scales=(block["shortest"], block["longest"]))


def _pursue_otherwise(sound: Sound, settings: Settings, progress: Progress, trace: Trace) -> Book:
    from scatter_app.pursuit import spmp
    from scatter_app.pursuit.general import bpdn, exact, staged, workbench

    plain = not (settings.interference or settings.refine)
    with ThreadPool(settings.threads, progress) as pool:
        if settings.method in ("spmp", "mp") and plain and settings.atoms.is_trigonometric:
            return spmp.self_projected(sound, settings, pool, trace)
        if settings.method == "bpdn":
            return bpdn.basis_pursuit(workbench.Workbench(sound, settings, pool), settings, trace)
        longest = max(block.sizes[-1] for block in settings.atoms.blocks)
        if max(sound.frames, longest) <= exact.MOST_FRAMES and not settings.refine:
            return exact.ExactPursuit(sound, settings, progress, trace).run()
        return staged.StagedPursuit(workbench.Workbench(sound, settings, pool), settings, trace).run()


def warm_up(settings: Settings | None = None) -> None:
    """Compile or load the kernels of plain MP, or those that `settings` need."""
    if settings is None or _as_plain_mp(settings) is not None:
        pursue(Sound(np.sin(np.arange(500) * 0.1), 44100), Settings(srr=10, scales=(64, 128)))
        return
    block = Block.of("mixed", length=64) if settings.atoms.is_trigonometric else Block.of("gabor", longest=128)
    small = Settings(
        settings.method, 10, dictionary=Dictionary((block,)), interference=settings.interference, refine=settings.refine
    )
    _pursue_otherwise(Sound(np.sin(np.arange(2500) * 0.1), 44100), small, no_progress, no_trace)


def measured_srr(sound: Sound, book: Book) -> float | None:
    """The signal-to-residual ratio in dB, by resynthesis. None for silence."""
    index, signal, residual = TimeIndex(book), 0.0, 0.0
    for start in range(0, sound.frames, 2**18):
        samples = sound.samples[start : start + 2**18].astype(np.float64)
        near = book.take(index.sounding(start, start + len(samples)))
        signal += float(np.square(samples).sum())
        residual += float(np.square(samples - synthesize(near, start, len(samples))).sum())
    return 10 * math.log10(signal / max(residual, signal * 1e-20)) if signal else None
