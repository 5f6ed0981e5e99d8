"""A private PulseAudio server whose only output can be recorded."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

RATE = 44100


class Sink:
    def __init__(self, environment, recording):
        self.environment, self._recording = environment, recording

    def recorded(self):
        """All that has been played so far, as (frames, 2)."""
        data = self._recording.read_bytes()
        return np.frombuffer(data[: len(data) // 8 * 8], "<f4").reshape(-1, 2)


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
            with recording.open("wb") as file:
                processes.append(subprocess.Popen(command, env=environment, stdout=file))
            _wait_for(lambda: recording.stat().st_size > 0)
            yield Sink(environment, recording)
        finally:
            for process in reversed(processes):
                process.terminate()
                process.wait()
