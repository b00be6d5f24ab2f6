"""An island's tick, round its substeps: whether it may touch, what it starts with, and what it leaves."""

from typing import Any

import numpy as np

from polhode.engine import Collider, Vector
from polhode.engine.internal import CONTACT_SLOT, MAX_CONTACTS, where
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import CHANGE, ActiveBody, kinetic_energy, turn_rate
from polhode.systems.constraints.response import larger, smaller
from polhode.systems.contact import ground, substep
from polhode.systems.contact.ground import Floor, height_of
from polhode.systems.contact.island import Island, begin, end, first_feature, forget, read
from polhode.systems.contact.solver import solve
from polhode.systems.contact.surface import LAST, RADIUS, SIZE
from polhode.systems.euler import TOO_FAST
from polhode.systems.loads.held import Loads
from polhode.systems.runtime.tile import Group, Lane

DEEP = 0.02
"""A body found farther than this fraction of its radius within the ground is an error."""

FAULTS = ["is {:.3g} m deep in the ground; Ground.place sets a body on it", TOO_FAST]


@formula
def is_solid(body: Lane, collider: Any) -> bool:
    """Whether contact can push it."""
    return collider.present & (collider.sensor == 0) & (body.inverse_mass > 0.0)


@formula
def shape_of(collider: Any) -> int:
    return collider.shape


@formula
def _reach(body: Lane, loads: Loads, normal: Vector, radius: float, dt: float) -> tuple[float, float]:
    """The most that the centre can come down in this tick, and that turning can bring a point down."""
    inverse = larger(body.inverse.e23, larger(body.inverse.e31, body.inverse.e12))
    falling = larger(0.0, -(body.velocity | normal)) + dt * body.inverse_mass * larger(0.0, -(loads.force | normal))
    rate = abs(body.omega) + dt * inverse * (abs(loads.torque) + abs(loads.wheel_torque))
    return dt * falling + 1e-4 * radius, 2.0 * dt * rate * radius


def may_touch(body: Lane, collider: Collider, loads: Loads, floor: Floor, dt: float, margin: float) -> bool:
    shape = shape_of(collider)
    radius = floor.surfaces.shapes[shape, RADIUS] + abs(body.center)
    falling, turning = _reach(body, loads, floor.normal, radius, dt)
    return height_of(floor, body.position) - radius <= falling + margin and (
        collider.memory[0] > 0.0
        or ground.clearance(floor, shape, body.rotor * ~body.axes, body.center, body.position)
        <= falling + turning + margin
    )


def let_go(collider: Collider) -> None:
    collider.last_force, collider.last_point, collider.pace = Vector(), Vector(), 0.0
    if collider.memory[0] > 0.0:
        forget(collider)


@formula
def margins(restitution: float, pull: float, size: float, dt: float) -> tuple[float, float]:
    """The gap within which a point touches, and the speed below which it does not bounce.

    A bounce is not made if its flight would last under an eighth of the tick; nor if it is low beside the body,
    and it and all that follow it would be over within two ticks.
    """
    near = larger(1e-7 * size, smaller(pull * dt * dt / 512, 1e-4 * size))
    dying = smaller((1.0 - restitution) * pull * dt, 0.05 * np.sqrt(pull * size))
    return near, larger(larger(np.sqrt(2.0 * pull * near), near / dt), dying)


@formula
def _set_margins(body: ActiveBody, restitution: float, floor: Floor, dt: float) -> None:
    pull, size = body.inverse_mass * larger(0.0, -(body.force | floor.normal)), floor.surfaces.shapes[body.shape, SIZE]
    body.near, body.slow = margins(restitution, pull, size, dt)
    body.pace = larger(body.pace, body.fineness * np.sqrt(pull / size) / 0.15)  # a small body topples within a tick


@formula
def _relaxed_pace(body: ActiveBody, dt: float) -> float:
    """Substeps that followed each swing would make the energy wander. So they lengthen only as the motion dies."""
    kinetic = kinetic_energy(body)
    fading = (body.dissipated + larger(0.0, -body.work)) / (kinetic + 1e-300) + dt / 100
    moves = kinetic > 1e-6 * body.mass * body.slow * body.slow
    return where(moves, body.pace * larger(0.0, 1.0 - fading), 0.0)


def advance(island: Island, lanes: Group[Lane], pace: float, faults: int) -> bool:
    """Take the island through the tick, at no less than this `pace`. If it cannot, this stops the tick, with one of
    `FAULTS` that is numbered from `faults` on.
    """
    floor, dt = island.floor, island.dt
    for k in range(island.size):
        body = island.bodies[k]
        collider = island.colliders[body.place]
        body.shape = shape_of(collider) if is_solid(lanes[body.place], collider) else 0
        body.pace, body.near, body.slow = larger(pace, collider.pace), 0.0, 0.0
        if body.shape:
            _set_margins(body, collider.restitution, floor, dt)
            depth = -ground.clearance(floor, body.shape, ground.own_rotor(body, body.rotor), body.center, body.position)
            if depth > DEEP * floor.surfaces.shapes[body.shape, SIZE]:
                lanes[body.place].fault, lanes[body.place].witness = faults, depth
                return False
    k = substep.advance(island)
    if k >= 0:
        body = island.bodies[k]
        lanes[body.place].fault, lanes[body.place].witness = faults + 1, turn_rate(body, body.omega) * dt
        return False
    lost = 0.0
    for k in range(island.size):
        lost += island.bodies[k].dissipated
    for k in range(island.size):
        body = island.bodies[k]
        collider = island.colliders[body.place]
        sum_up(body, collider, lost, dt)
        collider.pace = _relaxed_pace(body, dt) if body.shape else 0.0
    return True


def sum_up(body: ActiveBody, collider: Collider, lost: float, dt: float) -> None:
    """`lost` is the energy that its whole island has."""
    body.dissipated = body.dissipated if lost > 0.0 else 0.0  # a gain can only be error, so it must show as drift
    collider.last_force = collider.last_point = Vector()
    if body.pressed > 0.0:
        collider.last_force, collider.last_point = body.push / dt, body.position + body.pressed_at / body.pressed


def _add_remembered(island: Island, count: int, share: float) -> None:
    """Count a share of what the contacts last gave in a tick among their impulses, but move no body."""
    for c in range(count):
        touch = island.touches[c]
        body = island.bodies[touch.first]
        collider = island.colliders[body.place]
        push, twist = read(
            collider.memory, ground.remembered(collider, touch.feature - int(first_feature(island, body)))
        )
        touch.push, touch.twist = touch.push + share * push, touch.twist + share * twist


def correct(island: Island) -> None:
    """The trapezoid rule: the change of the loads acts for half the tick. The contacts' share changes to match."""
    count, dt = 0, island.dt
    for k in range(island.size):
        body = island.bodies[k]
        collider = island.colliders[body.place]
        body.shape = shape_of(collider)
        first, last = first_feature(island, body), island.floor.surfaces.shapes[body.shape, LAST]
        for at in range(0, MAX_CONTACTS * CONTACT_SLOT, CONTACT_SLOT):
            if 0.0 < collider.memory[at] <= last - first:
                feature = int(first + collider.memory[at]) - 1
                ground.make_contact(island.touches[count], k, body, collider, island.floor, feature)
                count += 1
    begin(island, count, 0.5 * dt, CHANGE)
    _add_remembered(island, count, 0.5)  # what they gave in the last half of the tick, which they may take back
    solve(island.bodies, island.touches, count, 1, island.joints)
    _add_remembered(island, count, -0.5)
    end(island, count, 0.5 * dt, CHANGE)
    for k in range(island.size):
        island.colliders[island.bodies[k].place].last_force += island.bodies[k].push / dt
