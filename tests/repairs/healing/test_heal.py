import numpy as np
import pytest
import scipy.signal

from scatter_app.atoms.sound import Sound
from scatter_app.repairs.repair import Repair, mend
from tests.faults import chord, hiss, mended, sdr
from tests.support import RATE, band_db, between, db, hit, tone

ROOM = scipy.signal.lfilter([1], [1, -0.8], hiss(2, 0.002))


@pytest.mark.parametrize(("seconds", "least"), [(0.02, 25), (0.08, 25), (0.18, 20), (0.6, 18)])
def test_partials_carry_on_in_phase(seconds, least):
    clean = (chord(2) + ROOM).astype(np.float32)
    result = mended(clean + tone(900, 2, start=0.7, length=seconds), heal=f"time=0.7..{0.7 + seconds}")
    assert sdr(between(clean, 0.7, 0.7 + seconds), between(result, 0.7, 0.7 + seconds)) > least
    assert np.array_equal(result[: round(0.7 * RATE)], clean[: round(0.7 * RATE)])
    assert np.allclose(between(result, 0.7 + seconds, 2), between(clean, 0.7 + seconds, 2), atol=1e-6)


@pytest.mark.parametrize("time", [(0.7, 0.75), (0.5, 1.5), (0, 0.4), (1.5, 2)])
def test_the_ambience_has_the_level_and_colour_around_it(time):
    fill = between(mended(ROOM, heal={"time": time}), *time)
    for band in ((100, 2000), (2000, 6000), (6000, 20000)):
        assert band_db(fill, *band) == pytest.approx(band_db(ROOM, *band), abs=2)


@pytest.mark.parametrize("time", [(0, 0.3), (1.7, 2)])
def test_a_gap_at_either_end_carries_the_partials_from_one_side(time):
    clean = chord(2) + ROOM
    assert sdr(between(clean, *time), between(mended(clean, heal={"time": time}), *time)) > 12


def test_a_box_loses_its_chirp_and_keeps_the_rest():
    clean = chord(2) + tone(4000, 2, 0.05) + ROOM
    times = np.arange(2 * RATE) / RATE
    chirp = np.sin(2 * np.pi * (3000 * times + 5000 * (times - 0.9) ** 2)) * np.abs(tone(1, 2, 0.5, 0.9, 0.2))
    result = mended(clean + chirp, heal="time=0.89..1.11,freq=2700..5300")
    inside = between(result, 0.9, 1.1)
    assert band_db(inside, 4200, 5200) == pytest.approx(band_db(ROOM, 4200, 5200), abs=3)
    assert band_db(between(result - clean, 0.9, 1.1), 3950, 4050) < db(tone(4000, 1, 0.05)) - 20
    assert band_db(between(result - clean, 0.8, 1.2), 0, 2300) < -80


def test_a_box_does_not_swell_toward_a_note_that_starts_where_it_ends():
    following = tone(4000, 2, 0.2, 1.1, 0.08, fade=0.001)
    result = mended(ROOM + following, heal="time=0.8..1.1,freq=3000..5000")
    assert band_db(between(result, 1, 1.08), 3000, 5000) == pytest.approx(band_db(ROOM, 3000, 5000), abs=3)


def test_a_gap_in_a_quiet_moment_gets_none_of_the_noise_of_louder_ones():
    loud = np.abs(np.arange(2 * RATE) / RATE - 1.01) > 0.1
    result = mended(ROOM * np.where(loud, 30, 1), heal="time=1..1.02")
    assert db(between(result, 1, 1.02)) == pytest.approx(db(ROOM), abs=4)


def test_a_whistle_through_the_whole_sound_gives_way_to_the_ambience_beside_it():
    result = mended(ROOM + tone(3000, 2, 0.1, fade=0.2), heal="freq=2950..3050")
    assert band_db(result, 2950, 3050) == pytest.approx(band_db(ROOM, 2950, 3050), abs=3)


def test_a_slanting_stroke_spares_what_lies_beside_it():
    class Stroke:
        time, freq = (0.5, 1.5), (1700, 8300)

        def cells(self, times, hz):
            return (np.abs(hz - (2000 + 6000 * (times[:, None] - 0.5))) < 300) & (np.abs(times[:, None] - 1) < 0.5)

    times = np.arange(2 * RATE) / RATE
    sweep = np.sin(2 * np.pi * (-1000 * times + 3000 * times**2)) * np.abs(tone(0.25, 2, 0.2, 0.52, 0.96))
    beside = tone(7000, 2, 0.1, 0.6, 0.2)
    sound = Sound(ROOM + sweep + beside, RATE)
    result = mend(sound, Repair("heal", Stroke())).put_into(sound).samples[:, 0]
    assert db(between(result - beside, 0.5, 1.5)) == pytest.approx(db(ROOM), abs=1.5)


@pytest.mark.parametrize("place", ["time=0.9..1.1", "time=0.9..1.1,freq=200..5000", "freq=1000..2000"])
@pytest.mark.parametrize("right", [1, -0.5, 0])
def test_the_stereo_image_survives(place, right):
    left = chord(2) + ROOM + hit(1, 2)
    result = mended(np.c_[left, right * left], heal=place)
    assert np.allclose(result[:, 1], right * result[:, 0], atol=1e-5)


def test_unrelated_channels_stay_unrelated():
    fill = between(mended(np.c_[hiss(2), hiss(2, seed=1)], heal="time=0.5..1.5"), 0.5, 1.5)
    assert abs(np.corrcoef(fill.T)[0, 1]) < 0.1


LOOP = np.tile(hit(0.1, 0.6, decay=0.1) + hit(0.3, 0.6, decay=0.2)[::-1], 3) + hiss(1.8, 1e-4)


@pytest.mark.parametrize("place", ["time=0.68..0.75", "time=0.68..0.75,freq=2000..4000"])
def test_what_is_played_again_elsewhere_is_taken_from_there(place):
    result = mended(LOOP + tone(3000, 1.8, start=0.69, length=0.05), heal=place)
    assert sdr(between(LOOP, 0.68, 0.75), between(result, 0.68, 0.75)) > 35


def test_a_hit_of_a_loop_is_not_brought_back_from_the_next_bar():
    result = mended(LOOP + np.tile(tone(3000, 0.6, start=0.41, length=0.03), 3), heal="time=1..1.05")
    assert band_db(between(result, 1, 1.05), 2800, 3200) < db(tone(3000, 1)) - 25


def test_an_attack_just_after_a_gap_is_not_spread_into_it():
    result = mended(ROOM + chord(2) / 30 + tone(900, 2, 0.5, 1.022, 0.5, fade=0.001), heal="time=1..1.02")
    assert band_db(between(result, 1, 1.02), 800, 1000) < db(tone(900, 1, 0.5)) - 40
