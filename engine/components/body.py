"""What a body is: its mass, its place and its spin."""

from __future__ import annotations

from typing import Self, TypeVar

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components.stored import Field, Stored, element_field, number_field
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.moments import Moments, moments_of
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import layout

Directed = TypeVar("Directed", Vector, Bivector)


class _Massive(Stored):
    __slots__ = ()
    _COLUMNS = (
        *(layout.MASS, layout.POSITION, layout.VELOCITY),
        *(layout.ROTOR, layout.MOMENTS, layout.AXES, layout.CENTER),
    )
    mass = number_field(layout.MASS, checks.positive)
    position = element_field(layout.POSITION, Vector)
    velocity = element_field(layout.VELOCITY, Vector)

    def __init__(self, **values: object) -> None:
        super().__init__(**values)
        self._write(layout.AXES, Rotor()._parts)
        self._write(layout.CENTER, Vector()._parts)


class Particle(_Massive):
    """A point mass."""

    __slots__ = ()
    _KIND = layout.PARTICLE

    def __init__(self, mass: float = 1.0, *, position: Vector = Vector(), velocity: Vector = Vector()) -> None:
        super().__init__(mass=mass, position=position, velocity=velocity)
        self._write(layout.ROTOR, Rotor()._parts)
        self._write(layout.MOMENTS, (0.0, 0.0, 0.0))


class RigidBody(_Massive):
    """Principal moments, mass, attitude, and the position and velocity of the centre of mass.

    The *body frame* is the principal frame at the centre of mass, and `rotor` turns it into space. A body
    made from a shape or an inertia also remembers the *own axes* in which that was given.
    """

    __slots__ = ()
    _KIND = layout.RIGID
    moments = Field(layout.MOMENTS, lambda name, value: checks.instance(name, value, Moments).to_array(), moments_of)
    rotor = element_field(layout.ROTOR, Rotor)

    def __init__(
        self,
        moments: Moments,
        mass: float = 1.0,
        *,
        rotor: Rotor = Rotor(),
        position: Vector = Vector(),
        velocity: Vector = Vector(),
    ) -> None:
        super().__init__(moments=moments, mass=mass, rotor=rotor, position=position, velocity=velocity)

    @classmethod
    def from_inertia(
        cls, inertia: Inertia, *, rotor: Rotor = Rotor(), position: Vector = Vector(), velocity: Vector = Vector()
    ) -> Self:
        """A body with any inertia. Here `rotor` is the attitude of the inertia's own axes."""
        moments, axes = checks.instance("inertia", inertia, Inertia).principal()
        body = cls(moments, inertia.mass, position=position, velocity=velocity)
        body._write(layout.AXES, axes._parts)
        body._write(layout.CENTER, inertia.center._parts)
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
        position: Vector = Vector(),
        velocity: Vector = Vector(),
    ) -> Self:
        """A body with a shape's inertia. Here `rotor` is the attitude of the shape's own axes."""
        inertia = checks.instance("shape", shape, Shape).inertia(mass=mass, density=density)
        return cls.from_inertia(inertia, rotor=rotor, position=position, velocity=velocity)

    @property
    def axes(self) -> Rotor:
        """The rotor that takes body-frame components to own-axes components."""
        return Rotor._of(self._read(layout.AXES))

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
        return self.from_own(checks.instance("point", point, Vector) - Vector._of(self._read(layout.CENTER)))


class AngularState(Stored):
    """The angular velocity Ω, in the body frame."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.SPINNING, (layout.OMEGA,)
    omega = element_field(layout.OMEGA, Bivector)

    def __init__(self, omega: Bivector = Bivector()) -> None:
        super().__init__(omega=omega)
