"""The residual's level against the number of atoms, for the latest analyses of a sound."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pyqtgraph
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described, label

COLOURS = (theme.ACCENT, theme.WARM, "#8fdc8a", "#e08ae6", "#f07f7f")
_HELP = (
    "How far the residual fell as atoms were found: the steeper, the better the atoms suit the sound.\n"
    "Analyse again with other settings to compare. The dashed line marks how many atoms are heard."
)


@dataclass(frozen=True)
class Curve:
    name: str
    atoms: np.ndarray
    db: np.ndarray
    colour: str


class _CountAxis(pyqtgraph.AxisItem):
    """Its values are the logarithms of counts."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        counts = (10 ** round(value) for value in values)
        return [
            f"{count // 10**6}M" if count >= 1e6 else f"{count // 1000}k" if count >= 1e3 else str(count)
            for count in counts
        ]


class DecayPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.curves: dict[Hashable, Curve] = {}
        """Oldest first. The last is the analysis that is open."""
        plot = pyqtgraph.PlotWidget(background=theme.PICTURE, axisItems={"bottom": _CountAxis("bottom")})
        self._plot = described(plot, "Residual against atoms", _HELP)
        plot.setFixedHeight(140)
        plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        plot.setMouseEnabled(False, False)
        plot.setMenuEnabled(False)
        plot.hideButtons()
        plot.showGrid(x=True, y=True, alpha=0.12)
        plot.getPlotItem().layout.setContentsMargins(0, 6, 8, 0)
        font = QFont(self.font())
        font.setPixelSize(10)
        for side in ("left", "bottom"):
            axis = plot.getAxis(side)
            axis.setTextPen(theme.MUTED)
            axis.setStyle(tickFont=font, maxTickLevel=0)
        plot.getAxis("left").setWidth(28)
        plot.getAxis("bottom").setTickSpacing(levels=[(1, 0)])
        self._lines = [plot.plot(antialias=True) for _ in COLOURS]
        self._heard = pyqtgraph.InfiniteLine(pen=pyqtgraph.mkPen(theme.INK, style=Qt.PenStyle.DashLine))
        plot.addItem(self._heard, ignoreBounds=True)
        self._names = [label(wrap=True) for _ in COLOURS]
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for widget in (label("Residual in dB, by number of atoms", "hint"), plot, *self._names):
            layout.addWidget(widget)
        self.clear()

    def clear(self) -> None:
        self.curves = {}
        self._draw()

    def add(self, key: Hashable, name: str, course: list[tuple[int, float]]) -> None:
        """`course` has numbers of atoms, each with the part of the energy that they left. The oldest gives way."""
        kept = [each for each in self.curves.items() if each[0] != key][1 - len(COLOURS) :]
        colour = next(each for each in COLOURS if each not in [curve.colour for _, curve in kept])
        atoms, left = np.array([(0, 1.0), *course]).T
        self.curves = dict(kept) | {key: Curve(name, atoms, 10 * np.log10(np.maximum(left, 1e-14)), colour)}
        self._draw()

    def bring_forward(self, key: Hashable) -> None:
        self.curves[key] = self.curves.pop(key)
        self._draw()

    def mark(self, atoms: int | None) -> None:
        self._heard.setVisible(atoms is not None)
        self._heard.setValue(np.log10(atoms or 1))

    def _draw(self) -> None:
        curves = list(self.curves.values())
        for index, (line, name) in enumerate(zip(self._lines, self._names, strict=True)):
            line.setVisible(index < len(curves))
            name.setVisible(index < len(curves))
            if index < len(curves):
                curve, is_open = curves[index], index == len(curves) - 1
                line.setData(
                    np.log10(np.maximum(curve.atoms, 0.5)),
                    curve.db,
                    pen=pyqtgraph.mkPen(curve.colour, width=2 if is_open else 1),
                )
                name.setText(f"{curve.name}: {curve.atoms[-1]:,.0f} at {-curve.db[-1]:.0f} dB")
                name.setStyleSheet(f"color: {curve.colour}; font-size: 11px; font-weight: {400 + 300 * is_open}")
        self._plot.setXRange(0, np.log10(max([10, *(curve.atoms.max() for curve in curves)])), padding=0.03)
        self._plot.setYRange(min([-10, *(curve.db.min() for curve in curves)]), 0, padding=0.06)
