import tracemalloc

import numpy as np
import pytest
import soundfile
from sklearn.linear_model import Lasso

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.listing import sound_files
from scatter_app.decoding.sounds import read_sound
from scatter_app.decoding.streaming import stream_sound
from scatter_app.library.coding import Coder
from scatter_app.library.frames import MOST_FRAMES, blocks_of, powers_of, powers_of_score, unit_spectra
from scatter_app.library.learning import learn, merged
from scatter_app.runtime.errors import ScatterError
from tests.instruments import played
from tests.support import analysed, scored, tone


def unit(rows):
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


@pytest.mark.parametrize("sparsity", [0.01, 0.2])
def test_codes_reach_the_minimum_that_scikit_learn_finds(sparsity):
    random = np.random.default_rng(0)
    dictionary, spectra = unit(random.random((80, 30)) ** 3), unit(random.random((20, 30)) ** 3)
    dictionary[1] = dictionary[0]
    reference = Lasso(sparsity / 30, fit_intercept=False, positive=True, tol=1e-9, max_iter=100_000)
    best = reference.fit(dictionary.T.astype(float), spectra.T.astype(float)).coef_
    codes = Coder(dictionary, sparsity)(spectra)
    ours, theirs = (np.square(spectra - s @ dictionary).sum(1) / 2 + sparsity * s.sum(1) for s in (codes, best))
    assert codes.min() >= 0
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_learning_finds_the_elements_that_were_mixed():
    random = np.random.default_rng(0)
    truth = unit(random.random((6, 60)) ** 6)
    spectra = unit(np.array([random.uniform(0.5, 1, 2) @ random.permutation(truth)[:2] for _ in range(600)]))
    start = unit(truth + 0.2 * random.random(truth.shape))  # Near enough: it only climbs the nearest hill.
    assert (truth @ start.T).max(axis=1).min() < 0.9
    assert (truth @ learn(spectra, start, 0.1, 60).T).max(axis=1).min() > 0.97


def test_merging_joins_the_elements_that_sounds_share():
    random = np.random.default_rng(0)
    truth = unit(random.random((5, 60)) ** 6)
    small = [unit(truth[rows] + 0.02 * random.random((3, 60))) for rows in ([0, 1, 2], [2, 3, 4], [4, 0, 3])]
    assert (truth @ merged(small, 5).T).max(axis=1).min() > 0.99


def test_spectra_do_not_depend_on_blocks_level_or_polarity():
    samples = played("reed", 1, 44100)
    whole = unit_spectra(powers_of([Sound(samples, 44100)]))
    opposed = np.c_[samples, -samples] / 64
    pieces = unit_spectra(powers_of(Sound(opposed[at : at + 777], 44100) for at in range(0, len(samples), 777)))
    assert np.sum(whole * pieces, axis=1).min() > 0.999


def test_one_sample_has_a_spectrum_and_silence_has_none():
    assert len(powers_of([Sound(np.ones(1), 8000)])) > 0
    assert len(powers_of([Sound(np.zeros(9000), 8000)])) == 0


def test_a_long_file_is_sampled_evenly_in_bounded_memory(tmp_path):
    with soundfile.SoundFile(tmp_path / "long.wav", "w", 16000, 1, "PCM_16") as file:
        for second in range(600):
            file.write(0.3 * np.sin(2 * np.pi * (500 if second < 450 else 2000) * np.arange(16000) / 16000))
    tracemalloc.start()
    spectra = powers_of(stream_sound(tmp_path / "long.wav"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert MOST_FRAMES / 2 <= len(spectra) <= MOST_FRAMES
    assert np.mean(spectra.argmax(axis=1) == 128) == pytest.approx(0.25, abs=0.01)
    assert peak < 600 * 16000 * 4 / 2


@pytest.mark.parametrize("factor", [1, 8])
def test_a_score_is_compared_as_it_sounds(factor):
    score = scored(analysed(tone(500, 4)[::4], 11025), "pitch:semitones=12", f"stretch:factor={factor}", residual=0)
    assert np.median(powers_of_score(score, 0, np.inf).argmax(axis=1)) == 64
    assert np.median(powers_of(blocks_of(score.analysis.sound)).argmax(axis=1)) == 32


def test_streaming_gives_what_reading_gives(shared_audio):
    paths = list(sound_files(shared_audio / "formats", pytest.fail))
    assert len(paths) > 50
    for path in paths:
        try:
            whole = read_sound(path)
        except ScatterError:
            with pytest.raises(ScatterError):
                list(stream_sound(path))
        else:
            streamed = np.concatenate([block.samples for block in stream_sound(path)])
            np.testing.assert_allclose(streamed, whole.samples, atol=1e-4, err_msg=str(path))
