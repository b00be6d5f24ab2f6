"""The joints that act along the line between two points."""

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.components import linkage
from polhode.engine.components.joint import Joint, Z
from polhode.engine.components.linkage import Pose

_REACHES = 1 + 1e-9  # a rope that falls short only by rounding still does


class _Tie(Joint):
    __slots__ = ()
    _passes_torque = False

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector | None = None,
        anchor: Vector | None = None,
        collide: bool = False,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        if other is None and anchor is None:
            raise ValueError(
                f"A {type(self).__name__} to the fixed world needs an anchor: the point in space at its far end."
            )
        super().__init__(body, other, point, anchor, Z, collide, (break_force, break_torque))

    @property
    def anchor(self) -> Vector:
        """Where its far end now is, in space, in m."""
        anchor = self._placed()[1]
        return Vector() if anchor is None else anchor

    def _points(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> tuple[Vector, Vector]:
        point, anchor = self._point, self._other_point
        return body.position if point is None else point, other.position if anchor is None else anchor

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        point, anchor = self._points(body, other, particles)
        if abs(point - anchor) <= 1e-12 * abs(point):
            raise ValueError(
                f"A {type(self).__name__} needs a length, but both its ends are at {point}. "
                "A BallJoint joins two points."
            )
        super()._check_ends(body, other, particles)


class Strut(_Tie):
    """Keeps `point` of `body` at its present distance from `anchor`, a point of `other` or of the fixed world.

    Both are given in space. Each is its body's centre if left out.
    """

    __slots__ = ()
    _kind = linkage.STRUT

    @property
    def length(self) -> float:
        """In metres."""
        return self._numbers.length  # type: ignore[no-any-return]


class Rope(_Tie):
    """A `Strut` that can go slack. It has no mass, does not stretch, and does not bounce when it comes taut.

    With no `length`, it is just taut when it is spawned. Its two bodies still collide, unless `collide` is False.
    """

    __slots__ = ()
    _kind = linkage.ROPE

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector | None = None,
        anchor: Vector | None = None,
        length: float | None = None,
        collide: bool = True,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        super().__init__(
            body, other, point=point, anchor=anchor, collide=collide, break_force=break_force, break_torque=break_torque
        )
        self._numbers.upper = 0.0 if length is None else checks.positive("Rope length", length)

    @property
    def length(self) -> float:
        """In metres. If you shorten it past the distance of its ends, they are moved to fit."""
        return self._numbers.upper  # type: ignore[no-any-return]

    @length.setter
    def length(self, length: float) -> None:
        self._numbers.upper = self._numbers.length = checks.positive("Rope length", length)

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        if not self.length:
            return super()._check_ends(body, other, particles)
        point, anchor = self._points(body, other, particles)
        if abs(point - anchor) > _REACHES * self.length:
            raise ValueError(f"A Rope of length {self.length:g} cannot join points {abs(point - anchor):g} m apart.")
        Joint._check_ends(self, body, other, particles)

    def _fasten(self, body: Pose, other: Pose, particles: tuple[bool, bool], gyration: float) -> None:
        super()._fasten(body, other, particles, gyration)
        self.length = self.length or self._numbers.length
        self._numbers.size = max(self._numbers.size, self.length)
