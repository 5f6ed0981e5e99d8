"""The voices of a sound as samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from scatter_app.atoms.selection import Selection
from scatter_app.atoms.synthesis import TILE, synthesize_all
from scatter_app.chain.chain import Chain
from scatter_app.chain.voices import with_voices
from scatter_app.notes.voices.voice import Voice
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis

_BLOCK = 64 * TILE


def stems(analysis: Analysis, voices: Sequence[tuple[Voice, Selection]], progress: Progress) -> Iterator[np.ndarray]:
    """Blocks of (voices and then the rest, frames, channels), which sum to the source. All are made in one pass."""
    sound, score = analysis.sound, Score(analysis, with_voices(Chain(), voices))
    for start in range(0, sound.frames, _BLOCK):
        progress(start / sound.frames)
        source, rate = sound.samples[start : start + _BLOCK], sound.sample_rate
        books = list(score.sounding(start / rate, (start + len(source)) / rate))
        block = np.zeros((len(voices) + 1, *source.shape), np.float32)
        for number in range(len(voices)):
            own = (book.take(mine) for book in books if (mine := book.layer == number + 1).any())
            block[number] = synthesize_all(own, start, len(source), rate, sound.channels)
        block[-1] = source - block.sum(axis=0)
        yield block
