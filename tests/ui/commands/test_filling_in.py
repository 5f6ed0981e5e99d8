import threading

import numpy as np
import pytest
import soundfile

from scatter_app.document import opening
from scatter_app.pursuit.gabor.mp import MatchingPursuit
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

    monkeypatch.setattr(opening, "LONG_SAMPLES", RATE)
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
