"""The pairs of a world with no `Collisions` and no static collider: each part with the ground.

Neither they nor the islands change from tick to tick, so each group of bodies can make many ticks in one call.
"""

from typing import Any

import numpy as np

from polhode.engine.internal import MAX_POINTS, NO_MEMORY, Manifold, ManifoldPoint, Memory, array_of
from polhode.systems.collision.mid_phase import meets_ground
from polhode.systems.collision.world import KINEMATIC_KEY, Pair, manifold_key
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import Binding
from polhode.systems.solver.island import stages
from polhode.systems.solver.island.binding import Roster
from polhode.systems.solver.island.island_builder import IslandRange

_KEY = ["first", "second", "parts", "shapes"]


def _memory(now: Memory, keys: Any) -> Memory:
    """One that has a manifold for each key, with whatever the world remembers of those."""
    fresh = array_of(Manifold, len(keys[0]))
    for name, values in zip(_KEY, keys, strict=True):
        fresh[name] = values
    if now.in_place and np.array_equal(now.manifolds[_KEY], fresh[_KEY]):
        return now  # other systems may be bound to it
    points = array_of(ManifoldPoint, MAX_POINTS * len(fresh)).reshape(MAX_POINTS, -1).T
    rows = {key: row for row, key in enumerate(fresh[_KEY].tolist())} if len(now.manifolds) else {}
    kept = [(rows[key], old) for old, key in enumerate(now.manifolds[_KEY].tolist()) if key in rows]
    new, old = np.array(kept, np.int64).reshape(-1, 2).T
    fresh[new], points[new] = now.manifolds[old], now.points[old]
    return Memory(fresh, points, NO_MEMORY.reports, in_place=True)


def _runs(labels: Any, found: Any) -> tuple[Any, Any, Any]:
    """The order that sorts some labels; and in it, where the run of each that was `found` starts, and its length."""
    order = np.argsort(labels, kind="stable")
    first, last = np.searchsorted(labels[order], found, "left"), np.searchsorted(labels[order], found, "right")
    return order, first, last - first


class GroundPairs:
    def __init__(self, binding: Binding) -> None:
        self._roster = roster = Roster(binding, binding.groups)
        proxies, parts, store = roster.proxies.view(np.recarray), roster.parts.view(np.recarray), binding.store
        own = np.flatnonzero((proxies.key[parts.proxy] < KINEMATIC_KEY) & meets_ground(parts))
        pairs = array_of(Pair, len(own))
        pairs["part"], pairs["other_part"] = own, len(parts) - 1
        keys = manifold_key(parts[own], parts[-1], proxies[parts.proxy[own]], proxies[-1])
        store.contacts.now = memory = _memory(store.contacts.now, keys)
        self._world = roster.world(pairs, memory.manifolds, memory.points.T.reshape(-1), sensing=False)

        # An island is a mechanism, or a body with no joint. They go by group, and then by their first proxies.
        members = np.flatnonzero((proxies.key < KINEMATIC_KEY) | (proxies.mechanism >= 0))
        heads, labels = np.full(len(proxies) + 1, len(proxies)), np.arange(len(proxies))
        np.minimum.at(heads, proxies.mechanism + 1, labels)
        labels = np.where(proxies.mechanism < 0, labels, heads[proxies.mechanism + 1])
        labels = labels[:-1] + roster.groups * len(proxies)
        found = np.unique(labels[members])
        self._ranges = ranges = array_of(IslandRange, len(found))
        ranges["tally"] = np.arange(len(found))
        by_island, ranges["first_member"], ranges["size"] = _runs(labels[members], found)
        pair_order, ranges["first_pair"], ranges["pair_count"] = _runs(labels[parts.proxy[own]], found)
        bounds = np.searchsorted(found // len(proxies), np.arange(len(binding.groups.bounds)))
        lists = members[by_island], pair_order
        self._islands = roster.islands(bounds, self._ranges, *lists, store.tallies.array("islands", len(found)))

    def engage(self) -> Call:
        return stages.engage(world=self._world, proxy_of=self._roster.proxy_of)

    def solve(self, *, closing: bool) -> Call:
        size, pairs = (int(self._ranges[name].max(initial=0)) for name in ("size", "pair_count"))
        return self._roster.solve(self._world, self._islands, size, pairs, closing=closing, jobs=1, sleeping=-1)
