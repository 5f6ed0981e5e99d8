"""A private PulseAudio server whose only output can be recorded."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

RATE = 44100
_LISTENER = """
import os, struct, sys, time
with open(sys.argv[1], "wb", 0) as samples, open(sys.argv[1] + ".times", "wb", 0) as times:
    while data := os.read(0, 65536):
        now = time.monotonic()
        samples.write(data)
        times.write(struct.pack("<dd", samples.tell() // 8, now))
"""
"""Run as a process of its own, so that nothing in the process under test delays its clock readings."""


class Sink:
    def __init__(self, environment, recording):
        self.environment, self._recording = environment, recording

    def recorded(self):
        """All that has been played so far, as (frames, 2)."""
        return np.asarray(np.memmap(self._recording, "<f4", "r", shape=(self._recording.stat().st_size // 8, 2)))

    def arrival(self, frames):
        """The `time.monotonic` at which each of these frames of the recording arrived."""
        data = Path(f"{self._recording}.times").read_bytes()
        ends, times = np.frombuffer(data[: len(data) // 16 * 16], "<f8").reshape(-1, 2).T
        return times[np.minimum(np.searchsorted(ends, frames, side="right"), len(ends) - 1)]


def _wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("PulseAudio did not start")
        time.sleep(0.05)


@contextmanager
def null_sink():
    with tempfile.TemporaryDirectory() as folder:
        socket, recording = Path(folder, "pulse", "native"), Path(folder, "recording")
        environment = os.environ | {"XDG_RUNTIME_DIR": folder, "HOME": folder, "PULSE_SERVER": f"unix:{socket}"}
        modules = [
            "-L",
            f"module-null-sink sink_name=test rate={RATE} format=float32le",
            "-L",
            "module-native-protocol-unix",
        ]
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", *modules]
        processes = [subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)]
        try:
            _wait_for(socket.exists)
            command = ["parec", "-d", "test.monitor", "--format=float32le", f"--rate={RATE}", "--latency-msec=5"]
            processes.append(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE))
            with processes[-1].stdout as samples:
                processes.append(subprocess.Popen([sys.executable, "-c", _LISTENER, recording], stdin=samples))
            _wait_for(lambda: recording.exists() and recording.stat().st_size > 0)
            yield Sink(environment, recording)
        finally:
            for process in reversed(processes):
                process.terminate()
                process.wait()
