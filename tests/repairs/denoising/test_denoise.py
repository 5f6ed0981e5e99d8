import numpy as np
import pytest
import scipy.signal

from tests.faults import hiss, mended, said, sdr
from tests.support import RATE, band_db, between, db, hit, melody, tone

CLEAN = np.r_[np.zeros(RATE // 2), melody()[: 3 * RATE // 2]]
NOISY = CLEAN + hiss(2)


@pytest.mark.parametrize("noise", ["0..0.6", None])
def test_noise_goes_and_the_music_stays(noise):
    assert sdr(CLEAN, mended(NOISY, denoise=40, noise=noise)) > sdr(CLEAN, NOISY) + 15


def test_what_is_left_is_the_same_noise_but_quieter():
    pink = scipy.signal.lfilter([1], [1, -0.9], hiss(2))
    left = mended(pink, denoise=18, noise="0..1")
    assert db(left) == pytest.approx(db(pink) - 18, abs=0.5)
    assert sdr(pink * 10 ** (-18 / 20), left) > 25  # Twitter would be a large difference.


def test_an_attack_stays_sharp():
    drum = hit(1, 2, decay=0.02)
    result = mended(drum + hiss(2), denoise=30, noise="0..0.8")
    assert db(between(result, 0.95, 0.99)) < db(hiss(1)) - 27
    assert sdr(between(drum, 1, 1.005), between(result, 1, 1.005)) > 28


def test_a_held_note_is_not_taken_for_noise():
    result = mended(tone(440, 2) + hiss(2), denoise=20)
    assert band_db(result, 430, 450) == pytest.approx(band_db(tone(440, 2), 430, 450), abs=0.1)
    assert band_db(result, 2000, 20000) < band_db(hiss(2), 2000, 20000) - 18


def test_noise_that_swells_and_falls_is_found_too():
    restless = hiss(2) * np.geomspace(1, 3, len(CLEAN))
    assert sdr(CLEAN, mended(CLEAN + restless / 10, denoise=20)) > sdr(CLEAN, CLEAN + restless / 10) + 0.5


def test_a_sound_keeps_its_place_between_the_speakers():
    result = mended(np.c_[CLEAN + hiss(2), 0.3 * CLEAN + hiss(2, seed=1)], denoise=30, noise="0..0.6")
    left, right = CLEAN @ result
    assert right / left == pytest.approx(0.3, abs=0.003)


def test_noise_that_is_all_but_silent_changes_nothing():
    assert np.allclose(mended(CLEAN + hiss(2, 1e-20), denoise=30, noise="0..0.4"), CLEAN, atol=1e-6)


def test_a_silent_stretch_of_noise_is_named():
    assert said(CLEAN, denoise=10, noise="0..0.4") == "the stretch of noise is silent"
