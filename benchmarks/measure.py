"""Timing, memory and tables."""

import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numba
import psutil


def race(*contenders: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each one's best time. They take turns, so that a busy moment on the machine favours none."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for k, contender in enumerate(contenders):
            began = time.perf_counter()
            contender()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Polhode's thread count, as NUMBA_NUM_THREADS would set it."""
    before, numba.config.NUMBA_NUM_THREADS = numba.config.NUMBA_NUM_THREADS, count
    try:
        yield
    finally:
        numba.config.NUMBA_NUM_THREADS = before


def resident() -> int:
    """This process's memory, in bytes."""
    return int(psutil.Process().memory_info().rss)


def apart(function: Callable[..., Any], *arguments: Any, patience: float) -> Any:
    """A function's result from a new process, whose memory is its own; None if it takes too long."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(patience)
        except multiprocessing.TimeoutError:
            return None


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(columns)
    row(["---"] * len(columns))


def row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def bullet() -> Any:
    """PyBullet, with an empty world. It has one for the whole process, which keeps an earlier benchmark's bodies."""
    import pybullet

    if pybullet.isConnected():
        pybullet.disconnect()
    pybullet.connect(pybullet.DIRECT)
    return pybullet
