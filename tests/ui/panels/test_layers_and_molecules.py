import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from scatter_app.rendering.renderer import Renderer
from tests.support import NOTES, band_db, db, melody, plucked

SECOND = plucked(*NOTES[1])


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
