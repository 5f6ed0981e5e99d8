import subprocess
import sys

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QToolButton

from scatter_app.ui.status import Banner
from tests.support import db, melody


def test_the_first_start_shows_the_demo(new_user):
    user = new_user()
    user.window.files.start(None)
    user.settle()
    assert user.window.windowTitle() == "Demo – Scatter"
    assert len(user.document.score.book) > 1000


def test_a_dropped_file_opens_and_a_bad_one_leaves_the_work(user, tmp_path):
    (tmp_path / "<b>x.WAV").write_text("not a sound")
    before, data = user.document, QMimeData()
    for path, replaced in ((tmp_path / "<b>x.WAV", False), (tmp_path / "notes.wav", True)):
        data.setUrls([QUrl.fromLocalFile(path)])
        user.window.dropEvent(
            QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier(0))
        )
        user.settle()
        assert (user.document is not before) == replaced
        assert user.window.banner.isVisible() != replaced
    assert user.messages == [f"{tmp_path / '<b>x.WAV'}: is not a sound file, or is damaged"]


KILLED_EDITOR = """
import os, sys, time
from pathlib import Path
from PySide6.QtWidgets import QApplication
from scatter_app.document import edits
from scatter_app.ui.window import Window

application, window = QApplication([]), Window()
window.files.open(Path(sys.argv[1]))
while not list(Path(os.environ["SCATTER_HOME"]).glob("autosave/*/state.json")):
    application.processEvents()
    time.sleep(0.01)
    if window.session.document and not window.session.document.modified:
        edits.add_step(window.session.document, "reverse")
print("saved", flush=True)
time.sleep(60)
"""


def test_work_is_recovered_after_a_kill(new_user, source, answers):
    with subprocess.Popen([sys.executable, "-c", KILLED_EDITOR, source], stdout=subprocess.PIPE, text=True) as editor:
        assert editor.stdout.readline() == "saved\n"
        editor.kill()
    answers.queue.append("Recover")
    user = new_user()
    user.window.files.start(None)
    user.settle()
    assert user.document.modified
    assert db(user.audio() - melody()[::-1]) < -90


def test_the_way_up_shows_in_the_file_dialog(themed, qtbot, tmp_path):
    qtbot.addWidget(dialog := QFileDialog(directory=str(tmp_path)))
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.show()
    image = dialog.grab(dialog.findChild(QToolButton, "toParentButton").geometry()).toImage()
    lightness = [image.pixelColor(x, image.height() // 2).lightness() for x in range(image.width())]
    assert max(lightness) - min(lightness) > 100


def test_the_banner_starts_with_a_capital_but_leaves_names_alone(themed, qtbot):
    qtbot.addWidget(banner := Banner())
    banner.tell("no audio output was found")
    assert banner.message.text() == "No audio output was found"
    for text in ("my take.wav: is damaged", "tempo: no steady beat was found", ""):
        banner.tell(text)
        assert banner.message.text() == text
