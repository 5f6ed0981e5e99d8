"""Analysis of a long sound that hands out drafts as it goes. A draft plays and edits like a finished analysis."""

from __future__ import annotations

import time
from concurrent.futures import Future, ThreadPoolExecutor

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.gabor.mp import MatchingPursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.progress import Progress, part_of
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.carriers import Carriers, fixed_carriers
from scatter_app.structure.molecules import kinds_of
from scatter_app.structure.tracing.trace import find_carriers

_PAUSE_SECONDS = 0.5
_PAUSE_PER_WORK = 15
"""Between drafts, wait this many times as long as the last took to make."""


def draft(sound: Sound, book: Book | None = None, carriers: Carriers | None = None) -> Analysis:
    """Without molecules or interference. With no book, all is residual."""
    if book is None:
        book = Book.empty(channels=sound.channels, sample_rate=sound.sample_rate, seconds=sound.seconds)
    carriers = carriers or fixed_carriers(sound.sample_rate)
    book = FoundBook.carried(book, carriers).replace(kind=kinds_of(book, carriers))
    return Analysis(sound, book, Settings(), carriers, draft=True)


class ProgressiveAnalysis:
    """The default analysis. While one thread runs it, another may set `focus` and read `latest`."""

    def __init__(self, sound: Sound) -> None:
        self.focus = 0.0
        """Atoms near this time are found first."""
        self.latest = draft(sound)

    def run(self, progress: Progress) -> Analysis:
        sound, due = self.latest.sound, 0.0
        tracing: Future[Carriers] | None = None
        done = 0.0

        def report(fraction: float) -> None:
            nonlocal due, tracing, done
            progress(done := 0.85 * fraction)
            pursuit.focus, began = self.focus, time.monotonic()
            if began >= due and len(book := pursuit.found()) > len(self.latest.book):
                tracing = tracing or pool.submit(find_carriers, sound, lambda _: progress(done))
                self.latest = draft(sound, book, tracing.result() if tracing.done() else None)
                due = time.monotonic() + _PAUSE_SECONDS + _PAUSE_PER_WORK * (time.monotonic() - began)

        pursuit = MatchingPursuit(sound, Settings(), report)
        with ThreadPoolExecutor(1, "carriers") as pool:
            try:
                book = pursuit.run()
            except BaseException:
                self.latest = draft(sound, pursuit.found())
                raise
        carriers = None if tracing is None else tracing.result()
        self.latest = draft(sound, book, carriers)
        return Analysis.build(sound, book, Settings(), part_of(progress, 0.85, 1), carriers)
