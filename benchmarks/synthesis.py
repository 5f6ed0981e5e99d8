"""Synthesis on one core: against NumPy with one `cos` per atom, and with 20,000 atoms sounding at once."""

import numpy as np
from common import best_of, eight_clips

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import envelope
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.chain.chain import Chain
from scatter_app.live.engine.ring_filler import BLOCK
from scatter_app.live.engine.score_reader import ScoreReader
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.structure.analysis import Analysis

MARGIN = 16384
AT_ONCE, CROWD_SECONDS = 20_000, 3.0


def numpy_baseline(book: Book) -> np.ndarray:
    """Each envelope is worked out once for all atoms of its length, which favours the baseline."""
    rate, out, windows = book.sample_rate, np.zeros(book.frames + 4 * MARGIN), {}
    columns = (book.time, book.duration, book.frequency, book.shape, book.weight[:, 0])
    for time, duration, frequency, shape, weight in zip(*(column.tolist() for column in columns), strict=True):
        size = round(duration * rate)
        if size not in windows:
            offsets = np.arange(size) - size // 2
            windows[size] = offsets, envelope(shape, offsets / size)
        offsets, window = windows[size]
        first = round(time * rate) - size // 2 + 2 * MARGIN
        out[first : first + size] += (
            abs(weight) * window * np.cos(2 * np.pi * frequency / rate * offsets + np.angle(weight))
        )
    return out[MARGIN:-MARGIN]


def crowd(durations: np.ndarray) -> Book:
    """Stereo atoms with lengths drawn from `durations`, so many that `AT_ONCE` sound throughout `CROWD_SECONDS`."""
    random, margin = np.random.default_rng(0), durations.max() / 2
    count = round(AT_ONCE * (CROWD_SECONDS + 2 * margin) / durations.mean())
    return Book.of(
        weight=(random.normal(size=(count, 2)) + 1j * random.normal(size=(count, 2))) / 1000,
        time=random.uniform(-margin, CROWD_SECONDS + margin, count),
        duration=random.choice(durations, count),
        frequency=random.uniform(20, 20000, count),
        sample_rate=44100,
        seconds=CROWD_SECONDS,
    )


def play(analysis: Analysis) -> None:
    """From a fresh score, in the blocks and through the code that playback uses."""
    reader = ScoreReader(Score(analysis, Chain(residual=0)), False, 44100, 2)
    for start in range(0, reader.frames, BLOCK):
        reader.read(start, BLOCK)
        while reader.prepare(start + BLOCK, 4 * BLOCK):
            pass


def main() -> None:
    clips = eight_clips().values()
    for window in ("blackman", "gauss"):
        books = [pursue(clip, Settings(window=window, weighting="none")) for clip in clips]
        millions = sum(book.duration.sum() * book.sample_rate for book in books) / 1e6

        def ours(books=books):
            return [synthesize(book, -MARGIN, book.frames + 2 * MARGIN)[:, 0] for book in books]

        error = np.abs(ours()[0] - numpy_baseline(books[0])).max()
        fast, slow = best_of(ours, 5), best_of(lambda books=books: [numpy_baseline(book) for book in books], 2)
        print(
            f"{window}: {millions / fast:.0f} million atom-samples a second, NumPy {millions / slow:.0f}: "
            f"{slow / fast:.1f} times (target 50); largest difference {error:.1e}"
        )
    for name, durations in (("as in the clips", Book.join(books).duration), ("all 46 ms", np.array([2048 / 44100]))):
        book = crowd(durations)
        analysis = Analysis.carried(Sound(np.zeros((book.frames, 2)), 44100), book, Settings())
        load = best_of(lambda analysis=analysis: play(analysis)) / CROWD_SECONDS
        print(f"{AT_ONCE:,} stereo atoms at once, lengths {name}: {load:.0%} of real time (target under 100%)")


if __name__ == "__main__":
    main()
