import numpy as np
import pytest

from scatter_app.atoms.sound import Sound
from scatter_app.structure.tracing.spectra import USUAL, Spectrograph
from scatter_app.structure.tracing.trace import find_carriers
from tests.support import RATE, analysed, hit, melody, tone, vowel


def carriers_of(samples, rate=RATE):
    return find_carriers(Sound(samples, rate))


def strong_peaks(carriers, time):
    frame = round(time / carriers.hop)
    peaks = np.arange(*carriers.starts[frame : frame + 2])
    return peaks[carriers.level[peaks] > carriers.level[peaks].max() - 4]


def test_the_spectra_are_those_through_a_hann_window():
    samples = np.random.default_rng(0).normal(size=(20000, 2)).astype(np.float32)
    found = Spectrograph(Sound(samples, RATE), 1.0).spectra(10, 1)[USUAL]
    frame, x = samples[10 * 512 - 1024 :][:2048].T, np.arange(2048) / 2048
    plain, slope = np.fft.rfft(frame * np.sin(np.pi * x) ** 2), np.fft.rfft(frame * np.pi * np.sin(2 * np.pi * x))
    power = (np.abs(plain) ** 2).sum(axis=0)
    offset = -(slope * plain.conj()).imag.sum(axis=0) / power / (2 * np.pi)
    assert found.power[0] == pytest.approx(power * (4 / 2048) ** 2, rel=1e-2)
    assert found.frequency[0] == pytest.approx((np.arange(1025) + offset.clip(-1, 1)) * RATE / 2048, abs=0.1)


def test_close_partials_get_a_long_window_and_a_fast_glide_a_short_one():
    times = np.arange(RATE) / RATE
    glide = 0.3 * np.sin(2 * np.pi * (5000 * times + 15 * np.sin(2 * np.pi * 8 * times)))
    carriers = carriers_of(tone(200, 1) + tone(222, 1) + glide)
    low, high, *_, gliding = strong_peaks(carriers, 0.53)
    assert carriers.frequency[[low, high]] == pytest.approx([200, 222], abs=0.5)
    assert carriers.window[low] > USUAL > carriers.window[gliding]


def test_the_phase_is_the_integral_of_the_frequency_from_the_attack():
    carriers = carriers_of(tone(441.3, 1, start=0.2, fade=0.001))
    times = np.linspace(0.4, 0.8, 50)
    phase = carriers.at(times, np.full(50, 441.0), 0.1)["carrier_phase"]
    assert np.diff(phase) == pytest.approx(2 * np.pi * 441.3 * np.diff(times), abs=0.01)
    assert phase[0] == pytest.approx(2 * np.pi * 441.3 * (0.4 - carriers.onsets[0]), abs=1)


def test_a_wide_atom_rides_on_the_loudest_partial_in_its_reach_and_a_narrow_one_on_its_own():
    carriers = carriers_of(tone(1000, 1, 0.3) + tone(1200, 1, 0.05))
    found = carriers.at(np.full(2, 0.5), np.full(2, 1190.0), np.array([0.003, 0.2]))
    assert found["carrier_frequency"] == pytest.approx([1000, 1200], abs=1)


def test_the_harmonics_of_a_voice_have_multiples_of_one_phase():
    carriers = carriers_of(vowel(lambda times: 110 + 40 * times, 1))
    numbers = np.array([1, 2, 7, 30])
    found = carriers.at(np.full(4, 0.5), 130.0 * numbers, 0.05)
    assert found["carrier_frequency"] == pytest.approx(130 * numbers, rel=0.005)
    assert found["carrier_phase"] == pytest.approx(found["carrier_phase"][0] * numbers, abs=0.1)


@pytest.mark.parametrize("pitches", [(261.6, 293.7), (130.8, 164.8, 196), (110, 220, 331, 443), (440, 446)])
def test_a_chord_is_not_taken_for_a_voice(pitches):
    assert not carriers_of(sum(tone(hz, 1, 0.1) for hz in pitches)).pitch.any()


def test_a_bass_under_a_voice_keeps_its_own_carrier():
    carriers = carriers_of(vowel(lambda times: 300 + 60 * times, 1) + tone(82.4, 1, 0.002))
    assert carriers.pitch[43] == pytest.approx(330, abs=2)
    assert carriers.at(np.array([0.5]), np.array([82.0]), 0.2)["carrier_frequency"] == pytest.approx(82.4, abs=1)


def test_noise_is_told_from_a_partial_in_it():
    carriers = carriers_of(tone(1500, 1, 0.05) + 0.03 * np.random.default_rng(0).normal(size=RATE))
    peaks = np.arange(carriers.starts[20], carriers.starts[60])
    partial = np.abs(carriers.frequency[peaks] - 1500) < 5
    assert carriers.noise[peaks[partial]].max() == 0
    assert carriers.noise[peaks[carriers.frequency[peaks] > 2500]].mean() > 240


def test_the_pulses_of_a_low_bass_note_are_not_attacks():
    assert len(carriers_of(sum(tone(41.2 * number, 1, 0.1 / number) for number in range(1, 60))).onsets) <= 1


def test_integrating_a_part_gives_the_steps_of_the_whole():
    carriers = carriers_of(melody() + hit(1.0, 2.2))
    peaks = slice(carriers.starts[50], carriers.starts[120])
    part = carriers.integrate(np.full(70, 0.5), 50)
    continues = np.flatnonzero(carriers.line[peaks] != np.arange(peaks.start, peaks.stop))
    continues = continues[continues >= carriers.starts[51] - peaks.start]
    before = carriers.parent[peaks][continues] - peaks.start
    whole = carriers.phase[peaks]
    assert part[continues] - part[before] == pytest.approx((whole[continues] - whole[before]) / 2, abs=1e-6)


def test_partials_a_tone_apart_are_two_molecules():
    book = analysed(tone(261.6, 1.5, 0.2) + tone(293.7, 1.5, 0.2)).book
    pitches = [np.average(book.frequency, weights=book.energy * (book.molecule == each)) for each in (0, 1)]
    assert sorted(pitches) == pytest.approx([261.6, 293.7], abs=3)
