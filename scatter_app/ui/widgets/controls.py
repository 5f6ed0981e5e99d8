"""Small widgets that the panels share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

from scatter_app.transform_kit.parameters import Number, from_slider, to_slider
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.number_box import NumberBox

_TICKS = 1000
LABEL_WIDTH = 72


def described(widget: Any, name: str, help: str) -> Any:
    widget.setAccessibleName(name)
    widget.setToolTip(help)
    return widget


def styled(widget: Any, style: str) -> Any:
    """Give a widget the look that theme.qss has under that name."""
    widget.setObjectName(style)
    return widget


def label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """Always plain text, so that a file called <b>x.wav shows as that."""
    widget = styled(QLabel(text, wordWrap=wrap), style)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    return widget


class ElidedLabel(QLabel):
    """Takes the room that is left, and shortens its text to fit."""

    def __init__(self, style: str = "") -> None:
        super().__init__()
        self.setObjectName(style)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        QPainter(self).drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


def button(text: str, help: str, pressed: Callable[[], object] | None = None) -> QPushButton:
    widget = described(QPushButton(text), text, help)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if pressed is not None:
        widget.clicked.connect(lambda: pressed())
    return widget


def icon_button(icon: str, help: str, pressed: Callable[[], object], checkable: bool = False) -> QToolButton:
    widget = described(QToolButton(), help, help)
    widget.setIcon(theme.icon(icon))
    widget.setCheckable(checkable)
    widget.setFixedSize(22, 22)
    widget.clicked.connect(lambda: pressed())
    return widget


def chooser(name: str, options: Iterable[str], help: str, chosen: Callable[[str], object] | None = None) -> QComboBox:
    """Shows each option capitalised, and reports it as it was given."""
    widget = described(QComboBox(), name, help)
    for option in options:
        widget.addItem(option[:1].upper() + option[1:], option)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.installEventFilter(_Manners(widget))
    if chosen is not None:
        widget.activated.connect(lambda: chosen(widget.currentData()))
    return widget


def choose(widget: QComboBox, option: str) -> None:
    widget.setCurrentIndex(widget.findData(option))


def row(*items: QWidget | str | None, spacing: int = 4) -> QHBoxLayout:
    """A string is a label of the common width, and None is a gap that stretches."""
    layout = QHBoxLayout()
    layout.setSpacing(spacing)
    layout.setContentsMargins(0, 0, 0, 0)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, str):
            layout.addWidget(caption := label(item, "hint"))
            caption.setFixedWidth(LABEL_WIDTH)
        else:
            layout.addWidget(item)
    return layout


def on_right_click(widget: QWidget, clicked: Callable[[], object]) -> None:
    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(lambda: clicked())


class _Manners(QObject):
    """The wheel scrolls the panel instead of changing a value, and Return gives the keys back to the window."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        entered = isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if entered and event.type() == QEvent.Type.KeyRelease and isinstance(watched, QWidget):
            watched.clearFocus()
        return False


def number_box(parameter: Number) -> QDoubleSpinBox:
    box = described(NumberBox(parameter), parameter.label, parameter.help)
    box.setRange(parameter.low, parameter.high)
    box.setSingleStep(max(parameter.step, 1) if parameter.unit in ("st", "dB") else parameter.step)
    box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
    box.setAlignment(Qt.AlignmentFlag.AlignRight)
    box.setKeyboardTracking(False)
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    box.installEventFilter(_Manners(box))
    return box


class NumberControl(QWidget):
    """A slider and a box to type in, built from a declaration. A double click resets it.

    A `compact` one has no box.
    """

    changed = Signal(float)
    finished = Signal()

    def __init__(self, parameter: Number, *, compact: bool = False) -> None:
        super().__init__()
        self.parameter, self.box = parameter, number_box(parameter)
        self.slider = described(QSlider(Qt.Orientation.Horizontal), parameter.label, parameter.help)
        self.slider.setRange(0, _TICKS)
        self.slider.setSingleStep(5)
        self.slider.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.slider.installEventFilter(_Manners(self))
        self.slider.installEventFilter(self)
        self.box.setFixedWidth(68)
        self.setToolTip(parameter.help)
        self.setLayout(row(label(parameter.label, "hint") if compact else parameter.label, self.slider, self.box))
        self.box.setHidden(compact)
        self.show_value(parameter.default)
        self.slider.valueChanged.connect(lambda ticks: self._set(from_slider(parameter, ticks / _TICKS)))
        self.slider.sliderReleased.connect(self.finished)
        self.box.valueChanged.connect(self._set)

    def show_value(self, value: float) -> None:
        with QSignalBlocker(self.slider), QSignalBlocker(self.box):
            if self.box.value() != value:
                self.box.setValue(value)
            # A slider that is already at the value stays, or keys could not get it through a stretch that rounds alike.
            keyed = self.slider.hasFocus() and from_slider(self.parameter, self.slider.value() / _TICKS) == value
            if not (self.slider.isSliderDown() or keyed):
                self.slider.setValue(round(to_slider(self.parameter, value) * _TICKS))

    def show_linked(self, linked: bool) -> None:
        """Its label turns orange while something else moves it."""
        style = f"color: {theme.WARM}" if linked else ""
        if (caption := self.findChild(QLabel)) is not None and caption.styleSheet() != style:
            caption.setStyleSheet(style)

    def _set(self, value: float) -> None:
        self.show_value(value)
        self.changed.emit(value)
        if not self.slider.isSliderDown():
            self.finished.emit()

    def mouseDoubleClickEvent(self, event: QEvent) -> None:
        self._set(self.parameter.default)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if reset := event.type() == QEvent.Type.MouseButtonDblClick:
            self._set(self.parameter.default)
        return reset
