"""Stretches of samples, as rows of (start, end), and work on them on every core."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from scatter_app.pursuit.thread_pool import ThreadPool
from scatter_app.runtime.progress import Progress
from scatter_app.runtime.workers import cores

Work = Callable[[int, int, Progress], None]
"""Takes the start and end of a block, and a progress of its own."""


def runs_of(flags: np.ndarray) -> np.ndarray:
    """The stretches in which `flags` is true."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def joined(stretches: np.ndarray, apart: float) -> np.ndarray:
    """In order, with those that are no more than `apart` from each other made one."""
    if not len(stretches):
        return stretches.reshape(0, 2)
    starts, ends = stretches[np.argsort(stretches[:, 0])].T
    ends = np.maximum.accumulate(ends)
    breaks = starts[1:] - ends[:-1] > apart
    return np.stack([starts[np.r_[True, breaks]], ends[np.r_[breaks, True]]], axis=1)


def blocks_of(start: int, end: int, longest: int) -> list[tuple[int, int]]:
    """The stretch cut into equal blocks."""
    edges = np.linspace(start, end, -(-(end - start) // longest) + 1).round().astype(int).tolist()
    return list(pairwise(edges))


def on_every_core(work: Work, blocks: Sequence[tuple[int, int]], progress: Progress) -> None:
    total, lock = sum(end - start for start, end in blocks), threading.Lock()

    def run(block: tuple[int, int]) -> None:
        reported = 0.0

        def report(fraction: float) -> None:
            nonlocal reported
            pool.check()
            with lock:
                pool.done += (fraction - reported) * (block[1] - block[0]) / total
            reported = fraction

        work(*block, report)
        report(1.0)

    with ThreadPool(cores(), lambda done: progress(min(done, 1.0))) as pool:
        pool.map(run, blocks)


def fade_in(length: int) -> np.ndarray:
    """A raised cosine. It and its mirror image sum to 1."""
    return (np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2).astype(np.float32)
