import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from tests.null_sink import null_sink
from tests.support import RATE, db, peak_hz, tone


def test_play_reaches_a_real_output(tmp_path):
    if not (shutil.which("pulseaudio") and shutil.which("parec")):
        assert not os.environ.get("CI"), "CI must have PulseAudio"
        pytest.skip("PulseAudio is not installed")
    soundfile.write(tmp_path / "tone.wav", tone(440, 1), RATE)
    steps = ["--fx", "pitch:semitones=12", "--fx", "stretch:factor=2"]
    with null_sink() as sink:
        command = [sys.executable, "-m", "scatter_app", "play", str(tmp_path / "tone.wav"), *steps]
        result = subprocess.run(command, env=os.environ | sink.environment, capture_output=True, text=True, timeout=120)
        time.sleep(0.3)
        left, right = sink.recorded().T
    assert result.returncode == 0, result.stderr
    assert np.array_equal(left, right)
    # Silence is left out, so that a gap on a loaded machine does not fail the test. benchmarks/playback.py counts gaps.
    sounding = left[np.convolve(np.abs(left) > 0.003, np.ones(5), "same") > 0]
    assert len(sounding) == pytest.approx(2 * RATE, rel=0.03)
    assert peak_hz(sounding) == pytest.approx(880, abs=3)
    assert db(sounding) == pytest.approx(db(tone(440, 1)), abs=0.5)
