"""The player, on a stand-in for PortAudio that can refuse and vanish."""

import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from scatter_app.errors import ScatterError
from scatter_app.live import output
from scatter_app.live.player import Player
from tests.support import analysed, peak_hz, scored, tone


class Refusal(Exception):
    pass


@pytest.fixture
def device(monkeypatch):
    """A stereo output that takes 48 kHz only."""
    state = SimpleNamespace(blocks=[], plugged=True)

    class Stream:
        def __init__(self, rate, *, channels, callback, **options):
            if rate != 48000:
                raise Refusal("Invalid sample rate")
            self.samplerate, self.channels, self.latency, self._callback, self._open = (
                rate,
                channels,
                0.01,
                callback,
                True,
            )

        def start(self):
            threading.Thread(target=self._run).start()

        def close(self):
            self._open = False

        def _run(self):
            while self._open and state.plugged:
                self._callback(
                    block := np.empty((480, 2), np.float32), 480, None, SimpleNamespace(output_underflow=False)
                )
                state.blocks.append(block)
                time.sleep(0.01)

    def query(name=None, kind=None):
        info = {"name": "Box", "index": 0, "max_output_channels": 2, "default_samplerate": 48000}
        if kind and (not state.plugged or name not in (None, "Box")):
            raise ValueError
        return info if kind else [info] * state.plugged

    library = SimpleNamespace(
        OutputStream=Stream, PortAudioError=Refusal, query_devices=query, _terminate=list, _initialize=list
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    return state


@pytest.fixture(scope="module")
def sine():
    return analysed(tone(440, 0.5))


@pytest.fixture
def player(sine):
    player = Player()
    player.set_score(scored(sine))
    player.loop = (0, 0.5)
    yield player
    player.close()


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_change_is_heard_at_the_rate_that_the_device_takes(device, player, sine):
    def hearing(hz):
        return len(device.blocks) > 10 and abs(peak_hz(np.concatenate(device.blocks[-8:]), 48000) - hz) < 3

    player.play()
    wait_for(lambda: hearing(440))
    player.set_score(score := scored(sine, "pitch:semitones=12"))
    wait_for(lambda: hearing(880))
    player.set_score(score, original=True)
    wait_for(lambda: hearing(440))


def test_an_unplugged_device_is_reported_and_can_return(device, player, monkeypatch):
    monkeypatch.setattr(output, "_STALL_SECONDS", 0.5)
    player.play()
    wait_for(lambda: device.blocks)
    device.plugged = False
    wait_for(lambda: not player.playing)
    assert "unplugged" in player.take_message()
    with pytest.raises(ScatterError, match="no audio output was found"):
        player.play()
    device.plugged, device.blocks = True, []
    player.play()
    wait_for(lambda: device.blocks)


def test_an_unknown_device_lists_the_known(device, player):
    player.device = "Tin"
    with pytest.raises(ScatterError, match="there are: Box"):
        player.play()


def test_without_portaudio_the_package_is_named(player, monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ScatterError, match="libportaudio2"):
        player.play()
