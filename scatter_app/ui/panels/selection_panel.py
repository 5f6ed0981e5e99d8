"""Selecting by ranges on histograms, and the inspector of a single atom."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.holding import held
from scatter_app.rendering.score import Score
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described, label, number_box, row

_BARS = 48
_SAMPLED_ATOMS = 100_000
_EDGES = {
    "level": (np.linspace(-108, 0, _BARS + 1), "Level", "quiet", "loud"),
    "duration": (np.geomspace(3e-4, 3, _BARS + 1), "Length", "short", "long"),
    "interference": (np.linspace(-1.5, 1.5, _BARS + 1), "Interference", "cancel", "reinforce"),
}
_FIELDS = {
    "time": Number("time", "Time", "s", -100, 86400, 0, "The atom's centre.", step=0.0001),
    "frequency": Number("frequency", "Frequency", "Hz", 0, 384000, 0, "The atom's frequency.", step=0.01),
    "duration": Number("duration", "Length", "s", 0.0002, 2, 0.1, "The length of its envelope.", step=0.00001),
    "level": Number("level", "Level", "dB", -160, 24, 0, "Its peak.", step=0.1),
}


def _counts(book: Book) -> dict[str, np.ndarray]:
    return {
        name: np.histogram(np.clip(getattr(book, name), edges[0], edges[-1]), edges)[0]
        for name, (edges, *_) in _EDGES.items()
    }


def _all_counts(score: Score) -> dict[str, np.ndarray]:
    """Of a long sound, they are estimated from a sample."""
    sample = score.book_sample(_SAMPLED_ATOMS)
    return {name: counts * (score.atom_count / max(len(sample), 1)) for name, counts in _counts(sample).items()}


class Histogram(QWidget):
    """All atoms in grey and the selected ones in colour. A drag selects a range."""

    def __init__(self, session: Session, measure: str) -> None:
        super().__init__()
        self._session, self._measure = session, measure
        self.counts = [np.zeros(_BARS), np.zeros(_BARS)]
        self._drag: list[int] = []
        self.setFixedHeight(66)
        described(
            self,
            f"{_EDGES[measure][1]} histogram",
            "Drag to select a range. Shift adds, Alt subtracts, Ctrl narrows the selection.",
        )

    def _bar(self, event: QMouseEvent) -> int:
        return min(max(int(event.position().x() / self.width() * _BARS), 0), _BARS - 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._drag = [self._bar(event)] * 2

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._drag[1:] = [self._bar(event)]
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        bars, self._drag = [*self._drag[:1], self._bar(event)], []
        edges, keys = np.r_[-np.inf, _EDGES[self._measure][0][1:-1], np.inf], Qt.KeyboardModifier
        operations = {keys.ShiftModifier: "add", keys.AltModifier: "subtract", keys.ControlModifier: "intersect"}
        region = Ranges.of(**{self._measure: (float(edges[min(bars)]), float(edges[max(bars) + 1]))})
        operation = operations.get(event.modifiers())
        self._session.in_turn(
            lambda selected, _: held(selected.score, Selection.of(region)).parts[0][1],
            lambda document, found: edits.combine(document, operation, found),
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, width, floor = QPainter(self), self.width() / _BARS, self.height() - 18
        painter.fillRect(QRectF(0, 0, self.width(), floor), QColor("#0e1017"))
        for counts, colour in zip(self.counts, ("#414860", theme.ACCENT), strict=True):
            for bar, height in enumerate(np.sqrt(counts / max(self.counts[0].max(), 1)) * (floor - 3)):
                painter.fillRect(QRectF(bar * width, floor - height, width - 1, height), QColor(colour))
        if self._drag:
            painter.fillRect(
                QRectF(min(self._drag) * width, 0, (np.ptp(self._drag) + 1) * width, floor),
                theme.faint(theme.ACCENT, 60),
            )
        sides = (Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
        for text, side, colour in zip(
            _EDGES[self._measure][1:], sides, (theme.INK, theme.MUTED, theme.MUTED), strict=True
        ):
            painter.setPen(QColor(colour))
            painter.drawText(QRectF(0, floor + 1, self.width(), 17), side, text)


class SelectionPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._summary, self._about = session, label(style="title"), label(style="hint", wrap=True)
        self.histograms = {measure: Histogram(session, measure) for measure in _EDGES}
        self.fields = {name: number_box(parameter) for name, parameter in _FIELDS.items()}
        self._atom: Book | None = None
        layout = QVBoxLayout(self)
        for widget in (self._summary, *self.histograms.values(), label("Atom", "title"), self._about):
            layout.addWidget(widget)
        for name, box in self.fields.items():
            box.valueChanged.connect(partial(session.edit, self._adjust, name))
            layout.addLayout(row(_FIELDS[name].label, box))
        layout.addStretch()
        session.selection_ready.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if (ready := self.session.ready) is None or not self.isVisible():
            return
        atoms = ready.atoms
        self._summary.setText(f"{len(atoms):,} selected" if len(atoms) else "Nothing selected")
        self._atom = atoms if len(atoms) == 1 else None
        for name, box in self.fields.items():
            with QSignalBlocker(box):
                box.setEnabled(len(atoms) == 1)
                box.setValue(getattr(atoms, name)[0]) if len(atoms) == 1 else box.clear()
        if len(atoms) == 1:
            shape, kind = Shape(atoms.shape[0]).name.capitalize().replace("_", " "), Kind(atoms.kind[0]).name.lower()
            self._about.setText(f"{shape}, {kind}, interference {atoms.interference[0]:+.2f}")
        else:
            self._about.setText("Choose Atom in the toolbar and click one to edit it here.")
        self.session.jobs.submit(
            "histograms", lambda _: (_all_counts(ready.score), _counts(atoms)), self._show_counts, interrupt=False
        )

    def _show_counts(self, counts: tuple[dict[str, np.ndarray], ...]) -> None:
        for measure, histogram in self.histograms.items():
            histogram.counts = [each[measure] for each in counts]
            histogram.update()

    def _adjust(self, document: Document, name: str, value: float) -> None:
        if self._atom is not None:
            old = float(getattr(self._atom, name)[0])
            key = {"time": "seconds", "frequency": "hz", "duration": "factor", "level": "db"}[name]
            edits.change(document, "adjust", **{key: value / old if name == "duration" else value - old})
