import threading
from contextlib import contextmanager

import pytest
import soundfile
from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from scatter_app.chain.registry import TRANSFORMS
from scatter_app.notes.finder import _Listener
from scatter_app.rendering.renderer import Renderer
from scatter_app.ui.commands.export_dialog import ExportDialog
from scatter_app.ui.widgets import questions
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window
from tests.support import RATE, melody

NO_KEY = Qt.KeyboardModifier.NoModifier


class User:
    """Works a window with real mouse and key events, at points given as (seconds, Hz)."""

    def __init__(self, qtbot):
        self.qtbot, self.window, self.messages = qtbot, Window(), []
        self.window.session.notified.connect(lambda text: text and self.messages.append(text))
        self.window.session.faulted.connect(self.messages.append)
        self._holding = False
        self.window.show()
        self.focus()

    def focus(self):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)

    @property
    def document(self):
        return self.window.session.document

    @property
    def steps(self):
        return self.document.project.chain.steps

    @property
    def selected(self):
        return self.document.selected.atoms

    def audio(self):
        return Renderer(self.document.score).all()[:, 0]

    def settle(self):
        if self._holding:
            self.qtbot.wait(1)
        else:
            self.qtbot.waitUntil(lambda: self.window.session.jobs.idle, timeout=120_000)

    @contextmanager
    def workers_held(self):
        """No job gets anywhere until the block ends, and the user does not wait for any."""
        jobs, released = self.window.session.jobs, threading.Event()
        submit = jobs.submit

        def held_back(slot, work, *arguments, **keywords):
            submit(slot, lambda progress: released.wait() and work(progress), *arguments, **keywords)

        jobs.submit, self._holding = held_back, True
        try:
            yield
        finally:
            del jobs.submit
            self._holding = False
            released.set()
        self.settle()

    @property
    def edit_names(self):
        model = self.window.chain.edits.model
        return [model.index(at).data() for at in range(model.rowCount())]

    def type_into(self, box, text):
        box.setFocus()
        box.selectAll()
        QTest.keyClicks(box, f"{text}\r")
        self.settle()

    def select_times(self, start, end):
        self.press("Esc")
        self.type_into(self.window.selection_bar.fields["start"], start)
        self.type_into(self.window.selection_bar.fields["end"], end)

    def open(self, path):
        self.window.files.open(path)
        self.settle()

    def press(self, keys):
        self.window.canvas.setFocus()
        QTest.keySequence(self.window.canvas, keys)
        self.settle()

    def stroke(self, widget, pixels, modifier=NO_KEY, button=Qt.MouseButton.LeftButton):
        QTest.mousePress(widget, button, modifier, pixels[0])
        for pixel in pixels[1:]:
            QTest.mouseMove(widget, pixel)
        QTest.mouseRelease(widget, button, modifier, pixels[-1])
        self.settle()

    def drag(self, *points, modifier=NO_KEY):
        """With one point, a click."""
        self.stroke(
            self.window.canvas.viewport(), [self.window.canvas.pixel(*point).toPoint() for point in points], modifier
        )

    def push(self, button):
        self.stroke(button, [button.rect().center()])

    def add_step(self, name):
        next(each for each in self.window.chain.step_menu.actions() if each.text() == TRANSFORMS[name].title).trigger()
        self.settle()
        self.qtbot.wait(10)
        return self.window.chain.cards[-1]

    def panel(self, name):
        self.window.tabs.choose(name)
        self.settle()
        self.qtbot.wait(10)
        return self.window.panels[name]


@pytest.fixture
def answers(monkeypatch):
    """Questions are answered from `answers.queue`, or with Discard, and kept in `answers.asked`."""

    def ask(parent, question, *options):
        ask.asked.append(question)
        return ask.queue.pop(0) if ask.queue else "Discard"

    ask.asked, ask.queue = [], []
    monkeypatch.setattr(questions, "ask", ask)
    return ask


@pytest.fixture(scope="session")
def themed(qapp):
    apply_theme(qapp)


@pytest.fixture(scope="session")
def verdicts():
    return {}


@pytest.fixture
def notes_remembered(monkeypatch, verdicts):
    """Most tests open the same few sounds. The slow part of finding their notes is done for the first one only."""
    judged = _Listener._judged

    def remembered(listener, block):
        recording = listener._recording
        key = hash(recording.sound.samples.tobytes()), recording.span, listener._settings, block
        if key not in verdicts:
            verdicts[key] = judged(listener, block)
        return verdicts[key]

    monkeypatch.setattr(_Listener, "_judged", remembered)


@pytest.fixture
def new_user(themed, qtbot, answers, notes_remembered):
    users = []
    yield lambda: users.append(User(qtbot)) or users[-1]
    for window in list(Window.opened):
        window.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not [message for user in users for message in user.messages if "went wrong" in message]


@pytest.fixture
def export(monkeypatch):
    def through_the_dialog(user, path, format="float32", keys="Ctrl+E"):
        def fill_in(dialog):
            dialog.name.setText(str(path))
            dialog.format.setCurrentIndex(dialog.format.findData(format))
            return True

        monkeypatch.setattr(ExportDialog, "exec", fill_in)
        user.press(keys)
        return soundfile.read(path)[0]

    return through_the_dialog


@pytest.fixture
def source(tmp_path):
    soundfile.write(tmp_path / "notes.wav", melody(), RATE, "FLOAT")
    return tmp_path / "notes.wav"


@pytest.fixture
def user_of(new_user, tmp_path):
    """A user who has opened these samples."""

    def opened(samples):
        soundfile.write(tmp_path / "sound.wav", samples, RATE, "FLOAT")
        user = new_user()
        user.open(tmp_path / "sound.wav")
        return user

    return opened


@pytest.fixture
def user(new_user, source):
    user = new_user()
    user.open(source)
    return user
