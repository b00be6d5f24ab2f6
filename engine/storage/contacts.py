"""What collisions remember from tick to tick, and what they tell the user."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import esper
import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.schema import Record, Schema, schema_of
from polhode.engine.storage.context import Context

MAX_POINTS = 4
"""The most points at which two convex parts touch."""

EVENTS = "contact_began", "contact_ended"
_PENDING = 200_000  # reports that may wait to be merged
Rows = NDArray[Any]


@dataclass(frozen=True, slots=True)
class Contact:
    """Two entities that touched, for as many ticks in a row of one `step` as they did."""

    first: int
    """The lower id; but the ground or a `Static` is always `second`."""
    second: int
    """The other entity."""
    tick: int
    """The first of those ticks, as `world.tick` was after it."""
    point: Vector
    """The centre of pressure in that tick, in space, in m."""
    normal: Vector
    """The unit normal in space, toward `first`."""
    impulse: Vector
    """All that `first` got in those ticks, in N s, with friction. `second` got the opposite. A sensor gives none."""
    began: bool
    """Whether they were apart before."""
    ended: bool
    """Whether they have parted since. If they did so in the step's first tick, there is no impulse."""


class Manifold(Record):
    """Where two convex parts touch, or soon may. Its geometry is as they stood when its points were found."""

    first: int  # the keys of the two proxies
    second: int
    parts: int  # which part of each
    shapes: int  # a hash of the two
    feature: int  # which triangle, if either is a mesh; which probe, if either is the lining of a bowl or a tube
    known: bool  # whether the rest has been worked out
    count: int  # of points
    gap: float
    within: float  # the greatest gap at which a point was kept
    hidden: bool  # whether something else stands between the two, for now. Then they cannot strike.
    flipped: bool  # whether the normal turns with the first body, and not with the second
    normal: Vector  # toward the first, in that body's frame
    offset: Vector  # the first's pose in the second's frame
    turn: Rotor
    deep: bool  # whether its overlap has been reported

    # The last tick, in space. The point and `facing` are sums, weighted by the normal impulses.
    touching: bool
    yielded: bool  # to a kinematic body
    normal_impulse: float
    impulse: Vector
    point: Vector
    facing: Vector
    arm: Vector  # the point, from the first body's centre
    moment: Bivector  # the angular impulse about that centre
    rebound: float  # (1 + e) times how far through the tick it last bounced


class ManifoldPoint(Record):
    anchor: Vector  # on each part's core, in its body's frame
    other_anchor: Vector
    constraint: int  # within a tick: not 0 if a contact constraint holds it, and then one more than that's index
    load: float  # the force from which a solve starts: its normal part, the whole of it, and the torque
    force: Vector
    torque: Bivector


class Report(Record):
    """Two entities that touched in one tick."""

    first: int
    second: int
    point: Vector
    normal: Vector
    impulse: Vector


@cache
def _dtype_of(schema: Schema) -> Any:
    columns = sorted(schema.columns.values(), key=lambda column: column.start)
    fields = [(c.name, "<i8" if c.kind in (int, bool) else "<f8", (c.size,) if c.size > 1 else ()) for c in columns]
    return np.dtype(fields)


def array_of(record: type[Record], length: int, *, zeroed: bool = True) -> Rows:
    """Records end to end, as compiled code has them."""
    make = np.zeros if zeroed else np.empty
    return make(length + 1, _dtype_of(schema_of(record)))[:length]  # a read of eight words may pass the end


class Memory(NamedTuple):
    """Unless a tick works on them `in_place`, none of these changes while it is the world's, or in the tick after."""

    manifolds: Rows
    points: Rows  # (manifolds, MAX_POINTS). Those past its count mean nothing.
    reports: Rows
    in_place: bool = False


ENTITY_BITS = (1 << 40) - 1
"""Those of a manifold's keys."""
REPORTED = "manifolds.arm", "manifolds.moment"
"""What only a free-body diagram reads. It is no part of the digest."""
_OPTIONAL = "feature", "hidden"  # left out while they are zero, as format 4 has them
_RECORDS = {"manifolds": Manifold, "manifold_points": ManifoldPoint, "reports": Report}
NO_MEMORY = Memory(array_of(Manifold, 0), array_of(ManifoldPoint, 0).reshape(0, MAX_POINTS), array_of(Report, 0))


class _Spells(NamedTuple):
    reports: Rows
    start: Rows  # the first tick and the last
    end: Rows


def _merged(parts: list[_Spells]) -> _Spells:
    """`parts` are in the order of time. The same two entities in neighbouring ticks become one row."""
    reports, start, end = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.argsort(reports["first"] << 32 | reports["second"], kind="stable")
    first, second, start, end = reports["first"][order], reports["second"][order], start[order], end[order]
    new = np.ones(len(order), bool)
    new[1:] = (first[1:] != first[:-1]) | (second[1:] != second[:-1]) | (start[1:] != end[:-1] + 1)
    heads = np.flatnonzero(new)
    result = reports[order[heads]]
    if len(heads):
        result["impulse"] = np.add.reduceat(reports["impulse"][order], heads)
    return _Spells(result, start[heads], end[np.roll(new, -1)])


def _in_tick(reports: Rows, tick: int) -> _Spells:
    return _Spells(reports, *[np.full(len(reports), tick)] * 2)


class Contacts:
    """A world's memory of its collisions, and the reports of its last step."""

    def __init__(self) -> None:
        self.now = NO_MEMORY
        self._before, self._start = NO_MEMORY.reports, 0  # the tick before the step
        self._merged: list[_Spells] = []
        self._ticks: list[Rows] = []
        self._last, self._pending = 0, 0
        self._listed: tuple[Contact, ...] | None = ()

    def begin(self, tick: int) -> None:
        """A step begins."""
        if self._listed != () or self.now is not NO_MEMORY:
            self._merged, self._ticks, self._pending, self._listed = [], [], 0, ()
        self._before, self._start, self._last = self.now.reports, tick, tick

    def add(self, memory: Memory, tick: int) -> None:
        if self._pending > _PENDING:
            self._merged, self._ticks, self._pending = [self._spells()], [], 0
        self._ticks.append(memory.reports)
        self.now, self._last, self._pending, self._listed = memory, tick, self._pending + len(memory.reports) + 20, None

    def forget(self) -> None:
        self.now = NO_MEMORY

    def forget_about(self, entities: list[int]) -> None:
        """As if these had never touched anything."""
        now = self.now
        manifolds, reports = now.manifolds if now.in_place else now.manifolds.copy(), now.reports
        theirs = np.isin(manifolds["first"], entities) | np.isin(manifolds["second"], entities)
        for name in set(manifolds.dtype.names or ()) - {"first", "second", "parts", "shapes", "feature"}:
            manifolds[name][theirs] = 0
        if not now.in_place and now is not NO_MEMORY:
            others = ~(np.isin(reports["first"], entities) | np.isin(reports["second"], entities))
            self.now = Memory(manifolds, now.points.copy(), reports[others])

    def pressing_on(self, entity: int, dt: float) -> tuple[Vector, Vector]:
        """The mean force on a static entity in the last tick, and its centre of pressure."""
        reports = self.now.reports[self.now.reports["second"] == entity]
        weights = (reports["impulse"] * reports["normal"]).sum(axis=1)
        point = (weights[:, None] * reports["point"]).sum(axis=0) / (weights.sum() or 1.0)
        return Vector.from_array(-reports["impulse"].sum(axis=0) / dt), Vector.from_array(point)

    def kept(self) -> tuple[Memory, list[Rows]]:
        """The present, for `go_back`."""
        return self.now, [array.copy() for array in _words(self.now)] if self.now.in_place else []

    def go_back(self, kept: tuple[Memory, list[Rows]], tick: int) -> None:
        """The ticks after this one have failed."""
        self.now, copies = kept
        for array, copy in zip(_words(self.now) if copies else (), copies, strict=True):
            array[...] = copy
        if self._last > tick:
            self._ticks.pop()
            self._last, self._listed = tick, None

    def _spells(self) -> _Spells:
        ticks = enumerate(self._ticks, self._last + 1 - len(self._ticks))
        return _merged([_in_tick(NO_MEMORY.reports, 0), *self._merged, *(_in_tick(rows, tick) for tick, rows in ticks)])

    def listed(self, changes_only: bool = False) -> tuple[Contact, ...]:
        if self._listed is not None:
            return self._listed
        spells = self._spells()
        keys, before = (rows["first"] << 32 | rows["second"] for rows in (spells.reports, self._before))
        at_once = spells.start == self._start + 1
        parted = self._before[~np.isin(before, keys[at_once])]
        parted["impulse"] = 0.0
        reports = np.concatenate([parted, spells.reports])
        ticks = np.r_[np.full(len(parted), self._start + 1), spells.start]
        began = np.r_[np.zeros(len(parted), bool), ~(at_once & np.isin(keys, before))]
        ended = np.r_[np.ones(len(parted), bool), spells.end < self._last]
        order = np.lexsort((reports["second"], reports["first"], ticks))
        order = order[(began | ended)[order]] if changes_only else order
        entities = (reports[name][order].tolist() for name in ("first", "second"))
        vectors = (map(Vector._of, reports[name][order].tolist()) for name in ("point", "normal", "impulse"))
        result = tuple(
            map(Contact, *entities, ticks[order].tolist(), *vectors, began[order].tolist(), ended[order].tolist())
        )
        self._listed = None if changes_only else result
        return result

    def announce(self, context: Context) -> None:
        """Dispatch the step's beginnings and ends as esper events, if anyone listens."""
        if self._listed != () and any(context.events.get(name) for name in EVENTS):
            with context:
                for contact in self.listed(changes_only=True):
                    for name, happened in zip(EVENTS, (contact.began, contact.ended), strict=True):
                        if happened:
                            esper.dispatch_event(name, contact)

    def state(self) -> dict[str, Rows]:
        """Copies of each field of the memory, with only the manifolds and the points in use."""
        manifolds, points, reports, _ = self.now
        known = (manifolds["known"] | manifolds["touching"]) != 0
        held = zip(_RECORDS, (manifolds[known], points[_in_use(manifolds) & known[:, None]], reports), strict=True)
        return {
            f"{kind}.{name}": rows[name].copy()
            for kind, rows in held
            for name in rows.dtype.names or ()
            if len(rows) and (name not in _OPTIONAL or rows[name].any())
        }

    def resume(self, state: dict[str, Rows]) -> None:
        """Files of version 3 have `pairs` and `points`, the impulses of another solver. Those are passed over."""
        if not state:
            return
        held = []
        for kind, record in _RECORDS.items():
            fields = {name.partition(".")[2]: values for name, values in state.items() if name.startswith(f"{kind}.")}
            held.append(array_of(record, max(map(len, fields.values()), default=0)))
            for name, values in fields.items():
                held[-1][name] = checks.array(name, values) if values.dtype.kind == "f" else values
        manifolds, points = held[0], array_of(ManifoldPoint, MAX_POINTS * len(held[0])).reshape(-1, MAX_POINTS)
        if ((manifolds["count"] < 0) | (manifolds["count"] > MAX_POINTS)).any():
            raise ValueError("a manifold has too many points")
        points[_in_use(manifolds)] = held[1]
        self.now = Memory(manifolds, points, held[2])


def _words(memory: Memory) -> tuple[Rows, Rows]:
    return memory.manifolds.view(np.int64), memory.points.T.view(np.int64)


def _in_use(manifolds: Rows) -> Rows:
    result: Rows = np.arange(MAX_POINTS) < manifolds["count"][:, None]
    return result
