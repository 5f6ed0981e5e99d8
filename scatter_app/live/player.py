"""Playback. Any one thread gives the commands and polls the state; none of them waits for audio work.

A render thread keeps the output's queue filled. A second thread transforms what is about to be played, and hands a
changed score over only once its next moments are ready, so a slow step delays a change instead of breaking the sound.
"""

from __future__ import annotations

import sys
import threading
import time

import numpy as np

from scatter_app.atoms.synthesis import TILE
from scatter_app.errors import ScatterError
from scatter_app.live import devices
from scatter_app.live.limiter import Limiter
from scatter_app.live.output import QUEUE_SECONDS, Output
from scatter_app.live.transport import Loop, Transport, Voice, carried_over
from scatter_app.rendering.score import Score

_READY_SECONDS = 0.07
_AHEAD_SECONDS = 0.3


class Player:
    def __init__(self, device: str | None = None) -> None:
        self.device = device
        self.loop: Loop = None
        self.levels = np.zeros(2)
        """The peak of each output in the last block, before the limiter."""
        self.load = 0.0
        """The part of real time that rendering takes."""
        self.dropouts = 0
        self._wanted: tuple[Score, bool] | None = None
        self._time = 0.0
        self._seek: float | None = None
        self._message: str | None = None
        self._thread: threading.Thread | None = None
        self._stop, self._changed = threading.Event(), threading.Event()

    @property
    def playing(self) -> bool:
        return self._thread is not None and self._thread.is_alive() and not self._stop.is_set()

    @property
    def score(self) -> Score | None:
        return self._wanted[0] if self._wanted else None

    @property
    def position(self) -> float:
        """The time of the score that is being heard."""
        return self._time if (seek := self._seek) is None else seek

    def set_score(self, score: Score, original: bool = False) -> None:
        """Play `score`, or its source if `original`, from the same place in the source."""
        if self._wanted != (score, original):
            if self._wanted and not self.playing:
                self._time = carried_over(self._time, self._wanted[0], score)
            self._wanted = (score, original)
            self._changed.set()

    def seek(self, seconds: float) -> None:
        self._time = self._seek = max(seconds, 0.0)
        if not self.playing:
            self._seek = None

    def play(self) -> None:
        if self.playing or self._wanted is None:
            return
        score = self._wanted[0]
        # Python hands the interpreter over every 5 ms by default, which is too slow beside a busy window.
        sys.setswitchinterval(min(sys.getswitchinterval(), 0.0005))
        try:
            output = Output(self.device, score.sample_rate, score.channels)
        except ScatterError:
            self.close()
            devices.rescan()
            output = Output(self.device, score.sample_rate, score.channels)
        start = self.position if self.position < score.seconds - 0.01 else 0.0
        before, self._stop, self._time, self._seek = self._thread, threading.Event(), start, None
        self._thread = threading.Thread(target=self._run, args=(output, start, self._stop, before), name="playback")
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()

    def close(self) -> None:
        self.stop()
        if self._thread is not None:
            self._thread.join()

    def take_message(self) -> str | None:
        """Why playback stopped by itself, once."""
        message, self._message = self._message, None
        return message

    def _run(self, output: Output, start: float, stop: threading.Event, before: threading.Thread | None) -> None:
        preparer = None
        try:
            if before is not None:
                before.join()
            assert self._wanted is not None
            voice = Voice(*self._wanted, output.rate, output.channels)
            voice.prepare(start, start + _READY_SECONDS)
            transport, ready = Transport(voice, start, TILE * max(round(output.rate / 48000), 1)), [voice]
            preparer = threading.Thread(target=self._prepare, args=(transport, ready, output, stop), name="preparing")
            preparer.start()
            self._render(transport, ready, output, stop)
        except Exception as error:  # Whatever went wrong, the user must hear why the sound stopped.
            self._message = f"Playback stopped: {error}"
        finally:
            stop.set()
            self._changed.set()
            output.close()
            self.levels, self.load = np.zeros(2), 0.0
            if preparer is not None:
                preparer.join()

    def _render(self, transport: Transport, ready: list[Voice], output: Output, stop: threading.Event) -> None:
        limiter, earlier_dropouts = Limiter(output.rate, output.channels), self.dropouts
        while not transport.finished:
            began = time.perf_counter()
            if ready[0] is not transport.voice:
                transport.change(ready[0])
            if (seek := self._seek) is not None and not stop.is_set():
                transport.seek(seek)
            transport.loop, now = self.loop, transport.time
            block = transport.last_block() if stop.is_set() else transport.next_block()
            self.levels, block = np.abs(block).max(axis=0), limiter.process(block)
            self.load += 0.05 * ((time.perf_counter() - began) * output.rate / len(block) - self.load)
            if not stop.is_set():
                self._time = now if output.time is None or abs(output.time - now) > 4 * QUEUE_SECONDS else output.time
            if self._seek == seek:
                self._seek = None
            output.write(block, now)
            self.dropouts = earlier_dropouts + output.dropouts
        output.write(limiter.process(np.zeros((TILE, output.channels), np.float32)), transport.time)
        output.drain()
        if not stop.is_set():
            self._time = 0.0

    def _prepare(self, transport: Transport, ready: list[Voice], output: Output, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                self._changed.clear()
                voice, wanted = ready[0], self._wanted
                if wanted is not None and wanted != (voice.score, voice.original):
                    voice = Voice(*wanted, output.rate, output.channels)
                    now = carried_over(transport.time, transport.voice.score, voice.score)
                    voice.prepare(now, now + _READY_SECONDS)
                    ready[0] = voice
                elif voice is transport.voice:
                    now, loop = transport.time, self.loop
                    for ahead in np.arange(0, _AHEAD_SECONDS, 0.1):
                        if not self._changed.is_set():
                            at = (
                                now + ahead
                                if not loop or now + ahead < loop[1]
                                else now + ahead - loop[1] + loop[0] - 0.1
                            )
                            voice.prepare(at, at + 0.1)
                self._changed.wait(0.02)
        except Exception as error:  # As above.
            self._message = f"Playback stopped: {error}"
            stop.set()
