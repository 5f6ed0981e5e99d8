import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QFileDialog

from scatter_app.atoms.synthesis import synthesize
from scatter_app.files.dictionaries import load_dictionary
from scatter_app.pursuit.dictionary import Block
from scatter_app.pursuit.settings import Settings
from scatter_app.ui.panels.dictionary_editor import DictionaryEditor
from scatter_app.ui.widgets.controls import choose
from tests.support import RATE, band_db, db, melody, tone


def opened_form(user):
    panel = user.panel("Analysis")
    user.push(panel.advanced)
    return panel, panel.form


def test_runs_are_overlaid_and_the_form_shows_what_was_used(user):
    panel, form = opened_form(user)
    choose(form.method, "omp")
    user.push(form.go)
    good, omp = panel.plot.curves.values()
    assert (good.name, omp.name, omp.atoms[-1]) == ("Good", "OMP", len(user.document.project.analysis.book))
    assert omp.atoms[-1] < good.atoms[-1] and omp.db[-1] == pytest.approx(good.db[-1], abs=0.3)
    user.press("Ctrl+Z")
    assert [curve.name for curve in panel.plot.curves.values()] == ["OMP", "Good"]
    assert form.read() == Settings() and panel.qualities["Good"].isChecked()

    choose(form.method, "spmp")
    form.block.setValue(1024)
    form.srr.box.setValue(10)
    user.push(form.go)
    assert user.document.project.analysis.settings.atoms.blocks == (Block.of("mixed", length=1024),)
    assert (form.dictionary.currentText(), form.block.value()) == ("Mixed", 1024)
    assert np.allclose(user.audio(), melody(), atol=1e-5)
    choose(form.dictionary, "voice")
    assert "trigonometric" in form.problem.text() and not form.go.isEnabled()
    assert panel.minimumSizeHint().width() <= panel.parentWidget().width()


def test_the_slider_sets_how_many_atoms_are_heard(user):
    panel, book = user.panel("Analysis"), user.document.project.analysis.book
    for count in (30, 7):
        panel.heard.box.setValue(count)
        assert np.allclose(user.audio(), synthesize(book.take(slice(count)), 0, book.frames)[:, 0], atol=1e-5)
    (curve,) = panel.plot.curves.values()
    assert db(user.audio() - melody()) - db(melody()) == pytest.approx(np.interp(7, curve.atoms, curve.db), abs=0.5)
    assert len(user.steps) == 1
    user.press("Ctrl+Z")
    assert panel.heard.box.value() == 30
    panel.heard.slider.setValue(panel.heard.slider.maximum())
    assert not user.steps


def test_a_region_without_atoms_is_analysed_deeper(new_user, tmp_path):
    samples, user = tone(300, 1) + tone(5000, 1, 1e-4) + tone(9000, 1, 1e-4), new_user()
    soundfile.write(tmp_path / "faint.wav", samples, RATE, "FLOAT")
    user.open(tmp_path / "faint.wav")
    panel, old = user.panel("Analysis"), user.document.project.analysis.book
    assert not panel.deeper.isEnabled()
    user.drag((0.1, 4000), (0.5, 5000), (0.9, 6500))
    assert not len(user.selected)
    user.push(panel.deeper)
    book = user.document.project.analysis.book
    assert np.array_equal(book.weight[: len(old)], old.weight) and len(user.selected) == len(book) - len(old) > 0
    left = samples - synthesize(book, 0, RATE)[:, 0]
    assert band_db(left, 4900, 5100) < band_db(samples, 4900, 5100) - 8
    assert band_db(left, 8900, 9100) == pytest.approx(band_db(samples, 8900, 9100), abs=0.1)
    assert np.allclose(user.audio(), samples, atol=1e-6)


def test_a_dictionary_is_edited_saved_and_used(user, tmp_path, monkeypatch):
    _, form = opened_form(user)
    user.push(form.edit)
    editor = form.findChild(DictionaryEditor)
    choose(editor.controls["longest"], "32")
    next(action for action in editor.add.menu().actions() if action.text() == "Damped").trigger()
    choose(editor.controls["shortest"], "8192")
    wave = np.abs(editor.wave.getData()[1])
    assert wave.argmax() < len(wave) / 10
    for name in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, name, lambda *_, **__: (str(tmp_path / "mine.toml"), ""))
    user.push(editor.save)
    mine = load_dictionary(tmp_path / "mine.toml")
    assert mine.blocks == (Block.of("gabor", shortest=32, longest=32), Block.of("damped", shortest=8192))
    (tmp_path / "mine.toml").write_text("[[block")
    user.push(editor.load)
    assert "not valid TOML" in editor.status.text()
    user.push(editor.use)
    form.srr.box.setValue(10)
    user.push(form.go)
    assert user.document.project.analysis.settings.dictionary == mine
    assert form.dictionary.currentText() == "My General"


def test_a_block_learns_from_a_folder_and_forgets(user, tmp_path, monkeypatch):
    _, form = opened_form(user)
    choose(form.dictionary, "learned")
    user.push(form.edit)
    editor, folder = form.findChild(DictionaryEditor), tmp_path / "notes"
    editor.list.setCurrentRow(1)
    editor.controls["count"].setValue(1)
    folder.mkdir()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    user.push(editor.learn)
    assert "holds no sound files" in editor.status.text()
    soundfile.write(folder / "a.wav", tone(777, 0.1), RATE)
    user.push(editor.learn)
    assert editor.dictionary.blocks[1]["atoms"][0].hz == pytest.approx(777, abs=1)
    user.push(editor.forget)
    assert not editor.dictionary.blocks[1]["atoms"]
