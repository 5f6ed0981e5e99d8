import numpy as np
import pytest
from scipy.signal import lfilter

from scatter_app.repairs.clipping import find_clipping
from scatter_app.repairs.declipping import declip
from tests.faults import chord, hiss, mended, said, sdr
from tests.support import RATE, melody, tone

CLEAN = (chord(0.5) * np.hanning(RATE // 2)).astype(np.float32)


def test_peaks_come_back_and_other_samples_stay():
    clipped = CLEAN.clip(-0.3, 0.4)
    result = mended(clipped, declip=True)
    assert sdr(CLEAN, result) > sdr(CLEAN, clipped) + 25
    assert np.array_equal(result[clipped == CLEAN], CLEAN[clipped == CLEAN])


def test_each_channel_has_levels_of_its_own_and_the_image_stays():
    clean = np.c_[CLEAN, -0.8 * CLEAN, 0 * CLEAN]
    clipped = clean.clip([-0.35, -1, -1], [0.45, 0.3, 1]).astype(np.float32)
    clipping = find_clipping(clipped)
    assert [band[0] for band in clipping.tops] == pytest.approx([0.45, 0.3, np.inf])
    assert [band[0] for band in clipping.bottoms] == pytest.approx([0.35, np.inf, np.inf])
    result = mended(clipped, declip=True)
    assert sdr(result[:, 1], -0.8 * result[:, 0]) > 40
    assert not result[:, 2].any()


def test_the_level_is_found_after_a_change_of_gain_and_dither():
    dither = np.random.default_rng(0).triangular(-1, 0, 1, len(CLEAN))
    quiet = np.rint(CLEAN.clip(-0.3, 0.3) * 0.5 * 2**15 + dither) / 2**15
    clipping = find_clipping(quiet.astype(np.float32)[:, None])
    assert clipping.level == pytest.approx(0.15, rel=2e-3)
    assert clipping.count == pytest.approx(np.count_nonzero(np.abs(CLEAN) > 0.3), rel=0.02)


def test_a_high_tone_is_known_to_be_clipped_by_the_level_of_the_other_channel():
    clipped = np.c_[CLEAN, tone(9001, 0.5, 0.4)].clip(-0.35, 0.35).astype(np.float32)
    assert find_clipping(clipped).count == np.count_nonzero(np.abs(clipped) == np.float32(0.35))


def test_a_click_above_the_level_does_not_hide_it():
    clipped = CLEAN.clip(-0.3, 0.3)
    clipped[100] = 0.9
    assert find_clipping(clipped[:, None]).tops[0][0] == pytest.approx(0.3)


@pytest.mark.parametrize("bits", [8, 16, 24])
@pytest.mark.parametrize("samples", [tone(30, 1, 0.99), tone(441, 1, 1), tone(50, 1, 0.02), melody(), hiss(1, 0.2)])
def test_clean_sound_is_not_taken_for_clipped(samples, bits):
    rounded = np.rint(samples * 2 ** (bits - 1)) / 2 ** (bits - 1)
    assert find_clipping(rounded.astype(np.float32)[:, None]) is None


def test_no_clean_recording_is_taken_for_clipped(shared_audio):
    import scatter_app as scatter

    paths = [shared_audio / "sounds" / name for name in ("piano.flac", "drum_loop.mp3", "mix_stereo.flac", "rain.flac")]
    assert [find_clipping(scatter.load(path).samples) for path in paths] == [None] * 4


def test_a_sound_that_is_clipped_throughout_is_left_with_a_message():
    assert "nearly every sample is clipped" in said(np.sign(tone(100, 0.5)) / 2, declip=True)


def test_blocks_join_without_a_seam():
    clean = chord(6.5, (110, 171), rate=2000).astype(np.float32)
    error = mended(clean.clip(-0.22, 0.22), 2000, declip=True) - clean
    assert np.abs(error[600:-600]).max() < 0.002


@pytest.mark.parametrize(("level", "least_db"), [(0.3, 1), (0.5, 5)])
def test_the_networks_restore_a_voice_better_than_shrinkage_alone(monkeypatch, level, least_db):
    cycle = np.cumsum(np.linspace(110, 170, RATE // 2)) / RATE
    voice = lfilter([1], [1, -1.97, 0.978], lfilter([1], [1, -1.92, 0.97], cycle % 1 - 0.5)) * np.hanning(len(cycle))
    clean = (voice / np.abs(voice).max()).astype(np.float32)
    refined = sdr(clean, mended(clean.clip(-level, level), declip=True))
    monkeypatch.setattr(declip, "STAGES", 0)
    assert refined > sdr(clean, mended(clean.clip(-level, level), declip=True)) + least_db


@pytest.mark.parametrize("rate", [8000, 22050, 96000, 192000])
def test_peaks_come_back_at_any_rate(rate):
    clean = (chord(0.4, rate=rate) * np.hanning(round(0.4 * rate))).astype(np.float32)
    clipped = clean.clip(-0.35, 0.35)
    assert sdr(clean, mended(clipped, rate, declip=True)) > sdr(clean, clipped) + 20
