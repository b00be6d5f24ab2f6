"""The solver's work over the last half second, which changes slowly enough to read."""

from polhode.engine import SolverStats, World
from polhode.engine.internal import stats

_SECONDS = 0.5


class Meter:
    """What is `shown` covers so many `ticks`. That is zero until the solver has had any work."""

    def __init__(self) -> None:
        self.shown, self.ticks = SolverStats(), 0
        self._gathered, self._gathered_ticks = SolverStats(), 0

    def add(self, world: World, ticks: int) -> None:
        """Call it after each step."""
        self._gathered, self._gathered_ticks = stats.combined(self._gathered, world.stats), self._gathered_ticks + ticks
        if not self.ticks or self._gathered_ticks * world.dt >= _SECONDS:
            if self.ticks or self._gathered.substeps:
                self.shown, self.ticks = self._gathered, self._gathered_ticks
            self._gathered, self._gathered_ticks = SolverStats(), 0
