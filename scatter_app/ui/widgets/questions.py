"""Asking the user."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget


def ask(parent: QWidget, question: str, *answers: str) -> str:
    """The answer that was chosen. The first is the default, and Escape gives the last."""
    box = QMessageBox(QMessageBox.Icon.NoIcon, "Scatter", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.ActionRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    box.exec()
    box.deleteLater()
    return next(
        (answer for answer, each in zip(answers, buttons, strict=True) if each is box.clickedButton()), answers[-1]
    )


def tell(parent: QWidget, message: str) -> None:
    """Show a message without waiting. While one shows, the next takes its place, so a repeating fault makes no pile."""
    if (box := parent.findChild(QMessageBox, "told")) is None:
        box = QMessageBox(QMessageBox.Icon.Warning, "Scatter", "", parent=parent)
        box.setObjectName("told")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        box.setModal(False)
    box.setText(message)
    box.show()
