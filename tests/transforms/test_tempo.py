"""Finding the beat, fitting a tempo, quantising and warp markers."""

import numpy as np
import pytest

from scatter_app.atoms.sound import Sound
from scatter_app.structure.attacks import attacks_of, find_attacks
from scatter_app.structure.beats import beat_of, find_beat
from scatter_app.structure.onsets import find_onsets
from scatter_app.structure.rises import rises_of
from tests.beats import drums, start_near
from tests.support import RATE, analysed, between, db, heard, scored, tone

BPM, FIRST, SECONDS = 100, 0.1, 3.8
GRID = FIRST + np.arange(24) * 15 / BPM
PLAYED = GRID + np.random.default_rng(3).uniform(-0.03, 0.03, len(GRID))


@pytest.fixture(scope="module")
def tight():
    return analysed(drums(GRID, SECONDS), srr=20)


@pytest.fixture(scope="module")
def loose():
    return analysed(drums(PLAYED, SECONDS), srr=20)


def misses(samples, times):
    return np.abs([start_near(samples[:, 0], time) - time for time in times])


def test_attacks_are_placed_to_the_millisecond(loose):
    assert np.abs(attacks_of(loose).times - PLAYED).max() < 0.001


def test_the_beat_is_found(tight, loose):
    assert (beat_of(tight).bpm, round(beat_of(tight).first, 3)) == (BPM, FIRST)
    assert beat_of(loose).bpm == pytest.approx(BPM, rel=0.01)


@pytest.mark.parametrize(
    "samples", [tone(440, 6), np.zeros(RATE * 6), 0.1 * np.random.default_rng(0).normal(size=6 * RATE), np.ones(3)]
)
def test_a_sound_without_a_beat_has_none(samples):
    sound = Sound(samples, RATE)
    rises = rises_of(sound)
    assert find_beat(rises, find_attacks(sound, find_onsets(sound, 1.0), rises)) is None


def test_fitting_a_tempo_moves_the_hits_and_the_grid(tight):
    score, result = scored(tight, "tempo:bpm=120"), heard(tight, "tempo:bpm=120")
    assert len(result) == round(SECONDS * RATE * BPM / 120)
    assert misses(result, GRID * BPM / 120).max() < 0.002
    assert (score.beat.bpm, score.beat.first) == pytest.approx((120, FIRST * BPM / 120), abs=0.001)


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ("", GRID),
        (",amount=50", (GRID + PLAYED) / 2),
        (",swing=100", GRID + np.arange(len(GRID)) % 2 * 5 / BPM),
    ],
)
def test_quantised_hits_are_on_the_grid_and_stay_sharp(settings, wanted, loose):
    result = heard(loose, f"quantize:bpm={BPM},first={FIRST}{settings}")
    assert len(result) == loose.sound.frames
    assert misses(result, wanted).max() < 0.002
    for time, played in zip(wanted, PLAYED, strict=True):
        attack = db(between(loose.sound.samples, played, played + 0.01))
        assert db(between(result, time, time + 0.01)) == pytest.approx(attack, abs=1)
        assert db(np.diff(between(result[:, 0], time - 0.015, time - 0.002))) < attack - 20


def test_quantising_a_range_leaves_the_rest(loose):
    result, source = heard(loose, f"quantize:bpm={BPM},first={FIRST},time=0.925..2.125"), loose.sound.samples
    assert misses(result, GRID[6:14]).max() < 0.002
    for span in ((0, 0.915), (2.135, SECONDS)):
        assert np.allclose(between(result, *span), between(source, *span), atol=1e-4)


def test_swing_after_a_new_tempo_and_a_cut(tight):
    result = heard(tight, "cut:time=..0.7", "tempo:bpm=120", "quantize:swing=60")
    wanted = np.arange(20) / 8 + np.arange(20) % 2 * 0.025
    assert misses(result, wanted).max() < 0.003


def test_a_warp_marker_moves_its_attack_and_what_lies_between_its_neighbours(tight):
    result, source = heard(tight, "retime:markers=0.7@0.7/1.12@1/1.3@1.3"), tight.sound.samples
    assert misses(result, [0.7, 1.12, 1.3]).max() < 0.001
    assert misses(result, [0.91, 1.21]).max() < 0.01
    for span in ((0, 0.69), (1.301, SECONDS)):
        assert np.allclose(between(result, *span), between(source, *span), atol=1e-4)
