"""The ball joint. Each of its limits, and each plane of its friction and damping, is a part of its own."""

import math
from typing import Any

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components import linkage
from polhode.engine.components.drive import bounds
from polhode.engine.components.joint import Joint, JointPart, Z, copy_geometry, unit
from polhode.engine.components.linkage import Pose

_AXES = Rotor(), Rotor.between(Z, Vector(1, 0, 0)), Rotor.between(Z, Vector(0, 1, 0))
_PURPOSE = "for a BallJoint's limits, friction or damping to act on."


class BallJoint(Joint):
    """Keeps a `point` of two bodies together, and lets them turn.

    `swing` and `twist` limit that, from where they stand when it is spawned. They need a `direction`: that of the
    limb, in space. `friction` and `damping` oppose the turning alike in every plane.
    """

    __slots__ = ()
    _kind, _passes_torque = linkage.BALL, False

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector,
        direction: Vector | None = None,
        swing: float | None = None,
        twist: tuple[float, float] | None = None,
        friction: float = 0.0,
        damping: float = 0.0,
        collide: bool = False,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        if direction is None and not (swing is None and twist is None):
            raise ValueError("A BallJoint with a swing or a twist needs a direction: that of the limb, in space.")
        along = Z if direction is None else unit("BallJoint direction", direction, Vector)
        point = checks.single("BallJoint point", point, Vector)
        super().__init__(body, other, point, None, along, collide, (break_force, break_torque))
        self.swing, self.twist, self.friction, self.damping = swing, twist, friction, damping

    @property
    def direction(self) -> Vector:
        """The middle of its swing, as it now points in space."""
        return self._placed()[2]

    @property
    def swing(self) -> float | None:
        """The most that the body's copy of the direction may lean from the other's, in radians."""
        return next((float(each.upper) for each in self._rows(linkage.SWING)), None)

    @swing.setter
    def swing(self, angle: float | None) -> None:
        if angle is not None and not checks.positive("BallJoint swing", angle) < math.pi:
            raise ValueError(f"BallJoint swing is in radians, and must be less than π, not {angle}.")
        for each in self._have(linkage.SWING, angle is not None):
            each.upper = angle

    @property
    def twist(self) -> tuple[float, float] | None:
        """The least and the greatest turn of the body about the direction, in radians."""
        return next(((each.lower, each.upper) for each in self._rows(linkage.TWIST)), None)

    @twist.setter
    def twist(self, limits: tuple[float, float] | None) -> None:
        lower, upper = bounds("BallJoint twist", limits)
        for each in self._have(linkage.TWIST, limits is not None):
            each.lower, each.upper = lower, upper

    @property
    def friction(self) -> float:
        """The torque of dry friction, in N m."""
        return next((float(each.friction) for each in self._rows(linkage.TURN)), 0.0)

    @friction.setter
    def friction(self, torque: float) -> None:
        self._resist(checks.not_negative("BallJoint friction", torque), self.damping)

    @property
    def damping(self) -> float:
        """The torque for each rad/s, in N m s."""
        return next((float(each.damping) for each in self._rows(linkage.TURN)), 0.0)

    @damping.setter
    def damping(self, coefficient: float) -> None:
        self._resist(self.friction, checks.not_negative("BallJoint damping", coefficient))

    def _resist(self, friction: float, damping: float) -> None:
        for each in self._have(linkage.TURN, len(_AXES) * bool(friction or damping)):
            each.friction, each.damping = friction, damping

    def _rows(self, kind: float) -> list[Any]:
        return [part._numbers for part in self._parts if part._numbers.kind == kind]

    def _have(self, kind: float, count: int) -> list[Any]:
        """The numbers of its parts of this kind, of which it then has so many."""
        if len(self._rows(kind)) != count:
            if count and self._home:
                self._need_attitudes(self._home.particles_of(self), _PURPOSE)
            parts = [part for part in self._parts if part._numbers.kind != kind]
            parts += [JointPart(self.body, self.other, kind) for _ in range(count)]
            self._parts = sorted(parts, key=lambda part: part._numbers.kind)
            if self._home:
                self._place_parts()
                self._home.rearranged()
        return self._rows(kind)

    def _place_parts(self) -> None:
        for part in self._parts:
            copy_geometry(self, part)
            part._numbers.rigid = 1.0
        for each, turn in zip(self._rows(linkage.TURN), _AXES, strict=False):
            each.frame, each.other_frame = each.frame * turn, each.other_frame * turn

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        if self._parts:
            self._need_attitudes(particles, _PURPOSE)
        super()._check_ends(body, other, particles)

    def _fasten(self, body: Pose, other: Pose, particles: tuple[bool, bool], gyration: float) -> None:
        super()._fasten(body, other, particles, gyration)
        self._place_parts()
        for part in self._parts:
            part._forget()
