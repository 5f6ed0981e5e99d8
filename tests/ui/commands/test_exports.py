import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QDrag
from PySide6.QtTest import QTest

from scatter_app.atoms.metadata import SamplerLoop
from scatter_app.decoding.sounds import read_sound
from scatter_app.ui.commands.drag_out import dragged_folder
from scatter_app.ui.commands.export_dialog import ExportDialog
from tests.sound_files import marked_wav
from tests.support import NOTES, melody, plucked

SECOND = plucked(*NOTES[1])


def test_export_asks_about_the_source_and_about_clipping(user, source, export, answers):
    user.add_step("gain").controls["db"].box.setValue(20)
    answers.queue += ["Cancel", "Replace", "Normalise"]
    assert np.allclose(export(user, source), melody(), atol=1e-6)
    assert np.abs(export(user, source, "pcm16")).max() == pytest.approx(0.891, abs=0.001)
    assert "the sound that you opened" in answers.asked[0]
    assert "clipped" in answers.asked[2]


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


def test_return_in_the_export_dialog_exports(user, tmp_path):
    QTimer.singleShot(100, lambda: QTest.keyClick(user.window.findChild(ExportDialog).name, Qt.Key.Key_Return))
    user.press("Ctrl+E")
    assert soundfile.info(tmp_path / "notes edited.wav").frames == len(SECOND)


def test_markers_loop_and_root_note_come_in_and_go_out(new_user, tmp_path, export, monkeypatch):
    (tmp_path / "take.wav").write_bytes(marked_wav())
    (user := new_user()).open(tmp_path / "take.wav")
    assert [time for _, time in user.document.score.markers] == [0.5, 0.8]
    assert (user.window.playback.loop_range, user.document.modified) == ((0.25, 0.75), False)
    user.press("Ctrl+A")
    user.press("Ctrl+Up")
    export(user, tmp_path / "up.wav")
    assert read_sound(tmp_path / "up.wav").metadata.root == 70

    def fill_in(dialog):
        dialog.name.setText(str(tmp_path / "x.aiff"))
        dialog.loop.setCurrentText("The loop on the ruler")
        dialog.root.setCurrentText("C4")
        return True

    user.window.playback.set("loop_range", (0.1, 0.2))
    monkeypatch.setattr(ExportDialog, "exec", fill_in)
    user.press("Ctrl+E")
    metadata = read_sound(tmp_path / "x.aiff").metadata
    assert (metadata.root, metadata.loops) == (60, (SamplerLoop(0.1, 0.2),))
    assert "AIFF cannot hold" in user.messages[-1]
    assert len(export(user, tmp_path / "x.opus", "good")) == 48000


def test_what_is_dragged_out_is_a_wav_that_stays(user, monkeypatch):
    def pull():
        user.stroke(handle, [handle.rect().center()] * 2)  # A click only renders it.
        user.stroke(handle, [handle.rect().center(), QPoint(-40, 60)])
        return soundfile.read(dragged[-1])[0]

    handle, dragged = user.window.drag_out, []
    monkeypatch.setattr(QDrag, "exec", lambda drag, _: dragged.append(drag.mimeData().urls()[0].toLocalFile()))
    assert np.allclose(pull(), melody(), atol=1e-5)
    user.drag((0.8, 784))
    assert np.sum(pull() ** 2) == pytest.approx(np.sum(SECOND**2), rel=0.05)
    user.press("Esc")
    user.stroke(handle, [handle.rect().center()])
    user.window.close()
    assert sorted(map(str, dragged_folder().iterdir())) == sorted(dragged)


def test_the_export_dialog_completes_a_name_and_offers_what_the_kind_holds(user, tmp_path):
    dialog = ExportDialog(user.window, user.document.score, tmp_path / "notes edited.wav", ["the whole sound"], None)
    for typed, meant in {
        "take 1.2": "take 1.2.wav",
        "": "notes edited.wav",
        f"{tmp_path}/mixes/": "mixes/notes edited.wav",
        "take.mp3": "take.mp3",
    }.items():
        dialog.name.setText(typed)
        assert (dialog.path, dialog.root.isEnabled()) == (tmp_path / meant, meant.endswith(".wav"))
