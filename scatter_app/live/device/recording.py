"""Recording to a WAV that is whole at every moment."""

from __future__ import annotations

import os
import queue
import struct
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.files.encoding.wave import RIFF_LIMIT
from scatter_app.live.device import devices
from scatter_app.runtime.atomic import check_writable
from scatter_app.runtime.errors import ScatterError

_HEADER_BYTES = 94
_SYNC_SECONDS = 2


class GrowingWav:
    """A float WAV whose header is brought up to date after every block, which soundfile does only on closing.

    It turns into RF64 at 4 GiB. Blocks are written by a thread of its own, so a slow disk holds nothing up.
    """

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path, self.seconds = path, 0.0
        self.error: ScatterError | None = None
        self._blocks: queue.SimpleQueue[tuple[np.ndarray, int] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="recording", daemon=True)
        self._thread.start()

    def write(self, block: np.ndarray, rate: int) -> None:
        """The first block makes the file, and sets its rate and channels."""
        if len(block) and self.error is None:
            self.seconds += len(block) / rate
            self._blocks.put((block, rate))

    def close(self) -> None:
        self._blocks.put(None)
        self._thread.join()

    def _run(self) -> None:
        if (item := self._blocks.get()) is None:
            return
        rate = item[1]
        channels = item[0].shape[1]
        frames = 0
        synced = 0
        try:
            with self.path.open("wb") as file:
                file.write(_header(rate, channels, 0))
                while item is not None:
                    file.seek(0, os.SEEK_END)
                    file.write(item[0].astype("<f4").tobytes())
                    frames += len(item[0])
                    file.seek(0)
                    file.write(_header(rate, channels, frames))
                    file.flush()
                    if frames - synced > _SYNC_SECONDS * rate:
                        os.fsync(file.fileno())
                        synced = frames
                    item = self._blocks.get()
        except OSError as error:
            self.error = ScatterError(
                f"{self.path}: the recording stopped after {frames / rate:.1f} s: {error.strerror or error}"
            )


def _header(rate: int, channels: int, frames: int) -> bytes:
    size = 4 * channels * frames
    whole, large = size + _HEADER_BYTES - 8, size > RIFF_LIMIT
    sizes = (2**32 - 1,) * 3 if large else (whole, frames, size)
    return b"".join(
        (
            struct.pack("<4sI4s", b"RF64" if large else b"RIFF", sizes[0], b"WAVE"),
            struct.pack("<4sIQQQI", b"ds64" if large else b"JUNK", 28, whole, size, frames, 0),
            struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, channels, rate, 4 * channels * rate, 4 * channels, 32, 0),
            struct.pack("<4sII4sI", b"fact", 4, sizes[1], b"data", sizes[2]),
        )
    )


class InputRecorder:
    """Records a device from the moment that it is made."""

    def __init__(self, device: str | None, path: Path) -> None:
        self._rate = round(devices.find(device, "input")["default_samplerate"])
        self.file = GrowingWav(path)
        self.peak = 0.0
        self.gaps = 0
        try:
            self._stream = devices.open_input(device, self._take)
        except ScatterError:
            self.file.close()
            raise

    @property
    def problem(self) -> str | None:
        """Why the recording cannot go on."""
        if self.file.error:
            return str(self.file.error)
        with suppress(devices.portaudio().PortAudioError):
            if self._stream.active:
                return None
        return "The audio input stopped; it may have been unplugged. What was recorded is kept."

    def close(self) -> None:
        devices.close(self._stream)
        self.file.close()

    def _take(self, samples: np.ndarray, frames: int, clock: Any, status: Any) -> None:
        self.file.write(samples.copy(), self._rate)
        self.peak = float(np.abs(samples).max(initial=0))
        self.gaps = self.gaps + bool(status.input_overflow)
