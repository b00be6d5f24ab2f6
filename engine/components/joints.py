"""The joints that leave no freedom, or some in a line or a plane. Spawn each as an entity of its own."""

import math
from typing import Any, Self, Unpack

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components import linkage
from polhode.engine.components.drive import Driven, Settings
from polhode.engine.components.joint import Joint, Z, unit
from polhode.engine.components.linkage import Pose

_SQUARE = 1e-3  # the cosine that still counts as a right angle: enough for planes typed with four digits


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
        axis = unit("Hinge plane", plane, Bivector)
        super().__init__(body, other, checks.single("Hinge point", point, Vector), None, axis, collide)
        self._set(settings)

    @property
    def plane(self) -> Bivector:
        """As it now lies in space."""
        return Bivector.from_dual(self._placed()[2])

    @property
    def angle(self) -> float:
        """How far `body` has turned against `other` in the plane's sense, in rad. Whole turns count. Setting it, or the
        rate, moves all that hangs on the hinge.
        """
        return self._travel_and_rate()[0]

    @angle.setter
    def angle(self, angle: float) -> None:
        self._move(checks.number("Hinge angle", angle), None)

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        self._need_attitudes(particles, "for a Hinge to hold. Two Struts to points on the axis keep it on a circle.")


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
        along = unit("Slider direction", direction, Vector)
        super().__init__(body, other, point, None, along, collide)
        self._set(settings)

    @property
    def direction(self) -> Vector:
        """As it now points in space."""
        return self._placed()[2]

    @property
    def displacement(self) -> float:
        """How far `body` has moved along the direction, in m. Setting it, or the rate, moves all that hangs on the
        slider.
        """
        return self._travel_and_rate()[0]

    @displacement.setter
    def displacement(self, displacement: float) -> None:
        self._move(checks.number("Slider displacement", displacement), None)

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        self._need_attitudes((False, particles[1]), "to carry a Slider's direction. Give it as the body, which slides.")
        super()._check_ends(body, other, particles)


class Weld(Joint):
    """Makes two bodies move as one. Its `torque` is about the body's centre, or about `point`."""

    __slots__ = ()
    _kind = linkage.WELD

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector | None = None,
        collide: bool = False,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        super().__init__(body, other, point, None, Z, collide, (break_force, break_torque))


class CylindricalJoint(Joint):
    """Lets `body` slide along a line of `other`, and turn about it. The line runs through `point`, along
    `direction`.
    """

    __slots__ = ()
    _kind = linkage.CYLINDRICAL

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector,
        direction: Vector,
        collide: bool = False,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        point, along = (
            checks.single("CylindricalJoint point", point, Vector),
            unit("CylindricalJoint direction", direction, Vector),
        )
        super().__init__(body, other, point, None, along, collide, (break_force, break_torque))

    @property
    def direction(self) -> Vector:
        """As it now points in space."""
        return self._placed()[2]

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        self._need_attitudes((False, particles[1]), "to carry a line. Give it as the body, which slides.")
        super()._check_ends(body, other, particles)


class PlanarJoint(Joint):
    """Lets `body` move and turn within a `plane` of `other`. It holds the body's centre, or `point`."""

    __slots__ = ()
    _kind = linkage.PLANAR

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        plane: Bivector,
        point: Vector | None = None,
        collide: bool = False,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        across = unit("PlanarJoint plane", plane, Bivector)
        super().__init__(body, other, point, None, across, collide, (break_force, break_torque))

    @property
    def plane(self) -> Bivector:
        """As it now lies in space."""
        return Bivector.from_dual(self._placed()[2])

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        self._need_attitudes((False, particles[1]), "to carry a plane. Give it as the body, which slides.")
        super()._check_ends(body, other, particles)


class UniversalJoint(Joint):
    """Cardan's joint: a cross at `point`, on which `body` turns in `plane`, and `other` in `other_plane`.

    The two planes are at right angles.
    """

    __slots__ = ("_arm",)
    _kind = linkage.UNIVERSAL

    def __init__(
        self,
        body: int,
        other: int | None = None,
        *,
        point: Vector,
        plane: Bivector,
        other_plane: Bivector,
        collide: bool = False,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        self._arm = unit("UniversalJoint plane", plane, Bivector)
        other_arm = unit("UniversalJoint other_plane", other_plane, Bivector)
        if abs(cosine := self._arm | other_arm) > _SQUARE:
            angle = math.degrees(math.acos(min(1.0, abs(cosine))))
            raise ValueError(f"A UniversalJoint's plane and other_plane must be at right angles, not at {angle:.4g}°.")
        point = checks.single("UniversalJoint point", point, Vector)
        super().__init__(body, other, point, None, other_arm, collide, (break_force, break_torque))

    @property
    def plane(self) -> Bivector:
        """As it now lies in space."""
        ends = self._ends()
        return Bivector.from_dual((ends[0].rotor * self._numbers.frame).rotate(Z) if ends else self._arm)

    @property
    def other_plane(self) -> Bivector:
        """As it now lies in space."""
        return Bivector.from_dual(self._placed()[2])

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        self._need_attitudes(particles, "for a UniversalJoint to hold. Use a BallJoint.")

    def _fasten(self, body: Pose, other: Pose, particles: tuple[bool, bool], gyration: float) -> None:
        super()._fasten(body, other, particles, gyration)
        self._numbers.frame = ~body.rotor * Rotor.between(Z, self._arm)
        self._numbers.length = self._arm | self._direction

    def _unfasten(self) -> None:
        self._arm = self.plane.dual()
        super()._unfasten()

    def _values(self) -> dict[str, Any]:
        return super()._values() | {"arm": self.plane.dual()}

    @classmethod
    def _from_values(cls, values: dict[str, Any]) -> Self:
        joint = super()._from_values(values)
        joint._arm = values["arm"]
        return joint
