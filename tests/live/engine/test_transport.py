"""What is heard, sample by sample, through the device's own callback."""

import numpy as np
import pytest
from scipy.signal import hilbert

from scatter_app.live.device.ring import LIMITER_DELAY, Ring
from scatter_app.live.engine.mix import Cue, Key
from scatter_app.rendering.stream import Detail
from tests.live.rig import Deck, pull
from tests.support import RATE, analysed, band_db, db, heard, hit, peak_hz, scored, tone

CLICK = 0.0025
"""A 523 Hz sine of the size used here bends by 0.0017 a sample. A jump of 1 % of its height would double that."""


def bend(samples, after=0):
    return np.abs(np.diff(np.r_[0, 0, samples[:, 0]], 2))[after:].max()


def test_what_is_played_is_what_is_exported(sine):
    steps = ("pitch:semitones=3", "stretch:factor=1.2", "move:seconds=0.2,time=0.5..0.8")
    exported, deck = heard(sine, *steps), Deck(scored(sine, *steps))
    deck.play(1.9)
    assert db(deck.heard[: len(exported)] - exported) < db(exported) - 80
    assert deck.mix.source.finished(deck.ring.position)


def test_nothing_clicks(sine):
    deck = Deck(scored(sine), 0.3137)
    deck.play(0.03)
    for semitones in np.linspace(0, 3, 12):
        deck.change(Detail(draft=True), score=scored(sine, f"pitch:semitones={semitones}"))
        deck.play(0.007)
    for change in (
        {"original": True},
        {"original": False, "score": scored(sine, "stretch:factor=1.37")},
        {"score": (score := scored(sine, "mute:time=0.5..0.6"))},
        {"cue": Cue(0.9071, score)},
        {"loop": (0.9, 0.9533)},
        {"loop": (0.8, 0.9133)},
        {"hold": 1.0},
        {"hold": None, "speed": -0.7},
        {"speed": 1},
        {"cue": None},
    ):
        deck.change(**change)
        deck.play(0.15)
    assert bend(deck.heard) < CLICK
    assert not deck.heard[-4000:].any()


def test_a_held_note_keeps_its_level_and_its_place_under_a_pitch_drag(sine):
    deck = Deck(scored(sine), 0.3)
    deck.play(0.03)
    for semitones in np.linspace(0.1, 3, 20):
        deck.change(Detail(draft=True), score=scored(sine, f"pitch:semitones={semitones}"))
        deck.play(0.02)
    assert np.abs(hilbert(deck.heard[:, 0]))[1500:-1500] == pytest.approx(0.3, rel=0.1)
    assert deck.time == pytest.approx(0.73, abs=1e-4)


def test_a_box_deleted_from_a_held_tone_does_not_click(sine):
    deck = Deck(scored(sine), 0.3)
    deck.play(0.3)
    deck.change(score=scored(sine, "mute:time=0.4..1,freq=300..600"))
    assert db(deck.play(0.2)[2000:]) < -30
    deck.play(0.5)
    assert bend(deck.heard) < CLICK


def test_a_loop_keeps_its_exact_length(sine):
    samples = Deck(scored(sine), 0.2, loop=(0.2, 0.2 + 5001 / RATE)).play(0.4)
    assert np.allclose(samples[4000:9001], samples[9001:14002], atol=1e-5)


def test_a_whole_sound_that_is_cut_mid_wave_loops_without_a_click():
    cut = analysed(0.3 * np.sin(2 * np.pi * 440 * np.arange(9050) / RATE))
    assert bend(Deck(scored(cut), loop=(0, np.inf)).play(0.7), after=200) < CLICK


@pytest.mark.parametrize("start", [0, 0.1])
def test_an_attack_at_the_start_of_a_loop_keeps_its_edge(start):
    drum = analysed(hit(start, start + 0.2, 0.2), max_atoms=50)
    deck = Deck(scored(drum), start, loop=(start, np.inf))
    deck.play(0.3)
    assert np.allclose(deck.heard[8820:9820], drum.sound.samples[round(start * RATE) :][:1000], atol=1e-4)


def test_a_stretch_keeps_the_place_in_the_source(sine):
    deck = Deck(scored(sine), 0.5)
    deck.change(score=scored(sine, "stretch:factor=3"))
    assert deck.time == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize("original", [False, True])
def test_six_channels_at_22_khz_on_a_stereo_device_at_48(original):
    wave = 0.3 * np.sin(2 * np.pi * 500 * np.arange(11025) / 22050)
    surround = analysed(wave[:, None] * [0, 0, 0, 0, 1, 0], 22050)
    left, right = Deck(scored(surround), rate=48000, outputs=2, original=original).play(0.6).T
    assert np.flatnonzero(left)[-1] - LIMITER_DELAY == pytest.approx(24000, abs=2)
    assert peak_hz(left, 48000) == pytest.approx(500, abs=1)
    assert db(right) < db(left) - 60


@pytest.fixture(scope="module")
def two_notes():
    return analysed((tone(330, 2, length=1) + tone(700, 2, start=1))[:, None] * [1, -1])


@pytest.mark.parametrize("speed", [-3, -1, -0.1, 0.25, 2])
def test_any_speed_holds_the_pitch_and_the_level(two_notes, speed):
    deck = Deck(scored(two_notes), start := 1.9 if speed < 0 else 1.1, outputs=2, speed=speed)
    left, right = deck.play(0.25)[2000:].T
    assert deck.time == pytest.approx(start + 0.25 * speed, abs=0.05 * abs(speed))
    assert peak_hz(left) == pytest.approx(700, abs=1)
    assert db(left) == pytest.approx(db(tone(700, 1)), abs=0.5)
    assert np.allclose(left, -right, atol=1e-6)


def test_backwards_play_ends_at_the_start_or_goes_round_the_loop(two_notes):
    for loop in (None, (0, 2)):
        deck = Deck(scored(two_notes), 0.2, outputs=2, speed=-2, loop=loop)
        last = deck.play(0.4)[-4000:]
        assert deck.mix.source.finished(deck.ring.position) == (loop is None)
        assert peak_hz(last) == pytest.approx(700, abs=2) if loop else not last.any()


def test_a_freeze_is_steady_and_follows_the_pointer_and_the_chain(two_notes):
    deck = Deck(scored(two_notes), 0.5, outputs=2, hold=0.5)
    held = deck.play(2)[4410:, 0]
    assert np.ptp([db(part) for part in np.array_split(held, 30)]) < 0.3
    assert band_db(held, 325, 335) > db(held) - 0.1
    deck.change(hold=1.5)
    assert peak_hz(deck.play(0.5)[-8000:]) == pytest.approx(700, abs=1)
    deck.change(score=scored(two_notes, "pitch:semitones=-12"))
    assert peak_hz(deck.play(0.4)[-8000:]) == pytest.approx(350, abs=1)


def test_frozen_noise_keeps_its_level_and_never_repeats():
    noise = analysed(0.1 * np.random.default_rng(0).normal(size=RATE // 2), max_atoms=10)
    held = Deck(scored(noise), 0.25, hold=0.25).play(2)[4410:, 0]
    assert db(held) == pytest.approx(-20, abs=2)
    likeness = np.fft.irfft(np.abs(np.fft.rfft(held, 2 * len(held))) ** 2)
    assert np.abs(likeness[RATE // 4 : RATE]).max() < 0.15 * likeness[0]


def test_keys_play_a_chord_and_let_go_without_a_click(sine):
    keys = (Key(1, -12, 0.5), Key(2, 0, 0.25), Key(3, 3, 0.25))
    deck = Deck(scored(sine), cue=None, keys=keys, down=frozenset(keys))
    chord = deck.play(0.5)[4000:]
    levels = [band_db(chord, hz - 8, hz + 8) - db(tone(hz, 1)) for hz in (220, 440, 523.3)]
    assert levels == pytest.approx([-6, -12, -12], abs=0.5)
    deck.change(down=frozenset(keys[:1]))
    assert band_db(deck.play(0.4)[8000:], 400, 600) < -70
    deck.change(down=frozenset())
    assert not deck.play(0.2)[-2000:].any()
    assert bend(deck.heard) < CLICK


def through_ring(samples, frames):
    ring = Ring(RATE, (0,), 1)
    ring.append(slot := ring.begin(0, True), samples.astype(np.float32)[:, None])
    ring.switch(slot)
    return ring, slot, pull(ring.memory.ctypes.data, frames, 1)


@pytest.mark.parametrize("gain", [1, 40, 1e5])
def test_the_limiter_is_clean_and_holds_full_scale(gain):
    samples = (gain * tone(440, 0.7)).astype(np.float32)
    ring, _, out = through_ring(samples, len(samples))
    expected = samples[:-LIMITER_DELAY] / max(0.3 * gain, 1)
    assert np.abs(out).max() <= 1
    assert np.abs(out[LIMITER_DELAY:, 0] - expected)[4000:-4000].max() <= (0 if gain == 1 else 0.01)
    assert ring.take_peaks() == pytest.approx([0.3 * gain], rel=1e-3)


def test_the_limiter_catches_a_lone_peak_and_lets_go():
    samples = np.full(40000, 0.1)
    samples[1000] = 4
    out = through_ring(samples, 39000)[2][LIMITER_DELAY:, 0]
    assert out[[500, 1001, -1]] == pytest.approx([0.1, 0.025, 0.1], abs=1e-6)


def test_a_gap_is_counted_once_and_has_soft_edges():
    wave = tone(440, 0.2)
    ring, slot, first = through_ring(wave[:3025], 5000)
    ring.append(slot, wave[3025:, None].astype(np.float32))
    out = np.concatenate([first, pull(ring.memory.ctypes.data, 3000, 1)])
    assert ring.dropouts == 1
    assert np.abs(np.diff(out[:, 0])).max() < 0.025
    pull(ring.memory.ctypes.data, 100, 1, flags=4)
    assert ring.dropouts == 2


@pytest.mark.parametrize("stall", [0, 1300, 4000, 9000])
def test_a_change_that_stalls_is_bridged_by_the_old_sound(stall):
    old, new = (tone(hz, 0.6).astype(np.float32)[:, None] for hz in (440, 500))
    ring, _, first = through_ring(old[:15000, 0], 2000)
    ring.append(slot := ring.begin(2000, False), new[2000:3500])
    ring.switch(slot)
    parts = [first, pull(ring.memory.ctypes.data, stall, 1)]
    for start, end in ((3500, 5500), (5500, 12500), (12500, 24000)):
        ring.append(slot, new[start:end])
    out = np.concatenate([*parts, pull(ring.memory.ctypes.data, 20000 - stall, 1)])[LIMITER_DELAY:]
    assert ring.dropouts == 0
    assert bend(out) < 0.004
    settled = 2400 + stall + 600 * bool(stall)
    assert np.array_equal(out[settled:], new[settled : len(out)])
