"""One body's derived quantities, and loads on it for one tick."""

from __future__ import annotations

from typing import Any, Protocol, TypeVar

from polhode.engine import checks
from polhode.engine.algebra.base import maker_of, summed
from polhode.engine.algebra.elements import Bivector, Element, Vector, VectorLike
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns import layout
from polhode.engine.columns.schema import Column
from polhode.engine.components.body import AngularState, RigidBody
from polhode.engine.components.collisions import KINEMATIC
from polhode.engine.ecs import balance, free_body, impulses, rest
from polhode.engine.ecs.columns import slot_of
from polhode.engine.inertia.moments import Moments
from polhode.engine.storage import journeys
from polhode.engine.storage.store import Store

E = TypeVar("E", bound=Element)
_NO_TORQUE, _CENTER = Bivector(), Vector()


class _World(Protocol):
    _store: Store

    def get(self, entity: int, kind: type[Any]) -> Any: ...


class Body:
    """A live view of a body or particle, from `world.body(entity)`."""

    __slots__ = ("_world", "entity")

    def __init__(self, world: _World, entity: int) -> None:
        self._world = world
        self.entity = entity
        """Its id in the world."""

    def _get(self, column: Column, kind: type[E]) -> E:
        table = self._world._store.settled()
        return maker_of(kind)(table.view(column)[:, slot_of(table, self.entity)].tolist())  # type: ignore[no-any-return]

    def _sample(self) -> balance.Sample:
        table = self._world._store.settled()
        return balance.Sample(table, slot_of(table, self.entity))

    def _apply(self, column: Column, load: Element) -> None:
        table = self._world._store.settled()
        table.require(layout.APPLIED)
        rows = table.view(column)[:, slot_of(table, self.entity)]
        (x, y, z), (a, b, c) = rows.tolist(), load._parts
        rows[0], rows[1], rows[2] = x + a, y + b, z + c

    def _set(self, column: Column, value: object) -> None:
        store = self._world._store
        if column is layout.ROTOR:
            self._world.get(self.entity, RigidBody)
        slot_of(store.settled(), self.entity)
        store.change(self.entity, column, column.checked(column.name, value))

    @property
    def rotor(self) -> Rotor:
        """The attitude of the body frame. This, `own_rotor`, `position` and `velocity` can each be set."""
        return self._get(layout.ROTOR, Rotor)

    @rotor.setter
    def rotor(self, rotor: Rotor) -> None:
        self._set(layout.ROTOR, rotor)

    @property
    def own_rotor(self) -> Rotor:
        """The attitude of the axes of the shape or tensor that the body was made from."""
        return self.rotor * ~self._get(layout.AXES, Rotor)

    @own_rotor.setter
    def own_rotor(self, rotor: Rotor) -> None:
        self._world.get(self.entity, RigidBody).own_rotor = rotor

    @property
    def position(self) -> Vector:
        """Of the centre of mass, in space, in m."""
        return self._get(layout.POSITION, Vector)

    @position.setter
    def position(self, position: VectorLike) -> None:
        self._set(layout.POSITION, position)

    @property
    def velocity(self) -> Vector:
        """Of the centre of mass, in space, in m/s."""
        return self._get(layout.VELOCITY, Vector)

    @velocity.setter
    def velocity(self, velocity: VectorLike) -> None:
        self._set(layout.VELOCITY, velocity)

    @property
    def omega(self) -> Bivector:
        """Ω in the body frame, in rad/s. This, `omega_space` and `omega_own` can each be set."""
        return self._get(layout.OMEGA, Bivector)

    @omega.setter
    def omega(self, omega: Bivector) -> None:
        self._world.get(self.entity, AngularState).omega = omega

    @property
    def omega_space(self) -> Bivector:
        """Ω in space, in rad/s."""
        return self.rotor.rotate(self.omega)

    @omega_space.setter
    def omega_space(self, omega: Bivector) -> None:
        self.omega = (~self.rotor).rotate(checks.single("omega_space", omega, Bivector))

    @property
    def omega_own(self) -> Bivector:
        """Ω in the axes of the shape or tensor that the body was made from, in rad/s."""
        return self._get(layout.AXES, Rotor).rotate(self.omega)

    @omega_own.setter
    def omega_own(self, omega: Bivector) -> None:
        self.omega = (~self._get(layout.AXES, Rotor)).rotate(checks.single("omega_own", omega, Bivector))

    @property
    def spin_momentum(self) -> Bivector:
        """L about the centre of mass in the body frame, in N m s: I(Ω), and what wheels and a damper hold. It can be
        set.
        """
        return self._sample().spin_momentum()

    @spin_momentum.setter
    def spin_momentum(self, momentum: Bivector) -> None:
        self.omega = impulses.omega_for(self._sample(), checks.single("spin_momentum", momentum, Bivector))

    def change_moments(self, moments: Moments) -> None:
        """Give it other moments and keep its L, as a skater does. The energy that this takes counts as work."""
        self._world.get(self.entity, RigidBody)
        impulses.change_moments(self._world._store, self.entity, checks.instance("moments", moments, Moments))

    def angular_momentum(self, about: Vector | None = None) -> Bivector:
        """L in space, in N m s: about the centre of mass, or about a fixed point, which adds r∧p."""
        sample = self._sample()
        return sample.angular_momentum(self.position if about is None else checks.single("about", about, Vector))

    @property
    def kinetic_energy(self) -> float:
        """½ p·v − ½ L·Ω, in J."""
        return float(summed(self._sample().kinetic_energy()))

    @property
    def loads(self) -> tuple[free_body.Wrench, ...]:
        """Its free-body diagram. The forces add up to dp/dt, and the torques to dL/dt about its centre of mass.

        Laws, springs and thrusters are as they now stand. Contacts, joints, a pivot and applied loads are the means of
        the last tick, so they are missing before the first, and the sums are exact only for loads that are steady.
        """
        slot_of(self._world._store.settled(), self.entity)
        return free_body.loads_on(self._world._store, self.entity)

    @property
    def at_rest(self) -> bool:
        """Whether it has stopped on what holds it up, or is dead still. With `Collisions`, for some 0.4 s."""
        return rest.is_at_rest(self._world._store, self.entity, self._sample())

    def move_to(
        self,
        position: VectorLike | None = None,
        *,
        rotor: Rotor | None = None,
        own_rotor: Rotor | None = None,
        seconds: float,
    ) -> None:
        """Send a `Kinematic` body to a pose, at a steady v and Ω, so that it carries what is on it. There it stops.

        Call it between steps; in a game, with the seconds that the next `advance` is given.
        """
        store, seconds = self._world._store, checks.not_negative("seconds", seconds)
        if not self._sample()[KINEMATIC]:
            raise ValueError(f"move_to is for Kinematic bodies, and entity {self.entity} is none. Apply a force to it.")
        if own_rotor is not None:
            if rotor is not None:
                raise ValueError(f"Give rotor or own_rotor, not both {rotor} and {own_rotor}.")
            rotor = checks.single("own_rotor", own_rotor, Rotor) * self._get(layout.AXES, Rotor)
        if rotor is not None:
            self._world.get(self.entity, RigidBody)
            rotor = checks.single("rotor", rotor, Rotor)
        target = None if position is None else checks.single("position", position, Vector)
        behind = store.frame.remainder if store.frame.is_open else 0.0  # the world's time, behind the frame's
        now = store.tick * store.dt
        journeys.begin(store.table, self.entity, target, rotor, now, max(behind + seconds, store.dt))

    def point_position(self, point: VectorLike) -> Vector:
        """Where a body point is in space, in m."""
        return self.position + self.rotor.rotate(checks.instance("point", point, Vector))

    def point_velocity(self, point: VectorLike) -> Vector:
        """A body point's velocity in space, v + r'·Ω, in m/s."""
        turning: Vector = checks.instance("point", point, Vector) | self.omega
        return self.velocity + self.rotor.rotate(turning)

    def apply_torque(
        self, *, body: Bivector = _NO_TORQUE, space: Bivector = _NO_TORQUE, own: Bivector = _NO_TORQUE
    ) -> None:
        """Add a torque, in N m: in the body frame, in space or in the own axes. It acts for the next tick, or for all
        of the next `advance`; or, from a function in `physics(torques=...)`, for this instant.
        """
        if space is not _NO_TORQUE:
            space = checks.single("space", space, Bivector)
        if body is not _NO_TORQUE or own is not _NO_TORQUE:
            self._apply(layout.TORQUE, self._in_body(body, own))
        if space is not _NO_TORQUE:
            self._apply(layout.TORQUE_SPACE, space)

    def apply_force(self, force: VectorLike, *, at: VectorLike = _CENTER, at_space: VectorLike | None = None) -> None:
        """Add a force in space, in N, as `apply_torque` does. It acts at the body point `at`, or at `at_space`."""
        push = checks.single("force", force, Vector)
        if at is not _CENTER or at_space is not None:
            self._apply(layout.TORQUE_SPACE, self._arm(at, at_space) ^ push)
        self._apply(layout.FORCE, push)

    def apply_impulse(
        self, impulse: VectorLike, *, at: VectorLike = _CENTER, at_space: VectorLike | None = None
    ) -> None:
        """Strike it now with an impulse in space, in N s: at the body point `at`, or the point `at_space`."""
        push = checks.single("impulse", impulse, Vector)
        impulses.strike(self._world._store, self.entity, push, (~self.rotor).rotate(self._arm(at, at_space) ^ push))

    def apply_angular_impulse(
        self, *, body: Bivector = _NO_TORQUE, space: Bivector = _NO_TORQUE, own: Bivector = _NO_TORQUE
    ) -> None:
        """Add to its L now, in N m s: in the body frame, in space or in the own axes."""
        twist = self._in_body(body, own) + (~self.rotor).rotate(checks.single("space", space, Bivector))
        impulses.strike(self._world._store, self.entity, _CENTER, twist)

    def _in_body(self, body: Bivector, own: Bivector) -> Bivector:
        body = checks.single("body", body, Bivector)
        if own is _NO_TORQUE:
            return body
        return body + (~self._get(layout.AXES, Rotor)).rotate(checks.single("own", own, Bivector))

    def _arm(self, at: VectorLike, at_space: VectorLike | None) -> Vector:
        """From the centre of mass, in space."""
        if at_space is None:
            return self.rotor.rotate(checks.single("at", at, Vector))
        if at is not _CENTER:
            raise ValueError(f"Give at or at_space, not both {checks.brief(at)} and {checks.brief(at_space)}.")
        return checks.single("at_space", at_space, Vector) - self.position

    def __repr__(self) -> str:
        return f"<Body {self.entity}>"
