"""Keeps commands in the order in which they were given, when some of them need a worker."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from scatter_app.document.jobs import Jobs
from scatter_app.runtime.progress import Progress

_SLOT = "command"


class CommandQueue:
    """A command runs at once, unless an earlier one is still with its worker.

    If that one fails or is cancelled, those behind it are dropped, as they would act on something else than was meant.
    `dropped` is then called.
    """

    def __init__(self, jobs: Jobs, dropped: Callable[[], object]) -> None:
        self._jobs, self._dropped = jobs, dropped
        self._waiting: deque[Callable[[], object]] = deque()
        self._advancing = False
        self.blocked = False

    def run(self, command: Callable[[], object]) -> None:
        if self.blocked:
            self._waiting.append(command)
        else:
            command()

    def block_for(self, work: Callable[[Progress], Any], done: Callable[[Any], object], label: str) -> None:
        """For a command that is running: hold back the others until `work` and then `done` are through."""

        def finish(result: Any) -> None:
            self.blocked = False
            try:
                done(result)
            except Exception:
                self._drop()
                raise

        self.blocked = True
        self._jobs.submit(_SLOT, work, finish, label)

    def advance(self) -> None:
        """Call it whenever a job has ended."""
        if self.blocked and not self._jobs.busy(_SLOT):
            self.blocked = False
            self._drop()
        if self._advancing:  # A command has opened a dialog, and events go on.
            return
        self._advancing = True
        try:
            while self._waiting and not self.blocked:
                self._waiting.popleft()()
        finally:
            self._advancing = False

    def clear(self) -> None:
        self._jobs.cancel(_SLOT)
        self._waiting.clear()
        self.blocked = False

    def _drop(self) -> None:
        if self._waiting:
            self._waiting.clear()
            self._dropped()
