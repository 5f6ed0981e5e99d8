"""Workers on a Dask cluster. They must run the same Scatter, and see the files at the same paths."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import metadata
from itertools import islice
from typing import Any

from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.runtime.workers import POLL_SECONDS, Done, Task, Workers, attempt

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a scheduler may be without any worker."""


@contextmanager
def on_dask(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise ScatterError("--scheduler needs Dask: install Scatter with its extra, scatter-app[cluster]") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise ScatterError("--scheduler needs an address, as in tcp://HOST:8786")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # Its failures are reported here, in one line.
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ScatterError(f"{address}: cannot reach a Dask scheduler there: {error}") from None
    try:
        yield partial(_run, client, address)
    finally:
        client.close()


def _run(client: Any, address: str, task: Task, items: Sequence[Any], done: Done, progress: Progress) -> None:
    waiting, finished, staffed = iter(items), 0, time.monotonic()
    running: dict[Any, Any] = {}
    shared = None
    while finished < len(items):
        progress(finished / len(items))
        try:
            if client.status != "running":
                raise OSError("the connection closed")
            if threads := sum(client.nthreads().values()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_SECONDS:
                raise ScatterError(f"{address}: the scheduler has no workers")
            for item in islice(waiting, max(2 * threads - len(running), 0)):
                # The task is sent once, as it holds a dictionary or a second sound.
                shared = shared or client.submit(_checked, task, metadata.version("scatter-app"), pure=False)
                running[client.submit(attempt, shared, item, no_progress, pure=False)] = item
            outcomes = [(running.pop(future), _result(future)) for future in list(running) if future.done()]
        except ScatterError:
            raise
        except Exception as error:  # Dask has no one class for its failures.
            raise ScatterError(f"{address}: the cluster failed: {error}") from None
        for outcome in outcomes:
            done(*outcome)
        finished += len(outcomes)
        if not outcomes:
            time.sleep(POLL_SECONDS / 5)


def _result(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return ScatterError("the workers that tried it died, perhaps for lack of memory")


def _checked(task: Task, version: str) -> Task:
    if (theirs := metadata.version("scatter-app")) != version:
        raise RuntimeError(f"a worker has Scatter {theirs}, and this is {version}")
    return task
