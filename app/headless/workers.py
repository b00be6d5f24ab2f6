"""Where a sweep's runs are made: in local processes, or on a Dask cluster. Both give the same rows."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from polhode.app import messages
from polhode.app.scene import SceneSource
from polhode.app.sweep import Row, results

_WINDOWS_WORKERS = 61  # Python's limit there
ANSWER = 10.0  # seconds that a scheduler has to answer
PATIENCE = 60.0
"""How long a cluster may have no workers, in seconds."""


def _surviving(
    source: SceneSource,
    runs: list[Row],
    seconds: float,
    executor_for: Callable[[int], AbstractContextManager[tuple[Executor, int]]],
    death: type[BaseException],
    waiting: Callable[[Future[Row]], None] | None = None,
) -> Iterator[Row]:
    """After a worker dies, the next run goes alone. If that kills its worker too, it is the culprit."""
    done, alone = 0, False
    while done < len(runs):
        batch = runs[done : done + 1] if alone else runs[done:]
        try:
            with executor_for(len(batch)) as (executor, window):
                for row in results(source, batch, seconds, executor, window, waiting):
                    yield row
                    done += 1
            alone = False
        except death:
            if alone:
                yield {"error": "The run killed its worker process."}
                done += 1
            alone = not alone


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")
    os.dup2(2, 1)  # what a scene prints must not land in a table on standard output
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def locally(source: SceneSource, runs: list[Row], seconds: float, workers: int) -> Iterator[Row]:
    @contextmanager
    def pool(runs: int) -> Iterator[tuple[Executor, int]]:
        count, others = min(workers, runs), multiprocessing.active_children()
        count = min(count, _WINDOWS_WORKERS) if sys.platform == "win32" else count
        executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield executor, 8 * count
        finally:
            for worker in set(multiprocessing.active_children()) - set(others):
                worker.terminate()
            executor.shutdown(cancel_futures=True)

    return _surviving(source, runs, seconds, pool, BrokenProcessPool)


def on_cluster(source: SceneSource, runs: list[Row], seconds: float, address: str) -> Iterator[Row]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError('--scheduler needs the dask extra: pip install ".[dask]" in a clone.') from None
    loggers = [logging.getLogger(name) for name in ("distributed.client", "distributed.batched", "tornado.application")]
    for logger in loggers:  # they log tracebacks of what is reported below
        logger.disabled = True
    try:
        client = Client(address, timeout=ANSWER, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {address}: {error}") from None

    @contextmanager
    def executor(_: int) -> Iterator[tuple[Executor, int]]:
        yield client.get_executor(pure=False), max(256, 4 * sum(client.nthreads().values()))

    try:
        yield from _surviving(source, runs, seconds, executor, KilledWorker, lambda run: _wait(run, client, address))
    except (OSError, CancelledError, RuntimeError) as error:
        raise ValueError(f"The Dask scheduler at {address} was lost ({type(error).__name__}).") from None
    finally:
        client.close(timeout=ANSWER)
        for logger in loggers:
            logger.disabled = False


def _wait(run: Future[Row], client: Any, address: str) -> None:
    staffed, told = time.monotonic(), False
    while not wait([run], timeout=1).done and not run.cancelled():
        if client.status != "running":
            raise ConnectionError
        if client.nthreads():
            staffed = time.monotonic()
        elif time.monotonic() - staffed > PATIENCE:
            raise ValueError(f"The Dask cluster at {address} has had no workers for {PATIENCE:g} s.")
        elif not told:
            messages.say(f"The Dask cluster has no workers. Waiting for one, such as: dask worker {address}")
            told = True
