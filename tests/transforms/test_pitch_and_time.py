import numpy as np
import pytest
from scipy.signal import hilbert

from tests.support import RATE, analysed, band_db, between, cents, db, heard, hit, peak_hz, scored, tone


def middle(samples):
    return samples[len(samples) // 4 : 3 * len(samples) // 4, 0]


def ripple_db(samples):
    level = middle(np.abs(hilbert(samples, axis=0)))
    return 20 * np.log10(level.max() / level.min())


def pitch_track(samples):
    return np.diff(np.unwrap(np.angle(hilbert(samples[:, 0])))) * RATE / (2 * np.pi)


@pytest.mark.parametrize("semitones", [-48, -7, 0.3, 7, 12, 48])
def test_pitch_is_right_steady_and_keeps_the_length(steady, semitones):
    samples = heard(steady, f"pitch:semitones={semitones}")
    assert len(samples) == steady.sound.frames
    assert abs(cents(peak_hz(middle(samples)), 443.7 * 2 ** (semitones / 12))) < 3
    assert ripple_db(samples) < 0.5
    assert db(middle(samples)) == pytest.approx(db(middle(steady.sound.samples)), abs=0.2)


@pytest.mark.parametrize("factor", [0.1, 0.7, 1.013, 1.5, 8])
def test_stretch_is_exact_steady_and_keeps_the_pitch(steady, factor):
    samples = heard(steady, f"stretch:factor={factor}")
    assert len(samples) == round(factor * steady.sound.frames)
    assert abs(cents(peak_hz(middle(samples)), 443.7)) < 3
    assert ripple_db(samples) < 0.5


@pytest.mark.parametrize("step", ["pitch:semitones=5", "stretch:factor=1.5"])
def test_naive_mode_flutters(steady, step):
    assert ripple_db(heard(steady, f"{step},mode=naive")) > 2


def test_fill_mode_keeps_atoms_short_and_the_tone_sounding(steady):
    step = "stretch:factor=3,mode=fill"
    book, samples = scored(steady, step).book, heard(steady, step)
    assert book.duration.max() == steady.book.duration.max()
    assert len(book) > 2 * len(steady.book)
    assert abs(cents(peak_hz(middle(samples)), 443.7)) < 20
    assert db(middle(samples)) == pytest.approx(db(steady.sound.samples), abs=3)


def test_vibrato_follows_pitch_and_stretch():
    times = np.arange(RATE) / RATE
    analysis = analysed(0.3 * np.sin(2 * np.pi * 600 * times + 4 * np.sin(2 * np.pi * 5 * times)))
    samples = heard(analysis, "pitch:semitones=12", "stretch:factor=2")
    expected = 2 * (600 + 20 * np.cos(2 * np.pi * 5 * np.arange(len(samples) - 1) / RATE / 2))
    assert np.std((pitch_track(samples) - expected)[10000:-10000]) < 5
    assert ripple_db(samples) < 1.5


def test_a_pitch_curve_glides_without_flutter(steady):
    samples = heard(steady, "stretch:factor=1.5", "pitch:semitones=0@0/12@3")
    expected = 443.7 * 2 ** (np.arange(len(samples) - 1) / RATE / 3)
    assert np.abs(cents(pitch_track(samples)[20000:-20000], expected[20000:-20000])).mean() < 3
    assert ripple_db(samples) < 0.5


def test_a_stretch_curve_integrates_to_the_length(steady):
    samples = heard(steady, "stretch:factor=1@0/3@2")
    assert len(samples) == 4 * RATE
    assert abs(cents(peak_hz(middle(samples)), 443.7)) < 3
    assert ripple_db(samples) < 0.5


def test_a_tape_slows_down_along_a_curve(steady):
    track = pitch_track(heard(steady, "speed:factor=1@0.5/0.5@1.5"))
    assert np.median(between(track, 0.1, 0.4)) == pytest.approx(443.7, abs=1)
    assert np.median(track[-RATE // 2 :]) == pytest.approx(443.7 / 2, abs=1)


def test_attacks_stay_sharp_under_stretch():
    analysis = analysed(hit(0.3, 0.8))

    def spread(samples):
        share = np.cumsum(samples**2) / np.sum(samples**2)
        return (np.searchsorted(share, 0.95) - np.searchsorted(share, 0.05)) / RATE

    kept = heard(analysis, "stretch:factor=4")
    assert np.argmax(np.abs(kept)) / RATE == pytest.approx(1.2, abs=0.012)
    assert spread(kept) < 1.5 * spread(analysis.sound.samples)
    assert spread(heard(analysis, "stretch:factor=4,attacks=off")) > 3 * spread(analysis.sound.samples)


def test_pitch_can_leave_attacks_alone():
    analysis = analysed(hit(0.3, 0.6, decay=0.001))
    source = analysis.sound.samples
    assert db(heard(analysis, "pitch:semitones=7,attacks=on") - source) < db(source) - 15
    assert db(heard(analysis, "pitch:semitones=7") - source) > db(source) - 3


def test_formants_can_stay():
    harmonics = 140 * np.arange(1, 30)
    vowel = sum(tone(hz, 0.7, 0.1 / (1 + ((hz - 1000) / 150) ** 2)) for hz in harmonics)
    analysis = analysed(vowel)
    assert peak_hz(heard(analysis, "pitch:semitones=7")) == pytest.approx(1470, abs=50)
    kept = heard(analysis, "pitch:semitones=7,formants=on")
    assert peak_hz(kept) == pytest.approx(5 * 140 * 2 ** (7 / 12), abs=5)


def test_the_residual_follows_pitch_stretch_and_mute():
    rough = analysed(tone(440, 1, length=0.5), max_atoms=2)
    assert band_db(heard(rough, "pitch:semitones=7"), 400, 480) < band_db(heard(rough), 400, 480) - 40
    assert db(between(heard(rough, "stretch:factor=2"), 0.1, 0.9)) == pytest.approx(db(tone(440, 1)), abs=0.5)
    assert db(heard(rough, "mute:freq=..2000")) < db(heard(rough)) - 40


def test_tape_speed_is_resampling(steady):
    samples = heard(steady, "speed:factor=2")
    assert db(samples - steady.sound.samples[::2]) < db(samples) - 60


def test_reverse_is_exact(piece):
    assert db(heard(piece, "reverse") - piece.sound.samples[::-1]) < db(piece.sound.samples) - 90


def test_move_delays_and_makes_room(piece):
    samples = heard(piece, "move:seconds=0.25")
    delayed = np.pad(piece.sound.samples, ((RATE // 4, 0), (0, 0)))
    assert db(samples - delayed) < db(delayed) - 90


def test_shift_adds_hertz(piece, steady):
    samples = heard(piece, "shift:hz=100")
    assert (peak_hz(samples, high=1000), peak_hz(samples, low=1000)) == pytest.approx((430, 2200), abs=1)
    assert ripple_db(heard(steady, "shift:hz=0@0/300@2")) < 0.5
    assert db(heard(steady, "shift:hz=-1000")) < -60


def test_snap_tunes_to_the_scale():
    samples = heard(analysed(tone(455, 1) + tone(765, 1)), "snap:root=a,scale=minor-pentatonic")
    assert abs(cents(peak_hz(samples, high=600), 440)) < 3
    assert abs(cents(peak_hz(samples, low=600), 783.99)) < 3


def test_snap_per_atom_turns_a_glide_into_notes():
    times = np.arange(RATE) / RATE
    glide = analysed(0.3 * np.sin(2 * np.pi * (1000 * times + 400 * times**2)))
    samples = heard(glide, "snap:scale=fifths,per=atom", "bleed:factor=8,spread=1", residual=0)
    assert max(band_db(samples, hz - 30, hz + 30) for hz in (1046.5, 1568)) > band_db(samples, 1150, 1450) + 25
