"""The part of a step's card that says which atoms it acts on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from scatter_app.atoms.book import Kind
from scatter_app.atoms.regions import Range
from scatter_app.atoms.scope import Scope
from scatter_app.document.document import Document
from scatter_app.runtime.errors import ScatterError
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import button, described, label, row

_RANGES = {
    "time": ("Time", "s"),
    "freq": ("Frequency", "Hz"),
    "duration": ("Length", "s"),
    "level": ("Level", "dB"),
    "interference": ("Interfer.", ""),
}
_MOST_LETTERS = 28
_KINDS = {Kind.TONAL: "Tones", Kind.TRANSIENT: "Attacks", Kind.RESIDUAL: "Residual"}


def summary(scope: Scope) -> str:
    parts = ["a selection"] if scope.selection is not None else []
    parts += (
        [] if scope.kind is None else [" and ".join(_KINDS[kind].lower() for kind in sorted(scope.kind)) or "nothing"]
    )
    parts += [_range_words(key, bounds) for key in _RANGES if (bounds := getattr(scope, key)) is not None]
    words = ", ".join(parts) or "everything"
    return f"Acts on {words}" if len(words) <= _MOST_LETTERS else f"Acts within {len(parts)} limits"


def _range_words(key: str, bounds: Range) -> str:
    (name, unit), (low, high) = _RANGES[key], bounds
    if key not in ("time", "freq"):
        return name.lower()
    if math.isinf(low) or math.isinf(high):
        return f"up to {high:.5g} {unit}" if math.isinf(low) else f"{low:.5g} {unit} onwards"
    return f"{low:.5g}–{high:.5g} {unit}"


class ScopeEditor(QWidget):
    def __init__(self, session: Session, changed: Callable[[Scope], None]) -> None:
        super().__init__()
        self._session, self._changed, self._scope = session, changed, Scope()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        self.ranges: dict[str, list[QLineEdit]] = {}
        for key, (name, unit) in _RANGES.items():
            help = (
                "Below 0: atoms that cancel others. Above 0: atoms that reinforce them." if not unit else f"In {unit}."
            )
            self.ranges[key] = [
                described(QLineEdit(placeholderText=end), f"{name} {end}", f"{help} Empty: no limit.")
                for end in ("from", "to")
            ]
            for box in self.ranges[key]:
                box.editingFinished.connect(partial(self._range_typed, key))
                box.returnPressed.connect(box.clearFocus)
            (units := label(unit, "hint")).setFixedWidth(18)
            layout.addLayout(row(name, *self.ranges[key], units))
        self.kinds = {
            kind: described(QCheckBox(name), name, f"Act on {name.lower()}.") for kind, name in _KINDS.items()
        }
        for check in self.kinds.values():
            check.clicked.connect(self._kinds_ticked)
        layout.addLayout(row(*self.kinds.values()))
        help = "Cut atoms at the edges of the time and the band. Unticked, they go whole, by their centres."
        self.exact = described(QCheckBox("Exact edges"), "Exact edges", help)
        self.exact.clicked.connect(lambda on: changed(replace(self._scope, edges="exact" if on else "atoms")))
        layout.addWidget(self.exact)
        use = button(
            "Use selection", "Act only on what is selected in the picture.", partial(session.edit, self._use_selection)
        )
        layout.addLayout(row(use, button("Everything", "Remove every limit.", lambda: changed(Scope()))))

    def show_scope(self, scope: Scope) -> None:
        self._scope = scope
        self.exact.setChecked(scope.edges == "exact")
        for key, boxes in self.ranges.items():
            for box, bound in zip(boxes, getattr(scope, key) or (math.inf, math.inf), strict=True):
                box.setText(f"{bound:.8g}" if math.isfinite(bound) else "")
        for kind, check in self.kinds.items():
            check.setChecked(scope.kind is None or kind in scope.kind)

    def _range_typed(self, key: str) -> None:
        low, high = (box.text().strip().replace(",", ".").replace("−", "-") or None for box in self.ranges[key])
        with self._session.reporting():
            bounds: Any = getattr(Scope.of({key: f"{low or ''} .. {high or ''}"}), key) if low or high else None
            self._changed(replace(self._scope, **{key: bounds}))

    def _kinds_ticked(self) -> None:
        kinds = frozenset(kind for kind, check in self.kinds.items() if check.isChecked())
        self._changed(replace(self._scope, kind=None if len(kinds) == len(Kind) else kinds))

    def _use_selection(self, document: Document) -> None:
        if not (selection := document.selected.selection):
            raise ScatterError("Select something in the picture first.")
        self._changed(replace(self._scope, selection=selection))
