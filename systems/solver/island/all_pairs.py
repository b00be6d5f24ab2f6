"""The pairs of a world with `Collisions` or static colliders. They and the islands are found anew in each tick."""

from collections.abc import Callable, Container, Iterable
from typing import Any, cast

import numpy as np

from polhode.engine import Collisions, Ground
from polhode.engine.internal import (
    ENTITY_BITS,
    MAX_POINTS,
    CollisionFilter,
    Manifold,
    ManifoldPoint,
    Memory,
    Report,
    Tally,
    array_of,
)
from polhode.systems.collision.broad_phase import Span, Sweep
from polhode.systems.collision.mid_phase import Found
from polhode.systems.collision.thinning import RIVALS, Rival
from polhode.systems.collision.world import Pair
from polhode.systems.runtime.phases import Phases, one_group
from polhode.systems.runtime.system import Binding
from polhode.systems.solver.island import stages
from polhode.systems.solver.island.binding import Roster, scratch, shared
from polhode.systems.solver.island.island_builder import PAIR_WORK, IslandRange
from polhode.systems.solver.island.repeats import Start
from polhode.systems.solver.joints import joint_stages

_JOBS = 16  # into which the islands are dealt, for threads to take
_PILE, _MOST_SPARE = 4, 50_000  # pairs to spare, for each body and in all. Room that is never used takes no memory.
_THREAD_WORK = 2000  # in bodies. Below this a thread costs more than it saves.


def _ints(*shape: int) -> Any:
    return np.zeros(shape, np.int64)


class AllPairs:
    """The part of a tick that moves the islands; or, if it is `closing`, that allows for the change of their loads."""

    def __init__(self, binding: Binding, collisions: Collisions | None, *, closing: bool) -> None:
        self._binding, self._store, self._closing = binding, binding.store, closing
        self._mutual, self._sleep = int(bool(collisions)), int(collisions.sleep) if collisions else -1
        self._groups = one_group(binding.table.size)
        self._roster = Roster(binding, self._groups)
        self._census = self._roster.census[0]
        joints = self._roster.joints
        self._flights = joint_stages.joint_world_for_one(binding, joints.plan) if joints and not closing else None
        self._flight_tallies = array_of(Tally, len(self._flights.plan.mechanisms) if self._flights else 0)
        size = len(self._roster.proxies)
        self._make_room(max(len(self._store.contacts.now.manifolds) * 3 // 2, size + min(_PILE * size, _MOST_SPARE)))

    def _passing(self) -> tuple[Any, Any]:
        """The `heads` and the `neighbours` of a sweep."""
        slots, proxy_of, heads = self._binding.table.slots, self._roster.proxy_of, np.arange(len(self._roster.proxies))

        def proxies(entities: Iterable[int]) -> list[int]:
            return [k for entity in entities if entity in slots and (k := proxy_of[slots[entity]]) >= 0]

        pairs = [
            (joint.body, joint.other) for _, joint in self._store.joints.whole() if joint.other and not joint.collide
        ]
        for _, each in self._store.find(CollisionFilter):
            pairs += each.pairs
            for group in map(proxies, each.groups):
                heads[group] = min(group, default=0)
        if not pairs:
            return heads, np.array([-1])
        ends = np.array([found for found in map(proxies, pairs) if len(found) == 2], np.int64).reshape(-1, 2)
        first, second = np.sort(heads[ends], axis=1).T
        return heads, np.sort(np.r_[-1, first << 32 | second])

    def _sweep(self) -> Sweep:
        proxies, parts, grounded = self._roster.proxies, self._roster.parts, int(bool(self._store.only(Ground)))
        swept = len(parts) - grounded
        found = Found(_ints(2 * self._room, 2), self._room, self._roster.narrow, scratch(Rival, RIVALS + 1))
        spans, counts = (scratch(Span, swept), scratch(Span, swept)), _ints(max(len(proxies), len(parts)) + 2)
        order, (heads, neighbours) = cast(Any, np.arange(swept)), self._passing()
        flags = grounded, self._mutual, int(self._store.solver_settings.precise)
        return Sweep(order, *spans, self._roster.all.level, found, counts, heads, neighbours, *flags)

    def _make_room(self, room: int) -> None:
        """For so many pairs. The manifolds of two ticks take turns in the halves of one array."""
        binding, roster, size, dt = self._binding, self._roster, len(self._roster.proxies), self._binding.dt
        self._room = room = room + 64
        self._manifolds, points = (
            array_of(Manifold, 2 * room, zeroed=False),
            array_of(ManifoldPoint, 2 * room * MAX_POINTS, zeroed=False),
        )
        self._points = points.reshape(MAX_POINTS, -1).T
        self._reports = array_of(Report, room, zeroed=False)
        self._latest = cast(Any, None)
        world, sweep = roster.world(array_of(Pair, room), self._manifolds, points, sensing=True), self._sweep()
        islands = roster.islands(_ints(2), array_of(IslandRange, size), _ints(size), _ints(room), array_of(Tally, size))
        totals, flights = shared(Tally, self._store.tallies.array("islands", 1)), shared(Tally, self._flight_tallies)
        solve = roster.solve(world, islands, size, room, closing=self._closing, jobs=_JOBS, sleeping=self._sleep)
        common = {"both": world, "sweep": sweep, "islands": islands, "starts": shared(Start, array_of(Start, size))}
        phases = [[stages.find(span=-dt if self._closing else dt, **common)], [solve]]
        if self._flights:
            given = {"world": self._flights, "tallies": flights, "jobs": _JOBS}
            phases.append([joint_stages.advance_mechanisms(span=dt, phase=0.0, **given)])
        if not self._closing:
            found = shared(Report, self._reports)
            phases.append([stages.review(scratch=roster.narrow, found=found, flights=flights, totals=totals, **common)])
        summing = stages.sum_up(
            both=world, islands=islands, flights=flights, mechanisms=len(self._flight_tallies), totals=totals
        )
        self._phases = Phases(self._store, binding.setup(groups=self._groups), phases, [summing])
        self._count, self.calls = len(phases), self._phases.calls

    def _recall(self) -> None:
        """Point the census at the world's memory, and at the other half for this tick's."""
        memory, census = self._store.contacts.now, self._census
        if len(memory.manifolds) > self._room:
            self._make_room(len(memory.manifolds) * 3 // 2)
        if memory is not self._latest:
            held = Memory(memory.manifolds.copy(), memory.points.copy(), memory.reports)  # it may lie in the next half
            self._manifolds[: len(held.manifolds)], self._points[: len(held.points)] = held.manifolds, held.points
            self._latest, self._half = held, 0
            self._store.contacts.now = memory if self._closing else held
        census["before"] = self._half
        census["now"] = self._room - self._half
        census["remembered"] = len(memory.manifolds)

    def _attempt(self, restore_joints: Callable[[Container[int] | None], None]) -> bool:
        """Returns False if the pairs outgrow their room."""
        census, proxies = self._census, self._roster.proxies
        self._recall()
        self._flight_tallies.view(np.int64).fill(0)
        work = len(proxies) + PAIR_WORK * len(self._store.contacts.now.manifolds)
        census["team"], census["passes"] = self._phases.use_threads(1 + work // _THREAD_WORK), 0
        self._phases.run_phase(0)
        while (known := int(census["pairs"])) <= self._room:
            self._phases.run_phase(1, _JOBS, int(census["largest"]) % _JOBS)
            if self._flights:
                self._phases.run_phase(2, _JOBS)
            if not self._closing:
                self._phases.run_phase(self._count - 1)
            if census["pairs"] == known:
                return True
            pending = set((proxies["key"][proxies["pending"] != 0] & ENTITY_BITS).tolist())
            restore_joints(pending if census["pairs"] <= self._room else None)
        return False

    def run(self, ticks: int) -> None:
        store, census = self._store, self._census
        restore_joints, census["repeats"] = store.joints.kept() if self._flights else lambda _: None, 0
        while not self._attempt(restore_joints):
            census["repeats"] += census["passes"] > 0
            self._make_room(int(census["pairs"]) * 3 // 2)
        self._phases.run_phase(self._count)
        if not self._closing:
            self._half, count = int(census["now"]), int(census["pairs"])
            manifolds, points = self._manifolds[self._half :][:count], self._points[self._half :][:count]
            self._latest = Memory(manifolds, points, self._reports[: census["reports"]].copy())
            store.contacts.add(self._latest, store.tick + 1)
