"""The manual's own pages, in a window."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QTextBrowser, QVBoxLayout, QWidget

from scatter_app.runtime.resources import manual_folder
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described, styled

PAGES = {
    "tutorial.md": "Tutorial",
    "window.md": "The window",
    "notes-and-voices.md": "Notes and voices",
    "timeline.md": "Time and tempo",
    "repair.md": "Repair",
    "transforms.md": "Effects",
    "recipes.md": "Recipes",
    "live.md": "Playing live",
    "library.md": "Similar sounds",
    "analysis.md": "Analysis",
    "molecules.md": "Molecules and views",
    "exchange.md": "Other programs",
    "formats.md": "Files and limits",
    "command-line.md": "Command line",
    "batch.md": "Many files at once",
    "python.md": "Python",
    "install.md": "Installing",
}
_PICTURE_WIDTH = 720


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Scatter manual")
        self.resize(1000, 720)
        self._folder = self._shown = manual_folder()
        self.search = described(QLineEdit(placeholderText="Search"), "Search", "Return goes to the next place.")
        self.contents = described(QListWidget(), "Pages", "The pages of the manual.")
        self.contents.addItems(list(PAGES.values()))
        self.page = styled(QTextBrowser(openLinks=False), "manual")
        side, layout = QVBoxLayout(), QHBoxLayout(self)
        for widget in (self.search, self.contents):
            widget.setFixedWidth(180)
            side.addWidget(widget)
        layout.addLayout(side)
        layout.addWidget(self.page, 1)
        self.contents.currentRowChanged.connect(lambda row: self.go_to(list(PAGES)[row]))
        self.page.anchorClicked.connect(self._follow)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)

    def open_at(self, place: str) -> None:
        self.search.clear()
        self.show()
        self.go_to(place)
        self.raise_()
        self.activateWindow()
        self.page.setFocus()

    def go_to(self, place: str) -> None:
        """A page's file, and after a # one of its headings."""
        name, _, anchor = place.partition("#")
        if (path := self._folder / name) != self._shown:
            self._load(path)
        with QSignalBlocker(self.contents):
            self.contents.setCurrentRow(list(PAGES).index(name) if name in PAGES else -1)
        headings = (block for block in self._blocks() if block.blockFormat().headingLevel())
        heading = next((block for block in headings if anchor_of(block.text()) == anchor), None)
        self.page.moveCursor(QTextCursor.MoveOperation.End)  # This lays all of it out.
        self.page.setTextCursor(QTextCursor(heading or self.page.document().begin()))
        top = self.page.document().documentLayout().blockBoundingRect(heading).top() - 8 if heading else 0
        self.page.verticalScrollBar().setValue(round(top))
        if self.search.text().strip() and not anchor:
            self.page.find(self.search.text().strip())

    def _load(self, path: Path) -> None:
        self._shown, text = path, _text_of(path)
        document = QTextDocument(self.page)
        document.setDefaultFont(self.page.font())
        document.setDocumentMargin(18)
        document.setMarkdown(text.replace("Ctrl+", "Cmd+") if sys.platform == "darwin" else text)
        self.page.setDocument(document)
        for block in self._blocks():
            self._style(block)
        for table in (frame for frame in document.rootFrame().childFrames() if isinstance(frame, QTextTable)):
            style = table.format()
            style.setBorderCollapse(True)
            style.setBorder(1)
            style.setBorderBrush(QColor(theme.RULE))
            style.setCellPadding(5)
            style.setTopMargin(8)
            table.setFormat(style)

    def _blocks(self) -> list[QTextBlock]:
        document = self.page.document()
        return [document.findBlockByNumber(number) for number in range(document.blockCount())]

    def _style(self, block: QTextBlock) -> None:
        cursor, spacing = QTextCursor(block), block.blockFormat()
        closely = (
            cursor.currentTable() or block.textList() or spacing.hasProperty(QTextFormat.Property.BlockCodeLanguage)
        )
        spacing.setTopMargin(0 if closely or not block.position() else 22 if spacing.headingLevel() else 10)
        spacing.setBottomMargin(0 if closely else 10)
        spacing.setNonBreakableLines(False)
        cursor.setBlockFormat(spacing)
        for part in block.textFormats():
            style = QTextCharFormat(part.format)
            if style.isImageFormat():
                style = self._picture(style)
            elif style.isAnchor():
                style.setForeground(QColor(theme.ACCENT))
            else:
                continue
            cursor.setPosition(block.position() + part.start)
            cursor.setPosition(block.position() + part.start + part.length, QTextCursor.MoveMode.KeepAnchor)
            cursor.setCharFormat(style)

    def _picture(self, style: QTextCharFormat) -> QTextCharFormat:
        """Scaled beforehand, as the page itself would do it roughly."""
        picture, sharpness = style.toImageFormat(), self.devicePixelRatioF()
        image = QImage(str(self._shown.parent / picture.name()))
        width = min(image.width(), _PICTURE_WIDTH) // (2 if "recipes/" in picture.name() else 1)
        image = image.scaledToWidth(round(width * sharpness), Qt.TransformationMode.SmoothTransformation)
        self.page.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(picture.name()), image)
        picture.setWidth(width)
        return picture

    def _follow(self, link: QUrl) -> None:
        path = (self._shown.parent / link.path()).resolve() if link.path() else self._shown
        if link.scheme():
            QDesktopServices.openUrl(link)
        elif path.suffix == ".md" and path.is_relative_to(self._folder.resolve()):
            self.go_to(f"{path.relative_to(self._folder.resolve()).as_posix()}#{link.fragment()}")

    def _filter(self, words: str) -> None:
        """List the pages that have the words, and show their first place."""
        for row, name in enumerate(PAGES):
            text = " ".join(_text_of(self._folder / name).casefold().split())
            self.contents.item(row).setHidden(words.strip().casefold() not in text)
        if words.strip() and (rows := self._listed_rows()):
            here = self.contents.currentRow()
            self.go_to(list(PAGES)[here if here in rows else rows[0]])

    def _listed_rows(self) -> list[int]:
        return [row for row in range(len(PAGES)) if not self.contents.item(row).isHidden()]

    def _find_next(self) -> None:
        """On this page, or else on the next that has it."""
        rows = self._listed_rows()
        if rows and not self.page.find(self.search.text().strip()):
            self.go_to(list(PAGES)[next((row for row in rows if row > self.contents.currentRow()), rows[0])])


def _text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except OSError:
        return "This page is missing from this copy of Scatter."
