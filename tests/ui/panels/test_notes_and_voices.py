import csv

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from scatter_app.files.project import save_project
from scatter_app.notes.spectrogram import hz_of
from tests.chords import chord, struck, write_instrument
from tests.support import RATE, band_db, between, db


@pytest.fixture(autouse=True)
def cached_dictionary(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.getbasetemp() / "notes-home"
    monkeypatch.setattr("scatter_app.notes.dictionary.data_folder", lambda: folder)


@pytest.fixture
def opened(new_user, tmp_path):
    def open_samples(samples, user=None):
        soundfile.write(tmp_path / "sound.wav", samples, RATE, "FLOAT")
        (user := user or new_user()).open(tmp_path / "sound.wav")
        return user

    return open_samples


def partial_db(samples, midi, number=1):
    return band_db(between(samples, 0.3, 0.9), number * hz_of(midi) - 6, number * hz_of(midi) + 6)


def names(panel):
    return [note.name for note in panel.model.notes]


def test_one_note_of_a_chord_is_retuned(opened, tmp_path, monkeypatch):
    user = opened(source := chord())
    panel = user.panel("Notes")
    user.push(panel.find_button)
    assert names(panel) == ["C4", "E4", "G4"]
    user.drag((0.5, hz_of(64)))
    assert [index.row() for index in panel.table.selectionModel().selectedRows()] == [1]
    for name in ("Up", "Down", "Down"):
        user.push(panel.buttons[name])
    assert (names(panel), len(user.steps)) == (["C4", "D#4", "G4"], 1)
    minor = user.audio()
    for number in (1, 2, 3):
        assert partial_db(minor, 63, number) == pytest.approx(partial_db(source, 64, number), abs=1.5)
        assert partial_db(minor, 64, number) < partial_db(source, 64, number) - 20
        for midi in (60, 67):
            assert partial_db(minor, midi, number) == pytest.approx(partial_db(source, midi, number), abs=0.5)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "minor"), "CSV (*.csv)"))
    user.push(panel.export)
    assert [row["midi"] for row in csv.DictReader((tmp_path / "minor.csv").read_text().splitlines())] == [
        "60",
        "63",
        "67",
    ]
    user.press("Ctrl+Z")
    assert names(panel) == ["C4", "E4", "G4"]


def test_a_second_drag_takes_the_faint_partials_too(opened):
    user = opened(source := struck(57, slope=4))
    panel = user.panel("Notes")
    user.push(panel.find_button)
    user.window.session.options.snap = True
    user.drag((0.5, hz_of(57)))
    for midi in (57, 60):
        user.drag((0.5, hz_of(midi)), (0.5, hz_of(midi + 3)))
    assert names(panel) == ["D#4"]
    assert partial_db(user.audio(), 63, 9) == pytest.approx(partial_db(source, 57, 9), abs=2)


def test_the_list_modifiers_and_another_sound(opened, tmp_path, monkeypatch):
    user = opened(chord())
    panel = user.panel("Notes")
    (empty := tmp_path / "empty").mkdir()
    for folder in (empty, write_instrument(tmp_path / "keys", {"C4": 60, "G4": 64 + 3})):
        user.push(panel.instruments.remove)
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, folder=folder: str(folder))
        user.push(panel.instruments.add)
        user.push(panel.find_button)
    assert len(user.messages) == 1
    assert "holds no sound files" in user.messages[0]
    assert [note.instrument for note in panel.model.notes] == ["keys"] * 3
    user.stroke(panel.table.viewport(), [panel.table.visualRect(panel.model.index(0, 0)).center()])
    user.drag((0.5, hz_of(67)), modifier=Qt.KeyboardModifier.ShiftModifier)
    assert panel.overlay.selected == {0, 2}
    user.push(panel.buttons["Mute"])
    assert names(panel) == ["E4"]
    opened(np.zeros(9000), user)
    assert not panel.overlay.notes
    user.push(panel.find_button)
    assert panel.status.text().startswith("No notes")


def test_voices_become_layers_that_are_saved(opened, tmp_path, monkeypatch):
    low, high = struck(50, 0.05, 0.8), struck(68, 0.3, 0.8)
    user = opened(low + high)
    panel = user.panel("Voices")
    user.push(panel.split)
    assert [row.select.text() for row in panel.rows] == ["G♯4", "D3", "The rest"]
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    user.push(panel.export)
    stems = [soundfile.read(tmp_path / name)[0] for name in ("0 Main.wav", "1 D3.wav", "2 G#4.wav")]
    np.testing.assert_allclose(sum(stems), low + high, atol=1e-4)
    save_project(user.document.project, tmp_path / "voices.scatter")
    user.open(tmp_path / "voices.scatter")
    user.push(panel.rows[0].solo)
    assert db(user.audio() - high) < db(low) - 12
    user.push(panel.rows[0].solo)
    user.push(panel.rows[0].select)
    user.press("Del")
    assert db(user.audio() - low) < db(high) - 12
