"""A program for work that needs the whole world at once. Python runs its phases, and threads share one's jobs."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np

from polhode.engine import TickError
from polhode.engine.internal import Store, where
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime import driver
from polhode.systems.runtime.islands import Groups
from polhode.systems.runtime.program import Program, Workspace
from polhode.systems.runtime.spares import Spares
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.threads import share, thread_count
from polhode.systems.runtime.tile import Tile


def one_group(size: int) -> Groups:
    """A body's place in it is its slot."""
    return Groups(np.arange(size), np.array([0, size]))


@formula
def share_of(tile: Tile, bounds: Grid, jobs: int) -> tuple[int, int]:
    """Where a stage's items start and end: those of its group, of which each job takes every `jobs`-th."""
    return bounds[tile.group] + where(jobs > 1, tile.tick, 0), bounds[tile.group + 1]


class Phases(Program):
    """The first of the phases also fetches the bodies, and one more, the last, makes the `final` calls and gives
    them back.

    In place of the tick, a stage's tile holds the number of its job.
    """

    def __init__(
        self, store: Store, setup: Sequence[Call], phases: Sequence[Sequence[Call]], final: Sequence[Call]
    ) -> None:
        super().__init__(store, one_group(store.table.size), setup, [*chain(*phases, final)], split=True)
        self._starts = [0, *(1 + len(setup) + end for end in accumulate([*map(len, phases), len(final) + 1]))]
        self._plans: list[list[int]] = []

    def run_phase(self, phase: int, jobs: int = 1, threads: int = 1) -> None:
        count = thread_count(min(jobs, threads)) if threads > 1 else 1
        while len(self._workspaces) < count:
            space = Workspace(self, self._workspaces[0].work if self._workspaces else None)
            self._workspaces.append(space)
            self._plans.append([space.plan_for(*self._starts[k : k + 2]) for k in range(len(self._starts) - 1)])
        if count == 1:
            failed = driver.run_jobs(self._plans[0][phase], 0, jobs)
        else:
            queue = iter(range(jobs))
            failed = max(
                share(count, lambda k: max([-1, *(driver.run_jobs(self._plans[k][phase], j, j + 1) for j in queue)]))
            )
        if failed >= 0:
            slot, cause = self._diagnose(self._workspaces[0], 0, self._starts[phase] + failed, 0)
            raise TickError(int(self._store.table.entities[slot]), self._store.tick + 1, cause)


class _Alone:
    offsets: dict[Any, int] = {}  # noqa: RUF012
    tile_words, groups, sections = 0, one_group(1), (1, 1, 1)

    def __init__(self, call: Call) -> None:
        self.calls, self.spares = [call], Spares()


def run_alone(call: Call) -> None:
    """Make one call of a stage that takes no bodies."""
    space = Workspace(_Alone(call))
    driver.run_jobs(space.plan, 0, 1)
