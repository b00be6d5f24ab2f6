"""The part of a tick that collisions make: its arrays, and the order of its phases."""

from typing import Any, cast

import numpy as np

from polhode.engine import Collider, Collisions, Ground, TickError
from polhode.engine.internal import MANIFOLD, Memory, Pair, PairPoint, Record, Report, array_of, schema_of
from polhode.systems.collision.support import bench_for
from polhode.systems.collisions import stages
from polhode.systems.collisions.broad import Span, Sweep
from polhode.systems.collisions.crowd import KINEMATIC_KEY, BodyPiece, Census, Couple, Crowd, Entrant, Isle, Overlap
from polhode.systems.collisions.island import Member, Room, Row, Seat, Spot, Tally, Touch, Twisting
from polhode.systems.collisions.roster import roster_of
from polhode.systems.contact.rooms import floor_of, room_of
from polhode.systems.runtime.arguments import Scratch, Shared
from polhode.systems.runtime.phases import Phases, one_group
from polhode.systems.runtime.system import Binding
from polhode.systems.solver.elimination import MEMBERS
from polhode.systems.solver.joint_stages import works_for_all
from polhode.systems.solver.mechanism import Entry

_FIND, _MOVE, _REVIEW, _END = range(4)
_THREAD_WORK = 600  # bodies + 8 · pairs. Below this a thread costs more than it saves.


def _scratch(record: type[Record], length: int) -> Any:
    return Scratch(schema_of(record), length)


def _shared(record: type[Record], array: Any) -> Any:
    return Shared(schema_of(record), array)


def _ints(*shape: int) -> Any:
    return np.zeros(shape, np.int64)


class Collide:
    """Finds the islands anew in each tick, and shares them among threads."""

    def __init__(self, binding: Binding, settings: Collisions) -> None:
        self._binding, self._store, self._sleep, table = binding, binding.store, settings.sleep, binding.table
        self._roster = roster_of(self._store, np.flatnonzero(table.having(schema_of(Collider)) | binding.tied))
        entrants, self._groups = self._roster.entrants, one_group(table.size)
        self._entrant_of = _ints(table.size + 1)
        self._entrant_of[entrants["slot"]] = np.arange(len(entrants))
        self._works = works_for_all(binding, self._groups) if binding.jointed else None
        if self._works:
            starts = self._works.plan.mechanisms[:, MEMBERS]
            numbers = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            entrants["mechanism"][self._entrant_of[self._works.plan.members]] = numbers
        self._census, self._overlaps = array_of(Census, 1), array_of(Overlap, len(entrants))
        self._make_room(max(len(self._store.contacts.now.pairs) * 3 // 2, len(entrants)))

    def _neighbours(self) -> Any:
        joints, ends = self._store.joints.packed()[0], self._binding.joint_ends
        apart = np.array([joint.other is not None and not joint.collide for _, joint in joints], bool)
        first, second = np.sort(self._entrant_of[ends[apart]], axis=1).T
        return np.sort(np.r_[-1, first << 32 | second])

    def _make_room(self, room: int) -> None:
        """For so many pairs. Those of two ticks take turns in the halves of one array."""
        binding, (entrants, pieces, hulls) = self._binding, self._roster
        size, self._room, ground = len(entrants), room + 64, self._store.only(Ground)
        room, swept = self._room, len(pieces) - bool(ground)
        self._pairs, self._points = array_of(Pair, 2 * room), array_of(PairPoint, 2 * room * MANIFOLD)
        self._by_pair = self._points.reshape(MANIFOLD, -1).T
        self._reports, self._latest = array_of(Report, room), cast(Any, None)
        arrays = {Entrant: entrants, BodyPiece: pieces, Couple: array_of(Couple, room), Pair: self._pairs}
        arrays |= {PairPoint: self._points, Isle: array_of(Isle, size), Overlap: self._overlaps}
        arrays |= {Report: self._reports, Census: self._census}
        lists = _ints(size + 1), _ints(size), _ints(room), self._neighbours(), self._entrant_of
        single = int((entrants["last_piece"] - entrants["first_piece"]).max(initial=0) <= 1)
        counts = size, len(pieces), room, single, int(self._sleep)
        crowd = cast(Any, Crowd)(*map(_shared, arrays, arrays.values()), *lists, *counts, binding.dt)
        spans = (_scratch(Span, swept) for _ in range(2))
        sweep = cast(Any, Sweep)(np.arange(swept), *spans, _ints(2 * room, 2), _ints(max(size, len(pieces)) + 2))
        sizes = {Member: 2 * size, Spot: MANIFOLD * room, Touch: MANIFOLD * room, Row: MANIFOLD * room}
        sizes |= {Twisting: MANIFOLD * room, PairPoint: MANIFOLD, Seat: size, Tally: 1}
        bench = bench_for(hulls)
        given = {"crowd": crowd, "room": cast(Any, Room)(*map(_scratch, sizes, sizes.values()), bench)}
        pivots = {} if self._works else {"pivots": None}
        moving = [stages.move(works=self._works, entries=_scratch(Entry, size), **given, **pivots)]
        if ground:
            moving.insert(0, stages.roll(floor=binding.once(floor_of), ground_room=binding.once(room_of), **given))
        calls = [
            [stages.find(crowd=crowd, sweep=sweep)],
            moving,
            [stages.review(crowd=crowd, sweep=sweep, bench=bench)],
        ]
        self._phases = Phases(self._store, binding.setup(groups=self._groups), calls)
        self.calls = self._phases.calls

    def _recall(self) -> None:
        """Point the census at the world's memory, and at the other half for this tick's."""
        memory, census = self._store.contacts.now, self._census[0]
        if len(memory.pairs) > self._room:
            self._make_room(len(memory.pairs) * 3 // 2)
        if memory is not self._latest:
            held = Memory(memory.pairs.copy(), memory.points.copy(), memory.reports)  # it may lie in the half to come
            self._pairs[: len(held.pairs)], self._by_pair[: len(held.points)] = held.pairs, held.points
            self._store.contacts.now, self._latest, self._half = held, held, 0
        census["before"], census["now"], census["remembered"] = self._half, self._room - self._half, len(memory.pairs)

    def run(self, ticks: int) -> None:
        store, census = self._store, self._census[0]
        restore_joints, census["retries"] = store.joints.kept() if self._works else None, 0
        while True:
            self._recall()
            self._phases.run_phase(_FIND)
            if census["pairs"] > self._room:
                self._make_room(int(census["pairs"]) * 3 // 2)
                continue
            self._phases.run_phase(_MOVE, stages.JOBS, threads=1 + int(census["spare_work"]) // _THREAD_WORK)
            self._check_overlaps()
            self._phases.run_phase(_REVIEW)
            if not census["again"]:
                break
            census["retries"] += 1
            if restore_joints:
                restore_joints()
        self._phases.run_phase(_END)
        self._half, count = int(census["now"]), int(census["pairs"])
        pairs, points = self._pairs[self._half :][:count], self._by_pair[self._half :][:count]
        self._latest = Memory(pairs, points, self._reports[: census["reports"]].copy())
        store.contacts.add(self._latest, store.tick + 1)

    def _check_overlaps(self) -> None:
        if len(deep := self._overlaps["other"].nonzero()[0]):
            other, depth = self._overlaps[deep[0]].tolist()
            first, second = (self._roster.entrants["key"][[deep[0], other - 1]] % KINEMATIC_KEY).tolist()
            self._overlaps["other"] = 0
            raise TickError(
                first, self._store.tick + 1, f"is {depth:.3g} m deep in entity {second}, too far to part gently"
            )
