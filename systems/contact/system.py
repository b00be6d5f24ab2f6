"""The contact system, and its stages."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from polhode.engine import Bivector, Collider, Ground, Vector
from polhode.engine.internal import CONTACT_SLOT, MAX_CONTACTS, Ledger, another, schema_of, where
from polhode.systems.compiler.marks import formula
from polhode.systems.contact import ground, held, substep
from polhode.systems.contact.bodies import ActiveBody, enter, kinetic_energy, take_up
from polhode.systems.contact.ground import Candidate, Floor, Touch, ground_of, height_of
from polhode.systems.contact.held import Engagement, Loads
from polhode.systems.contact.island import Island, begin, end, first_feature, forget, read
from polhode.systems.contact.solver import larger, smaller, solve
from polhode.systems.contact.surface import LAST, RADIUS, SIZE, surfaces_of
from polhode.systems.euler import TOO_FAST
from polhode.systems.runtime.arguments import Rows, Scratch
from polhode.systems.runtime.stage import Call, stage_with
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Group, Items, Lane, Tile

DEEP = 0.02
"""A body found farther than this fraction of its radius within the ground is an error."""

_LATE = another(Loads)


class ContactSystem(System):
    """Gives colliders the ground's impulses. One follows each torque system: the first opens, the second closes.

    The first takes each body that may touch through the whole tick, under the loads of its start. The second
    allows for how those have changed by its end.
    """

    def __init__(self, *, closing: bool = False) -> None:
        super().__init__()
        self.closing = closing

    def steps(self, binding: Binding) -> Iterator[Step]:
        table, colliders = binding.table, schema_of(Collider)
        if binding.once(has_contact):
            if sum(isinstance(system, System) and system.takes_loads for system in binding.world.systems) != 2:
                raise ValueError("Contact needs a TorqueSystem before each ContactSystem, as physics() has them.")
            given = {"room": binding.once(_room), "floor": binding.once(_floor), "dt": binding.dt}
            if not self.closing:
                yield from (held.note_wheels(), move(**given))
            elif not binding.steady:
                yield correct(late=Rows(_LATE, Group), **given)
        elif self.order != 2 and ground_of(binding.world) and (colliding := table.having(colliders)).any():
            raise ValueError(
                f"Entity {table.entities[: table.size][colliding].min()} has a Collider, and contact needs "
                f"physics(order=2): order={self.order} steps backward in time, which an impact cannot."
            )


def has_contact(binding: Binding) -> bool:
    ends = [s.closing for s in binding.world.systems if isinstance(s, ContactSystem) and s.order == 2]
    return binding.table.has(schema_of(Collider)) and ends == [False, True]


def before_kick(binding: Binding, closing: bool) -> list[Call]:
    """What a torque system runs once its loads are summed: it takes them from the bodies that contact moves."""
    if not binding.once(has_contact):
        return []
    return [held.take_late_loads(loads=Rows(_LATE)) if closing else engage(floor=binding.once(_floor), dt=binding.dt)]


def _floor(binding: Binding) -> Floor:
    plane = ground_of(binding.world)
    level = float(plane.normal | plane.point) if plane else -math.inf
    return Floor((plane or Ground()).normal, level, surfaces_of(binding.table))


class Room(NamedTuple):
    bodies: Items[ActiveBody]
    touches: Items[Touch]
    found: Items[Candidate]


def _room(binding: Binding) -> Room:
    features = int(np.diff(binding.once(_floor).surfaces.shapes[:, :2]).max())
    sizes = {ActiveBody: 1, Touch: MAX_CONTACTS, Candidate: features}
    return cast(Any, Room)(*(Scratch(schema_of(kind), size) for kind, size in sizes.items()))


@formula
def _present(collider: Any) -> bool:
    return collider.present


@formula
def _shape(collider: Any) -> int:
    return collider.shape


@formula
def _reach(body: Lane, loads: Loads, normal: Vector, radius: float, dt: float) -> tuple[float, float]:
    """The most that the centre can come down in this tick, and that turning can bring a point down."""
    inverse = larger(body.inverse.e23, larger(body.inverse.e31, body.inverse.e12))
    falling = larger(0.0, -(body.velocity | normal)) + dt * body.inverse_mass * larger(0.0, -(loads.force | normal))
    rate = abs(body.omega) + dt * inverse * (abs(loads.torque) + abs(loads.wheel_torque))
    return dt * falling + 1e-4 * radius, 2.0 * dt * rate * radius


@stage_with(cost=3, own_axes=True)
def engage(
    tile: Tile,
    lanes: Group[Lane],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    floor: Floor,
    dt: float,
) -> None:
    for place in range(tile.size):
        body, engagement, loads = lanes[place], engagements[place], early[place]
        engagement.engaged, engagement.wheel_momentum = False, Bivector()
        if _present(colliders[place]) and held.note_loads(body, loads):
            shape = _shape(colliders[place])
            radius = floor.surfaces.shapes[shape, RADIUS] + abs(body.center)
            falling, turning = _reach(body, loads, floor.normal, radius, dt)
            if height_of(floor, body.position) - radius <= falling and (
                colliders[place].memory[0] > 0.0
                or ground.clearance(floor, shape, body.rotor * ~body.axes, body.center, body.position)
                <= falling + turning
            ):
                engagement.engaged = True
                held.skip_kick(body)


@formula
def _set_margins(body: ActiveBody, restitution: float, floor: Floor, dt: float) -> None:
    """A bounce is not made if its flight would last under an eighth of the tick; nor if it is low beside the body,
    and it and all that follow it would be over within two ticks.
    """
    pull, size = body.inverse_mass * larger(0.0, -(body.force | floor.normal)), floor.surfaces.shapes[body.shape, SIZE]
    body.near = larger(1e-7 * size, smaller(pull * dt * dt / 512, 1e-4 * size))
    dying = smaller((1.0 - restitution) * pull * dt, 0.05 * np.sqrt(pull * size))
    body.slow = larger(larger(np.sqrt(2.0 * pull * body.near), body.near / dt), dying)
    body.pace = larger(body.pace, np.sqrt(pull / size) / 0.15)  # a small body topples within a tick


@formula
def _relaxed_pace(body: ActiveBody, dt: float) -> float:
    """Substeps that followed each swing would make the energy wander. So they lengthen only as the motion dies."""
    kinetic = kinetic_energy(body)
    fading = (body.dissipated + larger(0.0, -body.work)) / (kinetic + 1e-300) + dt / 100
    moves = kinetic > 1e-6 * body.mass * body.slow * body.slow
    return where(moves, body.pace * larger(0.0, 1.0 - fading), 0.0)


@stage_with(
    faults=["is {:.3g} m deep in the ground; Ground.place sets a body on it", TOO_FAST], cost=150, own_axes=True
)
def move(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    room: Room,
    floor: Floor,
    dt: float,
) -> None:
    island, body = Island(1, room.bodies, room.touches, room.found, colliders, floor, dt), room.bodies[0]
    for place in range(tile.size):
        lane, collider, engagement = lanes[place], colliders[place], engagements[place]
        collider.last_force = collider.last_point = Vector()
        if not engagement.engaged or not _present(collider):
            engagement.engaged, collider.pace = False, 0.0
            if collider.memory[0] > 0.0:
                forget(collider)
            continue
        take_up(body, lane, early[place])
        body.place, body.shape, body.pace = place, _shape(collider), collider.pace
        body.wheels = engagement.wheel_momentum + 0.5 * dt * body.wheel_torque
        _set_margins(body, collider.restitution, floor, dt)
        depth = -ground.clearance(floor, body.shape, ground.own_rotor(body, body.rotor), body.center, body.position)
        if depth > DEEP * floor.surfaces.shapes[body.shape, SIZE]:
            lane.fault, lane.witness = 1, depth
            return
        if substep.advance(island) >= 0:
            lane.fault, lane.witness = 2, substep.turn_rate(body, body.omega) * dt
            return
        lane.rotor, lane.position, lane.omega, lane.velocity = body.rotor, body.position, Bivector(), Vector()
        engagement.omega, engagement.velocity = body.omega, body.motion
        body.dissipated = larger(body.dissipated, 0.0)  # a gain can only be error, so it must show as drift
        collider.pace = _relaxed_pace(body, dt)
        enter(body, ledgers[place])
        if body.pressed > 0.0:
            collider.last_force, collider.last_point = body.push / dt, body.position + body.pressed_at / body.pressed


@formula
def _take_change(body: ActiveBody, early: Loads) -> bool:
    """Returns whether any load has changed."""
    changed = False
    for name in ("force", "torque", "field_force", "field_torque", "wheel_torque"):
        setattr(body, name, getattr(body, name) - getattr(early, name))
        changed = changed | (abs(getattr(body, name)) > 0.0)
    return changed


@stage_with(cost=1, own_axes=True)
def correct(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    late: Group[Loads],
    room: Room,
    floor: Floor,
    dt: float,
) -> None:
    """The trapezoid rule: the change of the loads acts for half the tick. The contacts' share changes to match."""
    island, body = Island(1, room.bodies, room.touches, room.found, colliders, floor, dt), room.bodies[0]
    for place in range(tile.size):
        lane, collider = lanes[place], colliders[place]
        if not engagements[place].engaged:
            continue
        take_up(body, lane, late[place])
        if not _take_change(body, early[place]):
            continue
        body.place, body.shape, count = place, _shape(collider), 0
        first, last = first_feature(island, body), floor.surfaces.shapes[body.shape, LAST]
        while count < MAX_CONTACTS and 0.0 < collider.memory[count * CONTACT_SLOT] <= last - first:
            feature = int(first + collider.memory[count * CONTACT_SLOT]) - 1
            ground.make_contact(room.touches[count], 0, body, collider, floor, feature)
            count += 1
        begin(island, count, 0.5 * dt, 0.0)
        for c in range(count):  # what they gave in the last half of the tick, which they may take back
            push, twist = read(collider.memory, c * CONTACT_SLOT + 1)
            room.touches[c].push, room.touches[c].twist = 0.5 * push, 0.5 * twist
        solve(room.bodies, room.touches, count, 1)
        for c in range(count):
            push, twist = read(collider.memory, c * CONTACT_SLOT + 1)
            room.touches[c].push -= 0.5 * push
            room.touches[c].twist -= 0.5 * twist
        end(island, count, 0.5 * dt, 0.0, 0.0)
        lane.omega, lane.velocity = body.omega, body.motion
        enter(body, ledgers[place])
        if count:
            collider.last_force += body.push / dt
