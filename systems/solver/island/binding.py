"""The arrays that the stages of contact are given, in any world."""

from typing import Any, cast

import numpy as np

from polhode.engine import Collider
from polhode.engine.internal import MAX_POINTS, Manifold, ManifoldPoint, Record, Tally, array_of, schema_of
from polhode.systems.collision.paths import WAYPOINTS
from polhode.systems.collision.proxies import proxies_of
from polhode.systems.collision.support import narrow_scratch
from polhode.systems.collision.world import BodyPart, Census, CollisionWorld, Pair, Proxy, Waypoint
from polhode.systems.compiler.symbols import WIDTH
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.contact import ContactConstraint, ContactRow
from polhode.systems.loads import held
from polhode.systems.runtime.abreast import Word
from polhode.systems.runtime.arguments import Rows, Scratch, Shared
from polhode.systems.runtime.islands import Groups
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Group
from polhode.systems.solver.island import stages
from polhode.systems.solver.island.island_builder import IslandRange, Islands
from polhode.systems.solver.island.records import (
    COLOURS,
    Errors,
    Index,
    IslandPair,
    IslandScratch,
    IslandState,
    Run,
    Slot,
)
from polhode.systems.solver.island.settings import settings_of
from polhode.systems.solver.joints.elimination import MEMBERS
from polhode.systems.solver.joints.joint_stages import joint_world_for_all
from polhode.systems.solver.joints.mechanism import MechanismEntry

_FILLED_IN = (
    SolverBody,
    IslandPair,
    ContactConstraint,
    ContactRow,
    Slot,
    Errors,
    Word,
)  # by each island, whatever the last one left


def scratch(record: type[Record], length: int) -> Any:
    return Scratch(schema_of(record), length, record not in _FILLED_IN)


def shared(record: type[Record], array: Any) -> Any:
    return Shared(schema_of(record), array)


class Roster:
    """A world's proxies and joints, for bodies that are dealt into these groups."""

    def __init__(self, binding: Binding, groups: Groups) -> None:
        self.binding, table = binding, binding.table
        slots = np.flatnonzero(table.having(schema_of(Collider)) | binding.tied)
        self.all = proxies_of(binding.store, slots)
        self.proxies = self.all.proxies[: self.all.size]  # but for the static ones
        self.parts = self.all.parts[: self.proxies["last_part"].max(initial=0)]
        self.narrow, self.census = narrow_scratch(self.all.hulls), array_of(Census, 1)
        self.groups, places = groups.locate(self.proxies["slot"][: len(slots)])
        self.proxies["slot"][: len(slots)] = places
        self.proxy_of = np.full(table.size + 1, -1)
        self.proxy_of[groups.bounds[self.groups] + places] = np.arange(len(slots))
        self.joints = joint_world_for_all(binding, groups) if binding.jointed else None
        if self.joints:
            plan = self.joints.plan
            sizes = np.diff(plan.mechanisms[:, MEMBERS])
            firsts = np.repeat(np.repeat(groups.bounds[:-1], np.diff(plan.bounds)), sizes)
            self.proxies["mechanism"][self.proxy_of[firsts + plan.members]] = np.repeat(np.arange(len(sizes)), sizes)

    def world(self, pairs: Any, manifolds: Any, points: Any, *, sensing: bool) -> CollisionWorld:
        waypoints = array_of(Waypoint, WAYPOINTS * len(self.proxies) * sensing, zeroed=False)
        arrays = {
            Proxy: self.all.proxies,
            BodyPart: self.all.parts,
            Pair: pairs,
            Manifold: manifolds,
            ManifoldPoint: points,
        }
        arrays |= {Waypoint: waypoints, Census: self.census}
        sizes = len(self.proxies), len(manifolds), self.binding.dt
        return cast(CollisionWorld, cast(Any, CollisionWorld)(*map(shared, arrays, arrays.values()), *sizes))

    def islands(self, bounds: Any, ranges: Any, members: Any, pairs: Any, tallies: Any) -> Islands:
        lists = shared(IslandRange, ranges), members, pairs, self.proxy_of, shared(Tally, tallies)
        return cast(Islands, cast(Any, Islands)(bounds, *lists))

    def solve(
        self, world: CollisionWorld, islands: Islands, size: int, pairs: int, *, closing: bool, **given: int
    ) -> Call:
        """For islands of up to so many proxies and pairs. A mechanism has one more body, its fixed world."""
        bodies = 2 * size + 1 + min(pairs, len(self.all.proxies) - self.all.size)
        contacts = MAX_POINTS * pairs + 1
        records = [(SolverBody, bodies), (IslandPair, pairs + 1), (ContactConstraint, contacts)]
        records += [(Index, bodies), (Index, bodies), (Index, pairs + 1), (Index, 2 * pairs + 2)]
        records += [(Slot, contacts), (Run, COLOURS + 1), (ContactRow, contacts), (Errors, contacts + WIDTH)]
        records += [(Word, max(bodies, contacts))]
        records += [
            (MechanismEntry, size + 1),
            (MechanismEntry, size + 1),
            (Index, len(self.all.proxies)),
            (IslandState, 1),
        ]
        return stages.solve(
            loads=Rows(held.LATE if closing else schema_of(held.Loads), Group),
            both=world,
            islands=islands,
            scratch=cast(Any, IslandScratch)(*(scratch(*each) for each in records), self.narrow),
            joint_world=self.joints,
            settings=settings_of(self.binding.store.solver_settings),
            closing=int(closing),
            **given,
            **({} if self.joints else {"pivots": None}),
        )
