"""Playback. Any thread may give commands and poll the state; none of them waits for audio work.

The commands only change an `Intent`, which the render process turns into sound. A thread of the player's own opens
the device, watches over it, and closes it when nothing has sounded for a while.
"""

from __future__ import annotations

import contextlib
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.live.device import devices, priority
from scatter_app.live.device.devices import AudioSettings
from scatter_app.live.device.recording import GrowingWav
from scatter_app.live.device.ring import LIMITER_DELAY, Ring
from scatter_app.live.engine.mix import Cue, Intent, Key
from scatter_app.live.engine.render_client import RemoteFiller
from scatter_app.live.engine.score_reader import carried_over
from scatter_app.live.engine.transport import Loop, loop_carried_over
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Number

SPEED = Number("speed", "Speed", "×", -4, 4, 1, "Plays at another speed with the pitch held. Below 0, backwards.")
MIDDLE_C, POLYPHONY = 60, 8
_WATCH_SECONDS, _STALL_SECONDS, _IDLE_SECONDS = 0.02, 3.0, 2.0


class Player:
    def __init__(self, device: str | None = None) -> None:
        priority.tune_interpreter()
        self.settings = AudioSettings(device)
        """Taken up when the device is next opened."""
        self.levels = np.zeros(2)
        """The recent peak of each output, before the limiter."""
        self.dropouts = 0
        self.rate, self.latency = 0, 0.0
        """As the device gave them, while it is open."""
        self.recording: GrowingWav | None = None
        self.stays_open = False
        """Whether the device is kept open through silence, so that a key sounds at once."""
        self._intent: Intent | None = None
        self._motion: dict[str, Any] = {"loop": None, "speed": 1.0, "hold": None}
        """Kept beside the intent, as they can be set before there is a score."""
        self._time, self._presses = 0.0, 0
        self._message: str | None = None
        self._filler: RemoteFiller | None = None
        self._thread: threading.Thread | None = None
        self._open = False
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._recorded: int | None = None

    @property
    def device(self) -> str | None:
        return self.settings.device

    @device.setter
    def device(self, name: str | None) -> None:
        self.settings = replace(self.settings, device=name)

    @property
    def playing(self) -> bool:
        return self._intent is not None and self._intent.cue is not None

    @property
    def score(self) -> Score | None:
        return self._intent.score if self._intent else None

    @property
    def root(self) -> int:
        """The root note that the sound's file gave, or else middle C."""
        root = self._intent.score.analysis.sound.metadata.root if self._intent else None
        return MIDDLE_C if root is None else round(root)

    @property
    def loop(self) -> Loop:
        return self._motion["loop"]

    @loop.setter
    def loop(self, loop: Loop) -> None:
        self._set(loop=loop)

    @property
    def speed(self) -> float:
        return self._motion["speed"]

    @speed.setter
    def speed(self, speed: float) -> None:
        self._set(speed=speed)

    @property
    def hold(self) -> float | None:
        """The time that the playhead is drawn to and frozen at."""
        return self._motion["hold"]

    @hold.setter
    def hold(self, time: float | None) -> None:
        self._set(hold=time)

    @property
    def load(self) -> float:
        """The part of real time that rendering takes."""
        filler = self._filler
        return filler.latest[1].load if filler else 0.0

    @property
    def starting(self) -> bool:
        """Whether it has been told to play, but is still opening the device or compiling."""
        filler = self._filler
        return self.playing and (filler is None or filler.latest[0] is None)

    @property
    def overloaded(self) -> bool:
        """Whether the quietest atoms are being dropped to keep up."""
        filler = self._filler
        return filler is not None and filler.latest[1].kept < 1

    @property
    def position(self) -> float:
        """The time of the score that is being heard."""
        intent, filler = self._intent, self._filler
        if intent is None or intent.cue is None:
            return self._time
        heard, report = filler.latest if filler else (None, None)
        if heard is None or heard.cue is not intent.cue or report is None or report.time is None:
            return carried_over(intent.cue.time, intent.cue.score, intent.score)
        return carried_over(report.time, heard.score, intent.score)

    def set_score(self, score: Score, original: bool = False) -> None:
        """Play `score`, or its source if `original`. Playhead, loop and freeze keep their place in the source."""
        with self._lock:
            if self._intent is None:
                self._intent = Intent(score, original, **self._motion)
            old = self._intent.score
            loop = self.loop
            hold = self.hold
            self._time = carried_over(self._time, old, score)
            if old.analysis.sound is not score.analysis.sound:
                self._set(score=score, original=original, hold=None, patch=None, cue=self._intent.cue and Cue(0, score))
                return
            hold = None if hold is None else carried_over(hold, old, score)
            self._set(score=score, original=original, loop=loop_carried_over(loop, old, score), hold=hold)

    def set_patch(self, score: Score | None, start: float = 0.0) -> None:
        """What the keys play, and from where. None is the score from its start."""
        with self._lock:
            patch = self._intent and self._intent.patch
            if ((patch.score, patch.time) if patch else (None, 0.0)) != (score, start):
                self._set(patch=score and Cue(start, score))

    def seek(self, seconds: float) -> None:
        with self._lock:
            self._time = max(seconds, 0.0)
            if (intent := self._intent) is not None:
                self._time = min(self._time, intent.score.seconds)
                if intent.cue is not None:
                    self._set(cue=Cue(self._time, intent.score), hold=None if self.hold is None else self._time)

    def play(self) -> None:
        intent = self._intent
        if self.playing or intent is None:
            return
        with self._lock:
            self.open()
            seconds, start = intent.score.seconds, self._time
            if self.hold is not None:
                start = self.hold
            elif start >= seconds - 0.01 if self.speed >= 0 else start <= 0.01:
                start = 0.0 if self.speed >= 0 else seconds
            self._set(cue=Cue(start, intent.score))

    def stop(self) -> None:
        with self._lock:
            self._time = self.position
            self._set(cue=None, hold=None)

    def press(self, note: int, velocity: int) -> None:
        """Sound a MIDI note. The `root` is the sound's own pitch."""
        with self._lock:
            if (intent := self._intent) is None or abs(note - self.root) > 48:
                return
            self.open()
            self._presses += 1
            key = Key(self._presses, note - self.root, (velocity / 127) ** 2)
            others = sorted(
                (each for each in intent.down if each.semitones != key.semitones), key=lambda each: each.serial
            )
            self._set(keys=(*intent.keys[1 - POLYPHONY :], key), down=frozenset((*others[1 - POLYPHONY :], key)))

    def release(self, note: int | None = None) -> None:
        """Let go of a note, or of all."""
        with self._lock:
            if (intent := self._intent) is not None:
                self._set(down=frozenset(key for key in intent.down if note not in (None, key.semitones + self.root)))

    def bend(self, semitones: float) -> None:
        self._set(bend=semitones)

    def record(self, path: Path) -> None:
        """Write all that the device is sent from now on, silences too, until `end_recording`."""
        self.end_recording()
        with self._lock:
            self.open()
            self.recording, self._recorded = GrowingWav(path), self._filler.ring.sent if self._filler else 0

    def end_recording(self) -> None:
        with self._lock:
            if self._filler is not None:
                self._record(self._filler.ring)
            recording, self.recording = self.recording, None
        if recording is not None:
            recording.close()
            self._message = str(recording.error) if recording.error else self._message

    def open(self) -> None:
        """Have the device opened. That it is missing is raised here, and any later failure left as a message."""
        with self._lock:
            if not self._open and self._intent is not None:
                devices.find(self.device, "output")
                self._open, self._closing = True, threading.Event()
                arguments = (self._intent.score, self._thread, self._closing)
                self._thread = threading.Thread(target=self._run, args=arguments, name="playback", daemon=True)
                self._thread.start()

    def close(self) -> None:
        """Fade out, end a recording and let go of the device. The next `play` opens it again."""
        with self._lock:
            self.stop()
            self.release()
            self._closing.set()
            thread = self._thread
        if thread is not None:
            thread.join()

    def take_message(self) -> str | None:
        """Why playback or a recording stopped by itself, once."""
        message, self._message = self._message, None
        return message

    def _set(self, **changes: Any) -> None:
        with self._lock:
            self._motion |= {name: value for name, value in changes.items() if name in self._motion}
            if self._intent is None:
                return
            intent = replace(self._intent, **changes)
            if intent != self._intent:
                self._intent = intent
                if self._filler is not None:
                    self._filler.want(intent)

    @devices.on_its_own_thread()
    def _run(self, score: Score, before: threading.Thread | None, closing: threading.Event) -> None:
        stream = filler = failure = None
        try:
            if before is not None:
                before.join()
            stream, ring = devices.open_output(self.settings, score.sample_rate, score.channels)
            filler = RemoteFiller(ring, round(stream.latency * ring.rate) + LIMITER_DELAY)
            with self._lock:
                assert self._intent is not None
                self.rate, self.latency, self._filler = ring.rate, stream.latency, filler
                filler.want(self._intent)
            with contextlib.closing(priority.Awake()) as awake, priority.small_pages():
                if self._watch(filler, closing, awake):
                    return
            if filler.wait(0.3):
                time.sleep(min(stream.latency, 0.3) + 2 * ring.fade / ring.rate)
        except Exception as error:  # Whatever went wrong, the user must hear why the sound stopped.
            failure = f"Playback stopped: {error}"
        finally:
            self._shut(failure)
            if stream is not None:
                devices.close(stream)
            if filler is not None:
                filler.close()
            if failure:
                devices.rescan()

    def _shut(self, failure: str | None) -> None:
        with self._lock:
            if self._open and self._thread is threading.current_thread():
                self._message = failure or self._message
                self.end_recording()
                self.stop()
                self._set(keys=(), down=frozenset())
                self._open = False
                self._filler = None
                self.levels = np.zeros(2)
                self.rate = 0

    def _watch(self, filler: RemoteFiller, closing: threading.Event, awake: priority.Awake) -> bool:
        """Until the device is to be closed. True if that is because it has been idle."""
        ring = filler.ring
        earlier_dropouts = self.dropouts
        sent = 0
        moved = sounded = needed = time.monotonic()
        while not closing.wait(_WATCH_SECONDS):
            now, (heard, report) = time.monotonic(), filler.latest
            if (error := filler.error) is not None:
                raise ScatterError(error)
            if ring.sent > sent:
                sent, moved = ring.sent, now
                peaks = ring.take_peaks()
                self.levels = np.maximum(peaks, self.levels / 2) if len(peaks) == len(self.levels) else peaks
            elif now - moved > _STALL_SECONDS:
                raise ScatterError("the audio output stopped; it may have been unplugged")
            self.dropouts = earlier_dropouts + ring.dropouts
            with self._lock:
                self._record(ring)
                if self.recording is not None and self.recording.error:
                    self.end_recording()
                current = heard == self._intent
                if current and report.finished:
                    self._set(cue=None)
                    self._time = 0.0
                sounded = sounded if current and report.silent else now
                awake.set(self.settings.awake and now - sounded < _IDLE_SECONDS)
                if sounded == now or self.recording or self.stays_open:
                    needed = now
                elif now - needed > _IDLE_SECONDS:
                    self._shut(None)
                    return True
        return False

    def _record(self, ring: Ring) -> None:
        if self.recording is not None and self._recorded is not None:
            sent = ring.sent
            if (block := ring.heard(self._recorded, sent)) is None:
                self._message = "The computer stood still for so long that the recording lacks a part."
            else:
                self.recording.write(block, ring.rate)
            self._recorded = sent
