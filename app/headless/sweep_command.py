"""`polhode sweep`: its arguments and its table."""

import csv
import hashlib
import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

from polhode.app import messages
from polhode.app.exports import suffix_of
from polhode.app.headless.journal import Journal
from polhode.app.headless.run import INTERRUPTED
from polhode.app.headless.workers import locally, on_cluster
from polhode.app.scene import Scene, split_assignment
from polhode.app.sweep import MAX_RUNS, RESULTS, Row, check_count, rows_of, variants
from polhode.engine import checks
from polhode.engine.files.disk import atomic_write, check_outputs


def plan(scene: Scene, grids: Sequence[str], randoms: Sequence[str], samples: int | None, seed: int) -> list[Row]:
    names = [*scene.settings, *(split_assignment(text)[0] for text in (*grids, *randoms))]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{twice[0]} is given more than once.")
    if not grids and not randoms:
        raise ValueError("Say what to vary: --grid NAME=A,B,C, --grid NAME=LOW:HIGH:COUNT or --random NAME=LOW:HIGH.")
    if bool(randoms) != (samples is not None):
        raise ValueError("--random NAME=LOW:HIGH and --samples COUNT go together.")
    axes = dict(map(split_assignment, grids))
    check_count(
        [
            checks.count("samples", 1 if samples is None else samples, 1),
            *(_count(scene, *axis) for axis in axes.items()),
        ]
    )
    grid = {name: _axis(scene, name, text) for name, text in axes.items()}
    random = {name: _ends(scene, name, text) for name, text in map(split_assignment, randoms)}
    return [
        scene.settings | run for run in variants(grid, random, samples=1 if samples is None else samples, seed=seed)
    ]


def _ends(scene: Scene, name: str, text: str) -> tuple[Any, Any]:
    if text.count(":") != 1 or scene.kind(name) in (str, bool):
        raise ValueError(f"A range is NAME=LOW:HIGH, for a parameter that is a number, not {name}={text}.")
    low, high = (scene.value(name, end) for end in text.split(":"))
    return (low, high) if scene.kind(name) is int else (checks.number(name, low), checks.number(name, high))


def _count(scene: Scene, name: str, text: str) -> int:
    if ":" not in text or scene.kind(name) is str:
        return text.count(",") + 1
    ends, _, count = text.rpartition(":")
    if ":" not in ends or not count.strip().isdecimal() or not 0 < int(count) <= MAX_RUNS:
        raise ValueError(
            f"An even grid is NAME=LOW:HIGH:COUNT, with a count from 1 to {MAX_RUNS:,}, not {name}={text}."
        )
    return int(count)


def _axis(scene: Scene, name: str, text: str) -> list[Any]:
    if ":" not in text or scene.kind(name) is str:
        return [scene.value(name, item) for item in text.split(",")]
    values = np.linspace(*_ends(scene, name, text.rpartition(":")[0]), _count(scene, name, text))
    return [scene.value(name, repr(value)) for value in values.tolist()]


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula is marked as text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _table(runs: list[Row], found: list[Row]) -> str:
    rows = rows_of(runs, found)
    names = dict.fromkeys(
        ["run", *runs[0], *RESULTS, *(name for row in rows for name in row if name != "error"), "error"]
    )
    text = io.StringIO()
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows([map(_cell, line) for line in lines])
    return text.getvalue()


def execute(
    scene: Scene,
    runs: list[Row],
    seconds: float | None,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    read: set[str],
) -> int:
    """Returns the exit status. A failed run is a row, not a failure of the sweep. The scene has `read` some files."""
    length = scene.seconds if seconds is None else checks.not_negative("--seconds", seconds)
    if workers is not None and scheduler:
        raise ValueError("Give --workers or --scheduler, not both.")
    workers = checks.count("--workers", os.cpu_count() or 1 if workers is None else workers, 1)
    journal = None
    if out:
        suffix_of("--out", out, (".csv",))
        named = {value for run in runs for value in run.values() if isinstance(value, str) and os.path.isfile(value)}
        check_outputs([out], [*read, *scene.files(), *named])
        key = hashlib.sha256(json.dumps([scene.source.text or scene.source.name, runs, length]).encode()).hexdigest()
        journal = Journal(out, key, local=not scheduler)
    found, failure = journal.rows if journal else [], None
    if found:
        messages.say(f"Resuming: {len(found):,} of {len(runs):,} runs are done.")
    left = runs[len(found) :]
    work: Any = (
        on_cluster(scene.source, left, length, scheduler) if scheduler else locally(scene.source, left, length, workers)
    )
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with closing(work):
            for row in (
                track(work, "Sweeping", len(left), console=Console(stderr=True), transient=True)
                if sys.stderr.isatty()
                else work
            ):
                (journal.add if journal else found.append)(row)
    except KeyboardInterrupt:
        messages.say(
            f"Interrupted after {len(found):,} of {len(runs):,} runs.{' The same command resumes.' * bool(out)}"
        )
    except ValueError as error:  # the rows so far are still written
        failure = error
    finally:
        signal.signal(signal.SIGTERM, previous)
        if journal and not found:
            journal.path.unlink()
    if out and journal and found:
        check_outputs([out], journal.files)  # what only `build` reads is not known before
        with atomic_write(out) as file:
            file.write(_table(runs, found).encode())
    elif found:
        print(_table(runs, found), end="")
    if failure:
        raise failure
    if len(found) < len(runs):
        return INTERRUPTED
    if journal:
        journal.path.unlink()
    messages.say(f"{len(runs):,} runs, {sum(bool(row['error']) for row in found):,} failed.")
    return 0
