import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from pythonosc.udp_client import SimpleUDPClient

from tests.live.rig import wait_for
from tests.null_sink import null_sink
from tests.support import RATE, db, peak_hz, tone


@pytest.fixture
def sink():
    if not (shutil.which("pulseaudio") and shutil.which("parec")):
        assert not os.environ.get("CI"), "CI must have PulseAudio"
        pytest.skip("PulseAudio is not installed")
    with null_sink() as sink:
        yield sink


def test_play_reaches_a_real_output(sink, tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(440, 1), RATE)
    steps = ["--fx", "pitch:semitones=12", "--fx", "stretch:factor=2"]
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


def test_play_obeys_osc_until_it_is_interrupted(sink, tmp_path):
    def hearing(hz):
        last = sink.recorded()[-4000:]
        return np.abs(last).max() > 0.1 and abs(peak_hz(last) - hz) < 3

    soundfile.write(tmp_path / "tones.wav", np.r_[tone(440, 1), tone(300, 1)], RATE)
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "scatter_app", "play", str(tmp_path / "tones.wav"), "--fx", "pitch", "--loop"]
    process = subprocess.Popen(
        [*command, "--osc", str(port)],
        env=sink.environment,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A shell's background jobs ignore it.
    )
    try:
        assert f"127.0.0.1, port {port}" in process.stdout.readline()
        client = SimpleUDPClient("127.0.0.1", port)
        client.send_message("/scatter/step/1/semitones", 12.0)
        wait_for(lambda: hearing(880))
        client.send_message("/scatter/stop", [])
        wait_for(lambda: not sink.recorded()[-RATE // 4 :].any())
        silence = len(sink.recorded())
        client.send_message("/scatter/seek", 1.2)
        client.send_message("/scatter/play", [])
        wait_for(lambda: np.count_nonzero(sink.recorded()[silence:, 0]) > 4000)
        resumed = sink.recorded()[silence:, 0]
        assert peak_hz(resumed[resumed != 0][:4000]) == pytest.approx(600, abs=5)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
        process.communicate()


_BESIDE_A_STUCK_WINDOW = """
import ctypes, sys, time
from pathlib import Path
from scatter_app.live.player import Player
from tests.support import analysed, scored, tone

player = Player()
player.set_score(scored(analysed(tone(440, 1.5)), "pitch:semitones=12"))
player.loop = (0.1, 1.4)
player.play()
while player.position < 0.5:
    time.sleep(0.01)
player.record(Path(sys.argv[1]))
ctypes.PyDLL(None).sleep(2)  # With Python's lock held.
player.close()
"""


def test_the_sound_goes_on_while_the_players_own_process_stands_still(sink, tmp_path):
    command = [sys.executable, "-c", _BESIDE_A_STUCK_WINDOW, tmp_path / "sent.wav"]
    subprocess.run(command, env=sink.environment, cwd=Path(__file__).parents[3], check=True, timeout=120)
    sent = soundfile.read(tmp_path / "sent.wav")[0][: RATE * 3 // 2, 0]
    assert len(sent) == RATE * 3 // 2
    assert np.abs(sent.reshape(-1, 441)).max(axis=1).min() > 0.2
    assert peak_hz(sent) == pytest.approx(880, abs=3)
