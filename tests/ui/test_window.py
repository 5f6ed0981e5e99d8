import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QEvent, QPoint
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QToolBar

from scatter_app.pictures.views import VIEWS
from scatter_app.ui.app import Application
from scatter_app.ui.commands import file_commands
from tests.support import NOTES, band_db, between, db, melody, peak_hz, plucked, share_db


def test_drag_a_note_up_a_third_undo_it_and_come_back_tomorrow(user, new_user, source, export, tmp_path, monkeypatch):
    user.press("S")
    user.drag((0.8, 784))
    user.drag((0.8, 784), (0.8, 850), (0.8, 920), (0.8, 988))
    assert [entry.label for entry in user.document.history] == ["Open", *user.edit_names]
    assert user.edit_names[0].startswith("G5 at ") and user.edit_names[0].endswith(", +4 st")
    moved = export(user, tmp_path / "moved.wav")
    assert peak_hz(between(moved, 0.72, 1.15), low=500) == pytest.approx(784 * 2 ** (4 / 12), abs=1.5)
    assert band_db(moved, 770, 800) < band_db(melody(), 770, 800) - 30
    for other in NOTES[::2]:
        assert share_db(moved - melody(), plucked(*other)) < -30
    assert db(between(moved - melody(), 0, 0.65)) < db(between(melody(), 0, 0.65)) - 30
    assert band_db(between(moved - melody(), 1.1, 2), 0, 700) < band_db(between(melody(), 1.1, 2), 0, 700) - 30

    user.press("Ctrl+Z")
    assert db(export(user, tmp_path / "undone.wav") - melody()) < db(melody()) - 100
    user.press("Ctrl+Shift+Z")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "work"), ""))
    user.press("Ctrl+S")
    assert not user.document.modified
    user.window.close()
    source.unlink()
    tomorrow = new_user()
    assert tomorrow.window.files.recent[0] == str(tmp_path / "work.scatter")
    tomorrow.open(tmp_path / "work.scatter")
    assert np.array_equal(export(tomorrow, tmp_path / "again.wav"), moved)


@pytest.mark.parametrize("samples", [[0.5], np.zeros(900)], ids=["one sample", "silence"])
def test_every_tool_and_view_on_next_to_nothing(new_user, tmp_path, samples):
    soundfile.write(tmp_path / "x.wav", samples, 44100)
    user = new_user()
    user.open(tmp_path / "x.wav")
    for key in "1234567890":
        user.press(key)
        user.stroke(user.window.canvas.viewport(), [QPoint(200, 200)])
        user.stroke(user.window.canvas.viewport(), [QPoint(200, 200), QPoint(300, 100)])
    for keys in ("M", "V", "Ctrl+A", "Ctrl+D", "Del", "Ctrl+L"):
        user.press(keys)
    for name in VIEWS:
        user.window.canvas.show_view(name)
        user.settle()
    assert user.messages == []


def test_analysing_again_keeps_the_chain_and_can_be_cancelled(user):
    user.drag((0.8, 784))
    user.press("Del")
    panel, atoms = user.panel("Analysis"), len(user.document.project.analysis.book)
    panel.analyse(replace(user.document.project.analysis.settings, srr=90))
    user.window.status.cancel.click()
    user.settle()
    assert len(user.document.project.analysis.book) == atoms
    user.push(panel.qualities["Best"])
    assert len(user.document.project.analysis.book) != atoms
    assert band_db(user.audio(), 770, 800) < band_db(melody(), 770, 800) - 20


def test_closing_asks_about_changes_and_the_layout_is_remembered(user, new_user, answers):
    user.add_step("reverse")
    user.press("V")
    user.panel("Layers")
    answers.queue.append("Cancel")
    assert not user.window.close()
    assert user.window.close()
    window = new_user().window
    assert window.second.isVisible()
    assert window.tabs.chosen == "Layers"


def test_a_fault_in_a_worker_is_shown_and_logged_and_the_work_is_saved(user, tmp_path):
    user.add_step("reverse")
    user.window.session.jobs.submit("faulty", lambda _: 1 / 0, print)
    user.settle()
    assert "ZeroDivisionError" in user.window.findChild(QMessageBox).text()
    assert "Traceback" in (tmp_path / "home" / "errors.log").read_text()
    assert '"reverse"' in next(tmp_path.glob("home/autosave/*/state.json")).read_text()
    user.messages.clear()


def test_nudges_add_up_in_one_card(user):
    user.drag((0.8, 784))
    for keys in ("Ctrl+Up", "Ctrl+Up", "Ctrl+Up", "Ctrl+Down"):
        user.press(keys)
    assert [step.values["semitones"] for step in user.steps] == [2]
    assert peak_hz(between(user.audio(), 0.72, 1.15), low=500) == pytest.approx(880, abs=1.5)


def test_effects_and_presets_are_in_the_menu_bar(user):
    (effects,) = [action.menu() for action in user.window.menuBar().actions() if action.text() == "Effe&cts"]
    assert effects.actions() == [user.window.chain.preset_menu.menuAction(), *user.window.chain.step_menu.actions()]


def test_a_right_click_offers_only_what_suits_the_selection(user):
    def offered():
        user.window.session.menu_asked.emit(QPoint(400, 200))
        user.window.selection_menu.close()
        user.qtbot.wait(10)
        user.focus()  # Off screen, a menu that closes does not hand the keys back.
        assert user.window.selection_menu.sizeHint().height() < 480
        return {action.text() for action in user.window.selection_menu.actions()} & {"Add a harmony", "Fade in", "Heal"}

    user.drag((0.8, 784))
    assert offered() == {"Add a harmony"}
    user.select_times(0.5, 1)
    assert offered() == {"Fade in", "Heal"}
    user.press("Backspace")
    assert db(between(user.audio(), 0.55, 0.95)) < -100


def test_a_tab_opens_its_last_page_and_closes_it(user):
    tabs = user.window.tabs
    user.push(tabs.buttons["Atoms"])
    user.qtbot.wait(10)
    user.push(tabs.page_buttons["Select"])
    user.push(tabs.buttons["Atoms"])
    assert not tabs.side.isVisible()
    user.push(tabs.buttons["Atoms"])
    assert user.window.panels["Select"].isVisible()


def test_a_file_that_the_system_hands_over_during_the_start_is_the_first_to_open(new_user, source, monkeypatch):
    monkeypatch.setattr(file_commands, "warm_up", lambda progress: None)
    with (user := new_user()).workers_held():
        user.window.files.start(None)
        assert Application.event(None, QFileOpenEvent(str(source)))
    assert user.document.source_path == source


def test_changing_panel_does_not_put_keys_into_a_field(user):
    user.panel("Molecules").table.setFocus()
    layers = user.panel("Layers")
    assert not layers.strips[0].name.hasFocus()


def test_everything_fits_a_small_screen(user):
    window = user.window
    user.drag((0.8, 784))
    user.press("Ctrl+Up")
    user.push(user.add_step("spatialize").scope_button)
    user.press("V")
    for name in window.panels:
        user.panel(name)
        assert window.size().toTuple() == (1280, 800), name
        assert window.tabs.stack.currentWidget().horizontalScrollBar().maximum() == 0, name
    for card in (*window.chain.cards, window.chain.edits.card):
        assert card.minimumSizeHint().width() <= card.visibleRegion().boundingRect().width()
    assert window.findChild(QToolBar).widgetForAction(window.commands["Export audio…"][1]).isVisible()


def test_a_closed_window_lets_go_of_its_sound(user):
    analysis = weakref.ref(user.document.project.analysis)
    user.window.close()
    user.window = None
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert analysis() is None
