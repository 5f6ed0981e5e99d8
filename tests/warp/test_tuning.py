"""Chords and bass notes stay in tune under every step that moves atoms against their carriers."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from scatter_app.atoms.sound import Sound
from scatter_app.structure.tracing.trace import find_carriers
from tests.support import RATE, analysed, heard, scored

C_MAJOR = (130.81, 164.81, 196.0)


def steady(partials, rate=RATE, amplitudes=None, seconds=2.4):
    times = np.arange(round(seconds * rate)) / rate
    amplitudes = np.ones(len(partials)) if amplitudes is None else amplitudes
    return analysed(
        0.1 * sum(a * np.sin(2 * np.pi * hz * times) for hz, a in zip(partials, amplitudes, strict=True)), rate
    )


def off_pitch(samples, partials, rate=RATE):
    """The part of the energy in the middle half that is more than 2 Hz and 5 cents from every partial, in dB."""
    middle = samples[len(samples) // 4 : -len(samples) // 4, 0]
    power = np.abs(np.fft.rfft(middle * np.hanning(len(middle)))) ** 2
    distance = np.abs(np.fft.rfftfreq(len(middle), 1 / rate)[:, None] - partials)
    return 10 * np.log10(power[(distance > 2 + 0.003 * np.array(partials)).all(axis=1)].sum() / power.sum())


@pytest.fixture(scope="module")
def chord():
    return steady(C_MAJOR)


@pytest.mark.parametrize("seed", range(6))
def test_a_drawn_chord_stays_in_tune(seed):
    random = np.random.default_rng(seed)
    rate, count = (44100, 48000, 96000)[seed % 3], random.integers(2, 6)
    partials = 50 * 2 ** random.uniform(0, 4) + np.cumsum(20 * 2 ** random.uniform(0, 2.5, count))
    analysis = steady(partials, rate, random.uniform(0.4, 1, count), 3)
    semitones = random.uniform(-5, 5)
    assert off_pitch(heard(analysis, f"stretch:factor={random.uniform(0.7, 3)}"), partials, rate) < -25
    assert off_pitch(heard(analysis, f"pitch:semitones={semitones}"), partials * 2 ** (semitones / 12), rate) < -25


@pytest.mark.parametrize(("rate", "lowest"), [(48000, 618.7), (96000, 137)])
def test_a_cluster_that_beats_is_taken_neither_for_attacks_nor_for_noise(rate, lowest):
    partials = lowest + 20 * np.arange(5)
    analysis = steady(partials, rate, [0.7, 0.6, 0.65, 1, 0.7])
    assert off_pitch(heard(analysis, "stretch:factor=3"), partials, rate) < -25


@pytest.mark.parametrize("harmonics", [8, 40])
def test_the_lowest_e_of_a_bass_stays_harmonic(harmonics):
    numbers = np.arange(1, harmonics + 1)
    analysis = steady(41.2 * numbers, amplitudes=1 / numbers)
    assert off_pitch(heard(analysis, "stretch:factor=1.5"), 41.2 * numbers) < -25
    assert off_pitch(heard(analysis, "pitch:semitones=3"), 41.2 * 2**0.25 * numbers) < -25


@pytest.mark.parametrize(
    ("steps", "semitones"),
    [
        (["move:semitones=3,seconds=0.1"], 3),
        (["pitch:semitones=0@0/3@0.3"], 3),
        (["stretch:factor=1@0/2@2.4"], 0),
        (["stretch:factor=1.001", "pitch:semitones=4"], 4),
        (["speed:factor=2", "stretch:factor=3"], 12),
        (["reverse", "pitch:semitones=-2"], -2),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_chord_stays_in_tune_through_other_steps(chord, steps, semitones):
    assert off_pitch(heard(chord, *steps), np.array(C_MAJOR) * 2 ** (semitones / 12)) < -25


def test_snap_tunes_each_note_of_a_close_chord():
    assert off_pitch(heard(steady((256, 299)), "snap"), (261.63, 293.66)) < -25


def test_the_picture_has_the_atoms_whole_and_in_their_new_place(chord):
    moved = scored(chord, "pitch:semitones=12").book
    assert len(moved) == len(chord.book) and np.median(moved.duration) == np.median(chord.book.duration)
    before, after = (np.average(book.frequency, weights=book.energy) for book in (chord.book, moved))
    assert after == pytest.approx(2 * before, rel=0.01)


def test_the_reverberation_of_a_run_is_not_dragged_along_as_a_voice():
    times = np.arange(round(1.6 * RATE)) / RATE
    sung = 300 * 2 ** (0.3 * np.sin(2 * np.pi * 0.6 * times))
    dry = sum(0.1 / number * np.sin(2 * np.pi * number * np.cumsum(sung) / RATE) for number in range(1, 9))
    hall = np.random.default_rng(0).normal(size=RATE) * np.exp(-times[:RATE] / 0.25)
    wet = dry + 0.5 * fftconvolve(dry, hall / np.linalg.norm(hall))[: len(dry)]
    assert np.mean(find_carriers(Sound(dry, RATE)).pitch > 0) > 0.9
    assert np.mean(find_carriers(Sound(wet, RATE)).pitch > 0) < 0.2
