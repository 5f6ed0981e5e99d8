import threading

import numpy as np
import pytest
import soundfile

from scatter_app.pursuit import passages
from scatter_app.pursuit.gabor.mp import MatchingPursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.ui.panels.analysis_panel import AnalysisPanel
from tests.support import RATE, band_db, db, tone

SECONDS = 12
CHORD = tone(300, SECONDS) + tone(2000, SECONDS, 0.1)


@pytest.fixture
def held(new_user, tmp_path, monkeypatch):
    """A user whose long sound has its first atoms, and gets the rest once `held.go` is set."""
    go, pursue = threading.Event(), MatchingPursuit._pursue

    def slowly(self, index, floor):
        while index > 2 and not go.wait(0.01):
            self._check()
        return pursue(self, index, floor)

    monkeypatch.setattr(passages, "LONG_SAMPLES", RATE)
    monkeypatch.setattr(MatchingPursuit, "_pursue", slowly)
    soundfile.write(tmp_path / "long.wav", CHORD, RATE, "FLOAT")
    user = new_user()
    user.go = go
    user.window.files.open(tmp_path / "long.wav")
    user.qtbot.waitUntil(lambda: user.document is not None and len(user.document.score.book) > 0, timeout=120_000)
    yield user
    go.set()


def finish(user):
    user.qtbot.waitUntil(lambda: not user.document.project.analysis.draft, timeout=120_000)
    user.settle()


def test_a_long_sound_plays_whole_and_is_edited_before_its_analysis_ends(held, monkeypatch):
    assert held.document.project.analysis.draft
    assert held.document.score.book.time.max() < SECONDS / 2
    assert db(held.audio() - CHORD) < db(CHORD) - 100
    assert not held.document.modified
    with monkeypatch.context() as patch:
        patch.setattr(held, "settle", lambda: held.qtbot.wait(50))
        held.press("7")
        held.drag((3, 1000), (3, 4000))
        held.press("Del")
    held.go.set()
    finish(held)
    assert held.document.score.book.time.max() > SECONDS - 0.5
    assert [entry.label for entry in held.document.history] == ["Open", *held.edit_names]
    assert len(held.edit_names) == 1
    assert band_db(held.audio(), 1900, 2100) < band_db(CHORD, 1900, 2100) - 40
    held.press("Ctrl+Z")
    assert not held.document.modified
    assert len(held.document.project.analysis.events)


def test_cancel_keeps_what_was_found(held):
    found = len(held.document.score.book)
    held.window.status.cancel.click()
    finish(held)
    book = held.document.score.book
    assert len(book) >= found
    assert book.time.max() < SECONDS / 2
    assert np.any(book.molecule >= 0)
    assert db(held.audio() - CHORD) < db(CHORD) - 100


def test_a_slow_method_starts_in_view_and_cancel_keeps_its_atoms_there(held, monkeypatch):
    held.go.set()
    finish(held)
    plain, pursue = held.document.project.analysis, passages.PassagePursuit._pursue

    def only_the_first(self, number):
        if self._done.any():
            self._stopped.wait(60)
        return pursue(self, number)

    monkeypatch.setattr(passages.PassagePursuit, "_pursue", only_the_first)
    monkeypatch.setattr(passages, "thread_count", lambda threads: 1)
    monkeypatch.setattr(type(held.document.score), "to_source", lambda score, time: 7.0)
    held.window.findChild(AnalysisPanel).analyse(Settings(window="hann", method="omp"))
    held.qtbot.waitUntil(lambda: held.document.project.analysis.book.shape.any(), timeout=120_000)
    held.window.status.cancel.click()
    finish(held)
    analysis = held.document.project.analysis
    new = analysis.book.time[analysis.book.shape > 0]
    assert 5 < new.min() < new.max() < 10
    assert analysis.book.time.min() < 1 and analysis.book.time.max() > 11
    assert analysis.settings == Settings() and analysis.carriers is plain.carriers
    held.press("Ctrl+Z")
    assert held.document.project.analysis is plain
