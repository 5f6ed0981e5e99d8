import numpy as np
import pytest
from scatter_app.live.limiter import LOOK_AHEAD, Limiter

from scatter_app.live.transport import Transport, Voice
from tests.support import RATE, analysed, db, heard, peak_hz, scored, tone

BLOCK = 512


@pytest.fixture(scope="module")
def sine():
    return analysed(tone(440, 1.5))


def voice(analysis, *steps, original=False, rate=RATE, outputs=1):
    return Voice(scored(analysis, *steps), original, rate, outputs)


def blocks(transport, count):
    return np.concatenate([transport.next_block() for _ in range(count)])


def to_the_end(transport):
    parts = []
    while not transport.finished:
        parts.append(transport.next_block())
    return np.concatenate(parts)


def test_what_is_played_is_what_is_exported(sine):
    exported = heard(sine, "pitch:semitones=3")
    assert np.array_equal(to_the_end(Transport(voice(sine, "pitch:semitones=3"), 0, BLOCK))[: len(exported)], exported)


def test_nothing_clicks(sine):
    transport = Transport(voice(sine), 0.3137, BLOCK)
    parts = [np.zeros((10, 1)), blocks(transport, 3)]
    for semitones in np.linspace(0, 3, 12):
        transport.change(voice(sine, f"pitch:semitones={semitones}"))
        parts.append(blocks(transport, 1))
    for other in (voice(sine, original=True), voice(sine, "stretch:factor=1.37"), voice(sine, "mute:time=0.5..0.6")):
        transport.change(other)
        parts.append(blocks(transport, 2))
    transport.seek(0.9071)
    transport.loop = (0.9, 0.9533)
    parts += [blocks(transport, 20), transport.last_block(), np.zeros((10, 1))]
    # A 523 Hz sine of this size bends by 0.0017 a sample. A jump of 1 % of its height would double that.
    assert np.abs(np.diff(np.concatenate(parts)[:, 0], 2)).max() < 0.0025


def test_a_loop_keeps_its_exact_length(sine):
    transport = Transport(voice(sine), 0.2, BLOCK)
    transport.loop = (0.2, 0.2 + 3001 / RATE)
    samples = blocks(transport, 30)
    assert np.array_equal(samples[4000:7001], samples[7001:10002])


def test_a_stretch_keeps_the_place_in_the_source(sine):
    transport = Transport(voice(sine), 0.5, BLOCK)
    transport.change(voice(sine, "stretch:factor=3"))
    assert transport.time == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize("original", [False, True])
def test_six_channels_at_22_khz_on_a_stereo_device_at_48(original):
    wave = 0.3 * np.sin(2 * np.pi * 500 * np.arange(11025) / 22050)
    surround = analysed(wave[:, None] * [0, 0, 0, 0, 1, 0], 22050)
    left, right = to_the_end(Transport(voice(surround, original=original, rate=48000, outputs=2), 0, BLOCK)).T
    assert len(left) == pytest.approx(24000, abs=BLOCK)
    assert peak_hz(left, 48000) == pytest.approx(500, abs=1)
    assert db(right) < db(left) - 60


@pytest.mark.parametrize("gain", [1, 40])
def test_the_limiter_is_clean_and_holds_full_scale(gain):
    samples, limiter = (gain * tone(440, 1)[:, None]).astype(np.float32), Limiter(RATE, 1)
    out = np.concatenate([limiter.process(block) for block in np.array_split(samples, 80)])[LOOK_AHEAD:]
    expected = samples[:-LOOK_AHEAD] / max(0.3 * gain, 1)
    assert np.abs(out).max() <= 1
    assert np.abs(out - expected)[4000:-4000].max() <= (0 if gain == 1 else 0.01)
