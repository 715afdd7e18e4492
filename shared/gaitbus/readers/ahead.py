"""Work on the next blocks in other threads, while the caller is busy with this one."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Done = TypeVar("Done")

_THREADS = 2  # as many as one caller keeps busy

_is_alone = True  # no other process of ours is at work on the other cores


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_to_one_core() -> None:
    """For a process that has a sibling on every other core, where threads would only compete."""
    global _is_alone
    _is_alone = False


def ahead(tasks: Iterable[Callable[[], Done]]) -> Iterator[Done]:
    """The first task begins at once. Results and errors come in the order that they would without the threads."""
    if not _is_alone or usable_cores() == 1:
        return (task() for task in tasks)
    submitted = _submitted(tasks)
    first = next(submitted, None)
    return iter(()) if first is None else _results(deque([first]), submitted)


def _submitted(tasks: Iterable[Callable[[], Done]]) -> Iterator[Future[Done]]:
    try:
        for task in tasks:
            yield _threads(os.getpid()).submit(task)
    except Exception as fault:
        failed: Future[Done] = Future()
        failed.set_exception(fault)
        yield failed


def _results(begun: deque[Future[Done]], later: Iterator[Future[Done]]) -> Iterator[Done]:
    for future in later:
        begun.append(future)
        if len(begun) > _THREADS:
            yield begun.popleft().result()
    while begun:
        yield begun.popleft().result()


@cache
def _threads(_process_id: int) -> ThreadPoolExecutor:
    """They are kept, since a new thread's memory costs more than a small file. A forked process needs its own."""
    return ThreadPoolExecutor(_THREADS)
