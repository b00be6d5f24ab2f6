"""The joints of a world, and the one array that holds their numbers."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.columns.table import Table
from polhode.engine.components.joint import LINKAGE, Joint
from polhode.engine.components.linkage import Pose
from polhode.engine.components.spring import ends_of

_MOTION = layout.ROTOR, layout.POSITION, layout.OMEGA, layout.VELOCITY


class Joints:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.held: dict[int, list[Joint]] = {}  # by the entity that has them
        self._on: dict[int, set[int]] = {}  # for each body, the entities that have had a joint on it
        self._packed: tuple[list[tuple[int, Joint]], Array] | None = None

    def _pose_of(self, entity: int) -> Pose:
        return Pose(*(self._table.read(self._table.slots[entity], column) for column in _MOTION))

    def _situation(self, joint: Joint) -> tuple[Pose, Pose, tuple[bool, bool]]:
        table = self._table
        if lost := [entity for entity in ends_of(joint) if entity not in table.slots]:
            raise ValueError(f"{joint} joins bodies or particles of its world, and entity {lost[0]} is none.")
        particles = [bool(table.read(table.slots[entity], layout.CORE["particle"])) for entity in ends_of(joint)]
        other = Pose() if joint.other is None else self._pose_of(joint.other)
        return self._pose_of(joint.body), other, (particles[0], particles[1:] == [True])

    def check(self, joint: Joint) -> None:
        """Refuse a joint that cannot join this world."""
        if joint._pose_of is not None:
            raise ValueError(f"This {joint} is in a world already. Make another.")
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
        joint._pose_of, self._packed = self._pose_of, None
        self.held[entity] = sorted([*self.held.get(entity, ()), joint], key=lambda each: each._kind)
        for end in ends_of(joint):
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
        return [(entity, joint) for entity in holders for joint in self.held.get(entity, ()) if body in ends_of(joint)]

    def forget(self, body: int) -> None:
        self._on.pop(body, None)

    def packed(self) -> tuple[list[tuple[int, Joint]], Array]:
        """The joints by rising entity id, and an array with a row for each. The joints are views of those rows."""
        if self._packed is None:
            joints = [(entity, joint) for entity in sorted(self.held) for joint in self.held[entity]]
            rows = np.array([joint._numbers.row for _, joint in joints]).reshape(-1, LINKAGE.rows)
            for (_, joint), row in zip(joints, rows, strict=True):
                joint._numbers.row = row
            self._packed = joints, rows
        return self._packed

    def kept(self) -> Callable[[], None]:
        """A function that puts the present numbers back."""
        joints, rows = self.packed()
        saved = rows.copy()

        def restore() -> None:
            for (_, joint), row in zip(joints, saved, strict=True):
                joint._numbers.row[:] = row

        return restore

    def state(self) -> list[Any]:
        """Arrays of all that decides their future."""
        joints, rows = self.packed()
        columns = [rows[:, c.start : c.start + c.size] for c in LINKAGE.fields if c.role in ("state", "setting")]
        return [np.array([(entity, joint.body, joint.other or 0) for entity, joint in joints]), *columns]
