"""The travels and the rates of some joints, as their bodies now stand. `systems.joint_gauge` works them out."""

import importlib
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from polhode.engine.columns.table import Table
from polhode.engine.components.joint import Joint


class Gauge:
    """For so many joints. It holds addresses, so it serves only while the table keeps its `version`."""

    def __init__(self, table: Table, count: int) -> None:
        self.version, self._slots, words = table.version, table.slots, np.zeros((5, count), np.int64)
        self._count, self._words = count, words.ravel().data
        self.values = words[3:].view(np.float64)
        """The travels, and then the rates, as `read` has left them."""
        self.listed: Callable[[], list[float]] = cast(Any, self.values.ravel().data).tolist
        reader = importlib.import_module("polhode.systems.joint_gauge").reader
        self.read: Callable[[], object] = reader(table, words.ctypes.data, count)

    def aim(self, k: int, joint: Joint, address: int) -> None:
        """At a joint, whose numbers are at this address."""
        words, count, other = self._words, self._count, joint._other
        words[k] = address
        words[count + k] = self._slots[joint._body]
        words[2 * count + k] = -1 if other is None else self._slots[other]
