"""An analysed sound: its source, its atoms, and the structure derived from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.pursuit.decay import Trace, no_trace
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.run import is_long, pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.thread_pool import ThreadPool
from scatter_app.runtime.memory import release_freed
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.runtime.spill import MOST_BYTES_IN_MEMORY
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.events import find_events
from scatter_app.structure.interference import interference
from scatter_app.structure.loops import carriers_round, overlap_frames, turn_of
from scatter_app.structure.molecules import THRESHOLD, Owners, attack_of, attacks_under, cluster, kinds_of
from scatter_app.structure.tracing.trace import find_carriers


@dataclass(frozen=True, eq=False)
class Analysis:
    """The residual is not held: it is the sound less the atoms, and is worked out where it is needed."""

    sound: Sound
    book: Book
    settings: Settings
    carriers: Carriers
    events: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    """The event of each molecule."""
    threshold: float = THRESHOLD
    """The correlation at which atoms were clustered."""
    names: Mapping[int, str] = field(default_factory=dict)
    """The molecules that the user has named."""
    draft: bool = False
    """Whether the pursuit is still at work, and molecules and interference are yet to come."""
    wrapped: bool = False
    """Whether the sound is a loop, and the atoms and the residual are those of one turn of it."""

    @classmethod
    def build(
        cls,
        sound: Sound,
        book: Book,
        settings: Settings,
        progress: Progress = no_progress,
        carriers: Carriers | None = None,
    ) -> Analysis:
        """Fill in the columns that a pursuit leaves open."""
        done = 0.0

        def structure() -> Analysis:
            analysis = cls.carried(sound, book, settings, lambda _: progress(done), carriers)
            _tidy_after(sound)
            sorted_by_kind = analysis.book.replace(kind=kinds_of(book, analysis.carriers, settings))
            return replace(analysis, book=sorted_by_kind).clustered(THRESHOLD)

        def report(fraction: float) -> None:
            nonlocal done
            done = fraction
            progress(done)

        if sound.samples.nbytes > MOST_BYTES_IN_MEMORY:  # One at a time, so that their memory does not add up.
            shares = interference(book, part_of(report, 0, 0.4))
            _tidy_after(sound)
            analysis = structure()
        else:
            with ThreadPoolExecutor(1, "structure") as pool:
                clustering = pool.submit(structure)
                shares = interference(book, report)
                analysis = clustering.result()
        return replace(analysis, book=analysis.book.replace(interference=shares))

    @classmethod
    def carried(
        cls,
        sound: Sound,
        book: Book,
        settings: Settings,
        progress: Progress = no_progress,
        carriers: Carriers | None = None,
    ) -> Analysis:
        """Find only the carriers, for a book whose other columns are known."""
        carriers = carriers or find_carriers(sound, progress)
        return cls(sound, FoundBook.carried(book, carriers), settings, carriers)

    def samples(self, start: int, stop: int) -> np.ndarray:
        """These frames of what the atoms and the residual sum to."""
        return turn_of(self.sound, start, stop) if self.wrapped else excerpt(self.sound.samples, start, stop)

    def clustered(self, threshold: float) -> Analysis:
        """With molecules made afresh. A name goes to the molecule that now holds its strongest atom."""
        book = self.book.replace(molecule=cluster(self.book.replace(), self.carriers, threshold))
        names = {}
        for number, name in self.names.items():
            lead = np.argmax(self.book.energy * (self.book.molecule == number))
            if book.molecule[lead] >= 0:
                names[int(book.molecule[lead])] = name
        _tidy_after(self.sound)
        events = find_events(book.replace(), self.carriers)
        _tidy_after(self.sound)
        return replace(self, book=book, events=events, threshold=threshold, names=names)

    def merged(self, numbers: Sequence[int]) -> Analysis:
        """With these molecules made one, under the lowest number."""
        molecule = np.where(np.isin(self.book.molecule, numbers), min(numbers), self.book.molecule)
        names = {number: name for number, name in self.names.items() if number not in numbers}
        names |= {min(numbers): self.names[number] for number in sorted(numbers, reverse=True) if number in self.names}
        return replace(self, book=self.book.replace(molecule=molecule), names=names)

    def split(self, ids: np.ndarray) -> Analysis:
        """With the atoms `ids` taken out of their molecules into a new one, which is an event of its own."""
        molecule = np.where(np.isin(self.book.id, ids), len(self.events), self.book.molecule)
        events = np.r_[self.events, self.events.max(initial=-1) + 1].astype(np.int32)
        return replace(self, book=self.book.replace(molecule=molecule), events=events)

    def annotate(self, grains: Book) -> Book:
        """Tie grains of the residual to the structure above them, so that they follow its edits."""
        columns = self.carriers.at(grains.time, grains.frequency, grains.duration)
        partial = self.molecule_on(columns["carrier"])
        attack = self._attack_owners.of(attack_of(grains.time, self.carriers.onsets))
        return grains.replace(**columns, molecule=np.where(partial >= 0, partial, attack))

    def molecule_on(self, peaks: np.ndarray) -> np.ndarray:
        """The molecule that rides on each of these peaks of the carriers, or -1."""
        return self._track_owners.of(self.carriers.track[peaks])

    @cached_property
    def _track_owners(self) -> Owners:
        book = self.book
        return Owners.among(book, book.kind == Kind.TONAL, self.carriers.track[book.carrier])

    @cached_property
    def _attack_owners(self) -> Owners:
        struck = self.book.take(self.book.kind != Kind.TONAL)
        attack = attacks_under(struck, self.carriers.onsets)
        return Owners.among(struck, attack >= 0, attack)


def _tidy_after(sound: Sound) -> None:
    """What one stage has freed would otherwise be held beside all that the next one takes."""
    if is_long(sound):
        release_freed()


def analyze(sound: Sound, settings: Settings, progress: Progress = no_progress, trace: Trace = no_trace) -> Analysis:
    """The carriers of a long sound are found beside its atoms, so that no core is idle afterwards.

    In a very long one, memory counts for more.
    """
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        progress(done := 0.85 * fraction)

    with ThreadPool(1, lambda _: progress(done)) as pool:
        beside = is_long(sound) and sound.samples.nbytes <= MOST_BYTES_IN_MEMORY and settings.threads != 1
        tracing = [pool.submit(find_carriers, sound, lambda _: pool.check())] if beside else []
        book = pursue(sound, settings, report, trace)
        (carriers,) = pool.results(tracing) or [None]
    _tidy_after(sound)
    return Analysis.build(sound, book, settings, part_of(progress, 0.85, 1), carriers)


def analyze_as_loop(sound: Sound, settings: Settings, progress: Progress = no_progress) -> Analysis:
    overlap = overlap_frames(sound)
    turn = replace(sound, samples=turn_of(sound, -overlap, sound.frames))
    book = pursue(turn, settings, part_of(progress, 0, 0.8))
    book = book.replace(time=book.time - overlap / sound.sample_rate, seconds=sound.seconds).as_source()
    carriers = carriers_round(sound, part_of(progress, 0.8, 0.9))
    return replace(Analysis.build(sound, book, settings, part_of(progress, 0.9, 1), carriers), wrapped=True)
