"""What a transform is, and what it is told."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.regions import ALWAYS, Range, Region
from scatter_app.atoms.scope import Scope
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.attacks import Attacks
from scatter_app.structure.beats import Beat
from scatter_app.transform_kit.curve import Automation
from scatter_app.transform_kit.parameters import Parameter
from scatter_app.transform_kit.reach import Reach
from scatter_app.transform_kit.time_map import Footprint, TimeMap

T = TypeVar("T")
TIMELINE = "Timeline"
"""The group of the steps that arrange the sound in time. They take the tail of earlier effects as a part of it."""


@dataclass(frozen=True, eq=False)
class Context:
    """One step at its place in a chain. `context["name"]` is a parameter's value."""

    values: Mapping[str, Any]
    scope: Scope
    """The atoms that the step is given."""
    given: Scope
    """The step's own scope. It differs for one that `ripples`, which is given all atoms."""
    seed: int
    analysis: Analysis
    entering: Book
    """A book without atoms that has the length, rate and channels of the sound entering the step."""
    whole: Callable[[], Book]
    """Every atom entering the step. It takes time on a long sound, so keep what is drawn from it with `once`."""
    chosen: Callable[[], Book]
    """The same, of those in scope."""
    locate: Callable[[], Range]
    """The times that the scope covers on entering the step."""
    follow: Callable[[Region], tuple[np.ndarray, np.ndarray]]
    """The start and end of a held region on entering the step, and its lowest and highest frequency."""
    from_source: Callable[[np.ndarray], np.ndarray]
    """Where times of the source are, on entering the step."""
    pace: Callable[[np.ndarray], np.ndarray]
    """The `pace` that the steps before, where they act on all atoms, give the atoms at these times of the source."""
    survives: Callable[[np.ndarray], np.ndarray]
    """Whether these times of the source have not been cut out."""
    attacks: Callable[[], Attacks]
    """Those of the recording, on entering the step."""
    beat: Callable[[], Beat | None]
    """Its beat there, as it was set or found."""
    loops: bool
    """Whether the end of the sound joins its start."""
    curves: Mapping[str, Automation]
    layout: str | None
    """The speaker layout that an earlier step put the sound in."""
    _kept: dict[Callable[..., Any], Any] = field(default_factory=dict)
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def at(self, name: str, times: np.ndarray) -> Any:
        """A parameter at these times: an array if it follows a curve, else its one value."""
        return self.curves[name].at(times) if name in self.curves else self.values[name]

    def extremes(self, name: str) -> tuple[float, float]:
        """The lowest and highest value that a parameter takes."""
        values = self.curves[name].values if name in self.curves else (self.values[name],)
        return min(values), max(values)

    def stays(self, name: str, value: float) -> bool:
        return self.extremes(name) == (value, value)

    def once(self, compute: Callable[[Context], T]) -> T:
        """`compute(self)`, worked out the first time it is asked for."""
        with self._lock:
            if compute not in self._kept:
                self._kept[compute] = compute(self)
            return self._kept[compute]  # type: ignore[no-any-return,unused-ignore]

    @property
    def bounds(self) -> tuple[float, float]:
        """The times that the scope covers. They may be infinite."""
        return self.once(_bounds)

    @property
    def span(self) -> tuple[float, float]:
        """The part of the sound that the scope covers."""
        start, end = (min(max(bound, 0.0), self.entering.seconds) for bound in self.bounds)
        return start, max(start, end)


def _bounds(context: Context) -> Range:
    return context.locate()


@dataclass(frozen=True, eq=False)
class Guest:
    """Atoms that a step brings into the sound: a book, or an analysis with its residual.

    `prepare` fits them to the sound a group at a time, and gives them `source` as theirs. It makes them `factor` times
    longer, and then `offset` seconds later.
    """

    material: Book | Analysis
    source: int
    prepare: Callable[[Book], Book]
    offset: float
    factor: float = 1.0
    events: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    """The event of each of its molecules."""
    sketch: Callable[[Book], Book] | None = None
    """As `prepare`, for the picture."""
    span: Range = ALWAYS
    """The times of its own outside which `prepare` leaves nothing."""

    def retime(self, times: np.ndarray) -> np.ndarray:
        return times * self.factor + self.offset

    def reach(self, reach: Reach) -> Reach:
        return replace(reach, first=self.retime(reach.first), last=self.retime(reach.last)).lengthened(self.factor)


class Transform:
    """A pure function on a book. Subclass it in a file of this package, and the registry finds it.

    A sound is transformed a group of atoms at a time, residual grains among them. So what happens to an atom may
    depend on that atom and on the context, but never on which others were passed with it.
    """

    name: str
    title: str
    group: str
    help: str
    parameters: tuple[Parameter, ...] = ()
    random: bool = False
    """Whether the step's seed matters."""
    on_notes: bool = False
    """Whether it acts on whole notes. Its scope is then given the shares of all the notes in it."""
    silences: bool = False
    """Whether `apply` drops all that it is given, which then need not be gathered."""
    rings: bool = False
    """Whether it can leave sound beyond the end, which is then the sound's tail."""
    ripples: bool = False
    """Whether it acts on the whole sound, and its scope only says when."""
    timed: bool = True
    """False for one that `ripples` and takes no scope at all."""

    def acting(self, values: Mapping[str, Any], entering: Book) -> Transform:
        """The transform that does the work, if some settings call for another."""
        return self

    def apply(self, book: Book, context: Context) -> Book:
        """Transform the atoms in scope, which are all that `book` holds. It is never empty."""
        return book

    def sketch(self, book: Book, context: Context) -> Book:
        """As `apply`, for the picture, which is sharper and lighter without the fragments that only the ear needs."""
        return self.apply(book, context)

    def others(self, book: Book, context: Context) -> Book:
        """What becomes of the atoms out of scope."""
        return book

    def lacks(self, values: Mapping[str, Any]) -> str | None:
        """A setting without which the step can do nothing. A typed step is refused; a card in the window waits."""
        return None

    def neutral(self, context: Context) -> bool:
        """Whether these settings change nothing, so that the step can be passed over."""
        return False

    def reach(self, reach: Reach, context: Context) -> Reach:
        """Bound what `apply` does to times and durations. A transform that changes either must say so here."""
        return reach

    def growth(self, context: Context) -> float:
        """How many atoms each may become."""
        return 1.0

    def leaving(self, context: Context) -> Book:
        """`context.entering` with the length and channels that the sound has after the step."""
        return context.entering

    def layout(self, context: Context) -> str | None:
        """The name of the speaker layout that the step puts the sound in, if it does."""
        return None

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        """Where moments of the sound are after the step, if it moves all atoms."""
        return times

    def time_map(self, context: Context) -> TimeMap | None:
        """`retime` with its corners, if it has any."""
        return None

    def rebeat(self, beat: Beat | None, context: Context) -> Beat | None:
        """The beat after the step, if it moves all atoms."""
        if beat is None:
            return None
        start, end, first = self.retime(np.array([0.0, context.entering.seconds, beat.first]), context).tolist()
        return Beat(beat.bpm * context.entering.seconds / abs(end - start), first)

    def footprint(self, context: Context) -> Footprint | None:
        """Where a step on the whole sound has work to do, if not everywhere."""
        return None

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
        """Where partials at these frequencies and times are after the step."""
        return hz * np.abs(self.pace(times, context))

    def pace(self, times: np.ndarray, context: Context) -> Any:
        """What the step multiplies the `pace` of atoms at these times by."""
        return 1.0

    def guest(self, context: Context) -> Guest | None:
        return None

    def declares(self, method: str) -> bool:
        """Whether it has its own version of one of these methods."""
        return getattr(type(self), method) is not getattr(Transform, method)
