import csv

import mido
import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from scatter_app.atoms.keys import hz_of
from scatter_app.files.project import save_project
from scatter_app.notes.shares import sharing
from scatter_app.rendering.renderer import Renderer
from tests.chords import chord, partial_db, struck, write_instrument
from tests.live.rig import install_fake_portaudio, render_on_a_thread
from tests.support import RATE, between, cents, db, peak_hz

SHIFT = Qt.KeyboardModifier.ShiftModifier


def listed(user):
    panel = user.panel("Notes")
    user.settle()
    return [note.now for note in panel.list.table.notes if not note.muted]


def names(user):
    return [note.name for note in listed(user)]


def test_one_drag_on_an_overtone_retunes_one_note_of_a_chord(user_of, tmp_path, monkeypatch):
    user = user_of(source := chord())
    assert not user.document.project.notes.missing()
    assert not user.document.modified
    user.window.session.options.snap = True
    user.window.session.set_view(low=200, high=2000)
    user.drag((0.5, 2 * hz_of(64)), (0.5, 2 * hz_of(63)))
    assert (names(user), user.edit_names) == (["C4", "D#4", "G4"], ["E4 at 0.10 s, −1 st"])
    minor = user.audio()
    for number in (1, 2, 3):
        assert partial_db(minor, 63, number) == pytest.approx(partial_db(source, 64, number), abs=1.5)
        assert partial_db(minor, 64, number) < partial_db(source, 64, number) - 20
        for midi in (60, 67):
            assert partial_db(minor, midi, number) == pytest.approx(partial_db(source, midi, number), abs=0.5)
    user.press("Esc")
    user.drag((0.5, 2 * hz_of(63)), (0.5, 2 * hz_of(65)))
    assert user.edit_names == ["E4 at 0.10 s, +1 st"]
    panel = user.panel("Notes")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "sus"), "CSV (*.csv)"))
    user.push(panel.export_button)
    rows = csv.DictReader((tmp_path / "sus.csv").read_text().splitlines())
    assert sorted(row["midi"] for row in rows) == ["60", "65", "67"]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "sus.mid"), ""))
    user.type_into(panel.tempo, 90)
    user.push(panel.export_button)
    assert mido.MidiFile(tmp_path / "sus.mid").tracks[0][0].tempo == mido.bpm2tempo(90)


def test_resting_the_mouse_shows_what_a_click_takes(user_of):
    user = user_of(chord())
    hover, canvas = user.window.hovers[0], user.window.canvas
    QTest.mouseMove(canvas.viewport(), canvas.pixel(0.5, hz_of(67)).toPoint())
    user.qtbot.waitUntil(lambda: hover.shown is not None, timeout=60_000)
    shown = hover.shown
    user.drag((0.5, hz_of(67)))
    assert (shown.label, shown.selection) == ("G4 at 0.10 s", user.document.selected.selection)


def test_the_piano_roll_moves_stretches_and_harmonises(user_of):
    user = user_of(struck(57, 0.1, 0.5, 2) + struck(64.3, 0.9, 0.6, 2))
    user.press("N")
    view, panel = user.window.session.view, user.panel("Notes")
    assert hz_of(40) < view.low < hz_of(57) < hz_of(65) < view.high < hz_of(80)
    user.drag((0.35, hz_of(57)), (0.35, hz_of(58.8)))
    user.drag((listed(user)[0].end - 0.003, hz_of(59)), (0.8, hz_of(59)))
    assert not user.window.playback.only_selection
    assert (names(user), listed(user)[0].end) == (["B3", "E4"], pytest.approx(0.8, abs=0.02))
    assert abs(cents(peak_hz(between(user.audio(), 0.55, 0.72)), hz_of(59))) < 5
    user.drag((0.85, hz_of(67)), (1.2, hz_of(62)))
    assert panel.controls.fine.box.value() == pytest.approx(30, abs=2)
    user.push(panel.tune_button)
    user.type_into(panel.controls.fine.box, -20)
    assert cents(peak_hz(between(user.audio(), 1.0, 1.4)), hz_of(64)) == pytest.approx(-20, abs=3)
    user.push(panel.harmony_button)
    user.type_into(panel.controls.sliders["gain", "db"].box, -6)
    assert names(user) == ["B3", "E4", "G#4"]
    both = user.audio()
    assert partial_db(both, 67.8, 1, 1.0, 1.4) == pytest.approx(partial_db(both, 63.8, 1, 1.0, 1.4) - 6, abs=1)
    user.press("N")
    assert user.window.session.view.high > 10_000


def test_notes_are_corrected_on_the_piano_roll(user_of):
    user = user_of(source := struck(48) + 0.1 * struck(60, 0.4, 0.5))
    user.press("Shift+N")
    for extra in listed(user)[1:]:
        user.drag(((extra.start + extra.end) / 2, extra.frequency))
        user.press("Shift+Del")
    user.drag((0.4, hz_of(59)), (0.9, hz_of(59)))
    user.drag((0.6, listed(user)[1].frequency), (0.6, listed(user)[1].frequency * 2 ** (1 / 12)))
    assert names(user) == ["C3", "C4"]
    canvas = user.window.canvas
    QTest.mouseDClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=(at := canvas.pixel(0.5, hz_of(48)).toPoint()))
    QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at)
    user.settle()
    assert names(user) == ["C3", "C4", "C3"]
    user.press("Ctrl+J")
    assert (names(user), user.steps) == (["C3", "C4"], ())
    assert db(user.audio() - source) < db(source) - 80
    user.press("Ctrl+Z")
    assert names(user) == ["C3", "C4", "C3"]


def test_the_list_instruments_and_another_sound(user_of, tmp_path, monkeypatch):
    user = user_of(chord())
    panel = user.panel("Notes")
    panel.finder.advanced.setChecked(True)
    (empty := tmp_path / "empty").mkdir()
    for folder in (empty, write_instrument(tmp_path / "keys", {"C4": 60, "G4": 67})):
        panel.finder.instruments.remove.click()
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, folder=folder: str(folder))
        panel.finder.instruments.add.click()
        user.settle()
    assert len(user.messages) == 1
    assert "holds no sound files" in user.messages[0]
    assert [note.instrument for note in listed(user)] == ["keys"] * 3
    user.stroke(panel.list.viewport(), [panel.list.visualRect(panel.list.table.index(0, 0)).center()])
    user.drag((0.5, hz_of(67)), modifier=SHIFT)
    user.press("Del")
    assert names(user) == ["E4"]
    soundfile.write(tmp_path / "silence.wav", np.zeros(9000), RATE)
    user.open(tmp_path / "silence.wav")
    assert (names(user), panel.status.text()[:8]) == ([], "No notes")


def test_voices_become_layers_that_are_saved(user_of, tmp_path, monkeypatch):
    low, high = struck(50, 0.05, 0.8), struck(68, 0.3, 0.8)
    user = user_of(low + high)
    panel = user.panel("Voices")
    user.push(panel.split)
    assert [row.select.text() for row in panel.rows] == ["G♯4", "D3", "The rest"]
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    user.push(panel.export)
    stems = [soundfile.read(tmp_path / name)[0] for name in ("0 Main.wav", "1 D3.wav", "2 G#4.wav")]
    np.testing.assert_allclose(sum(stems), user.audio(), atol=1e-6)
    assert db(sum(stems) - low - high) < db(low + high) - 60
    save_project(user.document.project, tmp_path / "voices.scatter")
    user.open(tmp_path / "voices.scatter")
    user.push(panel.rows[0].solo)
    assert db(user.audio() - high) < db(low) - 12
    user.push(panel.rows[0].solo)
    user.push(panel.rows[0].select)
    user.press("Del")
    assert db(user.audio() - low) < db(high) - 12


def test_a_dragged_note_is_heard_alone_at_its_new_pitch(user_of, monkeypatch):
    install_fake_portaudio(monkeypatch)
    process, user = render_on_a_thread(monkeypatch), user_of(chord())
    user.press("N")
    canvas, player = user.window.canvas, user.window.playback.player
    start, end = (canvas.pixel(0.5, hz_of(midi)).toPoint() for midi in (67, 69))
    QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(canvas.viewport(), end)
    user.qtbot.waitUntil(lambda: player.playing and player.levels.max() > 0.01, timeout=60_000)
    assert 0.1 < player.hold < 1
    alone = Renderer(player.score).all()[:, 0]
    assert partial_db(alone, 69) > max(partial_db(alone, 67), partial_db(alone, 60)) + 30
    QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)
    user.settle()
    assert (player.playing, player.hold, player.score) == (False, None, user.document.score)
    user.window.close()
    process.end()


def test_shares_are_ready_before_the_click(user_of, monkeypatch):
    user = user_of(struck(60, 8.2, 0.5, 9))
    jobs, preparer = user.window.session.jobs, user.window.roll.watch.preparer
    user.qtbot.waitUntil(lambda: jobs.idle and not preparer.waiting(), timeout=60_000)
    monkeypatch.setattr(sharing, "divide", None)
    user.drag((8.4, hz_of(60)))
    assert user.document.selected.label == "C4 at 8.20 s"


def test_the_piano_roll_keeps_its_notes_in_view(user_of):
    user = user_of(struck(57, 0.1, 0.5, 2) + struck(64, 0.9, 0.6, 2))
    session = user.window.session
    user.press("N")
    fitted = session.view
    for close_up in ({"end": 0.3}, {"low": hz_of(60), "high": hz_of(66)}):
        session.set_view(**close_up)
        user.settle()
        user.press("F")
        assert session.view == fitted
    session.set_view(low=hz_of(60), high=hz_of(66))
    user.drag((1.1, hz_of(64)))
    user.press("Ctrl+Shift+D")
    assert session.view.low == pytest.approx(hz_of(60))
    assert hz_of(69) < session.view.high < hz_of(73)
    session.set_view(low=hz_of(54), high=hz_of(60))  # The user may still look away from the selection.
    user.press("Ctrl+Up")
    assert session.view.high == pytest.approx(hz_of(60))


def test_notes_are_exported_at_the_tempo_that_the_sound_plays_at(user):
    tempo = user.panel("Tempo")
    user.type_into(tempo.bpm, 100)
    user.type_into(tempo.target, 90)
    assert user.window.panels["Notes"].tempo.value() == pytest.approx(90)
