"""What the parts of one window share: the document, the workers and the view."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QPoint, QSettings, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from scatter_app.chain.step import Step
from scatter_app.document.document import Document, Selected
from scatter_app.document.edit_list import ListedEdit, listed
from scatter_app.document.jobs import Jobs
from scatter_app.pictures.colours import CONTRAST
from scatter_app.pictures.ruler import Ruler
from scatter_app.pictures.viewport import LOWEST_HZ, to_axis, to_hz
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder, log_error
from scatter_app.runtime.memory import limit_kept, release_freed
from scatter_app.runtime.progress import Progress
from scatter_app.structure.beats import beat_of
from scatter_app.ui.command_queue import CommandQueue

_SHORTEST_VIEW = 1e-3
_WIDEST_REVEALED, _LEAST_REVEALED_SECONDS = 40, 15.0
_TIDYING_MS = 1000
"""How soon after a job the memory that it used is handed back."""
_DROPPED = "That did not finish, so the commands given after it were left out"


@dataclass(frozen=True)
class View:
    start: float = 0.0
    end: float = 1.0
    low: float = LOWEST_HZ
    high: float = 22050.0
    log: bool = True
    colouring: str = "level"
    outlines: bool = False
    edit_marks: bool = True
    dark_energy: bool = False
    contrast: float = CONTRAST
    ruler: str = "seconds"


@dataclass
class Options:
    tool: str = "select"
    unit: str = "note"
    snap: bool = False
    snaps: set[str] = field(default_factory=lambda: {"markers"})
    """What dragged times snap to."""
    follow: bool = True
    eraser_heals: bool = False
    export_ending: str = ".wav"


class Session(QObject):
    changed = Signal()
    """The document was edited, selected in or replaced."""
    selection_ready = Signal()
    """`ready` is up to date: its atoms can be read without waiting."""
    edits_listed = Signal()
    """`edits` is up to date."""
    beat_found = Signal()
    """The score now `knows_beat`."""
    view_changed = Signal()
    pointing_changed = Signal()
    automation_changed = Signal()
    linking_asked = Signal(object)
    """The `Target` of a control that got a right click."""
    menu_asked = Signal(QPoint)
    """Where on the screen to show the commands for the selection."""
    ticked = Signal()
    closing = Signal()
    files_changed = Signal()
    """The work was saved, or a recording began or ended."""
    said = Signal(str)
    """A passing remark for the status bar."""
    notified = Signal(str)
    """A notice that stays until it is dismissed."""
    offered = Signal(str, str, object)
    """A notice with a button: the words of each, and what the button does."""
    faulted = Signal(str)
    """An error that Scatter did not expect."""
    _posted = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.dialog_parent = parent
        self.document: Document | None = None
        self.ready: Selected | None = None
        self.view, self.options = View(), Options()
        self.view_held = False
        """While a time is dragged, the view does not follow the sound's length."""
        self.automated: tuple[int, str] | None = None
        """The step and parameter whose curve is in the lane."""
        self.pointed_step: int | None = None
        """The step whose card is under the mouse."""
        self.edits: list[ListedEdit] = []
        self.listed_score: Score | None = None
        """What `edits` was made from, by a worker. It may be a moment behind the document."""
        self._score: Score | None = None
        self.stored = QSettings(str(data_folder() / "settings.ini"), QSettings.Format.IniFormat)
        self.stored.setValue("version", 1)
        self.jobs = Jobs(self._posted.emit, self.fail)
        self.queue = CommandQueue(self.jobs, partial(self.said.emit, _DROPPED))
        self._posted.connect(self._run_posted, Qt.ConnectionType.QueuedConnection)
        self._seconds = 0.0
        self.timer = QTimer(self)
        self.timer.timeout.connect(self.ticked)
        self.timer.start(33)
        limit_kept()
        self._tidying = QTimer(self, singleShot=True, interval=_TIDYING_MS)
        self._tidying.timeout.connect(lambda: threading.Thread(target=release_freed, name="tidying").start())

    def set_document(self, document: Document) -> None:
        self.queue.clear()
        self.document, self.ready, self.automated = document, None, None
        self.edits, self.listed_score, self.pointed_step, self._score = [], None, None, None
        self._seconds = document.score.seconds
        document.on_change = self._document_changed
        if self.view.ruler == "bars":  # They were another sound's, and 1.2 would be taken for seconds.
            self.set_view(ruler="seconds")
        self.fit()
        self._document_changed()

    def edit(self, change: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Call `change(document, ...)` once the earlier commands are through, and show why if it is refused.

        It may have to wait, so `change` must read the document itself, and not be handed a chain made from it.
        """

        def command() -> None:
            if self.document is not None:
                with self.reporting():
                    change(self.document, *arguments, **keywords)

        self.queue.run(command)

    def edit_step(
        self, index: int, change: Callable[..., Any], *arguments: Any, score: Score | None = None, **keywords: Any
    ) -> None:
        """As `edit`, with `change(document, index, ...)`, for the step that is now at `index`, or was so in `score`."""
        if self.document is None:
            return
        step = (score or self.document.score).chain.steps[index]

        def command(document: Document) -> None:
            if (found := _found_again(step, index, document.project.chain.steps)) is not None:
                change(document, found, *arguments, **keywords)

        self.edit(command)

    def in_turn(
        self, work: Callable[[Selected, Progress], Any], done: Callable[[Document, Any], object], label: str = ""
    ) -> None:
        """A command that needs a worker. Those that are given later wait for it.

        `work` gets the selection and score that the earlier commands have left, and `done` gets its result.
        """

        def start(document: Document) -> None:
            self.queue.block_for(partial(work, document.selected), partial(done, document), label)

        self.edit(start)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except ScatterError as error:
            self.fail(error)

    def fail(self, error: BaseException) -> None:
        if isinstance(error, ScatterError):
            self.notified.emit(str(error))
        elif isinstance(error, MemoryError):
            self.notified.emit("There is not enough memory for that. Your work is as it was.")
        else:
            log = log_error(error)
            self.faulted.emit(
                f"Something went wrong: {error!r:.300}\n\n"
                f"Your work is still open, and is being autosaved. Details are in {log}."
            )

    @property
    def ruler(self) -> Ruler:
        if self.document is None:
            return Ruler()
        score = self.document.score
        return Ruler(self.view.ruler, score.sample_rate, score.beat if score.knows_beat else None)

    def let_view_go(self) -> None:
        self.view_held = False
        self._follow_length()

    def _follow_length(self) -> None:
        if self.document is not None and not self.view_held:
            showed_all = self.view.start <= 0 and self.view.end >= self._seconds * 0.999
            self._seconds = self.document.score.seconds
            self.set_view(end=1e9 if showed_all else self.view.end)

    def set_view(self, **changes: Any) -> None:
        """Change the view, keeping it on the sound."""
        view = replace(self.view, **changes)
        if self.document is not None:
            score = self.document.score
            start, end = _within(view.start, view.end, 0, max(score.seconds, _SHORTEST_VIEW), _SHORTEST_VIEW)
            hz = (view.low, view.high, LOWEST_HZ if view.log else 0, score.sample_rate / 2)
            low, high, bottom, top = (float(to_axis(each, view.log)) for each in hz)
            low, high = (float(to_hz(y, view.log)) for y in _within(low, high, bottom, top, 0.02 if view.log else 10))
            view = replace(view, start=start, end=end, low=low, high=high)
        if view != self.view:
            self.view = view
            self.view_changed.emit()

    def fit(self) -> None:
        self.set_view(start=0, end=1e9, low=0, high=1e9)

    def zoom(self, factor: float, time: float | None = None, hz: float | None = None) -> None:
        """Scale the view about a time, a frequency, or both."""
        view = self.view
        changes: dict[str, float] = {}
        if time is not None:
            changes |= {"start": time + (view.start - time) * factor, "end": time + (view.end - time) * factor}
        if hz is not None:
            y = to_axis(hz, view.log)
            changes |= {
                side: to_hz(y + (to_axis(getattr(view, side), view.log) - y) * factor, view.log)
                for side in ("low", "high")
            }
        self.set_view(**changes)

    def reveal(self, start: float, end: float, low: float, high: float) -> None:
        """Bring a part of the sound into view, and close enough to be seen. A view that shows it well stays."""
        view, length = self.view, end - start
        width = min(max(view.end - view.start, 1.2 * length), max(_WIDEST_REVEALED * length, _LEAST_REVEALED_SECONDS))
        if start < view.start or end > view.end or width < view.end - view.start:
            self.set_view(start=(start + end - width) / 2, end=(start + end + width) / 2)
        if high < view.low or low > view.high:
            self.set_view(low=0, high=1e9)

    def point_at_step(self, index: int | None) -> None:
        self.pointed_step = index
        self.pointing_changed.emit()

    def automate(self, target: tuple[int, str] | None) -> None:
        self.automated = target
        self.automation_changed.emit()

    def _run_posted(self, function: Callable[[], None]) -> None:
        with self.reporting():
            function()
        self.queue.advance()
        if not self._tidying.isActive():
            self._tidying.start()

    def _document_changed(self) -> None:
        assert self.document is not None
        self.jobs.edited()
        first, fresh = self._score is None, self.document.score is not self._score
        if fresh:
            self._follow(self.document.score)
        selected = self.document.selected
        self._follow_length()
        self.changed.emit()
        if fresh:
            self._list_edits(self.document.score, first)

        def work(progress: object) -> Selected:
            _ = selected.bounds, selected.score.atom_count
            return selected

        transformed = self.ready is not None and self.ready.score is selected.score
        self.jobs.submit("selection", work, self._selection_done, interrupt=False, queues=not transformed)

    def _follow(self, score: Score) -> None:
        """Keep what refers to steps on those steps."""
        before, self._score = self._score, score
        if before is not None and self.automated is not None:
            index, name = self.automated
            found = _found_again(before.chain.steps[index], index, score.chain.steps)
            self.automated = None if found is None else (found, name)
        if before is not None and len(before.chain.steps) != len(score.chain.steps):
            self.pointed_step = None
        if not (score.knows_beat or score.analysis.draft):
            work, done = (lambda _: beat_of(score.analysis)), (lambda _: self.beat_found.emit())
            self.jobs.submit("beat", work, done, interrupt=False, can_wait=True)

    def _list_edits(self, score: Score, first: bool) -> None:
        """Listing hundreds of edits afresh holds Python's lock, so the picture goes first."""

        def done(edits: list[ListedEdit]) -> None:
            self.edits, self.listed_score = edits, score
            self.edits_listed.emit()

        earlier, known = self.listed_score, self.edits
        self.jobs.submit("edits", lambda _: listed(score, earlier, known), done, interrupt=first, behind="picture")

    def _selection_done(self, selected: Selected) -> None:
        self.ready = selected
        self.selection_ready.emit()


def _found_again(step: Step, index: int, steps: Sequence[Step]) -> int | None:
    """Where the step that was at `index` now is. It may have been moved, or else changed in its values or its scope."""
    near_first = sorted(range(len(steps)), key=lambda each: abs(each - index))
    alike = [each for each in near_first if (steps[each].name, steps[each].edit) == (step.name, step.edit)]
    itself = (each for each in alike if steps[each] is step)
    same_scope = (each for each in alike if (steps[each].scope, steps[each].seed) == (step.scope, step.seed))
    in_its_place = (each for each in alike if each == index and steps[each].values == step.values and not step.edit)
    return next(itertools.chain(itself, same_scope, in_its_place), None)


def _within(low: float, high: float, bottom: float, top: float, least: float) -> tuple[float, float]:
    size = min(max(high - low, least), top - bottom)
    low = min(max(low, bottom), top - size)
    return low, low + size
