import pytest

from scatter_app.decoding.sounds import read_sound
from tests.support import analysed, heard, peak_hz


@pytest.mark.parametrize(
    ("name", "step", "expected"),
    [
        ("chord_c3.wav", "stretch:factor=1.5", (130.8, 164.8, 196.0)),
        ("piano_c3.flac", "pitch:semitones=3", (156.0, 196.5, 233.9)),
        ("bass_e1.flac", "pitch:semitones=3", (49, 98, 147, 196)),
    ],
)
def test_low_recordings_stay_in_tune(shared_audio, name, step, expected):
    samples = heard(analysed(read_sound(shared_audio / "awkward" / name).samples), step)
    found = [peak_hz(samples, low=0.92 * hz, high=1.08 * hz) for hz in expected]
    assert found == pytest.approx(expected, rel=0.004)
