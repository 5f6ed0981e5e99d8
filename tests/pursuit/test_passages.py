import numpy as np
import pytest

from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit import passages
from scatter_app.pursuit.dictionary import Block, Dictionary
from scatter_app.pursuit.run import measured_srr, progressive_pursuit, pursue
from scatter_app.pursuit.settings import Settings
from tests.support import RATE, hit, tone

SOUND = Sound(np.c_[tone(440, 3) + hit(0.7, 3) + hit(2, 3), tone(700, 3, 0.1, 1, 1.5)], RATE)
HANN = {"window": "hann", "scales": (128, 4096), "srr": 20}


@pytest.fixture
def long(monkeypatch):
    monkeypatch.setattr(passages, "LONG_SAMPLES", RATE)
    monkeypatch.setattr(passages, "PASSAGE", 2**15)


def test_passages_meet_the_ratio_and_leave_none_of_mps(request):
    whole = pursue(SOUND, Settings("omp", **HANN))
    request.getfixturevalue("long")
    book = pursue(SOUND, Settings("omp", **HANN))
    assert 20 <= measured_srr(SOUND, book) < 20.5
    assert (book.shape == Shape.HANN).all()
    assert np.array_equal(book.id, np.arange(len(book)))
    assert len(book) < 1.5 * len(whole)  # These passages are so short that a third of each is seam.

    seen = []
    pursuit = progressive_pursuit(SOUND, Settings("omp", threads=1, **HANN), seen.append)
    pursuit.focus = 2.5
    assert np.array_equal(pursuit.run().weight, book.weight)
    assert seen == sorted(seen)


@pytest.mark.parametrize("weighting", ["perceptual", "none"])
def test_trigonometric_blocks_stay_on_their_grid(long, weighting):
    cosines = Dictionary((Block.of("fourier", length=1000, redundancy=2),))
    book = pursue(SOUND, Settings("spmp", 12, dictionary=cosines, weighting=weighting))
    assert measured_srr(SOUND, book) >= 12
    assert (book.time * RATE - book.duration * RATE / 2 + 1) % 1000 == pytest.approx(0.5)


def test_the_most_atoms_is_kept_and_silence_has_none(long):
    assert 90 < len(pursue(SOUND, Settings("omp", max_atoms=100, **HANN | {"srr": 100}))) <= 100
    assert not len(pursue(Sound(np.zeros(2 * RATE), RATE), Settings("omp")))
