"""What all the repairs have in common, and `repair`."""

import numpy as np
import pytest

import scatter_app as scatter
from scatter_app.repairs.area import Box
from scatter_app.repairs.repair import Repair, mend
from scatter_app.runtime.errors import Cancelled, ScatterError
from tests.faults import chord, hiss, mains, mended
from tests.support import RATE, band_db, between

ALL = {"declip": True, "declick": True, "dehum": True, "denoise": 12}
SPOILED = (chord(2) * np.hanning(2 * RATE) + hiss(2) + mains(2, 50)).clip(-0.5, 0.5).astype(np.float32)


@pytest.mark.parametrize("samples", [np.zeros(2 * RATE), np.full(2 * RATE, 0.5), np.ones(1), np.zeros((441, 2))])
def test_silence_and_scraps_come_back_as_they_are_with_a_word_for_each_repair(samples):
    result = scatter.repair(scatter.Sound(samples, RATE), **ALL)
    assert np.allclose(result.samples.ravel(), samples.ravel(), atol=1e-4)
    assert len(result.repairs) == 4


@pytest.mark.parametrize("place", ["time=0..0.001", "time=0.001..0.004,freq=100..900", "freq=..500", "time=0.003.."])
@pytest.mark.parametrize("samples", [np.zeros(3000), hiss(0.005), 1e6 * hiss(0.05), np.full(3000, 0.5)])
def test_healing_scraps_gives_finite_samples(samples, place):
    assert np.abs(mended(samples, heal=place)).max() <= 3 * np.abs(samples).max()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "at least one repair"),
        ({"heal": "time=3..4"}, "holds none of the sound, which lasts 2.00 s"),
        ({"heal": "time=0..1,freq=30000.."}, "ends at 22050 Hz"),
        ({"heal": "time=0..2"}, "nothing would be left"),
        ({"heal": "1..2"}, "is not a place"),
        ({"heal": "time=2..1"}, "from low to high"),
        ({"denoise": -3}, "from 0 to 60"),
        ({"denoise": True}, "from 0 to 60"),
        ({"denoise": 6, "noise": "5..6"}, "at least 0.05 s"),
        ({"denoise": 6, "noise": "quiet"}, "noise=quiet is not a range"),
        ({"noise": "0..1"}, "belongs to denoise"),
        ({"declick": True, "sensitivity": 2}, "from 0 to 1"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ScatterError, match=cause):
        mended(SPOILED, **options)


def test_samples_that_are_not_numbers_are_refused():
    with pytest.raises(ScatterError, match="NaN"):
        mended(np.r_[SPOILED, np.nan], declick=True)


@pytest.mark.parametrize("method", ["declip", "declick", "heal", "dehum", "denoise"])
def test_each_can_be_cancelled_once_it_has_begun(method):
    calls = []

    def progress(fraction):
        calls.append(fraction)
        if len(calls) == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        mend(scatter.Sound(SPOILED, RATE), Repair(method, Box((0.5, 1.5))), progress)


def test_a_repair_keeps_to_its_area():
    sound = scatter.Sound(hiss(2), RATE)
    result = mend(sound, Repair("denoise", Box((0.5, 1.5), (5000, 10000)))).put_into(sound).samples
    assert np.array_equal(between(result, 0, 0.5), between(sound.samples, 0, 0.5))
    assert np.array_equal(between(result, 1.5, 2), between(sound.samples, 1.5, 2))
    after, before = between(result, 0.6, 1.4), between(sound.samples, 0.6, 1.4)
    assert band_db(after, 5200, 9800) == pytest.approx(band_db(before, 5200, 9800) - 12, abs=0.7)
    assert band_db(after - before, 0, 4500) < -90
