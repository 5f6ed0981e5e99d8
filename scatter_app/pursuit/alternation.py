"""Work on the parts of a sound in an order that suits the user, and that has no bearing on the result."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import TypeVar

T = TypeVar("T")


def alternately(
    work: Callable[[int], T], count: int, pool: Executor, at_once: int, focus: Callable[[], float]
) -> Iterator[list[tuple[int, T]]]:
    """Each odd part is worked on after its two even neighbours, so that neighbours never run together.

    Parts near the `focus`, from 0 to 1, go first. What has been finished is given at least every 50 ms.
    """
    waiting, running, finished = list(range(count)), dict[Future[T], int](), {count}
    while waiting or running:
        centre = focus() * count - 0.5
        waiting.sort(key=lambda index: abs(index - centre))
        for index in waiting[: 2 * at_once + 2]:
            if len(running) < at_once and (index % 2 == 0 or {index - 1, index + 1} <= finished):
                running[pool.submit(work, index)] = index
                waiting.remove(index)
        results = [(running.pop(future), future.result()) for future in wait(running, 0.05, FIRST_COMPLETED).done]
        finished.update(index for index, _ in results)
        yield results
