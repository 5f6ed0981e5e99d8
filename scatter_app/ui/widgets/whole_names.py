"""A list whose names are never cut short: each wraps, and has a dim line of details under it."""

from __future__ import annotations

import math

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QTextLayout, QTextOption
from PySide6.QtWidgets import QListView, QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from scatter_app.ui.widgets import theme

_DETAILS = Qt.ItemDataRole.UserRole
_ACROSS, _UP = 6, 3
"""The margins, in pixels."""


class WholeNames(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setWordWrap(True)
        self.setItemDelegate(_Rows(self))

    def add(self, name: str, details: str) -> QListWidgetItem:
        item = QListWidgetItem(name, self)
        item.setData(_DETAILS, details)
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, details)
        return item


class _Rows(QStyledItemDelegate):
    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        name = math.ceil(self._wrapped(index.data()).boundingRect().height())
        return QSize(self._view.viewport().width(), name + self._view.fontMetrics().height() + 2 * _UP)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        self._view.style().drawPrimitive(QStyle.PrimitiveElement.PE_PanelItemViewItem, option, painter, self._view)
        inside: QRect = option.rect.adjusted(_ACROSS, _UP, -_ACROSS, -_UP)
        painter.save()
        painter.setPen(QColor(theme.INK))
        self._wrapped(index.data()).draw(painter, inside.topLeft().toPointF())
        if not option.state & QStyle.StateFlag.State_Selected:
            painter.setPen(QColor(theme.DIM))
        painter.drawText(inside, Qt.AlignmentFlag.AlignBottom, index.data(_DETAILS))
        painter.restore()

    def _wrapped(self, name: str) -> QTextLayout:
        """Names of samples are often one long word, with underscores."""
        layout, wrapping, top = QTextLayout(name.replace("_", "_\u200b"), self._view.font()), QTextOption(), 0.0
        wrapping.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(wrapping)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(self._view.viewport().width() - 2 * _ACROSS)
            line.setPosition(QPointF(0, top))
            top += line.height()
        layout.endLayout()
        return layout
