"""One body's derived quantities, and loads on it for one tick."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Element, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components.body import AngularState
from polhode.engine.ecs import balance
from polhode.engine.storage import layout

if TYPE_CHECKING:
    from polhode.engine.ecs.world import World

E = TypeVar("E", bound=Element)


class Body:
    """A live view of a body or particle, from `world.body(entity)`."""

    __slots__ = ("_world", "entity")

    def __init__(self, world: World, entity: int) -> None:
        self._world, self.entity = world, entity

    @property
    def _slot(self) -> int:
        return self._world.bodies.row(self.entity)

    def _get(self, column: int, kind: type[E]) -> E:
        return kind._of(self._world._table().read(self._slot, column))

    @property
    def rotor(self) -> Rotor:
        return self._get(layout.ROTOR, Rotor)

    @property
    def position(self) -> Vector:
        return self._get(layout.POSITION, Vector)

    @property
    def velocity(self) -> Vector:
        return self._get(layout.VELOCITY, Vector)

    @property
    def omega(self) -> Bivector:
        """Ω in the body frame. This, `omega_space` and `omega_own` can each be set."""
        return self._get(layout.OMEGA, Bivector)

    @omega.setter
    def omega(self, omega: Bivector) -> None:
        self._world.get(self.entity, AngularState).omega = omega

    @property
    def omega_space(self) -> Bivector:
        return self.rotor.rotate(self.omega)

    @omega_space.setter
    def omega_space(self, omega: Bivector) -> None:
        self.omega = (~self.rotor).rotate(checks.single("omega_space", omega, Bivector))

    @property
    def omega_own(self) -> Bivector:
        """Ω in the axes of the shape or tensor that the body was made from."""
        return self._get(layout.AXES, Rotor).rotate(self.omega)

    @omega_own.setter
    def omega_own(self, omega: Bivector) -> None:
        self.omega = (~self._get(layout.AXES, Rotor)).rotate(checks.single("omega_own", omega, Bivector))

    @property
    def spin_momentum(self) -> Bivector:
        """L about the centre of mass, in the body frame: I(Ω), plus what wheels and a damper hold."""
        return balance.Sample(self._world._table(), self._slot).spin_momentum()

    def angular_momentum(self, about: Vector | None = None) -> Bivector:
        """L in space, about the centre of mass, or about a fixed point, which adds r∧p."""
        sample = balance.Sample(self._world._table(), self._slot)
        return sample.angular_momentum(self.position if about is None else checks.single("about", about, Vector))

    @property
    def kinetic_energy(self) -> float:
        """½ p·v − ½ L·Ω."""
        return float(sum(balance.Sample(self._world._table(), self._slot).kinetic_energy()))

    def point_position(self, point: Vector) -> Vector:
        """Where a body point is in space."""
        return self.position + self.rotor.rotate(checks.instance("point", point, Vector))

    def point_velocity(self, point: Vector) -> Vector:
        """A body point's velocity in space: v + r'·Ω."""
        turning: Vector = checks.instance("point", point, Vector) | self.omega
        return self.velocity + self.rotor.rotate(turning)

    def apply_torque(self, *, body: Bivector = Bivector(), space: Bivector = Bivector()) -> None:
        """Add a torque for the next tick; or, from a function in `physics(torques=...)`, for this instant."""
        bodies, slot = self._world.bodies, self._slot
        values = (checks.single("body", body, Bivector).to_array(), checks.single("space", space, Bivector).to_array())
        bodies.torque[slot] += values[0]
        bodies.torque_space[slot] += values[1]

    def apply_force(self, force: Vector, *, at: Vector = Vector()) -> None:
        """Add a force in space at the body point `at`, with its torque r∧f, as `apply_torque` does."""
        checks.single("force", force, Vector)
        self.apply_torque(space=self.rotor.rotate(checks.single("at", at, Vector)) ^ force)
        self._world.bodies.force[self._slot] += force.to_array()

    def __repr__(self) -> str:
        return f"<Body {self.entity}>"
