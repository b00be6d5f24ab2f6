"""What a law or a rule is told about its body."""

from dataclasses import dataclass
from typing import TypeVar

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.inertia.moments import Moments

Directed = TypeVar("Directed", Vector, Bivector)

_UNIT = Moments(i23=1, i31=1, i12=1)
MOTION = frozenset(("omega", "omega_space", "omega_own", "velocity", "point_velocity"))
"""The members that a kick changes."""


@dataclass(frozen=True, kw_only=True)
class State:
    """One body at one instant. The engine makes these; make your own to try a law out in plain Python."""

    rotor: Rotor = Rotor()
    """Turns the body frame into space."""
    omega: Bivector = Bivector()
    """Ω in the body frame, in rad/s."""
    position: Vector = Vector()
    """Of the centre of mass, in space, in m."""
    velocity: Vector = Vector()
    """Of the centre of mass, in space, in m/s."""
    mass: float = 1.0
    """In kg."""
    moments: Moments = _UNIT
    """The principal moments, in kg m². Call it for L = I(Ω)."""
    time: float = 0.0
    """The instant that is asked about, in s."""
    axes: Rotor = Rotor()
    """Takes body-frame components to those in the own axes, of the shape or tensor that the body was made from."""
    center: Vector = Vector()
    """The centre of mass in the own axes, in m."""

    @property
    def omega_space(self) -> Bivector:
        """Ω in space, in rad/s."""
        return self.rotor.rotate(self.omega)

    @property
    def omega_own(self) -> Bivector:
        """Ω in the own axes, in rad/s."""
        return self.axes.rotate(self.omega)

    @property
    def own_rotor(self) -> Rotor:
        """The attitude of the own axes."""
        return self.rotor * ~self.axes

    def from_own(self, value: Directed) -> Directed:
        """A spin, a torque or a direction in the own axes, as the body frame has it."""
        return (~self.axes).rotate(value)

    def point_from_own(self, point: Vector) -> Vector:
        """A point in the own axes, as a body point: from the centre of mass, in the body frame."""
        return self.from_own(checks.instance("point", point, Vector) - self.center)

    def point_position(self, point: Vector) -> Vector:
        """Where a body point is in space."""
        return self.position + self.rotor.rotate(checks.instance("point", point, Vector))

    def point_velocity(self, point: Vector) -> Vector:
        """A body point's velocity in space: v + r'·Ω."""
        turning: Vector = checks.instance("point", point, Vector) | self.omega
        return self.velocity + self.rotor.rotate(turning)
