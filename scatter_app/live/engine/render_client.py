"""The player's side of the render process, of which there is one for all players."""

from __future__ import annotations

import atexit
import itertools
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any

from scatter_app.live.device.ring import Ring
from scatter_app.live.engine.mix import Intent
from scatter_app.live.engine.ring_filler import Report
from scatter_app.live.engine.wire import Writer
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import log_error
from scatter_app.structure.analysis import Analysis

_ORDERS_PER_REPORT = 3
"""So many small orders fit in the pipe, and cannot hold the caller up if the process has just stopped reading."""
_TIDY_SECONDS = 1.0
_ENDED = "the process that renders the sound has ended; play again to start another"


class RenderProcess:
    """Most orders wait for a thread that sends them, and a newer one replaces its like."""

    def __init__(self) -> None:
        self.alive = True
        self.ready = threading.Event()
        """Set once its kernels are compiled, or it has ended."""
        self._process = _spawned()
        self._state, self._numbers = threading.Condition(), itertools.count()
        self._orders: dict[tuple[str, int], tuple[Any, ...]] = {}
        self._writer = Writer(self._process.stdin)
        self._sending = False
        self._credit = 0
        self._listeners: dict[int, RemoteFiller] = {}
        self._threads = [threading.Thread(target=each, daemon=True) for each in (self._send, self._receive)]
        for thread in self._threads:
            thread.start()
        atexit.register(self.end)

    def order(self, name: str, number: int, *arguments: Any, small: bool = False) -> None:
        """A `small` order is written at once if the process is listening, as waking a thread can take milliseconds."""
        with self._state:
            if small and self._credit and not (self._orders or self._sending):
                self._credit -= 1
                self._write([(name, number, *arguments)])
            elif self.alive:
                self._orders[name, number] = arguments
                self._state.notify_all()

    def holds(self, analysis: Analysis) -> bool:
        return self._writer.has_sent(analysis)

    def join(self, filler: RemoteFiller) -> int:
        number = next(self._numbers)
        self._listeners[number] = filler
        return number

    def leave(self, number: int) -> None:
        del self._listeners[number]
        self.order("close", number)

    def end(self) -> None:
        self._process.kill()
        for thread in self._threads:
            thread.join()

    def _write(self, orders: list[tuple[Any, ...]]) -> None:
        try:
            self._writer.write(orders)
        except Exception as error:  # Half a message cannot be taken back.
            if self.alive and not isinstance(error, OSError):
                log_error(error)
            self._process.kill()

    def _send(self) -> None:
        while self.alive:
            with self._state:
                self._sending = False
                self._state.wait_for(lambda: self._orders or not self.alive, _TIDY_SECONDS)
                orders = [(*key, *arguments) for key, arguments in self._orders.items()]
                self._orders, self._sending = {}, True
            if orders or self._writer.has_news:
                self._write(orders)
            del orders
        self._process.kill()
        self._process.wait()
        self._writer.close()

    def _receive(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                number, report = pickle.load(pipe)
                self._credit = _ORDERS_PER_REPORT
                self.ready.set()
                self._pass_on(number, report)
        with self._state:
            self.alive = False
            self._orders = {}
            self._credit = 0
            self._state.notify_all()
        self.ready.set()

    def _pass_on(self, number: int, report: Report) -> None:
        if (filler := self._listeners.get(number)) is not None:
            filler.receive(report)


def _spawned() -> Any:
    """Not through `multiprocessing`, which would run the main script of whoever opens a window once more."""
    frozen = getattr(sys, "frozen", False)  # The bundle has no -m: see packaging/bundle_main.py.
    arguments = ["--render-process"] if frozen else ["-P", "-m", "scatter_app.live.engine.render_process"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    # Each change gets a new thread, and the GNU C library would keep freed memory apart for each of up to 16.
    environment.setdefault("MALLOC_ARENA_MAX", "1")
    try:
        # In a group of its own, so that Ctrl-C reaches only the player, which fades out.
        return subprocess.Popen(
            [sys.executable, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise ScatterError(f"the process that renders the sound cannot start: {error.strerror or error}") from None


_lock = threading.Lock()
_current: RenderProcess | None = None


def render_process() -> RenderProcess:
    """Started on the first call, and again if it has ended."""
    global _current
    with _lock:
        if _current is None or not _current.alive:
            _current = RenderProcess()
        return _current


def prepare(analysis: Analysis) -> None:
    """Send an analysis ahead, so that Play need not wait for it. If that fails, Play will tell."""
    with suppress(ScatterError):
        render_process().order("prepare", 0, analysis)


class RemoteFiller:
    """Stands for the `RingFiller` that fills `ring` in the render process."""

    def __init__(self, ring: Ring, behind: int) -> None:
        self.ring, self._process = ring, render_process()
        self.latest: tuple[Intent | None, Report] = None, Report()
        """What the ring plays, and how that goes."""
        self._state, self._serial = threading.Condition(), 0
        self._sent: dict[int, Intent] = {}
        self._number = self._process.join(self)
        self._process.order("open", self._number, ring.file, behind)

    @property
    def error(self) -> str | None:
        return self.latest[1].error if self._process.alive else _ENDED

    def want(self, intent: Intent) -> None:
        with self._state:
            self._serial += 1
            intent = replace(intent, serial=self._serial)
            self._sent[self._serial] = intent
        self._process.order("want", self._number, intent, small=self._process.holds(intent.score.analysis))

    def wait(self, seconds: float) -> bool:
        """Until what is wanted has reached the ring, but no longer than `seconds`."""
        with self._state:
            return self._state.wait_for(lambda: self.latest[0] == self._sent[self._serial], seconds)

    def receive(self, report: Report) -> None:
        with self._state:
            self._sent = {serial: each for serial, each in self._sent.items() if serial >= report.serial}
            self.latest = self._sent.get(report.serial), report
            self._state.notify_all()

    def close(self) -> None:
        self._process.leave(self._number)
