"""A program for work that needs the whole world at once. Python runs its phases, and threads share one's jobs."""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from polhode.engine import TickError
from polhode.engine.internal import Store, where
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.settings import INTERPRETED
from polhode.systems.runtime import driver
from polhode.systems.runtime.islands import Groups
from polhode.systems.runtime.program import Program, Workspace
from polhode.systems.runtime.spares import Spares
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.team import MOST_THREADS, Team
from polhode.systems.runtime.threads import thread_count
from polhode.systems.runtime.tile import Tile

_TEAMS = WeakKeyDictionary[Store, Team]()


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
        self._plans = np.zeros((len(self._starts) - 1, MOST_THREADS), np.int64)
        self._addresses = [self._plans.ctypes.data + 8 * MOST_THREADS * phase for phase in range(len(self._plans))]
        self._threads, self._board = 1, 0

    def use_threads(self, worthwhile: int) -> int:
        """For the phases that follow. Returns the board on which one job may share its loops, or 0."""
        self._threads = thread_count(min(worthwhile, MOST_THREADS)) if worthwhile > 1 and not INTERPRETED else 1
        if self._threads == 1:
            self._board = 0
            return 0
        team = _TEAMS.get(self._store) or _TEAMS.setdefault(self._store, Team())
        team.muster(self._threads)
        self._board = team.outer
        return team.inner

    def run_phase(self, phase: int, jobs: int = 1, first: int = 0) -> None:
        """This thread begins with the job `first`."""
        while (count := len(self._workspaces)) < self._threads:
            space = Workspace(self, self._workspaces[0].work if count else None)
            self._plans[:, count] = [space.plan_for(*calls) for calls in pairwise(self._starts)]
            self._workspaces.append(space)
        failed = driver.run_jobs(self._addresses[phase], self._threads, self._board, first, jobs)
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
    driver.run_jobs(space.hold(np.array([space.plan])), 1, 0, 0, 1)
