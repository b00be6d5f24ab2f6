"""What all joints have: two ends, a reaction, and a row of numbers that compiled code works on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.columns.component import Watched
from polhode.engine.columns.schema import Column, schema_of
from polhode.engine.columns.table import decoded
from polhode.engine.components.linkage import TURN, Linkage, Pose

LINKAGE = schema_of(Linkage)
Z = Vector(0, 0, 1)
_GEOMETRY = slice(LINKAGE["rigid"].start, LINKAGE["size"].start + 1)


def _field(column: Column) -> property:
    start, rows = column.start, slice(column.start, column.start + column.size)
    if column.kind is float:
        return property(lambda self: self.row.item(start), lambda self, value: self.row.__setitem__(start, value))

    def write(self: Any, value: Any) -> None:
        self.row[rows] = value.to_array() if hasattr(value, "to_array") else value

    return property(lambda self: decoded(column, self.row[rows].tolist()), write)


class Numbers:
    """A `Linkage` in a row of floats."""

    def __init__(self, row: Array) -> None:
        self.row = row


for _column in LINKAGE.fields:
    setattr(Numbers, _column.name, _field(_column))


def blank(kind: float) -> Any:
    """The numbers of a joint that has no limits, and no geometry yet."""
    numbers: Any = Numbers(np.zeros(LINKAGE.rows))
    numbers.kind, numbers.lower, numbers.upper = kind, -math.inf, math.inf
    return numbers


def unit(name: str, given: object, kind: type[Vector] | type[Bivector]) -> Vector:
    """A direction, or the one across a plane."""
    value = checks.single(name, given, kind)
    direction = value.dual() if isinstance(value, Bivector) else value
    assert isinstance(direction, Vector)
    if not abs(direction):
        raise ValueError(f"{name} must not be zero, as {given} is.")
    return direction.normalized()


class Home(Protocol):
    """The world that a joint is in."""

    framed: bool  # whether its last ticks were a frame of `advance`

    def pose_of(self, entity: int) -> Pose: ...

    def travel_and_rate(self, joint: Joint) -> Sequence[float]: ...

    def particles_of(self, joint: Joint) -> tuple[bool, bool]: ...

    def move(self, joint: Joint, travel: float | None, rate: float | None) -> None: ...

    def rearranged(self) -> None: ...


class Joint(Watched):
    """Joins the entity `body` to the entity `other`, or with None to the fixed world.

    Its geometry is given in space, as the bodies stand when it is spawned. With `Collisions`, its two bodies pass
    through each other unless it is made with `collide=True`. It breaks after a tick in which its `force` is over
    `break_force`, or its `torque` over `break_torque`.
    """

    __slots__ = (
        "_body",
        "_collide",
        "_direction",
        "_home",
        "_numbers",
        "_other",
        "_other_point",
        "_parts",
        "_point",
        "_strength",
    )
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
        strength: tuple[float | None, float | None] = (None, None),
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
        self._home: Home | None = None
        self._numbers, self._parts, self._strength = blank(self._kind), list[JointPart](), [math.inf, math.inf]
        self.break_force, self.break_torque = strength

    @property
    def body(self) -> int:
        """The entity that it holds."""
        return self._body

    @property
    def other(self) -> int | None:
        """The entity at its other end; None for the fixed world."""
        return self._other

    @property
    def collide(self) -> bool:
        """Whether its two bodies meet each other, in a world with `Collisions`."""
        return self._collide

    @property
    def point(self) -> Vector:
        """Where it now holds `body`, in space, in m."""
        point = self._placed()[0]
        return Vector() if point is None else point

    @property
    def force(self) -> Vector:
        """Its mean force on `body` over the last tick or frame, in space, in N. `other` has the opposite."""
        return self._mean("force")  # type: ignore[no-any-return]

    @property
    def torque(self) -> Bivector:
        """Its mean torque on `body` over the same time, about `point`, in space, in N m."""
        return self._mean("torque")  # type: ignore[no-any-return]

    @property
    def break_force(self) -> float | None:
        """The force that breaks it, in N; None if none does."""
        return None if self._strength[0] == math.inf else self._strength[0]

    @break_force.setter
    def break_force(self, value: float | None) -> None:
        self._set_strength(0, "break_force", value)

    @property
    def break_torque(self) -> float | None:
        """The torque that breaks it, in N m; None if none does."""
        return None if self._strength[1] == math.inf else self._strength[1]

    @break_torque.setter
    def break_torque(self, value: float | None) -> None:
        self._set_strength(1, "break_torque", value)

    def _set_strength(self, k: int, name: str, value: float | None) -> None:
        unbreakable = value is None or (isinstance(value, float) and value == math.inf)
        self._strength[k] = math.inf if unbreakable else checks.positive(f"{type(self).__name__} {name}", value)
        if self._home:
            self._home.rearranged()

    def _bearers(self) -> list[Joint]:
        """Itself, and those of its parts that act on `body`."""
        return [self, *self._parts]

    def _mean(self, name: str) -> Any:
        def mean(numbers: Any) -> Any:
            last, before = getattr(numbers, name), numbers.frame_ticks if self._home and self._home.framed else 0
            return (getattr(numbers, f"frame_{name}") + last) / (before + 1) if before > 0 else last

        first, *others = (mean(each._numbers) for each in self._bearers())
        return summed(others, first)

    def _ends(self) -> tuple[Pose, Pose] | None:
        if self._home is None:
            return None
        return self._home.pose_of(self._body), Pose() if self._other is None else self._home.pose_of(self._other)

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

    def _need_attitudes(self, particles: tuple[bool, bool], purpose: str) -> None:
        if any(particles):
            entity = self.body if particles[0] else self.other
            raise ValueError(f"Entity {entity} is a Particle, which has no attitude {purpose}")

    def _fasten(self, body: Pose, other: Pose, particles: tuple[bool, bool], gyration: float) -> None:
        """Fix it in the bodies, as they stand. `gyration` is their largest radius of gyration."""
        numbers, frame = self._numbers, Rotor.between(Z, self._direction)
        point, other_point = self._points(body, other, particles)
        self._forget()
        numbers.arm = Vector() if particles[0] else (~body.rotor).rotate(point - body.position)
        numbers.anchor = other_point if self._other is None else Vector()
        inside = self._other is None or particles[1]
        numbers.other_arm = Vector() if inside else (~other.rotor).rotate(other_point - other.position)
        numbers.frame, numbers.other_frame = ~body.rotor * frame, ~other.rotor * frame
        numbers.length, numbers.rigid = abs(point - other_point), self._passes_torque and not any(particles)
        numbers.size = max(abs(numbers.arm), abs(numbers.other_arm), numbers.length, gyration) or 1.0

    def _forget(self) -> None:
        """Drop all that ticks have left in its numbers."""
        self._numbers.row[: LINKAGE.rows_of("state", "ledger")] = 0.0
        self._numbers.frame_ticks = -1

    def _unfasten(self) -> None:
        self._point, self._other_point, self._direction = self._placed()
        self._home = None
        for each in (self, *self._parts):
            each._numbers.row = each._numbers.row.copy()

    def _stored_numbers(self) -> dict[str, tuple[float, ...]]:
        row = self._numbers.row.tolist()
        return {c.name: tuple(row[c.start : c.start + c.size]) for c in LINKAGE.fields if c.role != "scratch"}

    def _restore_numbers(self, stored: dict[str, tuple[float, ...]]) -> None:
        for name, value in stored.items():
            column = LINKAGE[name]
            self._numbers.row[column.start : column.start + column.size] = value

    def _values(self) -> dict[str, Any]:
        point, other_point, direction = self._placed()
        given = {"body": self._body, "other": self._other, "point": point, "other_point": other_point}
        parts = [(part.body, part.other, part._stored_numbers()) for part in self._parts]
        more = {"parts": parts, "strength": (self.break_force, self.break_torque)}
        return given | {"direction": direction, "collide": self._collide, "numbers": self._stored_numbers()} | more

    @classmethod
    def _from_values(cls, values: dict[str, Any]) -> Self:
        joint, given = (
            object.__new__(cls),
            (values[name] for name in ("body", "other", "point", "other_point", "direction")),
        )
        Joint.__init__(joint, *given)
        joint._collide, (joint.break_force, joint.break_torque) = (
            bool(values.get("collide")),
            values.get("strength", (None, None)),
        )
        joint._restore_numbers(values["numbers"])
        for body, other, numbers in values.get("parts", ()):
            joint._parts.append(JointPart(body, other, JointPart._kind))
            joint._parts[-1]._restore_numbers(numbers)
        return joint

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle is in no world."""
        return self._from_values, (self._values(),), getattr(self, "__dict__", None) or None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._body}, {self._other})"


class JointPart(Joint):
    """One more row of numbers of some joint. It is no component."""

    __slots__ = ()
    _kind = TURN

    def __init__(self, body: int, other: int | None, kind: float) -> None:
        super().__init__(body, other, None, None, collide=True)
        self._numbers.kind, self._numbers.frame_ticks = kind, -1


def copy_geometry(source: Joint, target: Joint) -> None:
    target._numbers.row[_GEOMETRY] = source._numbers.row[_GEOMETRY]


def linkage_of(joint: Joint) -> Linkage:
    """A joint's numbers, for those who draw it."""
    return joint._numbers  # type: ignore[no-any-return]
