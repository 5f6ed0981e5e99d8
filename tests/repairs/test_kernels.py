"""The kernels against plain NumPy."""

import numpy as np
import pytest
import scipy.signal

from scatter_app.repairs.healing.gap_model import GapModel
from scatter_app.repairs.network import _product
from scatter_app.repairs.prediction import _burg, extrapolate, interpolate
from scatter_app.repairs.stft import Stft, neighbourhood_power, power_of

NOISE = np.random.default_rng(0).standard_normal(3000)
MODEL = np.array([1, -1.6, 0.9])
RESONANT = scipy.signal.lfilter([1], MODEL, NOISE)


@pytest.mark.parametrize("length", [1, 100, 256, 1000])
def test_the_transform_is_that_of_numpy_and_comes_back(length):
    stft, signal = Stft(256), NOISE[: 2 * length].reshape(2, length)
    window = np.sin(np.pi * np.arange(256) / 256) ** 2
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(signal, ((0, 0), (128, 256))), 256, axis=1)[:, ::64]
    spectra = stft.forward(signal)
    assert np.allclose(spectra, np.fft.rfft(frames * window / np.linalg.norm(window))[:, : spectra.shape[1]], atol=1e-5)
    assert np.allclose(stft.inverse(spectra, length), signal, atol=1e-5)


def test_the_power_around_a_cell():
    spectra = Stft(64).forward(NOISE[None])[0]
    expected = scipy.signal.convolve2d(power_of(spectra), np.outer(np.ones(5), [0.5, 1, 0.5]) / 10, "same")
    assert np.allclose(neighbourhood_power(spectra, 2, 0.5)[2:-2], expected[2:-2], rtol=1e-4)


@pytest.mark.parametrize("cells", [9, 64, 300])
def test_a_product_in_pieces(cells):
    matrix, values = NOISE[:40].reshape(4, 10).astype("f4"), NOISE[: 10 * cells].reshape(10, cells).astype("f4")
    assert np.allclose(_product(matrix, values), matrix @ values, atol=1e-5)


def test_burgs_method():
    forward, backward, model, weights = RESONANT, RESONANT, np.ones(1), np.hanning(3000)
    for order in range(1, 6):
        forward, backward = forward[1:], backward[:-1]
        between = weights[order // 2 :][: len(forward)]
        reflection = -2 * between @ (forward * backward) / (between @ (forward**2 + backward**2))
        forward, backward = forward + reflection * backward, backward + reflection * forward
        model = np.r_[model, 0] + reflection * np.r_[model, 0][::-1]
    assert np.allclose(_burg(RESONANT.copy(), weights, np.array([[0, 3000]]), 5), model)


def test_a_model_knows_how_much_its_fill_misses():
    model, missed, expected = np.r_[MODEL, np.zeros(100)], [], []
    for start in range(200, 2800, 20):
        filled, missing = RESONANT.copy(), np.arange(start, start + 12)
        filled[missing] = interpolate(model, RESONANT, missing)
        missed.append(power_of(np.fft.rfft((filled - RESONANT)[missing], 24)) / 12)
        expected.append(GapModel(model, start, start + 12).expected_error(filled))
    assert np.mean(missed, axis=0) == pytest.approx(np.mean(expected, axis=0), rel=0.3)


def test_extrapolation_makes_no_error():
    assert np.allclose(np.convolve(np.r_[RESONANT, extrapolate(MODEL, RESONANT, 20)], MODEL)[3000:3020], 0)


@pytest.mark.parametrize("missing", [[50, 51, 52, 53], [40, 41, 43, 60]])
def test_interpolation_makes_the_least_error(missing):
    errors = np.array([np.convolve(row, MODEL) for row in np.eye(100)]).T
    known = np.delete(errors, missing, axis=1) @ np.delete(RESONANT[:100], missing)
    expected = np.linalg.lstsq(errors[:, missing], -known)[0]
    assert np.allclose(interpolate(MODEL, RESONANT[:100], np.array(missing)), expected)


@pytest.mark.parametrize("weights", [None, np.geomspace(1, 0.1, 8)])
def test_a_gap_is_filled_for_the_least_weighted_error(weights):
    errors = np.array([np.convolve(row, MODEL) for row in np.eye(100)]).T[50:58]
    errors *= 1 if weights is None else np.sqrt(weights)[:, None]
    known = np.delete(errors, np.s_[50:56], axis=1) @ np.delete(RESONANT[:100], np.s_[50:56])
    assert np.allclose(GapModel(MODEL, 50, 56).fill(RESONANT, weights), np.linalg.lstsq(errors[:, 50:56], -known)[0])
