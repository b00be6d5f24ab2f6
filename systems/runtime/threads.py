"""Sharing a kernel's work among cores. Plain threads, since numba's own pools do not survive a fork."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from polhode.systems.compiler import settings

T = TypeVar("T")


def thread_count(worthwhile: int) -> int:
    """At most NUMBA_NUM_THREADS, which is the number of cores unless the user sets it."""
    return max(1, min(settings.threads(), worthwhile))


def share(count: int, work: Callable[[int], T]) -> list[T]:
    """Call `work(k)` for each k below `count`, at the same time."""
    if count == 1:
        return [work(0)]
    results: list[Any] = [None] * count
    finished = [threading.Event() for _ in range(count)]

    def run(k: int) -> None:
        try:
            results[k] = work(k)
        except BaseException as error:
            results[k] = error
        finished[k].set()

    started = []
    try:
        for k in range(1, count):
            threading.Thread(target=run, args=(k,)).start()
            started.append(finished[k])
        run(0)
    finally:
        _wait_for(started)
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results


def _wait_for(events: list[threading.Event]) -> None:
    """Even after Ctrl-C: a world must not be rolled back while a thread still writes to it."""
    interrupted = False
    while waiting := [event for event in events if not event.is_set()]:
        try:
            waiting[0].wait()
        except KeyboardInterrupt:
            interrupted = True
    if interrupted:
        raise KeyboardInterrupt
