"""Steps a world for a time, stopping only where something must look at it."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from polhode.engine import Drift, SolverStats, World, checks
from polhode.engine.internal import stats

_DRIFT_SAMPLES = 100
_MAX_TICKS = 10**15


@dataclass
class Watch:
    """Something to call with the world at the start, after `every` so many ticks, and at the end.

    `every` may be a fraction: the call then comes at the nearest tick.
    """

    call: Callable[[World], object]
    every: float
    at_ends: bool = True


def ticks_in(seconds: float, dt: float) -> int:
    ticks = checks.not_negative("--seconds", seconds) / dt
    if ticks > _MAX_TICKS:
        raise ValueError(f"{seconds:g} s is {ticks:.3g} ticks of {dt:g} s, past the limit of {_MAX_TICKS:.0e}.")
    return round(ticks)


def drift_watch(drift: Drift, ticks: int) -> Watch:
    return Watch(lambda _: drift.sample(), max(1, -(-ticks // _DRIFT_SAMPLES)))


def drive(world: World, ticks: int, watches: Sequence[Watch], stop: Callable[[], bool] = lambda: False) -> SolverStats:
    """Make the ticks, or stop after a whole one once `stop` says so. The last state is seen even after an error.

    Returns the solver's work in all of them.
    """
    start, calls, seen = world.tick, [0 if watch.at_ends else 1 for watch in watches], [-1] * len(watches)
    stride, total = 1, SolverStats()

    def due(k: int) -> int:
        return start + round(calls[k] * watches[k].every)

    try:
        while True:
            for k, watch in enumerate(watches):
                while due(k) <= world.tick:
                    calls[k], seen[k] = calls[k] + 1, world.tick
                    watch.call(world)
            if world.tick >= start + ticks or stop():
                return total
            count = min(start + ticks, world.tick + stride, *map(due, range(len(watches)))) - world.tick
            began = time.perf_counter()
            world.step(count)
            total = stats.combined(total, world.stats)
            stride = max(1, int(0.05 * count / (time.perf_counter() - began + 1e-6)))  # so `stop` is asked often
    finally:
        for k, watch in enumerate(watches):
            if watch.at_ends and seen[k] != world.tick:
                watch.call(world)


@contextmanager
def polite_interrupts() -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C, or a request to terminate, into a flag. A second one interrupts at once."""
    asked = threading.Event()

    def note(*_: Any) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    wanted = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, note) for number in wanted}
    try:
        yield asked.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
