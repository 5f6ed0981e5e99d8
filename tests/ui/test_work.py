import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QMessageBox, QTextBrowser

from scatter_app.chain.registry import TRANSFORMS
from scatter_app.pictures.views import VIEWS
from scatter_app.rendering.renderer import Renderer
from scatter_app.ui.commands.export_dialog import ExportDialog
from tests.support import NOTES, band_db, between, db, melody, peak_hz, plucked, share_db

SECOND = plucked(*NOTES[1])


@pytest.fixture
def export(monkeypatch):
    def through_the_dialog(user, path, format="float32"):
        def fill_in(dialog):
            dialog.name.setText(str(path))
            dialog.format.setCurrentIndex(dialog.format.findData(format))
            return True

        monkeypatch.setattr(ExportDialog, "exec", fill_in)
        user.press("Ctrl+E")
        return soundfile.read(path)[0]

    return through_the_dialog


def add_step(user, name):
    next(each for each in user.window.chain.step_menu.actions() if each.text() == TRANSFORMS[name].title).trigger()
    user.settle()
    user.qtbot.wait(10)
    return user.window.chain.cards[-1]


def test_drag_a_note_up_a_third_undo_it_and_come_back_tomorrow(user, new_user, source, export, tmp_path, monkeypatch):
    user.press("S")
    user.drag((0.8, 784))
    user.drag((0.8, 784), (0.8, 850), (0.8, 920), (0.8, 988))
    assert [entry.label for entry in user.document.history] == ["Open", "Move"]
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


def test_every_step_has_a_card_that_changes_it(user):
    for name, transform in TRANSFORMS.items():
        if transform.group != "Edit":
            card = add_step(user, name)
            assert set(card.controls) == {parameter.name for parameter in transform.parameters}
            for key in card.curve_buttons:
                before = user.steps[0].values[key]
                QTest.keyClick(
                    card.controls[key].slider,
                    Qt.Key.Key_PageDown if card.controls[key].slider.value() == 1000 else Qt.Key.Key_End,
                )
                assert user.steps[0].values[key] != before, (name, key)
            user.push(card.remove)
    assert user.steps == ()


def test_a_slider_drag_is_one_entry_and_a_card_scopes_bypasses_and_moves(user):
    card = add_step(user, "gain")
    slider = card.controls["db"].slider
    grip = QPoint(round(slider.width() * 2 / 3) - 2, slider.height() // 2)
    user.stroke(slider, [grip, grip - QPoint(5, 0), grip - QPoint(10, 0)])
    assert len(user.document.history) == 3
    assert db(user.audio()) == pytest.approx(db(melody()) + user.steps[0].values["db"], abs=0.01)
    user.push(card.scope_button)
    QTest.keyClicks(card.scope_editor.ranges["freq"][0], "1000\r")
    assert band_db(user.audio(), 420, 460) == pytest.approx(band_db(melody(), 420, 460), abs=0.1)
    card.enabled.click()
    assert db(user.audio() - melody()) < -110
    user.push(add_step(user, "reverse").up)
    assert [step.name for step in user.steps] == ["reverse", "gain"]
    user.panel("History").setCurrentRow(0)
    assert (user.steps, user.window.chain.cards) == ((), [])


def test_a_curve_is_drawn_in_the_lane(user):
    card, lane = add_step(user, "pitch"), user.window.lane
    user.push(card.curve_buttons["semitones"])
    for time, semitones in ((0.65, 0), (1.1, 12)):
        user.stroke(lane, [lane.pixel(time, semitones, TRANSFORMS["pitch"].parameters[0]).toPoint()])
    assert peak_hz(between(user.audio(), 0.2, 0.6)) == pytest.approx(440, rel=0.05)
    assert peak_hz(between(user.audio(), 1.25, 1.7)) == pytest.approx(659.2, rel=0.05)


def test_a_second_sound_is_chosen_on_its_card(user, tmp_path, monkeypatch):
    soundfile.write(tmp_path / "other.wav", plucked(0, 3000, 0.5), 44100)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "other.wav"), ""))
    user.push(add_step(user, "mutate").controls["into"])
    assert band_db(user.audio(), 2950, 3050) > band_db(melody(), 2950, 3050) + 20


def test_layers_mix_and_their_stems_sum(user, tmp_path, monkeypatch):
    user.drag((0.8, 784))
    panel = user.panel("Layers")
    user.push(panel.new)
    user.qtbot.wait(10)
    user.push(panel.strips[1].solo)
    assert db(user.audio() - SECOND) < db(SECOND) - 25
    user.push(panel.strips[1].solo)
    panel.strips[1].gain.box.setValue(-6)
    (folder := tmp_path / "stems").mkdir()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    user.window.commands["Export stems…"][1].trigger()
    user.settle()
    main, layer = (soundfile.read(path)[0] for path in sorted(folder.iterdir()))
    assert db(layer) == pytest.approx(db(SECOND) - 6, abs=0.3)
    assert db(main + layer - user.audio()) < -120


def test_the_molecule_list(user):
    panel = user.panel("Molecules")
    panel.table.sortByColumn(4, Qt.SortOrder.DescendingOrder)
    row = next(row for row in range(panel.model.rowCount()) if panel.model.index(row, 3).data() == "G5")
    number = panel.model.number(row)
    user.stroke(panel.table.viewport(), [panel.table.visualRect(panel.model.index(row, 1)).center()])
    assert set(user.selected.molecule) == {number}
    panel.model.setData(panel.model.index(row, 0), "high G")
    assert user.document.project.analysis.names == {number: "high G"}
    user.push(panel.buttons["Solo"])
    solo = Renderer(user.window.playback.player.score).all()
    assert db(solo) == pytest.approx(band_db(solo, 700, 860), abs=6)
    assert band_db(solo, 420, 460) < band_db(melody(), 420, 460) - 30

    user.press("2")
    user.drag((0.95, 700), (1.6, 830))
    user.push(panel.buttons["Split"])
    assert number not in user.selected.molecule
    user.drag((0.75, 760), (1.6, 810))
    user.push(panel.buttons["Merge"])
    assert len(set(user.selected.molecule) - {-1}) == 1
    count = panel.model.rowCount()
    panel.threshold.box.setValue(0.9)
    user.settle()
    assert panel.model.rowCount() > count
    user.push(panel.buttons["Mute"])
    assert user.steps[-1].name == "mute"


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


def test_export_asks_about_the_source_and_about_clipping(user, source, export, answers):
    add_step(user, "gain").controls["db"].box.setValue(20)
    answers.queue += ["Cancel", "Replace", "Normalise"]
    assert np.allclose(export(user, source), melody(), atol=1e-6)
    assert np.abs(export(user, source, "pcm16")).max() == pytest.approx(0.891, abs=0.001)
    assert "the sound that you opened" in answers.asked[0]
    assert "clipped" in answers.asked[2]


def test_closing_asks_about_changes_and_the_layout_is_remembered(user, new_user, answers):
    add_step(user, "reverse")
    user.press("V")
    user.panel("Layers")
    answers.queue.append("Cancel")
    assert not user.window.close()
    assert user.window.close()
    window = new_user().window
    assert window.second.isVisible()
    assert window.tabs.chosen == "Layers"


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


def test_help_lists_the_shortcuts(user):
    user.press("F1")
    page = user.window.findChild(QTextBrowser)
    assert all(word in page.toPlainText() for word in ("Space", "Ctrl+Z", "Lasso", "Wheel"))
    page.window().close()


def test_the_selection_alone_is_exported_as_flac(user, tmp_path, monkeypatch):
    def fill_in(dialog):
        dialog.name.setText(str(tmp_path / "note.wav"))
        QTest.keyClick(dialog.kind, Qt.Key.Key_Down)
        QTest.keyClick(dialog.part, Qt.Key.Key_Down)
        return True

    monkeypatch.setattr(ExportDialog, "exec", fill_in)
    user.drag((0.8, 784))
    user.press("Ctrl+E")
    samples = soundfile.read(tmp_path / "note.flac")[0]
    assert len(samples) < 0.85 * len(SECOND)
    assert np.sum(samples**2) == pytest.approx(np.sum(SECOND**2), rel=0.05)


def test_a_fault_in_a_worker_is_shown_and_logged_and_the_work_is_saved(user, tmp_path):
    add_step(user, "reverse")
    user.window.session.jobs.submit("faulty", lambda _: 1 / 0, print)
    user.settle()
    assert "ZeroDivisionError" in user.window.findChild(QMessageBox).text()
    assert "Traceback" in (tmp_path / "home" / "errors.log").read_text()
    assert '"reverse"' in next(tmp_path.glob("home/autosave/*/state.json")).read_text()
    user.messages.clear()


def test_return_in_the_export_dialog_exports(user, tmp_path):
    QTimer.singleShot(100, lambda: QTest.keyClick(user.window.findChild(ExportDialog).name, Qt.Key.Key_Return))
    user.press("Ctrl+E")
    assert soundfile.info(tmp_path / "notes edited.wav").frames == len(SECOND)


def test_arrow_keys_move_a_slider_away_from_zero(user):
    slider = add_step(user, "shift").controls["hz"].slider
    slider.setFocus()
    for _ in range(30):
        QTest.keyClick(slider, Qt.Key.Key_Right)
    assert user.steps[0].values["hz"] == round(10 * np.sinh(0.3 * np.arcsinh(1000)))


def test_nudges_add_up_in_one_card(user):
    user.drag((0.8, 784))
    for keys in ("Ctrl+Up", "Ctrl+Up", "Ctrl+Up", "Ctrl+Down"):
        user.press(keys)
    assert [step.values["semitones"] for step in user.steps] == [2]
    assert peak_hz(between(user.audio(), 0.72, 1.15), low=500) == pytest.approx(880, abs=1.5)


def test_steps_and_presets_are_in_the_menu_bar(user):
    menus = [action.menu() for action in user.window.menuBar().actions()]
    assert user.window.chain.step_menu in menus
    assert user.window.chain.preset_menu in menus


def test_changing_panel_does_not_put_keys_into_a_field(user):
    user.panel("Molecules").table.setFocus()
    layers = user.panel("Layers")
    assert not layers.strips[0].name.hasFocus()
