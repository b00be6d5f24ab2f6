"""The joints of a world, and the one array that holds their numbers."""

import math
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.columns.table import Table
from polhode.engine.components.gear import Gear
from polhode.engine.components.joint import LINKAGE, Joint
from polhode.engine.components.linkage import Pose
from polhode.engine.components.spring import ends_of
from polhode.engine.storage import posing
from polhode.engine.storage.gauge import Gauge

_MOTION = layout.ROTOR, layout.POSITION, layout.OMEGA, layout.VELOCITY
_REACTION = slice(LINKAGE["force"].start, LINKAGE["effort"].start + 1)
_FRAME = slice(LINKAGE["frame_force"].start, LINKAGE["frame_effort"].start + 1)
ROUGH = [LINKAGE[name].start for name in ("lower", "upper", "friction")]
"""The columns of what cannot run backward in time."""
SMOOTH = np.array([-math.inf, math.inf, 0.0])


class _Fragile(NamedTuple):
    """The joints that can break."""

    bearers: Any  # their rows, and those of their parts
    starts: Any  # where each one's start among those
    strengths: Any


def _fragile(joints: list[tuple[int, Joint]]) -> _Fragile | None:
    found = [(row, joint) for row, (_, joint) in enumerate(joints) if min(joint._strength) < math.inf]
    if not found:
        return None
    bearers = [np.arange(row, row + len(joint._bearers())) for row, joint in found]
    starts = np.cumsum([0, *map(len, bearers[:-1])])
    return _Fragile(np.concatenate(bearers), starts, np.array([joint._strength for _, joint in found]))


def _bodies_of(joint: Joint) -> set[int]:
    return {end for each in (joint, *joint._parts) for end in ends_of(each)}


class Joints:
    def __init__(self, table: Table, settle: Callable[[], object]) -> None:
        self._table, self._settle = table, settle
        self.held: dict[int, list[Joint]] = {}  # by the entity that has them
        self._on: dict[int, set[int]] = {}  # for each body, the entities that have had a joint on it
        self._packed: tuple[list[tuple[int, Joint]], Array] | None = None
        self._fragile: _Fragile | None = None
        self._addresses: dict[Joint, int] = {}  # of the rows that are packed
        self._gauge: Gauge | None = None  # for one at a time
        self.framed = False

    def gauge(self, joints: Sequence[Joint]) -> Gauge:
        self.packed()
        gauge = Gauge(self._table, len(joints))
        for k, joint in enumerate(joints):
            gauge.aim(k, joint, self._addresses[joint])
        return gauge

    def is_current(self, gauge: Gauge) -> bool:
        return gauge.version == self._table.version and self._packed is not None

    def travel_and_rate(self, joint: Joint) -> Sequence[float]:
        if (gauge := self._gauge) is None or gauge.version != self._table.version:
            gauge = self._gauge = Gauge(self._table, 1)
        gauge.aim(0, joint, self._addresses[joint] if self._packed else joint._numbers.row.ctypes.data)
        gauge.read()
        return gauge.listed()

    def pose_of(self, entity: int) -> Pose:
        return Pose(*(self._table.read(self._table.slots[entity], column) for column in _MOTION))

    def particles_of(self, joint: Joint) -> tuple[bool, bool]:
        table = self._table
        if lost := [entity for entity in ends_of(joint) if entity not in table.slots]:
            raise ValueError(
                f"{joint} joins bodies or particles of its world, and entity {lost[0]} is none. "
                "To join a body to something Static, give no second entity."
            )
        particles = [bool(table.read(table.slots[entity], layout.CORE["particle"])) for entity in ends_of(joint)]
        return particles[0], particles[1:] == [True]

    def _situation(self, joint: Joint) -> tuple[Pose, Pose, tuple[bool, bool]]:
        particles = self.particles_of(joint)
        return self.pose_of(joint.body), Pose() if joint.other is None else self.pose_of(joint.other), particles

    def move(self, joint: Joint, travel: float | None, rate: float | None) -> None:
        self._settle()
        if joint._home is not self:
            raise ValueError(f"This {joint} has been deleted, so it has no bodies to move.")
        posing.move(self._table, lambda body: [each for _, each in self.on(body)], joint, travel, rate)

    def rearranged(self) -> None:
        """A joint has other parts, or another strength."""
        self._packed = None
        self._table.version += 1

    def check(self, joint: Joint) -> None:
        """Refuse a joint that cannot join this world."""
        if joint._home is not None:
            raise ValueError(f"This {joint} is in a world already. Make another.")
        for each in (joint.first, joint.second) if isinstance(joint, Gear) else ():
            if each._home is not self:
                raise ValueError(f"A Gear couples joints of its world, and {each} is not in it, or has been deleted.")
        joint._check_ends(*self._situation(joint))

    def fasten(self, entity: int, components: Iterable[object]) -> None:
        """Take in those of an entity's joints that are new."""
        for joint in components:
            if isinstance(joint, Joint) and joint not in self.held.get(entity, ()):
                self.check(joint)
                slots = [self._table.slots[end] for end in ends_of(joint)]
                squares = self._table.view(layout.MOMENTS)[:, slots] / self._table.view(layout.MASS)[:, slots]
                joint._fasten(*self._situation(joint), math.sqrt(squares.max()))
                self.add(entity, joint)

    def add(self, entity: int, joint: Joint) -> None:
        """Take in a joint that is fixed in its bodies already."""
        self._situation(joint)
        joint._home, self._packed = self, None
        self.held[entity] = sorted([*self.held.get(entity, ()), joint], key=lambda each: each._kind)
        for end in _bodies_of(joint):
            self._on.setdefault(end, set()).add(entity)

    def release(self, entity: int, components: Collection[object]) -> None:
        """Let go of an entity's joints, but for those among these components."""
        for joint in [joint for joint in self.held.get(entity, ()) if not any(joint is each for each in components)]:
            joint._unfasten()
            self.held[entity].remove(joint)
            self._packed = None
        if not self.held.get(entity, True):
            del self.held[entity]

    def on(self, body: int) -> list[tuple[int, Joint]]:
        holders = sorted(self._on.get(body, ()))
        return [
            (entity, joint) for entity in holders for joint in self.held.get(entity, ()) if body in _bodies_of(joint)
        ]

    def gears_on(self, joint: Joint) -> list[tuple[int, Joint]]:
        return [
            (e, gear)
            for e, gear in self.on(joint.body)
            if isinstance(gear, Gear) and joint in (gear.first, gear.second)
        ]

    def forget(self, body: int) -> None:
        self._on.pop(body, None)

    def packed(self) -> tuple[list[tuple[int, Joint]], Array]:
        """The joints by rising entity id, each before its parts, and an array of whose rows they are views."""
        if self._packed is None:
            joints = [(entity, each) for entity, joint in self.whole() for each in (joint, *joint._parts)]
            rows = np.array([joint._numbers.row for _, joint in joints]).reshape(-1, LINKAGE.rows)
            for (_, joint), row in zip(joints, rows, strict=True):
                joint._numbers.row = row
            self._packed, self._fragile = (joints, rows), _fragile(joints)
            self._addresses = dict(zip((joint for _, joint in joints), count(rows.ctypes.data, 8 * LINKAGE.rows)))
        return self._packed

    def whole(self) -> list[tuple[int, Joint]]:
        """The joints by rising entity id, without their parts."""
        return [(entity, joint) for entity in sorted(self.held) for joint in self.held[entity]]

    def are_rough(self) -> bool:
        return bool((self.packed()[1][:, ROUGH] != SMOOTH).any())

    def are_fragile(self) -> bool:
        self.packed()
        return self._fragile is not None

    def overloaded(self) -> list[tuple[int, Joint]]:
        """Those that the last tick has broken."""
        joints, rows = self.packed()
        if self._fragile is None:
            return []
        bearers, starts, strengths = self._fragile
        reactions = np.add.reduceat(rows[bearers, _REACTION][:, :6], starts).reshape(-1, 2, 3)
        over = (np.sqrt(np.square(reactions).sum(axis=2)) > strengths).any(axis=1)
        return [joints[row] for row in bearers[starts[over]].tolist()]

    def begin_frame(self) -> None:
        """Each tick begins by adding the one before to the frame's sums, which must not count the first time."""
        rows = self.packed()[1]
        rows[:, _FRAME], rows[:, LINKAGE["frame_ticks"].start] = -rows[:, _REACTION], -1

    def kept(self) -> Callable[[Container[int] | None], None]:
        """A function that puts the present numbers back: those of the joints of some bodies, or else all."""
        joints, rows = self.packed()
        saved = rows.copy()

        def restore(bodies: Container[int] | None) -> None:
            for (_, joint), row in zip(joints, saved, strict=True):
                if bodies is None or joint.body in bodies:
                    joint._numbers.row[:] = row

        return restore

    def state(self) -> list[Any]:
        """Arrays of all that decides their future."""
        joints, rows = self.packed()
        geared = rows[:, LINKAGE["weight"].start].any()  # released digests have no weights
        fields = [c for c in LINKAGE.fields if c.role in ("state", "setting") and (geared or c.name != "weight")]
        columns = [rows[:, c.start : c.start + c.size] for c in fields]
        ends = np.array([(entity, joint.body, joint.other or 0) for entity, joint in joints])
        return [ends, *columns, *(self._fragile or ())]
