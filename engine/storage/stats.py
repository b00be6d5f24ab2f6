"""What the solver did in the last step, and the warnings for where it fell short."""

import warnings
from dataclasses import dataclass

import numpy as np

from polhode.engine.columns.schema import Record
from polhode.engine.components.solver_settings import SolverSettings
from polhode.engine.storage.contacts import Rows, array_of

SUBSTEPS, ITERATIONS, IMPACTS, PASSES, DEEP = (1 << bit for bit in range(5))
"""The bits of `Tally.troubles`: the budget that ran out, or a deep overlap."""

_BUDGETS = {SUBSTEPS: "max_substeps", ITERATIONS: "max_iterations", IMPACTS: "max_impacts"}


@dataclass(frozen=True)
class SolverStats:
    """The work of contact and joints in the last `step(n)`."""

    substeps: int = 0
    """Of the busiest island, over all those ticks."""
    iterations: int = 0
    """The sweeps of that island's substeps over its contacts."""
    impacts: int = 0
    """In all islands. A slow landing, which cannot bounce, is none."""
    overlap: float = 0.0
    """The deepest that a substep began with, in metres."""
    limited: bool = False
    """Whether a budget of the `SolverSettings` ran out, so that the motion is less exact than usual."""
    order_dropped: bool = False
    """At `order=4` or 6, whether an island took a tick of order 2, since contact, a limit or dry friction acted on
    it.
    """
    repeats: int = 0
    """How often an island made a tick again, since a blow had sent a body among others that had been out of reach."""


def combined(first: SolverStats, second: SolverStats) -> SolverStats:
    """Those of two steps in a row."""
    work = first.substeps + second.substeps, first.iterations + second.iterations, first.impacts + second.impacts
    flags = first.limited or second.limited, first.order_dropped or second.order_dropped
    return SolverStats(*work, max(first.overlap, second.overlap), *flags, first.repeats + second.repeats)


def in_words(stats: SolverStats, ticks: int) -> str:
    means = (count / max(ticks, 1) for count in (stats.substeps, stats.iterations, stats.impacts))
    work = "{:.3g} substeps, {:.3g} iterations and {:.3g} impacts a tick".format(*means)
    return (
        f"{work}; overlap {stats.overlap:.1e} m"
        + "; limited" * stats.limited
        + "; in part at order 2" * stats.order_dropped
    )


class Tally(Record):
    """One island's, or a whole world's."""

    substeps: int
    iterations: int
    impacts: int
    repeats: int
    overlap: float
    troubles: int
    limited: int  # the entities at which a budget ran out; the second may be 0
    other_limited: int
    depth: float  # of the deepest overlap that is new, and its entities
    deep: int
    other_deep: int


def _words_of(array: Rows) -> tuple[memoryview, bytes, memoryview, bytes]:
    """Each step clears and checks these, and numpy would take longer over it than a small tick does."""
    troubles = array["troubles"]
    return array.view(np.uint8).data, bytes(array.nbytes), troubles.data, bytes(troubles.nbytes)


class Tallies:
    """Holds the arrays in which compiled code counts."""

    def __init__(self) -> None:
        self.arrays: dict[str, Rows] = {}
        self._replaced: list[Rows] = []  # within this step
        self._words: list[tuple[memoryview, bytes, memoryview, bytes]] = []  # all, and the troubles, beside zeros
        self._overlaps_told: set[tuple[int, int]] = set()
        self.limited_steps, self.order_dropped, self._budget_told = 0, False, False

    def array(self, name: str, length: int) -> Rows:
        """The same one for all who ask by this name, until its length must change."""
        if name not in self.arrays or len(self.arrays[name]) != length:
            self._replaced += [self.arrays[name]] if name in self.arrays else []
            self.arrays[name] = array_of(Tally, length)
            self._words = [_words_of(array) for array in self.arrays.values() if len(array)]
        return self.arrays[name]

    def begin(self) -> None:
        self._replaced, self.order_dropped = [], False
        for words, zeros, _, _ in self._words:
            words[:] = zeros

    def _rows(self) -> Rows:
        arrays = array_of(Tally, 1), *self._replaced, *self.arrays.values()
        return np.concatenate([each.view(np.int64) for each in arrays]).view(arrays[0].dtype)  # plain words join sooner

    def stats(self) -> SolverStats:
        rows = self._rows()
        work = int(rows["substeps"].max()), int(rows["iterations"].max()), int(rows["impacts"].sum())
        limited = bool((rows["troubles"] & ~DEEP).any())
        return SolverStats(*work, float(rows["overlap"].max()), limited, self.order_dropped, int(rows["repeats"].sum()))

    def has_troubles(self) -> bool:
        for _, _, troubles, none in self._words:
            if troubles.tobytes() != none:
                return True
        return bool(self._replaced) and any(array["troubles"].any() for array in self._replaced)

    def warn(self, settings: SolverSettings) -> None:
        """Once in a world's life for a budget, and once for each two entities that overlap deeply."""
        rows = self._rows()
        limited = rows[rows["troubles"] & ~DEEP != 0]
        self.limited_steps += len(limited) > 0
        if not settings.warn:
            return
        if len(limited) and not self._budget_told:
            self._budget_told = True
            warnings.warn(_shortfall(limited[0], settings), stacklevel=5)
        deepest = rows[rows["depth"].argmax()]
        pair = int(deepest["deep"]), int(deepest["other_deep"])
        if deepest["depth"] and pair not in self._overlaps_told:
            self._overlaps_told.add(pair)
            warnings.warn(
                f"Entity {pair[0]} is {deepest['depth']:.3g} m deep in entity {pair[1]}. "
                "They are moved apart as far as there is room, and gain no speed.",
                stacklevel=5,
            )


def _shortfall(tally: Rows, settings: SolverSettings) -> str:
    first, second = tally["limited"], tally["other_limited"]
    where = f"entities {first} and {second}" if second else f"entity {first}"
    names = [name for bit, name in _BUDGETS.items() if tally["troubles"] & bit]
    if not names:
        return f"A blow at {where} spread farther within a tick than collisions can follow: use a shorter dt."
    spent = " and ".join(f"{name}={getattr(settings, name)}" for name in names)
    return (
        f"The solver ran out of {spent} at {where}, so their motion is less exact. Spawn "
        f"SolverSettings({names[0]}=…) with more, or use a shorter dt. world.stats.limited tells of later steps."
    )
