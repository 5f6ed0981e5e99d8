import numpy as np
import pytest

from tests.faults import hiss, mains, mended, said, sdr
from tests.support import between, db, melody, tone

MUSIC = np.r_[melody(), melody()]
SECONDS = 4.4


@pytest.mark.parametrize(("hz", "drift"), [(50, 0), (60, 0), (50.2, 0.15)])
def test_hum_goes_also_when_it_drifts(hz, drift):
    clean, hum = MUSIC + hiss(SECONDS, 1e-4), mains(SECONDS, hz, drift)
    assert db(mended(clean + hum, dehum=True) - clean) < db(hum) - 25


def test_a_bass_note_that_passes_through_is_spared():
    slide = np.sin(2 * np.pi * np.cumsum(np.linspace(90, 110, len(MUSIC))) / 44100) * tone(0.01, SECONDS, 1, 2.6, 1.2)
    bass = tone(100, SECONDS, 0.2, start=0.8, length=1) + slide
    result = mended(bass + mains(SECONDS, 50) + hiss(SECONDS, 1e-4), dehum=True)
    assert sdr(between(bass, 0.8, 1.8), between(result, 0.8, 1.8)) > 40
    assert db(result - bass) < db(mains(SECONDS, 50)) - 25


def test_hum_that_shows_only_after_the_music_is_found_there():
    band = np.r_[hiss(6, 0.5), hiss(2.5, 1e-4)]
    hum = mains(8.5, 60.1) / 10
    assert db(between(mended(band + hum, dehum=True) - band, 6.5, 8.5)) < db(hum) - 20


def test_each_channel_has_its_own_hum():
    hum = mains(SECONDS, 60)
    result = mended(np.c_[MUSIC + hum, MUSIC - 0.3 * hum], dehum=True)
    assert db(result - MUSIC[:, None]) < db(hum) - 25


@pytest.mark.parametrize("samples", [MUSIC, tone(49, 3) + tone(98, 3), tone(300, 3) + tone(600, 3), hiss(3)])
def test_music_is_not_taken_for_hum(samples):
    assert said(samples, dehum=True) == "no hum was found near 50 or 60 Hz"
