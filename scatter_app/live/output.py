"""A short queue of samples between the render thread and the device."""

import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from scatter_app.errors import ScatterError
from scatter_app.live import devices

QUEUE_SECONDS = 0.03
_STALL_SECONDS = 3.0


class Output:
    """The callback only copies. Each block carries the time of the score at which it starts."""

    def __init__(self, device: str | None, rate: int, channels: int) -> None:
        self._blocks: deque[tuple[np.ndarray, float]] = deque()
        self._offset = self._written = self._played = self._largest_request = 0
        self._taken, self._draining = threading.Event(), False
        self.time: float | None = None
        self.dropouts = 0
        self._stream = devices.open_output(device, rate, channels, self._fill)
        self.rate, self.channels = round(self._stream.samplerate), self._stream.channels
        self._started = False

    def write(self, block: np.ndarray, score_time: float) -> None:
        """Queue a block, then wait until the queue has room for another."""
        self._blocks.append((block, score_time))
        self._written += len(block)
        self._wait_until(max(QUEUE_SECONDS * self.rate, self._largest_request))

    def drain(self) -> None:
        self._draining = True
        self._wait_until(0)
        time.sleep(min(self._stream.latency, 0.2) + 0.02)

    def close(self) -> None:
        with suppress(devices.portaudio().PortAudioError):
            self._stream.close()

    def _wait_until(self, frames: float) -> None:
        while self._written - self._played > frames:
            if not self._started:
                self._started = True
                self._stream.start()
            self._taken.clear()
            if self._written - self._played > frames and not self._taken.wait(_STALL_SECONDS):
                raise ScatterError("the audio output stopped; it may have been unplugged")

    def _fill(self, out: np.ndarray, frames: int, clock: Any, status: Any) -> None:
        filled = 0
        while filled < frames and self._blocks:
            block, self.time = self._blocks[0]
            part = block[self._offset : self._offset + frames - filled]
            out[filled : filled + len(part)] = part
            filled, self._offset = filled + len(part), self._offset + len(part)
            if self._offset == len(block):
                self._blocks.popleft()
                self._offset = 0
        out[filled:] = 0
        if (filled < frames and not self._draining) or status.output_underflow:
            self.dropouts += 1
        self._played, self._largest_request = self._played + filled, max(self._largest_request, frames)
        self._taken.set()
