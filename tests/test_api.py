import numpy as np
import pytest
import soundfile

import scatter_app as scatter
from tests.support import RATE, db, peak_hz, tone


@pytest.fixture(scope="module")
def book():
    return scatter.decompose(scatter.Sound(tone(440, 0.5), RATE))


def test_the_main_job(tmp_path):
    soundfile.write(tmp_path / "in.wav", tone(440, 0.5), RATE)
    book = scatter.decompose(scatter.load(tmp_path / "in.wav"), srr=20)
    scatter.export(scatter.stretch(scatter.pitch(book, semitones=12), factor=2), tmp_path / "out.wav")
    samples, rate = soundfile.read(tmp_path / "out.wav")
    assert (len(samples), rate) == (RATE, RATE)
    assert peak_hz(samples) == pytest.approx(880, abs=0.5)


def test_render_includes_the_residual_unless_told_not_to(book):
    source = tone(440, 0.5)[:, None]
    assert db(scatter.render(book).samples - source) < db(source) - 100
    assert db(scatter.render(book, residual=False).samples - source) > db(source) - 80


def test_a_book_cut_by_hand_is_its_atoms_alone(book):
    halves = [scatter.render(book.take(book.id % 2 == side)).samples for side in (0, 1)]
    assert np.allclose(sum(halves), scatter.render(book, residual=False).samples, atol=1e-5)


def test_a_book_cannot_be_changed(book):
    with pytest.raises(ValueError, match="read-only"):
        book.frequency[0] = 1


def test_mistakes_are_named(book):
    with pytest.raises(scatter.ScatterError, match="semitones"):
        scatter.pitch(book, semitone=3)
    with pytest.raises(scatter.ScatterError, match="takes a Sound"):
        scatter.decompose(np.zeros(10))
    with pytest.raises(AttributeError):
        _ = scatter.nothing
