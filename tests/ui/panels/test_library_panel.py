import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QMessageBox

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.rendering.renderer import Renderer
from scatter_app.ui.panels import library_panel
from tests.instruments import played, write_library
from tests.support import RATE, band_db, db


class Speaker:
    """Stands in for the player, and keeps what it was given."""

    playing = False

    def __init__(self):
        self.score = None

    def set_score(self, score, original):
        self.score = score

    def play(self):
        self.playing = True

    def close(self):
        self.playing = False

    def take_message(self):
        return None


@pytest.fixture
def source(tmp_path):
    """A second of bass, then a second of reed."""
    folder = write_library(tmp_path / "sounds")
    soundfile.write(folder / "duo.wav", np.r_[played("bass", 3, RATE), played("reed", 3, RATE)], RATE, "FLOAT")
    return folder / "duo.wav"


@pytest.fixture
def panel(user, source, monkeypatch):
    (source.parent / "<b>x.wav").write_text("not a sound")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(source.parent))
    monkeypatch.setattr(library_panel, "Player", Speaker)
    panel = user.panel("Library")
    assert "Choose a folder" in panel.hint.text()
    assert not panel.buttons["Open"].isEnabled()
    user.push(panel.choose_button)
    return panel


def names(panel):
    return [panel.list.item(row).text() for row in range(panel.list.count())]


def highlight(panel, name):
    panel.list.setCurrentItem(panel.list.item(names(panel).index(name)))


def test_ranks_by_the_sound_then_by_the_selection(user, panel):
    assert set(names(panel)[4:]) == {"shaker1.wav", "shaker2.wav"}
    assert "duo.wav" not in names(panel)
    for kind, time in (("bass", (0, 0.9)), ("reed", (1.1, 2))):
        user.document.select(Selection.of(Ranges.of(time=time)))
        user.settle()
        assert set(names(panel)[:2]) == {f"{kind}1.wav", f"{kind}2.wav"}
        assert panel.heading.text() == "Like the selection"
    user.document.select(Selection.of(Ranges.of(time=(50, 60))))
    user.settle()
    user.qtbot.waitUntil(lambda: "nothing to compare" in panel.hint.text())
    assert not names(panel)
    assert panel.minimumSizeHint().width() <= 240
    user.push(panel.skipped)
    assert panel.findChild(QMessageBox).text() == "<b>x.wav: is not a sound file, or is damaged"
    panel.findChild(QMessageBox).close()


def test_listening_follows_the_highlight_and_stops(user, panel):
    user.push(panel.buttons["Listen"])
    first = panel.player
    assert first.playing
    np.testing.assert_allclose(Renderer(first.score).all()[:, 0], soundfile.read(panel.chosen)[0], atol=1e-4)
    QTest.keyClick(panel.list, Qt.Key.Key_Down)
    user.settle()
    second = panel.player
    assert (first.playing, second.playing, second.score.analysis.sound.name) == (False, True, names(panel)[1])
    user.push(panel.buttons["Listen"])
    assert not second.playing
    user.push(panel.buttons["Listen"])
    third = panel.player
    user.window.close()
    assert not third.playing


def test_mutate_into_is_one_step_and_open_replaces_the_sound(user, panel):
    highlight(panel, "shaker2.wav")
    before = user.audio()
    user.push(panel.buttons["Mutate into"])
    assert [(step.name, str(step.values["into"])) for step in user.steps] == [("mutate", "shaker2.wav")]
    assert band_db(user.audio()[-RATE // 2 :], 4500, 7000) > band_db(before[-RATE // 2 :], 4500, 7000) + 30
    assert panel.chosen.name == "shaker2.wav"
    user.push(panel.buttons["Open"])
    assert user.document.source_path.name == "shaker2.wav"
    assert names(panel)[0] == "shaker1.wav"


def test_add_lays_the_sound_over_the_open_one_at_the_playhead(user, panel):
    highlight(panel, "shaker2.wav")
    before = user.audio()
    user.window.playback.player.seek(0.5)
    user.push(panel.buttons["Add"])
    added = np.r_[np.zeros(RATE // 2), soundfile.read(panel.chosen)[0], np.zeros(RATE // 2)]
    assert db(user.audio() - before - added) < db(added) - 40


def test_a_long_name_takes_more_lines(user, panel, source):
    name = "Vintage_Drum_Machine_Collection_Shaker_Loose_Take_07_Processed.wav"
    (source.parent / "shaker1.wav").rename(source.parent / name)
    user.push(panel.rescan)
    long, short = (panel.list.visualItemRect(panel.list.item(names(panel).index(each))) for each in (name, "reed1.wav"))
    assert long.height() > short.height()
    assert long.width() <= panel.list.viewport().width()


def test_the_folder_is_remembered_and_read_only_when_shown(user, panel, new_user):
    second = new_user()
    assert second.window.panels["Library"].library is None
    shown = second.panel("Library")
    second.settle()
    second.qtbot.waitUntil(lambda: shown.about.text() == "7 sounds in sounds")
    assert "Open a sound" in shown.hint.text()
