"""The process that renders for the device, so that nothing the window does with Python's lock can hold the sound up.

It takes orders on its standard input, writes into rings that it shares with the player, and reports on its standard
output. It ends when its input does, so it cannot outlive the window. `render_client.py` is the other side.
"""

from __future__ import annotations

import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import numpy as np

from scatter_app.live.device import priority
from scatter_app.live.device.ring import Ring
from scatter_app.live.engine import wire
from scatter_app.live.engine.mix import Intent
from scatter_app.live.engine.ring_filler import Report, RingFiller
from scatter_app.rendering.renderer import warm_up
from scatter_app.rendering.score import Score
from scatter_app.runtime.folders import log_error
from scatter_app.runtime.memory import release_freed
from scatter_app.structure.analysis import Analysis

_REPORT_SECONDS = 0.01


class _Output:
    """Keeps a ring filled, and tells what is being heard."""

    def __init__(self, ring: Ring, behind: int, tell: Callable[[Report], None]) -> None:
        self.filler, self.closing = RingFiller(ring, behind), threading.Event()
        threading.Thread(target=self._run, args=(tell,), name="reports", daemon=True).start()

    def _run(self, tell: Callable[[Report], None]) -> None:
        while not self.closing.wait(_REPORT_SECONDS):
            self.filler.tend()
            tell(self.filler.report())
        self.filler.close()


class _Orders:
    def __init__(self, reports: IO[bytes]) -> None:
        self._reports, self._lock = reports, threading.Lock()
        self._outputs: dict[int, _Output] = {}

    def prepare(self, number: int, analysis: Analysis) -> None:
        """Do ahead of Play what takes time on a long sound."""

        def work() -> None:
            priority.hurry(False)
            list(Score(analysis).sounding(0, 0.1))
            if not self._outputs:  # It would hold up the sound.
                release_freed()

        threading.Thread(target=work, name="prepare", daemon=True).start()

    def open(self, number: int, memory: Any, behind: int) -> None:
        ring = Ring.over(np.frombuffer(memory, np.float32))
        self._outputs[number] = _Output(ring, behind, lambda report: self.tell(number, report))

    def want(self, number: int, intent: Intent) -> None:
        self._outputs[number].filler.want(intent)

    def close(self, number: int) -> None:
        self._outputs.pop(number).closing.set()

    def tell(self, number: int, report: Report | None) -> None:
        with self._lock, suppress(OSError):
            pickle.dump((number, report), self._reports)
            self._reports.flush()

    def obey(self, message: list[tuple[Any, ...]]) -> None:
        for name, *arguments in message:
            getattr(self, name)(*arguments)


def serve(pipe: IO[bytes], reports: IO[bytes]) -> None:
    """The first report, which is empty, says that the kernels are ready."""
    orders = _Orders(reports)
    warm_up()
    priority.tune_interpreter()
    priority.hurry(True)
    orders.tell(-1, None)
    with suppress(EOFError):
        while True:
            orders.obey(wire.read(pipe))


def main() -> None:
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Whatever a library prints must not pass for a report.
    try:
        with priority.small_pages():
            serve(sys.stdin.buffer, reports)
    except BaseException as error:  # The player tells the user.
        log_error(error)
    os._exit(0)  # A step may be in the midst of long work that nobody waits for.


if __name__ == "__main__":
    main()
