"""A tick of order 4 or 6, in a world that has contact, limits or dry friction.

Those cannot run backward in time, as the higher orders must. So the tick is made at order 2, and then again at the
higher order without them. The bodies on which any of them acted, and all that is tied to those, keep the first result.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from polhode.engine import Collider
from polhode.engine.internal import ROUGH, SMOOTH, Linkage, schema_of
from polhode.systems.collision.world import KINEMATIC_KEY
from polhode.systems.runtime.islands import islands_of
from polhode.systems.runtime.system import Binding, Fused, Step, System
from polhode.systems.solver.island.system import ContactSystem, may_touch

_COLLIDER, _LINKAGE = schema_of(Collider), schema_of(Linkage)
_LOWER, _UPPER, _FRICTION, _TRAVEL, _STOPPED = *ROUGH, _LINKAGE["travel"].start, _LINKAGE["stopped"].start


def are_needed(binding: Binding) -> bool:
    joints = binding.store.joints
    rough = bool(joints.held) and joints.are_rough()
    if joints.held:
        binding.watches[Linkage] = lambda: joints.are_rough() != rough
    return rough or may_touch(binding)


class TwoOrders(System):
    """Stands in for the systems of the higher order."""

    place = None

    def __init__(self, low: Sequence[System], high: Sequence[System]) -> None:
        super().__init__()
        self._low, self._high = low, [system for system in high if not isinstance(system, ContactSystem)]

    def steps(self, binding: Binding) -> Iterator[Step]:
        yield _Tick(binding, Fused(self._low, whole=True), Fused(self._high, whole=True))


class _Tick:
    def __init__(self, binding: Binding, low: Fused, high: Fused) -> None:
        self._world, self._store, self._table = binding.world, binding.store, binding.table
        self._low, self._high, self._ends = low, high, binding.joint_ends[:, 0]
        for each in (low, high):
            each.refresh(self._world)
            binding.watches[each] = each.has_changed
        self.calls = [call for each in (low, high) for part in each.parts for call in getattr(part, "calls", ())]
        self._by_entity, self._island_of = self._table.in_order(), np.arange(self._table.size)
        for island in islands_of(binding.ties):
            self._island_of[island] = island[0]

    def _saved(self) -> dict[Any, Any]:
        return {kind: block[: kind.rows, : self._table.size].copy() for kind, block in self._table.blocks.items()}

    def _put(self, saved: dict[Any, Any], slots: Any) -> None:
        for kind, block in saved.items():
            np.copyto(self._table.blocks[kind][: kind.rows, : self._table.size], block, where=slots)

    def _touched(self) -> Any:
        """The slots of the bodies that have pushed or overlapped in this tick, or that sleep."""
        table, manifolds = self._table, self._store.contacts.now.manifolds
        met = manifolds[(manifolds["touching"] != 0) | ((manifolds["count"] > 0) & (manifolds["gap"] < 0.0))]
        entities = np.column_stack([met["first"], met["second"]]) % KINEMATIC_KEY
        places = np.searchsorted(table.entities[self._by_entity], entities).clip(max=table.size - 1)
        slots = self._by_entity[places]
        bodies = table.entities[slots] == entities  # and not the ground
        solid = ~(bodies & table.view(_COLLIDER["sensor"])[0, slots]).any(axis=1, keepdims=True)
        statics = self._store.statics
        solid &= ~np.isin(entities[:, 1:], statics.entities[: statics.size][statics.view(_COLLIDER["sensor"])[0]])
        pushed = bodies & solid & (np.column_stack([met["first"], met["second"]]) < KINEMATIC_KEY)
        return np.r_[slots[pushed], np.flatnonzero(table.view(_COLLIDER["seal"])[0])]

    def _dropped(self, before: Any, after: Any) -> Any:
        """Which slots keep the tick of order 2, given the joints' numbers round it."""
        outside = (before[:, _TRAVEL] < before[:, _LOWER]) | (before[:, _TRAVEL] > before[:, _UPPER])
        held = outside | (after[:, _STOPPED] > 0.0) | (after[:, _FRICTION] > 0.0)
        marked = np.zeros(self._table.size, bool)
        marked[self._island_of[np.r_[self._touched(), self._ends[held]]]] = True
        return marked[self._island_of]

    def run(self, ticks: int) -> None:
        joints = self._store.joints.packed()[1]
        bodies_before, joints_before = self._saved(), joints.copy()
        self._low.advance(self._world, ticks, True)
        dropped = self._dropped(joints_before, joints)
        self._store.tallies.order_dropped |= bool(dropped.any())
        if dropped.all():
            return
        bodies_after, joints_after = self._saved(), joints.copy()
        self._put(bodies_before, True)
        joints[...] = joints_before
        joints[:, ROUGH] = SMOOTH
        self._high.advance(self._world, ticks, True)
        joints[:, ROUGH] = joints_before[:, ROUGH]
        self._put(bodies_after, dropped)
        self._put({kind: block for kind, block in bodies_after.items() if kind is _COLLIDER}, True)
        np.copyto(joints, joints_after, where=dropped[self._ends, None])
