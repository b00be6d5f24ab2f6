"""The kinds of joint. Spawn each as an entity of its own."""

from typing import Unpack

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.components import linkage
from polhode.engine.components.drive import Driven, Settings
from polhode.engine.components.joint import Joint
from polhode.engine.components.linkage import Pose


def _unit(name: str, direction: Vector, given: object) -> Vector:
    if not abs(direction):
        raise ValueError(f"{name} must not be zero, as {given} is.")
    return direction.normalized()


class Hinge(Driven):
    """Lets `body` turn against `other` in one `plane`, about a `point`. `other=None` is the fixed world."""

    __slots__ = ()
    _kind = linkage.HINGE

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector,
        plane: Bivector,
        collide: bool = False,
        **settings: Unpack[Settings],
    ) -> None:
        axis = _unit("Hinge plane", checks.single("Hinge plane", plane, Bivector).dual(), plane)
        super().__init__(body, other, checks.single("Hinge point", point, Vector), None, axis, collide)
        self._set(settings)

    @property
    def plane(self) -> Bivector:
        """As it now lies in space."""
        return Bivector.from_dual(self._placed()[2])

    @property
    def angle(self) -> float:
        """How far `body` has turned against `other`, in the plane's sense. Whole turns count."""
        return self._travel_and_rate()[0]

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        if any(particles):
            raise ValueError(
                f"Entity {self.body if particles[0] else self.other} is a Particle, which has no attitude for a Hinge "
                "to hold. Two Struts to points on the axis keep it on a circle."
            )


class Slider(Driven):
    """Lets `body` move along a `direction` of `other`, and not turn. It holds the body's centre, or `point`."""

    __slots__ = ()
    _kind = linkage.SLIDER

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        direction: Vector,
        point: Vector | None = None,
        collide: bool = False,
        **settings: Unpack[Settings],
    ) -> None:
        along = _unit("Slider direction", checks.single("Slider direction", direction, Vector), direction)
        super().__init__(body, other, point, None, along, collide)
        self._set(settings)

    @property
    def direction(self) -> Vector:
        """As it now points in space."""
        return self._placed()[2]

    @property
    def displacement(self) -> float:
        """How far `body` has moved along the direction."""
        return self._travel_and_rate()[0]

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        if particles[1]:
            raise ValueError(
                f"Entity {self.other} is a Particle, which has no attitude to carry a Slider's direction. "
                "Give it as the body, which slides."
            )
        super()._check_ends(body, other, particles)


class BallJoint(Joint):
    """Keeps a `point` of two bodies together, and lets them turn freely."""

    __slots__ = ()
    _kind, _passes_torque = linkage.BALL, False

    def __init__(self, body: int, other: int | None = None, *, point: Vector, collide: bool = False) -> None:
        super().__init__(body, other, checks.single("BallJoint point", point, Vector), None, collide=collide)


class Weld(Joint):
    """Makes two bodies move as one. Its `torque` is about the body's centre, or about `point`."""

    __slots__ = ()
    _kind = linkage.WELD

    def __init__(
        self, body: int, other: int | None = None, *, point: Vector | None = None, collide: bool = False
    ) -> None:
        super().__init__(body, other, point, None, collide=collide)


class Strut(Joint):
    """Keeps `point` of `body` at its present distance from `anchor`, a point of `other` or of the fixed world.

    Both are given in space. Each is its body's centre if left out.
    """

    __slots__ = ()
    _kind, _passes_torque = linkage.STRUT, False

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector | None = None,
        anchor: Vector | None = None,
        collide: bool = False,
    ) -> None:
        if other is None and anchor is None:
            raise ValueError("A Strut to the fixed world needs an anchor: the point in space at its far end.")
        super().__init__(body, other, point, anchor, collide=collide)

    @property
    def anchor(self) -> Vector:
        """Where its far end now is, in space."""
        anchor = self._placed()[1]
        return Vector() if anchor is None else anchor

    @property
    def length(self) -> float:
        return self._numbers.length  # type: ignore[no-any-return]

    def _points(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> tuple[Vector, Vector]:
        point, anchor = self._point, self._other_point
        return body.position if point is None else point, other.position if anchor is None else anchor

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        point, anchor = self._points(body, other, particles)
        if abs(point - anchor) <= 1e-12 * abs(point):
            raise ValueError(f"A Strut needs a length, but both its ends are at {point}. A BallJoint joins two points.")
        super()._check_ends(body, other, particles)


KINDS = (Hinge, Slider, BallJoint, Weld, Strut)
