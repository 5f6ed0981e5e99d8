"""An analysed sound: its source, its atoms, and the structure derived from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.sound import Sound
from scatter_app.progress import Progress, no_progress, part_of
from scatter_app.pursuit.settings import Settings
from scatter_app.structure.carriers import Carriers, find_carriers

TRANSIENT_SECONDS = 0.016


@dataclass(frozen=True, eq=False)
class Analysis:
    """The residual is not held: it is the sound less the atoms, and is worked out where it is needed."""

    sound: Sound
    book: Book
    settings: Settings
    carriers: Carriers

    @classmethod
    def build(cls, sound: Sound, book: Book, settings: Settings, progress: Progress = no_progress) -> Analysis:
        """Fill in the columns that a pursuit leaves open."""
        carriers = find_carriers(sound, progress)
        kind = np.where(book.duration < TRANSIENT_SECONDS, Kind.TRANSIENT, Kind.TONAL)
        return cls(sound, book.replace(kind=kind, **carriers.at(book.time, book.frequency)), settings, carriers)

    def annotate(self, grains: Book) -> Book:
        """Tie grains of the residual to the structure above them, so that they follow its edits."""
        return grains.replace(**self.carriers.at(grains.time, grains.frequency))


def analyze(sound: Sound, settings: Settings, progress: Progress = no_progress) -> Analysis:
    from scatter_app.pursuit.run import pursue

    book = pursue(sound, settings, part_of(progress, 0, 0.85))
    return Analysis.build(sound, book, settings, part_of(progress, 0.85, 1))
