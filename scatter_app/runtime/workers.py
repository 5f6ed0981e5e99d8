"""One task for each of many files, on threads or on processes. dask_workers.py does the same on Dask."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from contextlib import suppress
from itertools import islice
from multiprocessing import connection
from typing import Any, Protocol

from scatter_app.runtime.atomic import clean_up_when_ended
from scatter_app.runtime.errors import Cancelled, ScatterError
from scatter_app.runtime.folders import log_error
from scatter_app.runtime.progress import Progress

Task = Callable[[Any, Progress], Any]
"""Takes one item. It, its items and its results must pickle."""
Done = Callable[[Any, Any], None]
"""Takes an item and its result, or the `ScatterError` that says why it has none."""
POLL_SECONDS = 0.1


class Workers(Protocol):
    def __call__(self, task: Task, items: Sequence[Any], done: Done, progress: Progress) -> None:
        """Run `task` on every item. `done` and `progress` are called on this thread; an error in them stops all."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def attempt(task: Task, item: Any, progress: Progress) -> Any:
    try:
        return task(item, progress)
    except Cancelled:
        raise
    except ScatterError as error:
        return error
    except MemoryError:
        return ScatterError("there is not enough memory for it")
    except Exception as error:  # Whatever one file sets off, the others are still done.
        return ScatterError(f"something went wrong: {error!r}; details are in {log_error(error)}")


def on_threads(task: Task, items: Sequence[Any], done: Done, progress: Progress) -> None:
    count, waiting, finished, stop = min(cores(), 8), iter(items), 0, threading.Event()
    running: dict[futures.Future[Any], Any] = {}

    def check(fraction: float) -> None:
        if stop.is_set():
            raise Cancelled

    with futures.ThreadPoolExecutor(count, "worker") as pool:
        try:
            while finished < len(items):
                progress(finished / len(items))
                for item in islice(waiting, 2 * count - len(running)):
                    running[pool.submit(attempt, task, item, check)] = item
                for future in futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done:
                    done(running.pop(future), future.result())
                    finished += 1
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def on_processes(task: Task, items: Sequence[Any], done: Done, progress: Progress, *, count: int) -> None:
    """A process that dies costs only its own item. The standard library's pools hang or give up on all."""
    context, waiting, finished = multiprocessing.get_context("spawn"), list(reversed(items)), 0
    processes: dict[Any, Any] = {}
    running: dict[Any, Any] = {}
    try:
        while finished < len(items):
            progress(finished / len(items))
            while waiting and len(running) < count:
                pipe = next((pipe for pipe in processes if pipe not in running), None)
                if pipe is None:
                    pipe, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(task, theirs))
                    process.start()
                    processes[pipe] = process
                    theirs.close()
                running[pipe] = waiting.pop()
                with suppress(OSError):  # If it is dead, reading from it will say so.
                    pipe.send(running[pipe])
            ready: list[Any] = connection.wait(list(running), POLL_SECONDS)
            for pipe in ready:
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    processes.pop(pipe).join()
                    result = ScatterError("the process working on it died, perhaps for lack of memory")
                done(running.pop(pipe), result)
                finished += 1
    finally:
        for pipe in processes:
            pipe.close()
        for process in processes.values():
            process.join()


def _serve(task: Task, pipe: connection.Connection) -> None:
    """Work until the pipe closes, which it also does when the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    clean_up_when_ended()
    lock = threading.Lock()

    def check(fraction: float) -> None:
        with lock:
            try:
                closed = pipe.poll()
            except OSError:
                closed = True
        if closed:
            raise Cancelled

    with suppress(EOFError, OSError, Cancelled):
        while True:
            pipe.send(attempt(task, pipe.recv(), check))
