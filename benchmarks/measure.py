"""Timing, memory and tables."""

import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import numba
import numpy as np
import psutil

FRAME_COLUMNS = "mean tick (ms)", "worst", "of the first's: mean", "worst"
_TURN = 12  # ticks


def race(*contenders: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each one's best time. They take turns, so that a busy moment on the machine favours none."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for k, contender in enumerate(contenders):
            began = time.perf_counter()
            contender()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


def frames(
    makers: Sequence[Callable[[], Callable[[int], object]]],
    ticks: int,
    after: Callable[[int], None] = lambda _: None,
    rounds: int = 2,
) -> Any:
    """The seconds of each tick of each contender, which repeats itself exactly: the least of some runs, so that a busy
    moment is no slow frame. They take turns of a few ticks. In the last run, `after` is told who has made a tick.
    """
    times = np.zeros((rounds, len(makers), ticks))
    for run in range(rounds):
        steps = [make() for make in makers]
        for start, k in product(range(0, ticks, _TURN), range(len(steps))):
            for tick in range(start, min(ticks, start + _TURN)):
                began = time.perf_counter()
                steps[k](1)
                times[run, k, tick] = time.perf_counter() - began
                if run == rounds - 1:
                    after(k)
    return times.min(axis=0)


def mean_and_worst(times: Any, peer: Any) -> list[str]:
    """The cells for `FRAME_COLUMNS`. The worst is the 99th percentile."""
    ours, theirs = (np.array([each.mean(), np.percentile(each, 99)]) for each in (times, peer))
    return [f"{value:.2f}" for value in (*1e3 * ours, *ours / theirs)]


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
