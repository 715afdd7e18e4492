"""Work on the next block in a second thread, while the caller is busy with this one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Done = TypeVar("Done")


def one_ahead(tasks: Iterable[Callable[[], Done]]) -> Iterator[Done]:
    """Results and errors come in the order that they would without the thread, which only runs the tasks."""
    thread = ThreadPoolExecutor(1)
    started: list[Future[Done]] = []
    remaining = iter(tasks)
    try:
        while True:
            try:
                started.append(thread.submit(next(remaining)))
            except Exception as end:
                if started:
                    yield started.pop().result()
                if isinstance(end, StopIteration):
                    return
                raise
            if len(started) > 1:
                yield started.pop(0).result()
    finally:
        thread.shutdown(wait=False)
