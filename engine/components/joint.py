"""What all joints have: two ends, a reaction, and a row of numbers that compiled code works on."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.columns.component import Watched
from polhode.engine.columns.schema import Column, schema_of
from polhode.engine.columns.table import decoded
from polhode.engine.components.linkage import Linkage, Pose

LINKAGE = schema_of(Linkage)
Z = Vector(0, 0, 1)


def _field(column: Column) -> property:
    rows = slice(column.start, column.start + column.size)

    def write(self: Any, value: Any) -> None:
        self.row[rows] = value.to_array() if hasattr(value, "to_array") else value

    return property(lambda self: decoded(column, self.row[rows].tolist()), write)


class Numbers:
    """A `Linkage` in a row of floats."""

    def __init__(self, row: Array) -> None:
        self.row = row


for _column in LINKAGE.fields:
    setattr(Numbers, _column.name, _field(_column))


class Joint(Watched):
    """Joins the entity `body` to the entity `other`, or with None to the fixed world.

    Its geometry is given in space, as the bodies stand when it is spawned. With `Collisions`, its two bodies pass
    through each other unless it is made with `collide=True`.
    """

    __slots__ = ("_body", "_collide", "_direction", "_numbers", "_other", "_other_point", "_point", "_pose_of")
    _numbers: Any
    _kind: ClassVar[float]
    _passes_torque: ClassVar[bool] = True

    def __init__(
        self,
        body: int,
        other: int | None,
        point: Vector | None,
        other_point: Vector | None,
        direction: Vector = Z,
        collide: bool = False,
    ) -> None:
        name = type(self).__name__
        self._collide = checks.instance(f"{name} collide", collide, bool)
        self._body = checks.count(f"{name} body", body, 1)
        self._other = None if other is None else checks.count(f"{name} other", other, 1)
        if self._body == self._other:
            raise ValueError(f"A {name} cannot join entity {body} to itself. For the fixed world, give other=None.")
        self._point, self._other_point = (
            None if each is None else checks.single(f"{name} {label}", each, Vector)
            for each, label in ((point, "point"), (other_point, "anchor"))
        )
        self._direction = direction
        self._pose_of: Callable[[int], Pose] | None = None  # while it is in a world
        numbers: Any = Numbers(np.zeros(LINKAGE.rows))
        numbers.kind, numbers.lower, numbers.upper, self._numbers = self._kind, -math.inf, math.inf, numbers

    @property
    def body(self) -> int:
        return self._body

    @property
    def other(self) -> int | None:
        return self._other

    @property
    def collide(self) -> bool:
        return self._collide

    @property
    def point(self) -> Vector:
        """Where it now holds `body`, in space."""
        point = self._placed()[0]
        return Vector() if point is None else point

    @property
    def force(self) -> Vector:
        """Its mean force on `body` over the last tick, in space. `other` has the opposite."""
        return self._numbers.force  # type: ignore[no-any-return]

    @property
    def torque(self) -> Bivector:
        """Its mean torque on `body` over the last tick, about `point`, in space."""
        return self._numbers.torque  # type: ignore[no-any-return]

    def _ends(self) -> tuple[Pose, Pose] | None:
        if self._pose_of is None:
            return None
        return self._pose_of(self._body), Pose() if self._other is None else self._pose_of(self._other)

    def _placed(self) -> tuple[Vector | None, Vector | None, Vector]:
        """Its two points and its direction in space: as they now are, or else as they were given."""
        if (ends := self._ends()) is None:
            return self._point, self._other_point, self._direction
        (body, other), numbers = ends, self._numbers
        return (
            body.position + body.rotor.rotate(numbers.arm),
            other.position + other.rotor.rotate(numbers.other_arm) + numbers.anchor,
            (other.rotor * numbers.other_frame).rotate(Z),
        )

    def _points(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> tuple[Vector, Vector]:
        """Where it would hold each end."""
        point = (other if particles[1] else body).position if self._point is None else self._point
        return point, point

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        points = self._points(body, other, particles)
        for entity, end, point, particle in zip((self.body, self.other), (body, other), points, particles, strict=True):
            if particle and abs(point - end.position) > 1e-9 * (1 + abs(point)):
                raise ValueError(
                    f"Entity {entity} is a Particle at {end.position}, so a {type(self).__name__} cannot hold it at "
                    f"{point}. A Strut keeps it at a distance."
                )

    def _fasten(self, body: Pose, other: Pose, particles: tuple[bool, bool], gyration: float) -> None:
        """Fix it in the bodies, as they stand. `gyration` is their largest radius of gyration."""
        numbers, frame = self._numbers, Rotor.between(Z, self._direction)
        point, other_point = self._points(body, other, particles)
        numbers.row[: LINKAGE.rows_of("state", "ledger")] = 0.0
        numbers.arm = Vector() if particles[0] else (~body.rotor).rotate(point - body.position)
        numbers.anchor = other_point if self._other is None else Vector()
        inside = self._other is None or particles[1]
        numbers.other_arm = Vector() if inside else (~other.rotor).rotate(other_point - other.position)
        numbers.frame, numbers.other_frame = ~body.rotor * frame, ~other.rotor * frame
        numbers.length, numbers.rigid = abs(point - other_point), self._passes_torque and not any(particles)
        numbers.size = max(abs(numbers.arm), abs(numbers.other_arm), numbers.length, gyration) or 1.0

    def _unfasten(self) -> None:
        self._point, self._other_point, self._direction = self._placed()
        self._pose_of, self._numbers.row = None, self._numbers.row.copy()

    def _values(self) -> dict[str, Any]:
        point, other_point, direction = self._placed()
        row = self._numbers.row.tolist()
        numbers = {c.name: tuple(row[c.start : c.start + c.size]) for c in LINKAGE.fields if c.role != "scratch"}
        given = {"body": self._body, "other": self._other, "point": point, "other_point": other_point}
        return given | {"direction": direction, "collide": self._collide, "numbers": numbers}

    @classmethod
    def _from_values(cls, values: dict[str, Any]) -> Self:
        joint = object.__new__(cls)
        Joint.__init__(joint, *(values[name] for name in ("body", "other", "point", "other_point", "direction")))
        joint._collide = bool(values.get("collide"))
        for name, value in values["numbers"].items():
            setattr(joint._numbers, LINKAGE[name].name, value)
        return joint

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle is in no world."""
        return self._from_values, (self._values(),), getattr(self, "__dict__", None) or None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._body}, {self._other})"


def linkage_of(joint: Joint) -> Linkage:
    """A joint's numbers, for those who draw it."""
    return joint._numbers  # type: ignore[no-any-return]
