"""Analysis of a long sound that hands out drafts as it goes. A draft plays and edits like a finished analysis."""

from __future__ import annotations

import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.passages import first_settings
from scatter_app.pursuit.run import progressive_pursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.progress import Progress, part_of
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.carriers import Carriers, fixed_carriers
from scatter_app.structure.molecules import kinds_of
from scatter_app.structure.tracing.trace import find_carriers

_DEFAULTS = Settings()
_PURSUIT_SHARE, _SLOW_PURSUIT_SHARE = 0.8, 0.97
"""Of the time that an analysis takes."""
_PAUSE_SECONDS = 0.5
_PAUSE_PER_WORK = 15
"""Between drafts, wait this many times as long as the last took to make."""


def draft(
    sound: Sound, book: Book | None = None, carriers: Carriers | None = None, settings: Settings = _DEFAULTS
) -> Analysis:
    """Without molecules or interference. With no book, all is residual."""
    if book is None:
        book = Book.empty(channels=sound.channels, sample_rate=sound.sample_rate, seconds=sound.seconds)
    carriers = carriers or fixed_carriers(sound.sample_rate)
    book = FoundBook.carried(book, carriers).replace(kind=kinds_of(book, carriers, settings))
    return Analysis(sound, book, settings, carriers, draft=True)


def draft_for(old: Analysis, settings: Settings) -> Analysis:
    """What an analysis with other settings starts from: the old carriers and, if they serve, the old atoms."""
    if not old.draft and old.settings == first_settings(settings) != settings:
        return replace(old, settings=settings, draft=True)
    return draft(old.sound, None, old.carriers, settings)


class ProgressiveAnalysis:
    """Takes a draft to the end. While one thread runs it, another may set `focus` and read `latest`."""

    def __init__(self, start: Analysis) -> None:
        self.focus = 0.0
        """Atoms near this time are found first."""
        self.latest = start
        self._carriers = start.carriers if len(start.carriers.pitch) > 1 else None  # Fixed ones have a single frame.

    def run(self, progress: Progress) -> Analysis:
        sound, settings = self.latest.sound, self.latest.settings
        share = _PURSUIT_SHARE if settings.method == "mp" and settings.dictionary is None else _SLOW_PURSUIT_SHARE
        tracing: Future[None] | None = None
        due = done = 0.0

        def trace() -> None:
            self._carriers = self._carriers or find_carriers(sound, lambda _: progress(done))

        def report(fraction: float) -> None:
            nonlocal due, tracing, done
            progress(done := share * fraction)
            pursuit.focus, began = self.focus, time.monotonic()
            if began >= due:
                book = pursuit.found()
                if len(book) not in (0, len(self.latest.book)):
                    tracing = tracing or pool.submit(trace)
                    self.latest = draft(sound, book, self._carriers, settings)
                due = time.monotonic() + _PAUSE_SECONDS * bool(len(book)) + _PAUSE_PER_WORK * (time.monotonic() - began)

        pursuit = progressive_pursuit(sound, settings, report, self.latest.book if len(self.latest.book) else None)
        pursuit.focus = self.focus
        with ThreadPoolExecutor(1, "carriers") as pool:
            try:
                book = pursuit.run()
            except BaseException:
                self.latest = draft(sound, pursuit.found(), self._carriers, pursuit.settings_so_far)
                raise
            self.latest = draft(sound, book, self._carriers, settings)
        return self.finished(part_of(progress, share, 1))

    def finished(self, progress: Progress) -> Analysis:
        """The latest draft with its molecules and interference, also after the pursuit was cancelled."""
        return Analysis.build(self.latest.sound, self.latest.book, self.latest.settings, progress, self._carriers)
