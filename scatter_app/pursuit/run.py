"""Find a sound's atoms."""

import math

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.errors import ScatterError
from scatter_app.progress import Progress, no_progress
from scatter_app.pursuit.mp import MatchingPursuit
from scatter_app.pursuit.settings import Settings


def pursue(sound: Sound, settings: Settings, progress: Progress = no_progress) -> Book:
    """The atoms of `sound`, with ids in the order in which they were found."""
    if not np.isfinite(sound.samples).all():
        raise ScatterError(f"{sound.name or 'the sound'} has samples that are NaN or infinite")
    book = MatchingPursuit(sound, settings, progress).run()
    progress(1.0)
    return book


def warm_up() -> None:
    """Compile or load the kernels."""
    pursue(Sound(np.sin(np.arange(500) * 0.1), 44100), Settings(srr=10, scales=(64, 128)))


def measured_srr(sound: Sound, book: Book) -> float | None:
    """The signal-to-residual ratio in dB, by resynthesis. None for silence."""
    signal = residual = 0.0
    for start in range(0, sound.frames, 2**18):
        samples = sound.samples[start : start + 2**18].astype(np.float64)
        signal += float(np.square(samples).sum())
        residual += float(np.square(samples - synthesize(book, start, len(samples))).sum())
    return 10 * math.log10(signal / max(residual, signal * 1e-20)) if signal else None
