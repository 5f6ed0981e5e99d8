"""The plane of time and frequency that the picture, the tools and the overlays are drawn on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from scatter_app.pictures.viewport import Viewport, to_axis, to_hz
from scatter_app.ui.picture.axes import FrequencyAxis, TimeAxis
from scatter_app.ui.playback import Playback
from scatter_app.ui.widgets import theme

_TOUCH_PIXELS, _SURROUNDING_PIXELS = 2, 16
_DIMMEST, _CLEARLY_BRIGHTER, _GLARING = 100, 40, 240
"""Of a pixel's strongest colour, from 0 to 255."""


@dataclass(frozen=True)
class Point:
    time: float
    hz: float
    pixel: QPointF
    seconds_per_pixel: float
    height_per_pixel: float


class Overlay(Protocol):
    """Something drawn over the picture."""

    def paint(self, painter: QPainter, plot: Plot) -> None: ...

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        """Take a click of the select tool, and say whether it hit. `operation` is as for `edits.combine`."""


class Plot(pg.PlotWidget):
    """The axes, the images between them, and the way between pixels and places in the sound."""

    def __init__(self, playback: Playback) -> None:
        axis = FrequencyAxis()
        super().__init__(background=theme.PANEL, axisItems={"left": axis, "bottom": TimeAxis()}, enableMenu=False)
        self.session, self.playback, self._axis = playback.session, playback, axis
        self._box = self.getPlotItem().getViewBox()
        self._box.setBackgroundColor(theme.PICTURE)
        self._box.setMouseEnabled(False, False)
        self.getPlotItem().hideButtons()
        self.getPlotItem().layout.setContentsMargins(0, 0, 0, 0)
        axis.setWidth(theme.AXIS_WIDTH)
        for each in (axis, self.getPlotItem().getAxis("bottom")):
            each.setPen(theme.RULE)
            each.setTextPen(theme.MUTED)
            each.setStyle(tickLength=4, maxTextLevel=0, maxTickLevel=1)
        self.layers = {
            layer: pg.ImageItem(axisOrder="row-major") for layer in ("picture", "highlight", "scope", "outlines")
        }
        for item in self.layers.values():
            self._box.addItem(item)
        self.overlays: list[Overlay] = []

    @property
    def area(self) -> QRectF:
        return self._box.mapRectToScene(self._box.rect())

    def visible_range(self) -> Viewport:
        view, area, ratio = self.session.view, self.area, self.devicePixelRatioF()
        width, height = (max(round(side * ratio), 2) for side in (area.width(), area.height()))
        return Viewport(view.start, view.end, view.low, view.high, width, height, view.log)

    def pixel(self, time: float, hz: float) -> QPointF:
        view, area = self.visible_range(), self.area
        across, up = (time - view.start) / (view.end - view.start), float(view.row_of(hz)) / view.height
        return QPointF(area.left() + across * area.width(), area.bottom() - up * area.height())

    def point(self, pixel: QPointF) -> Point:
        view, area = self.session.view, self.area
        low, high = to_axis(view.low, view.log), to_axis(view.high, view.log)
        seconds, height = (view.end - view.start) / area.width(), float(high - low) / area.height()
        y = low + (area.bottom() - pixel.y()) * height
        return Point(
            view.start + (pixel.x() - area.left()) * seconds,
            max(float(to_hz(y, view.log)), 0.0),
            pixel,
            seconds,
            height,
        )

    def stands_out(self, pixel: QPointF) -> bool:
        """Whether the picture shows a thing there. In dense music there are atoms everywhere, so the eye decides."""
        if not (touched := self._patch("picture", pixel, _TOUCH_PIXELS)).size:
            return False
        around = float(np.median(self._patch("picture", pixel, _SURROUNDING_PIXELS).max(axis=2)))
        return bool(touched.max() >= np.clip(around + _CLEARLY_BRIGHTER, _DIMMEST, _GLARING))

    def highlighted(self, pixel: QPointF) -> bool:
        """Whether the selection shows there, or has yet to be drawn."""
        touched = self._patch("highlight", pixel, _TOUCH_PIXELS)
        return self.session.jobs.busy("highlight") or not touched.size or bool(touched[..., 3].max() > 127)

    def _patch(self, layer: str, pixel: QPointF, reach: int) -> np.ndarray:
        item = self.layers[layer]
        if item.image is None:
            return np.zeros(0)
        at, reach = item.mapFromScene(pixel), round(reach * self.devicePixelRatioF())
        rows, columns = (slice(max(int(side) - reach, 0), max(int(side) + reach + 1, 0)) for side in (at.y(), at.x()))
        return item.image[rows, columns]
