"""Many runs of one scene, on any `concurrent.futures` executor."""

import itertools
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

import numpy as np

from polhode.app import helpers, inputs, messages
from polhode.app.headless.runner import drift_watch, drive, ticks_in
from polhode.app.scene import Scene, SceneSource
from polhode.engine import Drift, checks

__all__ = ["sweep", "variants"]

MAX_RUNS = 10_000_000
RESULTS = ("ticks", "time", "digest", "energy_drift", "angular_momentum_drift")
SOURCES = "(sources)"
"""In a worker's row: its release of Polhode, and a fingerprint of each file that the scene read."""

Row = dict[str, Any]


def check_count(factors: Sequence[int]) -> None:
    if not 0 < (total := math.prod(factors)) <= MAX_RUNS:
        raise ValueError(f"A sweep has from 1 to {MAX_RUNS:,} runs, not {total:,}.")


def variants(
    grid: Mapping[str, Sequence[Any]] | None = None,
    random: Mapping[str, tuple[float, float]] | None = None,
    *,
    samples: int = 1,
    seed: int = 0,
) -> list[Row]:
    """Parameters for each run: every point of the grid, with the same `samples` uniform draws at each.

    A range of two ints gives ints, both ends included. More samples extend the list of fewer.

    >>> variants({"spin": [1, 2], "wobble": [0.1]})
    [{'spin': 1, 'wobble': 0.1}, {'spin': 2, 'wobble': 0.1}]
    """
    grid, random = grid or {}, random or {}
    if both := grid.keys() & random.keys():
        raise ValueError(f"{min(both)} cannot be both on the grid and random.")
    check_count([checks.count("samples", samples, 1), *map(len, grid.values())])
    fractions = np.random.default_rng(checks.count("seed", seed)).random((samples, len(random)))
    draws: list[Row] = [{} for _ in range(samples)]
    for (name, (low, high)), column in zip(random.items(), fractions.T.tolist(), strict=True):
        checks.number(f"The high end of {name}", high, least=checks.number(f"The low end of {name}", low))
        whole = isinstance(low, int) and isinstance(high, int)
        for draw, fraction in zip(draws, column, strict=True):
            draw[name] = low + int(fraction * (high - low + 1)) if whole else low + fraction * (high - low)
    return [dict(zip(grid, point, strict=True)) | draw for point in itertools.product(*grid.values()) for draw in draws]


def one_run(source: SceneSource, settings: Row, seconds: float) -> Row:
    """A run's results, or its error. A scene file is run afresh, so no row depends on its worker's past."""
    read: set[str] = set()
    try:
        with inputs.watched() as read:
            scene = Scene(source, settings)
            world = scene.build()
        ticks, drift = ticks_in(seconds, world.dt), Drift(world)
        drive(world, ticks, [drift_watch(drift, ticks)])
        results = (world.tick, world.time, world.digest(), drift.energy, drift.angular_momentum)
        taken = {"run", "error", SOURCES, *RESULTS, *scene.defaults, *settings}
        metrics = {f"metric_{name}" if name in taken else name: value for name, value in scene.metrics(world).items()}
        row = dict(zip(RESULTS, results, strict=True)) | metrics | {"error": ""}
    except (Exception, SystemExit) as error:
        row = {"error": " ".join(messages.explain(error).split())}
    read |= {os.path.realpath(path) for path in helpers.files_beside(Path(source.name))} if source.text else set()
    return row | {SOURCES: (inputs.release(), {path: inputs.fingerprint(path) for path in sorted(read)})}


def results(
    source: SceneSource,
    runs: Iterable[Row],
    seconds: float,
    executor: Executor,
    window: int = 256,
    wait: Callable[[Future[Row]], None] | None = None,
) -> Iterator[Row]:
    """Each run's results, in order, with at most `window` runs submitted at a time."""
    waiting: deque[Future[Row]] = deque()

    def first() -> Row:
        if wait:
            wait(waiting[0])
        row = waiting.popleft().result()
        if (theirs := row.get(SOURCES, ["an earlier one"])[0]) != inputs.release():
            raise ValueError(
                f"A worker has another version of Polhode ({theirs}, not {inputs.release()}). Install the same."
            )
        return row

    try:
        for settings in runs:
            waiting.append(executor.submit(one_run, source, settings, seconds))
            if len(waiting) >= window:
                yield first()
        while waiting:
            yield first()
    finally:
        for future in waiting:
            future.cancel()


def rows_of(runs: Sequence[Row], found: Iterable[Row]) -> list[Row]:
    pairs = enumerate(zip(runs, found, strict=False))
    return [{"run": k} | run | {name: v for name, v in result.items() if name != SOURCES} for k, (run, result) in pairs]


def sweep(scene: str, runs: Sequence[Row], *, executor: Executor, seconds: float | None = None) -> list[Row]:
    """Run a scene, by name or path, once for each dict of parameters. The rows are the same on any executor.

    A row has the run's number and parameters, its results and the scene's metrics, and "error".
    """
    opened = Scene.open(scene)
    settings = [opened.settings | {name: opened.value(name, value) for name, value in run.items()} for run in runs]
    length = opened.seconds if seconds is None else checks.not_negative("seconds", seconds)
    return rows_of(settings, results(opened.source, settings, length, executor))
