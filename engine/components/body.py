"""What a body is: its mass, its place and its spin."""

from __future__ import annotations

from typing import Self

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector, VectorLike
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.component import Component
from polhode.engine.columns.layout import AXES, CENTER, CORE
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.moments import Moments
from polhode.engine.inertia.shapes import Shape
from polhode.engine.laws.state import Directed


class Particle(Component, within=CORE["particle"], holds=("rotor", "moments", "axes", "center")):
    """A point mass."""

    __slots__ = ()
    mass: float
    """In kg."""
    position: Vector
    """Of the centre of mass, in space, in m."""
    velocity: Vector
    """Of the centre of mass, in space, in m/s."""

    def __init__(self, mass: float = 1.0, *, position: VectorLike = Vector(), velocity: VectorLike = Vector()) -> None:
        super().__init__(mass=mass, position=position, velocity=velocity)


class RigidBody(Component, within=CORE["rigid"], holds=("axes", "center")):
    """Principal moments, mass, attitude, and the position and velocity of the centre of mass.

    The *body frame* is the principal frame at the centre of mass, and `rotor` turns it into space. A body
    made from a shape or an inertia also remembers the *own axes* in which that was given.
    """

    __slots__ = ()
    _needs_attitude = True
    mass: float
    """In kg."""
    position: Vector
    """Of the centre of mass, in space, in m."""
    velocity: Vector
    """Of the centre of mass, in space, in m/s."""
    moments: Moments
    """The principal moments about the centre of mass, in kg m²."""
    rotor: Rotor
    """The attitude: it turns the body frame into space."""

    def __init__(
        self,
        moments: Moments,
        mass: float = 1.0,
        *,
        rotor: Rotor = Rotor(),
        position: VectorLike = Vector(),
        velocity: VectorLike = Vector(),
    ) -> None:
        super().__init__(moments=moments, mass=mass, rotor=rotor, position=position, velocity=velocity)

    @classmethod
    def from_inertia(
        cls,
        inertia: Inertia,
        *,
        rotor: Rotor = Rotor(),
        position: VectorLike = Vector(),
        velocity: VectorLike = Vector(),
    ) -> Self:
        """A body with any inertia. Here `rotor` is the attitude of the inertia's own axes."""
        moments, axes = checks.instance("inertia", inertia, Inertia).principal()
        body = cls(moments, inertia.mass, position=position, velocity=velocity)
        body._write(AXES, axes)
        body._write(CENTER, inertia.center)
        body.own_rotor = rotor
        return body

    @classmethod
    def solid(
        cls,
        shape: Shape,
        *,
        mass: float | None = None,
        density: float | None = None,
        rotor: Rotor = Rotor(),
        position: VectorLike = Vector(),
        velocity: VectorLike = Vector(),
    ) -> Self:
        """A body with a shape's inertia. Here `rotor` is the attitude of the shape's own axes."""
        inertia = checks.instance("shape", shape, Shape).inertia(mass=mass, density=density)
        return cls.from_inertia(inertia, rotor=rotor, position=position, velocity=velocity)

    @property
    def axes(self) -> Rotor:
        """The rotor that takes body-frame components to own-axes components."""
        return self._read(AXES)  # type: ignore[no-any-return]

    @property
    def own_rotor(self) -> Rotor:
        """The attitude of the own axes."""
        return self.rotor * ~self.axes

    @own_rotor.setter
    def own_rotor(self, rotor: Rotor) -> None:
        self.rotor = checks.single("RigidBody rotor", rotor, Rotor) * self.axes

    def from_own(self, value: Directed) -> Directed:
        """A spin, a torque or a direction in the own axes, as the body frame has it."""
        return (~self.axes).rotate(value)

    def point_from_own(self, point: Vector) -> Vector:
        """A point in the own axes, as a body point: from the centre of mass, in the body frame."""
        center: Vector = self._read(CENTER)
        return self.from_own(checks.instance("point", point, Vector) - center)


class AngularState(Component, within=CORE["spinning"]):
    """The angular velocity Ω, in the body frame."""

    __slots__ = ()
    _needs_attitude = True
    omega: Bivector = Bivector()
    """In rad/s."""
