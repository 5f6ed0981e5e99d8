"""The atoms of a large book by time, so that to go through a sound costs no more than its length."""

import numpy as np

from scatter_app.atoms.book import Book


class TimeIndex:
    def __init__(self, book: Book) -> None:
        self._order = np.argsort(book.time).astype(np.int32)
        self._centres = book.time[self._order]
        self._centres *= book.sample_rate
        self.reach = int(book.duration.max(initial=0) * book.sample_rate) // 2 + 2
        """No atom sounds this many frames from its centre."""

    def centred(self, start: float, end: float) -> np.ndarray:
        """The rows whose centres lie from frame `start` up to `end`, in order of time."""
        first, last = np.searchsorted(self._centres, [float(start), float(end)])
        return self._order[first:last]

    def sounding(self, start: int, end: int) -> np.ndarray:
        """Rows that include all those heard in these frames."""
        return self.centred(start - self.reach, end + self.reach)

    def stretches(self, frames: int) -> range:
        """The starts of stretches of this length that hold every centre."""
        if not len(self._centres):
            return range(0)
        return range(int(self._centres[0] // frames) * frames, int(self._centres[-1]) + 1, frames)
