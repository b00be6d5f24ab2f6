"""A body's free-body diagram: each thing that acts on it from outside, and where."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.components import linkage
from polhode.engine.components.damping import Damping
from polhode.engine.components.force import Force
from polhode.engine.components.gravity import Gravity
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.profile import TorqueProfile
from polhode.engine.components.spacecraft import AttitudeController, ReactionWheels
from polhode.engine.components.spring import Spring
from polhode.engine.components.thruster import Thruster
from polhode.engine.ecs.balance import state_at
from polhode.engine.laws.state import State
from polhode.engine.schedule import BuiltIn
from polhode.engine.storage.contacts import ENTITY_BITS
from polhode.engine.storage.released import in_order
from polhode.engine.storage.store import Store, by_kind

_ALIKE = 0.97  # the cosine between two normals, above which two contacts with one entity count as one
_ROUNDING = 1e-12  # of a contact's force. A smooth one leaves less friction than this.
_PIVOT = schema_of(Pivot)


@dataclass(frozen=True)
class Wrench:
    """One load on a body: a force at a point, and a couple. All are in space."""

    name: str
    """"weight", "normal", "friction", "applied", a law's name, or that of a class such as "Hinge" or "Spring"."""
    source: int | None
    """The entity that is touched, or that holds the joint, the spring or the thruster."""
    point: Vector
    """Where the force acts, in m."""
    force: Vector
    """In N."""
    couple: Bivector
    """The torque that it gives besides that of its force, in N m."""
    torque: Bivector
    """r∧f and the couple together, about the centre of mass, in N m."""


class _Diagram:
    def __init__(self, store: Store, entity: int) -> None:
        self._store, self._entity, self._table = store, entity, store.table
        self._body = self._state_of(entity)
        self._components = by_kind(store.context.entities[entity].values())

    def _read(self, column: Any) -> Any:
        return self._table.read(self._table.slots[self._entity], column)

    def _state_of(self, entity: int) -> State:
        return state_at(self._store, self._table.slots[entity])

    def _wrench(
        self,
        name: str,
        source: int | None,
        point: Vector | None,
        force: Vector = Vector(),
        couple: Bivector = Bivector(),
    ) -> Wrench:
        """With no `point`, it is at the centre of mass."""
        center = self._body.position
        couple = couple if self._read(layout.CORE["rigid"]) else Bivector()
        return Wrench(name, source, point or center, force, couple, (((point or center) - center) ^ force) + couple)

    def laws(self, users: Sequence[Any]) -> Iterator[Wrench]:
        ours = [law for kind in sorted(self._components, key=in_order) for law in kind.laws]
        for law in (*ours, *users):
            parts = [self._components.get(schema_of(kind)) for kind in law.components]
            if None in parts:
                continue
            load, body, first = law(self._body, *parts), self._body, parts[0] if law in ours else None
            name = "weight" if isinstance(first, Gravity) else type(first).__name__ if first else law.__name__
            if isinstance(first, Force):
                yield self._wrench(name, None, body.point_position(first.at), load.force)
            else:
                couple = body.rotor.rotate(load.torque) + load.torque_space
                yield self._wrench(name, None, body.point_position(load.at), load.force, couple)

    def torques(self) -> Iterator[Wrench]:
        """Those that the kick solves for, or looks up."""
        body, held, found = self._body, self._store.context.entities[self._entity], dict[type, Bivector]()
        if isinstance(damping := self._components.get(schema_of(Damping)), Damping):
            found[Damping] = -damping.coefficient * body.omega_space
        if profile := held.get(TorqueProfile):
            torque, frames = profile.at(body.time), {"body": body.rotor, "own": body.own_rotor}
            found[TorqueProfile] = frames[profile.frame].rotate(torque) if profile.frame in frames else torque
        control = self._components.get(schema_of(AttitudeController))
        if isinstance(control, AttitudeController) and schema_of(ReactionWheels) not in self._components:
            error = (body.own_rotor if control.own_axes else body.rotor) * ~control.target
            spring = (2.0 if error.scalar >= 0 else -2.0) * control.stiffness * error.grade(2)
            found[AttitudeController] = spring - control.damping * (body.omega_space - control.target_rate)
        return (self._wrench(kind.__name__, None, None, couple=torque) for kind, torque in found.items())

    def applied(self) -> Iterator[Wrench]:
        for record in filter(self._table.has, (layout.HELD, layout.ASKED)):
            force, torque, torque_space = map(self._read, record.fields)
            yield self._wrench("applied", None, None, force, self._body.rotor.rotate(torque) + torque_space)

    def thrusters(self) -> Iterator[Wrench]:
        for entity, each in self._store.find(Thruster):
            if each.body == self._entity:
                point = self._body.point_position(self._body.point_from_own(each.at))
                yield self._wrench("Thruster", entity, point, each.throttle * self._body.own_rotor.rotate(each.force))

    def springs(self) -> Iterator[Wrench]:
        for entity, each in self._store.find(Spring):
            if (
                self._entity not in (each.body, each.other)
                or not {each.body, each.other or each.body} <= self._table.slots.keys()
            ):
                continue
            states = self._state_of(each.body), State() if each.other is None else self._state_of(each.other)
            first, second = (
                (s.point_position(p), s.point_velocity(p))
                for s, p in zip(states, (each.point, each.anchor), strict=True)
            )
            for (point, velocity), (far, far_velocity), end in (
                (first, second, each.body),
                (second, first, each.other),
            ):
                if end == self._entity and (length := abs(far - point)):
                    along = (far - point) / length
                    pull = each.stiffness * (length - each.rest_length) + each.damping * (
                        far_velocity - velocity | along
                    )
                    yield self._wrench("Spring", entity, point, pull * along)

    def joints(self) -> Iterator[Wrench]:
        for entity, joint in self._store.joints.on(self._entity):
            found = []
            for row in (each for each in (joint, *joint._parts) if self._entity in (each.body, each.other)):
                numbers, first = row._numbers, self._state_of(row.body)
                point, sign = first.point_position(numbers.arm), 1.0 if row.body == self._entity else -1.0
                own = self._body.point_position(numbers.other_arm) if sign < 0 and linkage.spans(numbers) else point
                found.append(
                    self._wrench(type(joint).__name__, entity, own, sign * numbers.force, sign * numbers.torque)
                )
            if found:
                force, torque = (
                    summed([getattr(each, name) for each in found[1:]], getattr(found[0], name))
                    for name in ("force", "torque")
                )
                yield self._about(found[0], force, torque)

    def _about(self, wrench: Wrench, force: Vector, torque: Bivector) -> Wrench:
        """The one at the same point that gives this force, and this torque about the centre of mass."""
        couple = torque - ((wrench.point - self._body.position) ^ force)
        return self._wrench(wrench.name, wrench.source, wrench.point, force, couple)

    def contacts(self) -> Iterator[Wrench]:
        """The manifolds' sums over the last tick. Those of one entity and one normal make one contact."""
        manifolds, dt, groups = self._store.contacts.now.manifolds, self._store.dt, list[tuple[int, Any]]()
        ends = np.column_stack([manifolds["first"], manifolds["second"]]) & ENTITY_BITS
        rows = np.flatnonzero((ends == self._entity).any(axis=1) & (manifolds["touching"] != 0))
        for k in (k for k in rows if manifolds["impulse"][k].any()):
            manifold, (first, second) = manifolds[k], ends[k].tolist()
            sums = np.array([manifold[name] for name in ("facing", "impulse", "moment", "arm")])
            other, pressed = second, manifold["normal_impulse"]
            if second == self._entity:
                if first not in self._table.slots:
                    continue
                other, apart = first, (self._state_of(first).position - self._body.position).to_array()
                sums = np.array([-sums[0], -sums[1], -sums[2] - np.cross(apart, sums[1]), sums[3] + pressed * apart])
            sums = np.vstack([sums, [pressed] * 3])
            for source, total in groups:
                if source == other and total[0] @ sums[0] > _ALIKE * np.linalg.norm(total[0]) * np.linalg.norm(sums[0]):
                    total += sums
                    break
            else:
                groups.append((other, sums))
        for source, (facing, impulse, moment, arm, pressed) in groups:
            point, force = (
                self._body.position + Vector.from_array(arm / (pressed[0] or 1.0)),
                Vector.from_array(impulse / dt),
            )
            pushing = force.project(Vector.from_array(facing)) if facing.any() else force
            yield (normal := self._wrench("normal", source, point, pushing))
            rest = self._about(normal, force - pushing, Bivector.from_array(moment / dt) - normal.torque)
            size = abs(point - self._body.position)
            if abs(rest.force) > _ROUNDING * abs(force) or abs(rest.couple) > _ROUNDING * abs(force) * size:
                yield replace(rest, name="friction")

    def pivot(self, others: Sequence[Wrench]) -> Iterator[Wrench]:
        """It gives whatever the motion that it allows needs."""
        if _PIVOT in self._components and self._read(_PIVOT["has_ticked"]):
            rate = self._body.mass * (self._body.velocity - self._read(_PIVOT["first_velocity"])) / self._store.dt
            force = rate - summed((each.force for each in others), Vector())
            yield self._wrench("Pivot", None, self._read(_PIVOT["anchor"]), force)


def loads_on(store: Store, entity: int) -> tuple[Wrench, ...]:
    diagram = _Diagram(store, entity)
    laws = next((system.laws for system in store.context.processors if isinstance(system, BuiltIn) and system.laws), ())
    found = [*diagram.laws(laws), *diagram.torques(), *diagram.applied(), *diagram.thrusters(), *diagram.springs()]
    found += [*diagram.joints(), *diagram.contacts()]
    return tuple(each for each in (*found, *diagram.pivot(found)) if abs(each.force) or abs(each.couple))
