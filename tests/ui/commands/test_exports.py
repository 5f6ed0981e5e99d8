import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest

from scatter_app.ui.commands.export_dialog import ExportDialog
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
