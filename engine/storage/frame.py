"""What `World.advance` carries from one frame to the next: time short of a tick, and the loads that it had."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.columns.layout import APPLIED
from polhode.engine.columns.table import Table


class Frame:
    def __init__(self) -> None:
        self.remainder = 0.0
        self.is_open = False  # whether the last ticks were made by `advance`
        self._entities, self._loads = np.zeros(0, np.int64), np.zeros((APPLIED.rows, 0))

    @property
    def has_loads(self) -> bool:
        return bool(len(self._entities))

    def begin(self, table: Table, seconds: float, dt: float) -> int:
        """Take over the loads that have been applied. Returns how many ticks are due.

        They and the remainder's get their mean over both times, so each gives its whole impulse in the end.
        """
        total = self.remainder + seconds
        if self.has_loads:  # a world that was just loaded has no such columns yet
            table.require(APPLIED)
        if table.has(APPLIED):
            applied = table.blocks[APPLIED][: APPLIED.rows, : table.size]
            carried = np.zeros_like(applied)
            self.add_loads(table, carried)
            mean = applied + (carried - applied) * (self.remainder / total if total else 0.0)
            loaded = mean.any(axis=0)
            self._entities, self._loads, applied[...] = table.entities[: table.size][loaded], mean[:, loaded], 0.0
        ticks = math.floor(total / dt + 1e-9)
        self.remainder, self.is_open = left if (left := total - ticks * dt) > 1e-9 * dt else 0.0, True
        return ticks

    def add_loads(self, table: Table, target: NDArray[Any]) -> None:
        slots = np.array([table.slots.get(entity, -1) for entity in self._entities.tolist()], np.int64)
        target[:, slots[slots >= 0]] += self._loads[:, slots >= 0]

    def state(self) -> dict[str, NDArray[Any]]:
        held = {"remainder": np.array([self.remainder]), "entities": self._entities, "loads": self._loads}
        return held if self.remainder else {}

    def resume(self, state: dict[str, NDArray[Any]]) -> None:
        if state:
            self.remainder, self._entities = checks.not_negative("remainder", state["remainder"][0]), state["entities"]
            self._loads = checks.array("loads", state["loads"]).reshape(APPLIED.rows, len(self._entities))
