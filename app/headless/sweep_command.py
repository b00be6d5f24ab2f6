"""`polhode sweep`: its arguments, its workers, its table, and the journal that lets it resume."""

import csv
import hashlib
import io
import json
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

from polhode.app import messages
from polhode.app.exports import suffix_of
from polhode.app.headless.run import INTERRUPTED
from polhode.app.scene import Scene, SceneSource, split_assignment
from polhode.app.sweep import MAX_RUNS, RESULTS, Row, results, variants
from polhode.engine import checks
from polhode.engine.files.disk import atomic_write, check_writable


def plan(scene: Scene, grids: Sequence[str], randoms: Sequence[str], samples: int | None, seed: int) -> list[Row]:
    names = [*scene.settings, *(split_assignment(text)[0] for text in (*grids, *randoms))]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{twice[0]} is given more than once.")
    if not grids and not randoms:
        raise ValueError("Say what to vary: --grid NAME=A,B,C, --grid NAME=LOW:HIGH:COUNT or --random NAME=LOW:HIGH.")
    if bool(randoms) != (samples is not None):
        raise ValueError("--random NAME=LOW:HIGH and --samples COUNT go together.")
    grid = {name: _axis(scene, name, text) for name, text in map(split_assignment, grids)}
    random = {name: _ends(scene, name, text) for name, text in map(split_assignment, randoms)}
    return [
        scene.settings | run for run in variants(grid, random, samples=1 if samples is None else samples, seed=seed)
    ]


def _ends(scene: Scene, name: str, text: str) -> tuple[Any, Any]:
    if text.count(":") != 1 or scene.kind(name) in (str, bool):
        raise ValueError(f"A range is NAME=LOW:HIGH, for a parameter that is a number, not {name}={text}.")
    low, high = (scene.value(name, end) for end in text.split(":"))
    return (low, high) if scene.kind(name) is int else (checks.number(name, low), checks.number(name, high))


def _axis(scene: Scene, name: str, text: str) -> list[Any]:
    if ":" not in text or scene.kind(name) is str:
        return [scene.value(name, item) for item in text.split(",")]
    ends, _, count = text.rpartition(":")
    if ":" not in ends or not count.strip().isdecimal() or not 0 < int(count) <= MAX_RUNS:
        raise ValueError(
            f"An even grid is NAME=LOW:HIGH:COUNT, with a count from 1 to {MAX_RUNS:,}, not {name}={text}."
        )
    return [scene.value(name, repr(value)) for value in np.linspace(*_ends(scene, name, ends), int(count)).tolist()]


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")
    os.dup2(2, 1)  # what a scene prints must not land in a table on standard output


def _locally(source: SceneSource, runs: list[Row], seconds: float, workers: int) -> Iterator[Row]:
    """After a worker dies, the next run goes alone. If that kills its worker too, it is the culprit."""
    done, alone = 0, False
    while done < len(runs):
        batch, others = runs[done : done + 1] if alone else runs[done:], multiprocessing.active_children()
        pool = ProcessPoolExecutor(min(workers, len(batch)), multiprocessing.get_context("spawn"), _start_worker)
        try:
            for row in results(source, batch, seconds, pool, 8 * workers):
                yield row
                done += 1
            alone = False
        except BrokenProcessPool:
            if alone:
                yield {"error": "The run killed its worker process."}
                done += 1
            alone = not alone
        finally:
            for worker in set(multiprocessing.active_children()) - set(others):
                worker.terminate()
            pool.shutdown(cancel_futures=True)


def _on_cluster(source: SceneSource, runs: list[Row], seconds: float, address: str) -> Iterator[Row]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs the dask extra: pip install ".[dask]" in a clone.') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield from results(
            source, runs, seconds, client.get_executor(pure=False), max(256, 4 * sum(client.nthreads().values()))
        )


class _Journal:
    """The results so far, one JSON line each, after a line that says which sweep they belong to."""

    def __init__(self, out: Path, key: str) -> None:
        self.path, self.rows = out.with_name(out.name + ".journal"), list[Row]()
        lines = self.path.read_bytes().split(b"\n")[:-1] if self.path.exists() else []  # a kill may cut the last short
        if lines and lines[0] != key.encode():
            raise ValueError(
                f"{self.path} belongs to another, unfinished sweep. Finish that, delete the file, or change --out."
            )
        try:
            self.rows = [json.loads(line) for line in lines[1:]]
        except ValueError:
            raise ValueError(f"{self.path} is damaged. Delete it to start the sweep again.") from None
        with atomic_write(self.path) as file:
            file.write(b"\n".join([key.encode(), *lines[1:], b""]))

    def add(self, row: Row) -> None:
        with self.path.open("a") as file:
            file.write(json.dumps(row) + "\n")


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula is marked as text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _table(runs: list[Row], found: list[Row]) -> str:
    rows = [{"run": k} | run | result for k, (run, result) in enumerate(zip(runs, found, strict=False))]
    names = dict.fromkeys(
        ["run", *runs[0], *RESULTS, *(name for row in found for name in row if name != "error"), "error"]
    )
    text = io.StringIO()
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows([map(_cell, line) for line in lines])
    return text.getvalue()


def execute(
    scene: Scene, runs: list[Row], seconds: float | None, out: Path | None, workers: int | None, scheduler: str | None
) -> int:
    """Returns the exit status. A failed run is a row, not a failure of the sweep."""
    length = scene.seconds if seconds is None else checks.not_negative("--seconds", seconds)
    if workers is not None and scheduler:
        raise ValueError("Give --workers or --scheduler, not both.")
    workers = checks.count("--workers", os.cpu_count() or 1 if workers is None else workers, 1)
    journal = None
    if out:
        suffix_of("--out", out, (".csv",))
        check_writable(out)
        journal = _Journal(
            out, hashlib.sha256(json.dumps([scene.source.text or scene.source.name, runs, length]).encode()).hexdigest()
        )
    found = journal.rows if journal else []
    if found:
        messages.say(f"Resuming: {len(found):,} of {len(runs):,} runs are done.")
    left = runs[len(found) :]
    work: Any = (
        _on_cluster(scene.source, left, length, scheduler)
        if scheduler
        else _locally(scene.source, left, length, workers)
    )
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with closing(work):
            for row in (
                track(work, "Sweeping", len(left), console=Console(stderr=True), transient=True)
                if sys.stderr.isatty()
                else work
            ):
                found.append(row)
                if journal:
                    journal.add(row)
    except KeyboardInterrupt:
        messages.say(
            f"Interrupted after {len(found):,} of {len(runs):,} runs.{' The same command resumes.' * bool(out)}"
        )
    finally:
        signal.signal(signal.SIGTERM, previous)
        if journal and not found:
            journal.path.unlink()
    if out and found:
        with atomic_write(out) as file:
            file.write(_table(runs, found).encode())
    elif found:
        print(_table(runs, found), end="")
    if len(found) < len(runs):
        return INTERRUPTED
    if journal:
        journal.path.unlink()
    messages.say(f"{len(runs):,} runs, {sum(bool(row['error']) for row in found):,} failed.")
    return 0
