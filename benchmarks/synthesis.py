"""Synthesis on one core against NumPy with one `cos` per atom, on the atoms of the eight clips."""

import numpy as np
from common import best_of, eight_clips

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import envelope
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings

MARGIN = 16384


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
            f"{slow / fast:.1f} times (target 30); largest difference {error:.1e}"
        )


if __name__ == "__main__":
    main()
