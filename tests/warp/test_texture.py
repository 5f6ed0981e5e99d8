"""Noise stays noise, a voice keeps its pulse, and attacks have nothing before them."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt, stft

from scatter_app.decoding.sounds import read_sound
from tests.support import RATE, analysed, band_db, between, db, heard, hit, scored, tone, vowel


def flatness(samples):
    """Of the fine spectrum, in dB: about -2.4 for any noise, and lower as it rings."""
    hz, _, spectra = stft(samples[:, 0], RATE, nperseg=8192)
    power = np.abs(spectra[(hz > 2000) & (hz < 6000), 2:-2]) ** 2
    power /= uniform_filter1d(power, 61, axis=0)
    return 10 * np.log10(np.exp(np.log(power).mean()) / power.mean())


@pytest.fixture(scope="module")
def surf():
    """Low-passed noise that falls by 12 dB and leans to the left, with a tone in it."""
    noise = sosfilt(butter(4, 6000, fs=RATE, output="sos"), np.random.default_rng(0).normal(size=RATE // 2))
    samples = 0.1 * noise * np.geomspace(1, 0.25, len(noise)) + tone(700, 0.5, 0.05)
    return analysed(samples[:, None] * [1, 0.5], srr=20)


@pytest.mark.parametrize("factor", [4, 10])
def test_stretched_noise_keeps_its_texture_colour_envelope_and_image(surf, factor):
    source, samples = surf.sound.samples, heard(surf, f"stretch:factor={factor}")
    assert flatness(samples) > -2.4 - 1.5
    for low, high in ((1500, 3000), (4000, 6000), (7000, 9000)):
        assert band_db(samples, low, high) == pytest.approx(band_db(source, low, high), abs=1.5)
    for start in (0.1, 0.35):
        stretched = between(samples, start * factor, (start + 0.1) * factor)
        assert db(stretched) == pytest.approx(db(between(source, start, start + 0.1)), abs=1)
    assert db(samples[:, 0] / 2 - samples[:, 1]) < db(samples) - 80
    assert band_db(samples, 697, 703) == pytest.approx(db(tone(700, 0.5, 0.05)), abs=1)


def test_ringing_noise_is_a_colour(surf):
    assert flatness(heard(surf, "stretch:factor=10,noise=ringing")) < -8


@pytest.mark.parametrize("step", ["stretch:factor=0.7", "stretch:factor=3", "pitch:semitones=-5", "pitch:semitones=5"])
def test_a_voice_keeps_its_pulse(step):
    def crest(samples):
        """The excess kurtosis of the sixth difference, which undoes the fall of the three resonances."""
        sharp = np.diff(samples[len(samples) // 4 : -len(samples) // 4, 0], 6).astype(float)
        return np.mean(sharp**4) / np.mean(sharp**2) ** 2 - 3

    analysis = analysed(vowel(lambda times: 120 + 15 * np.sin(9 * times), 0.6))
    assert crest(heard(analysis, step)) > 0.6 * crest(analysis.sound.samples) > 1.5


def test_a_drum_over_silence_has_nothing_before_it():
    age = np.maximum(np.arange(RATE) / RATE - 0.4, 0)
    drum = hit(0.4, 1, 0.1, 0.01) + sum(
        0.2 * np.exp(-age / 0.06) * np.sin(2 * np.pi * hz * age) for hz in (95, 170, 260)
    )
    samples = heard(analysed(drum), "stretch:factor=2")
    assert db(between(samples, 0.75, 0.795)) < db(between(samples, 0.8, 0.85)) - 28


def test_the_thump_of_a_breath_is_only_drawn_out():
    def thump(factor):
        return 0.3 * np.exp(-(((np.arange(round(factor * RATE)) / RATE / factor - 0.5) / 0.03) ** 2))

    assert db(heard(analysed(thump(1)), "stretch:factor=1.5")[:, 0] - thump(1.5)) < db(thump(1.5)) - 25


def test_only_a_struck_note_has_an_attack_to_keep():
    age = np.maximum(np.arange(RATE // 2) / RATE - 0.2, 0)
    note = sum(0.1 * np.sin(2 * np.pi * 440 * number * age) for number in range(1, 9))
    struck, blown = (analysed(note * shape).carriers for shape in (np.exp(-age / 0.2), np.minimum(age / 0.05, 1)))
    assert struck.sharpness[0, 4:14].min() > 0.9 and blown.sharpness[0, 4:14].max() < 0.1


def test_a_stretched_drum_loop_is_not_ground_to_dust(shared_audio):
    analysis = analysed(read_sound(shared_audio / "sounds" / "drum_loop.mp3").samples[:77000])
    assert len(scored(analysis, "stretch:factor=1.37").heard_book()) < 20 * len(analysis.book)
