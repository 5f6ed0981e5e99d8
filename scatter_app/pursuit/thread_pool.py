"""Threads that share a pursuit's work, while the caller's own reports progress and can cancel them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from scatter_app.runtime.errors import Cancelled
from scatter_app.runtime.progress import Progress


def thread_count(threads: int | None) -> int:
    return min(threads or os.cpu_count() or 1, 16)


class ThreadPool:
    def __init__(self, threads: int | None, progress: Progress) -> None:
        self.done = 0.0
        """The fraction that is reported."""
        self._progress, self._stopped = progress, threading.Event()
        self._pool = ThreadPoolExecutor(thread_count(threads), "pursuit")

    def __enter__(self) -> ThreadPool:
        return self

    def __exit__(self, *error: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[..., Any], items: Iterable[Any]) -> list[Any]:
        self._progress(self.done)
        return self.results([self.submit(work, item) for item in items])

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._pool.submit(work, *arguments)

    def results(self, futures: list[Future[Any]]) -> list[Any]:
        while wait(futures, timeout=0.05).not_done:
            self._progress(self.done)
        return [future.result() for future in futures]

    def check(self) -> None:
        """For long work to call now and then, so that it ends when the pursuit has been cancelled."""
        if self._stopped.is_set():
            raise Cancelled
