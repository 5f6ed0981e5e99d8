import numpy as np
import pytest
import soundfile

import scatter_app
from scatter_app import ScatterError, Sound
from scatter_app.cli.main import main
from scatter_app.notes.voices.factors import Factors
from scatter_app.notes.voices.harmonics import comb, pitch_of
from scatter_app.notes.voices.learning import grow, tidy
from tests.chords import struck
from tests.support import RATE, cents, db

LINE_HZ = 10.0
LINES = np.arange(500) * LINE_HZ


def harmonic(hz, heights=None):
    heights = np.exp(-((np.arange(1, 25) * hz / 2500) ** 2)) if heights is None else heights
    spectrum = sum(height * np.exp(-0.5 * ((LINES - n * hz) / 9) ** 2) for n, height in enumerate(heights, 1))
    return (spectrum / np.linalg.norm(spectrum)).astype(np.float32)


def mixed(spectra, at_once):
    random = np.random.default_rng(0)
    return np.array([random.permutation(len(spectra)) < at_once for _ in range(60)]) @ spectra


@pytest.mark.parametrize("heights", [None, [1], [0, 1, 1, 1, 1], [0.03, 0.15, 1, 0.15, 0.4, *[0.3] * 14]])
def test_pitch_of_a_series_a_sine_and_weak_fundamentals(heights):
    assert abs(cents(pitch_of(harmonic(196, heights), LINE_HZ), 196)) < 40


def test_a_sweep_is_the_papers_update():
    target = mixed(spectra := np.array([harmonic(200), harmonic(310), harmonic(470)]), 2)
    spectra, gains = spectra[:2].copy(), np.random.default_rng(1).random((2, 60), np.float32)
    swept = Factors(target, LINE_HZ, spectra, gains, np.zeros(2)).converged(1)
    for k in (1, 0):
        left = target - np.outer(gains[1 - k], spectra[1 - k])
        spectra[k] = np.maximum(gains[k] @ left / (gains[k] @ gains[k]), 0)
        spectra[k] *= comb(pitch_of(spectra[k], LINE_HZ), 500, LINE_HZ)
        gains[k] = np.maximum(left @ spectra[k] / (spectra[k] @ spectra[k]), 0)
    np.testing.assert_allclose(swept.gains.T @ swept.spectra, gains.T @ spectra, atol=1e-4)


def test_overlapping_harmonics_are_learned_without_being_counted():
    true = np.array([harmonic(hz) for hz in (200, 300, 400, 500, 600)])
    learned = tidy(grow(mixed(true, 3), LINE_HZ, 0.002), 0.002)
    assert len(learned) == 5
    assert (true @ learned.spectra.T).max(axis=1).min() > 0.97


def test_growth_stops_at_the_error_asked_for():
    target = mixed(np.array([harmonic(200), 0.5 * harmonic(310), 0.1 * harmonic(470)]), 1)
    assert [len(grow(target, LINE_HZ, error)) for error in (0.4, 0.05, 0.002)] == [1, 2, 3]


def test_voices_are_near_their_sources_and_sum_to_the_sound():
    sources = {
        "D3": struck(50, 0.05, 0.8)[:, None] * [1, 0],
        "G#4": struck(68, 0.3, 0.8, vibrato=0.2)[:, None] * [1, -1],
    }
    mix = sum(sources.values())
    voices = scatter_app.separate(Sound(mix, RATE))
    assert list(voices) == ["D3", "G#4", "rest"]
    np.testing.assert_allclose(sum(voice.samples for voice in voices.values()), mix, atol=1e-6)
    for name, true in sources.items():
        assert db(voices[name].samples - true) < db(mix - true) - 12


@pytest.mark.parametrize("samples", [np.zeros(4000), np.ones(1), np.random.default_rng(0).normal(0, 0.1, 4000)])
def test_no_pitch_is_all_rest(samples):
    voices = scatter_app.separate(Sound(samples, 8000))
    assert list(voices) == ["rest"]
    np.testing.assert_allclose(voices["rest"].samples[:, 0], samples, atol=1e-7)


def test_bad_arguments_are_named():
    with pytest.raises(ScatterError, match="detail"):
        scatter_app.separate(Sound(np.zeros(9), RATE), detail=0)
    with pytest.raises(ScatterError, match="takes a Sound"):
        scatter_app.separate(np.zeros(9))


def test_the_command_writes_a_folder_that_sums_to_the_source(tmp_path, capsys):
    samples = struck(55, 0.05, 0.7, rate=16000) + struck(66, 0.4, 0.7, rate=16000)
    soundfile.write(source := tmp_path / "two.wav", samples, 16000, "FLOAT")
    (folder := tmp_path / "voices").mkdir()
    for name in ("voice-060-C4.wav", "C4.wav"):
        (folder / name).write_text("from before")
    assert main(["separate", str(source), "-o", str(folder)]) == 0
    names = sorted(path.name for path in folder.iterdir())
    assert names == ["C4.wav", "rest.wav", "voice-055-G3.wav", "voice-066-F#4.wav"]
    np.testing.assert_allclose(sum(soundfile.read(folder / name)[0] for name in names[1:]), samples, atol=1e-6)
    assert soundfile.info(folder / "rest.wav").subtype == "FLOAT"
    for arguments, cause in (((folder / "rest.wav", folder), "is the input too"), ((source, source), "not a folder")):
        assert main(["separate", str(arguments[0]), "-o", str(arguments[1])]) == 1
        assert cause in capsys.readouterr().err


def test_two_recorded_instruments(shared_audio):
    sources = {}
    for name, file, start in (("F3", "cello/F3", 0), ("A4", "flute/A4", 15000)):
        note = scatter_app.load(shared_audio / "notes" / f"{file}.flac").samples[:45000]
        sources[name] = np.pad(0.05 * note / note.std(), ((start, 15000 - start), (0, 0)))
    voices = scatter_app.separate(Sound(mix := sum(sources.values()), RATE))
    for name, true in sources.items():
        assert db(voices[name].samples - true) < db(mix - true) - 8
