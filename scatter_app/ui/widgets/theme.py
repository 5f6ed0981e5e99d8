"""Colours, icons and the style sheet."""

import qtawesome
from PySide6.QtGui import QColor, QFont, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from scatter_app.runtime.resources import resource_path

PANEL, PICTURE, RULE, INK, MUTED = "#14161d", "#08090e", "#2c3242", "#d5d9e3", "#9aa1b2"
DIM = "#6b7286"
ACCENT, WARM, EDITED = "#56c8f0", "#ffb45e", "#7fe3b0"
"""For what is selected, for what effects and modulation do, and for edits."""
AXIS_WIDTH = 78
"""The overview, the picture and the lane all leave this much on their left."""


def icon(name: str, colour: str = INK) -> QIcon:
    return qtawesome.icon(f"mdi6.{name}", color=colour, color_disabled="#4a5166")


def small_font() -> QFont:
    font = QFont()
    font.setPixelSize(10)
    return font


def faint(colour: str, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette, role = QPalette(QColor("#262b39"), QColor(PANEL)), QPalette.ColorRole
    colours = {role.Base: "#10121a", role.Text: INK, role.Highlight: "#2f6f8d", role.PlaceholderText: DIM}
    for part, colour in colours.items():
        palette.setColor(part, QColor(colour))
    application.setPalette(palette)
    application.setStyleSheet(resource_path("theme.qss").read_text(encoding="utf-8"))
    application.setWindowIcon(QIcon(str(resource_path("icon.svg"))))
    application.setDesktopFileName("scatter-app")  # Wayland takes the icon from the desktop entry.
