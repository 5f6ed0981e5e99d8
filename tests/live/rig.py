"""Stand-ins for the device: one worked by hand, and one for PortAudio that can refuse and vanish."""

import ctypes
import os
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from scatter_app.live.device.ring import LIMITER_DELAY, Ring, callback_address
from scatter_app.live.engine import render_client
from scatter_app.live.engine.mix import Cue, Intent, Mix, ReaderCache
from scatter_app.live.engine.render_process import serve
from scatter_app.rendering.stream import Detail
from tests.support import RATE, peak_hz

_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_ulong
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _POINTER, _COUNT, _POINTER, _COUNT, _POINTER)


def pull(memory, frames, outputs, flags=0):
    """Call the compiled callback as PortAudio does."""
    out = np.full((frames, outputs), np.nan, np.float32)
    assert _CALLBACK(callback_address())(None, out.ctypes.data, frames, None, flags, memory) == 0
    return out


class Deck:
    """A ring and its mixes without threads, so that every run gives the same samples."""

    def __init__(self, score, time=0.0, rate=RATE, outputs=1, **intent):
        self.ring, self._readers = Ring(rate, tuple(range(outputs)), outputs), ReaderCache(rate, outputs)
        self.mix, self._intent, self._parts = None, Intent(score), []
        self.change(**{"cue": Cue(time, score)} | intent)

    def change(self, detail=None, **changes):
        self._intent, self._end = replace(self._intent, **changes), self.ring.position
        before, self.mix = self.mix, Mix(self._intent, self._end, self._readers, detail or Detail(), self.mix)
        self.mix.align(before, self.ring)
        self._slot = self.ring.begin(self._end, self.mix.seamless)
        self._fill(0)
        self.ring.switch(self._slot)

    def play(self, seconds):
        count = round(seconds * self.ring.rate)
        for start in range(0, count, 1500):
            self._fill(frames := min(1500, count - start))
            self._parts.append(pull(self.ring.memory.ctypes.data, frames, self.ring.channels))
        return np.concatenate(self._parts)[-count:]

    @property
    def time(self):
        return self.mix.source.time_at(self.ring.position)

    @property
    def heard(self):
        return np.concatenate(self._parts)[LIMITER_DELAY:]

    def _fill(self, frames):
        if (count := self.ring.position + frames + 2048 - self._end) > 0:
            self.ring.append(self._slot, self.mix.read(self._end, count))
            self._end += count


class Refusal(Exception):
    pass


def install_fake_portaudio(monkeypatch):
    """A device with four outputs and one input, which takes 48 kHz only. Its input is a 300 Hz sine."""
    state = SimpleNamespace(blocks=[], plugged=True, rescans=0, streams=0)

    class Stream:
        latency = 0.01

        def __init__(self, kind="input", rate=48000, *, channels, callback, userdata=None, **options):
            if rate != 48000:
                raise Refusal("Invalid sample rate")
            self._channels, self._callback, self._memory, self._open = channels, callback, userdata, True
            self._thread = threading.Thread(target=self._run, daemon=True)

        @property
        def active(self):
            return self._thread.is_alive()

        def start(self):
            state.streams += 1
            self._thread.start()

        def close(self):
            self._open = False
            self._thread.join()
            state.streams -= 1

        def _run(self):
            wave = (0.3 * np.sin(2 * np.pi * 300 / 48000 * np.arange(480))[:, None]).astype(np.float32)
            while self._open and state.plugged:
                if self._memory is None:
                    self._callback(wave, 480, None, SimpleNamespace(input_overflow=False))
                else:
                    state.blocks.append(pull(self._memory, 480, self._channels))
                time.sleep(0.01)

    def query():
        info = {"name": "Box", "index": 0, "hostapi": 0, "max_output_channels": 4, "max_input_channels": 1}
        return [info | {"default_samplerate": 48000}] * state.plugged

    def rescan():
        state.rescans += 1

    def hearing(hz, channel=0):
        last = np.concatenate(state.blocks[-8:])[:, channel] if len(state.blocks) > 8 else np.zeros(1)
        return np.abs(last).max() > 0.01 and abs(peak_hz(last, 48000) - hz) < 3

    library = SimpleNamespace(_StreamBase=Stream, InputStream=Stream, PortAudioError=Refusal, query_devices=query)
    library._terminate, library._initialize, library._ffi = list, rescan, SimpleNamespace(cast=lambda kind, at: at)
    library.query_hostapis = lambda: [{"name": "ALSA", "default_output_device": 0, "default_input_device": 0}]
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    state.hearing = hearing
    state.silent = lambda: len(state.blocks) > 8 and not np.concatenate(state.blocks[-8:]).any()
    return state


def render_on_a_thread(monkeypatch):
    def pipe():
        return tuple(map(os.fdopen, os.pipe(), ("rb", "wb")))

    def run():
        with orders:
            serve(orders, reports)
        os.dup2(os.open(os.devnull, os.O_WRONLY), reports.fileno())

    def kill():
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stdin.fileno())

    (orders, stdin), (stdout, reports) = pipe(), pipe()
    (thread := threading.Thread(target=run, daemon=True)).start()
    stand_in = SimpleNamespace(stdin=stdin, stdout=stdout, kill=kill, wait=thread.join)
    monkeypatch.setattr(render_client, "_spawned", lambda: stand_in)
    monkeypatch.setattr(render_client, "_current", None)
    return render_client.render_process()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
