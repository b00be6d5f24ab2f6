"""The travels and the rates of some joints, as their bodies now stand. `systems.joint_gauge` works them out."""

import importlib
from collections.abc import Callable, Sequence

import numpy as np

from polhode.engine.columns.layout import CORE
from polhode.engine.columns.table import Table
from polhode.engine.components.joint import Joint


class Gauge:
    """It holds addresses, so it serves only while the table keeps its `version` and the joints their rows."""

    def __init__(self, table: Table, joints: Sequence[Joint]) -> None:
        self.version, self._core = table.version, table.blocks[CORE]
        self._rows = [joint._numbers.row for joint in joints]
        words = np.zeros((5, len(joints)), np.int64)
        words[0] = [row.ctypes.data for row in self._rows]
        words[1] = [table.slots[joint.body] for joint in joints]
        words[2] = [-1 if joint.other is None else table.slots[joint.other] for joint in joints]
        self.values = words[3:].view(np.float64)
        """The travels, and then the rates, as `read` has left them."""
        self.floats = memoryview(self.values.ravel())
        reader = importlib.import_module("polhode.systems.joint_gauge").reader
        self.read: Callable[[], object] = reader(
            self._core.ctypes.data, self._core.shape[1], words.ctypes.data, len(joints)
        )
