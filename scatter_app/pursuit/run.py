"""Find a sound's atoms."""

import math
from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit import passages
from scatter_app.pursuit.decay import Trace, left_by, no_trace
from scatter_app.pursuit.dictionary import Block, Dictionary
from scatter_app.pursuit.gabor.mp import MatchingPursuit
from scatter_app.pursuit.learning import with_learned_atoms
from scatter_app.pursuit.methods import pursue_whole
from scatter_app.pursuit.passages import PassagePursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of

_LEARNING_SHARE = 0.3


def pursue(sound: Sound, settings: Settings, progress: Progress = no_progress, trace: Trace = no_trace) -> Book:
    """The atoms of `sound`, with ids in the order in which they were found.

    Unless the sound is silent, `trace` is told how the pursuit ended. A `progressive_pursuit` tells nothing before
    that, and `measured_decay` gives its course.
    """
    if not np.isfinite([sound.samples.min(initial=0), sound.samples.max(initial=0)]).all():
        raise ScatterError(f"{sound.name or 'the sound'} has samples that are NaN or infinite")
    if _as_plain_mp(settings) is not None or is_long(sound):
        pursuit = progressive_pursuit(sound, settings, progress)
        book = pursuit.run()
        known = pursuit.left if isinstance(pursuit, MatchingPursuit) else None
        if (left := left_by(sound, book) if known is None else known) is not None:
            trace(len(book), left)
    else:
        taught = with_learned_atoms(settings, sound, part_of(progress, 0, _LEARNING_SHARE))
        book = pursue_whole(sound, taught, part_of(progress, _LEARNING_SHARE * (taught is not settings), 1), trace)
    progress(1.0)
    return book


def is_long(sound: Sound) -> bool:
    return sound.samples.size > passages.LONG_SAMPLES


def progressive_pursuit(
    sound: Sound, settings: Settings, progress: Progress, first: Book | None = None
) -> MatchingPursuit | PassagePursuit:
    """One that has a `focus`, and tells what it has `found` so far. `first` is as for `PassagePursuit`."""
    if (plain := _as_plain_mp(settings)) is not None:
        return MatchingPursuit(sound, plain, progress)
    return PassagePursuit(sound, settings, progress, first)


def _as_plain_mp(settings: Settings) -> Settings | None:
    """The same settings as `MatchingPursuit` takes them, if they ask for what it does."""
    block, *others = settings.atoms.blocks
    if settings.method != "mp" or settings.interference or settings.refine or others or block.type != "gabor":
        return None
    if (block["overlap"], block["oversampling"]) != (4, 1):
        return None
    return replace(settings, dictionary=None, window=block["window"], scales=(block["shortest"], block["longest"]))


def warm_up(settings: Settings | None = None) -> None:
    """Compile or load the kernels of plain MP, or those that `settings` need."""
    if settings is None or _as_plain_mp(settings) is not None:
        pursue(Sound(np.sin(np.arange(500) * 0.1), 44100), Settings(srr=10, scales=(64, 128)))
        return
    block = Block.of("mixed", length=64) if settings.atoms.is_trigonometric else Block.of("gabor", longest=128)
    small = Settings(
        settings.method, 10, dictionary=Dictionary((block,)), interference=settings.interference, refine=settings.refine
    )
    pursue_whole(Sound(np.sin(np.arange(2500) * 0.1), 44100), small, no_progress)


def measured_srr(sound: Sound, book: Book) -> float | None:
    """The signal-to-residual ratio in dB, by resynthesis. None for silence."""
    return srr_of(left_by(sound, book))


def srr_of(left: float | None) -> float | None:
    """From the part of the energy that is left."""
    return None if left is None else -10 * math.log10(max(left, 1e-20))
