"""The first half of a tick's contact: the impulses that shape the coming motion."""

import math

from polhode.engine import Collider, Rotor
from polhode.engine.internal import (
    MAX_CONTACTS,
    RING,
    Ledger,
    Quad,
    Triple,
    add,
    add_scaled,
    cross,
    dot,
    rotate,
    scale,
    sub,
    unrotate,
)
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.rows import read, write
from polhode.systems.euler import free_step, substeps
from polhode.systems.ground import impulses, surface
from polhode.systems.ground.books import commit, kinetic_energy, work_of_friction
from polhode.systems.ground.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST, across
from polhode.systems.ground.setup import Scenery, guess, load_contact, load_mover, own_rotor, recall, remember
from polhode.systems.ground.touch import ZERO, Touch, Work, bivector, get3, parts, put3, shape_number, vector
from polhode.systems.loads.kick import Kick
from polhode.systems.rotor import turned
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.tile import Lane

DEEP = 0.02
"""A body found farther than this fraction of its radius within the ground is an error."""


@routine
def _foresee(t: Touch, spin: Triple, dt: float) -> tuple[Quad, Triple]:
    """The own axes' attitude, and the spin in space, after a tick of free motion at this spin."""
    rotor, turn = t.body.rotor, Rotor()
    omega, steps = (~rotor).rotate(bivector(spin)), substeps(t.body, math.sqrt(dot(spin, spin)) * dt)
    for _ in range(int(steps)):
        omega, small = free_step(omega, t.body.coupling, dt / steps)
        turn *= small
    rotor = turned(rotor, turn)
    return own_rotor(t, parts(rotor)), parts(rotor.rotate(omega))


@routine
def _find(t: Touch, dt: float, scenery: Scenery, shape: int, radius: float, height: float) -> int:
    """List the points that may touch in this tick."""
    normal, center = read(scenery.plane, 0, 0), parts(t.body.center)
    velocity, spin = read(scenery.movers, 0, LINEAR), read(scenery.movers, 0, ANGULAR)
    down = unrotate(own_rotor(t, parts(t.body.rotor)), scale(-1.0, normal))
    next_down = unrotate(_foresee(t, spin, dt)[0], scale(-1.0, normal))
    # An impulse at one point can drive another down as fast as any point moves now.
    margin = 2.0 * dt * (math.sqrt(dot(velocity, velocity)) + math.sqrt(dot(spin, spin)) * radius)
    return surface.gather(
        scenery.features,
        int(scenery.shapes[shape, 0]),
        int(scenery.shapes[shape, 1]),
        down,
        height + dot(down, center),
        next_down,
        height + dt * dot(velocity, normal) + dot(next_down, center),
        margin,
        scenery.found,
    )


def _pull(t: Touch, dt: float, normal: Triple) -> float:
    """The acceleration with which the loads press the body toward the ground."""
    return max(0.0, -2.0 * dot(sub(parts(t.body.velocity), parts(t.last.velocity)), normal) / dt)


def _affordable_lift(t: Touch, dt: float, normal: Triple) -> float:
    """How far a point that is a little within the ground may be raised, paid for with half the kinetic energy."""
    weight = t.body.mass * _pull(t, dt, normal)
    return 0.5 * kinetic_energy(t, parts(t.last.velocity), parts(t.last.omega)) / weight if weight > 0.0 else math.inf


@routine
def _aim(t: Touch, dt: float, scenery: Scenery, count: int, height: float) -> None:
    """Set each bias so that the solver sees the gap at the end of the tick, and the slip at its middle."""
    normal, spin, found = read(scenery.plane, 0, 0), read(scenery.movers, 0, ANGULAR), scenery.found
    next_own, next_spin = _foresee(t, spin, dt)
    next_down, lift = unrotate(next_own, scale(-1.0, normal)), _affordable_lift(t, dt, normal)
    for c in range(count):
        point = surface.followed(
            scenery.features, int(found[c, surface.FEATURE]), read(found, c, surface.POINT), next_down
        )
        next_arm, swing = (
            rotate(next_own, sub(point, parts(t.body.center))),
            cross(spin, read(scenery.contacts, c, FIRST_ARM)),
        )
        level = min(0.0, found[c, surface.GAP] + lift)
        clearance = (height + dot(next_arm, normal) - level) / dt - dot(swing, normal)
        bias = add_scaled(scale(clearance, normal), 0.5, across(normal, sub(cross(next_spin, next_arm), swing)))
        write(scenery.contacts, c, impulses.BIAS, bias)
        write(scenery.contacts, c, impulses.TURN_BIAS, scale(0.5, sub(next_spin, spin)))


@routine
def _solve_midtick(t: Touch, dt: float, scenery: Scenery, count: int, height: float, radius: float) -> None:
    impulses.measure(scenery.movers, scenery.contacts, count)
    for _ in range(8):  # the biases depend, weakly, on the spin that the impulses leave
        spin = read(scenery.movers, 0, ANGULAR)
        _aim(t, dt, scenery, count, height)
        impulses.solve(scenery.movers, scenery.contacts, count)
        new_spin, given = read(scenery.movers, 0, ANGULAR), sub(read(scenery.movers, 0, LINEAR), parts(t.body.velocity))
        change = sub(new_spin, spin)
        if dt * dt * radius * radius * dot(new_spin, new_spin) * dot(change, change) <= 1e-10 * dot(given, given):
            break


@routine
def _overlooked(t: Touch, dt: float, scenery: Scenery, count: int, height: float, shape: int) -> int:
    """If a point that is not among the contacts would still sink, make it one. Returns its row, or −1.

    That can be a point of a rim that lands nearly flat, a corner that there was no room for, or one that
    an impact elsewhere drives down.
    """
    found, normal, center = scenery.found, read(scenery.plane, 0, 0), parts(t.body.center)
    slot, doubtful = count if count < MAX_CONTACTS else -1, count == MAX_CONTACTS or t.collider.memory[0] == 0.0
    for c in range(count):
        doubtful |= scenery.features[int(found[c, surface.FEATURE]), RING] > 0.0
        if slot < 0 and dot(read(scenery.contacts, c, PUSH), normal) <= 0.0:
            slot = c
    if slot < 0 or not doubtful:
        return -1
    down = unrotate(_foresee(t, read(scenery.movers, 0, ANGULAR), dt)[0], scale(-1.0, normal))
    feature, point = surface.deepest(
        scenery.features, int(scenery.shapes[shape, 0]), int(scenery.shapes[shape, 1]), down
    )
    gap = height + dt * dot(read(scenery.movers, 0, LINEAR), normal) - dot(down, sub(point, center))
    now = height + dot(rotate(own_rotor(t, parts(t.body.rotor)), sub(point, center)), normal)
    if gap - min(0.0, now + _affordable_lift(t, dt, normal)) > -1e-6 * scenery.shapes[shape, 3]:
        return -1
    load_contact(t, scenery, slot, point)
    found[slot, surface.FEATURE], found[slot, surface.GAP] = feature, now
    write(found, slot, surface.POINT, point)
    return slot


@routine
def _keep_pressed(t: Touch, dt: float, scenery: Scenery, count: int, first: int) -> int:
    """Remember the contacts that push, each with the speed at which it is to rebound."""
    normal, contacts, found = read(scenery.plane, 0, 0), scenery.contacts, scenery.found
    velocity, spin = parts(t.last.velocity), rotate(parts(t.body.rotor), parts(t.last.omega))
    pull, kept = _pull(t, dt, normal), 0
    for c in range(count):
        push, twist, arm = read(contacts, c, PUSH), read(contacts, c, TWIST), read(contacts, c, FIRST_ARM)
        if dot(push, normal) <= 0.0:
            continue
        # The speed at the moment of impact, which is what makes a bounce return e² of its height.
        approach = min(0.0, dot(add(velocity, cross(spin, arm)), normal))
        impact = math.sqrt(approach * approach + 2.0 * pull * max(0.0, found[c, surface.GAP]))
        t.work.rebound[kept] = t.collider.restitution * impact if impact > 2.0 * pull * dt else 0.0
        t.work.tally[1] = t.work.tally[1] + work_of_friction(normal, push, twist, arm, velocity, spin)
        if impact > 1e-3 * pull * dt:
            t.work.tally[2] = 1.0
        remember(t, kept, found[c, surface.FEATURE] - first, push, twist)
        kept += 1
    return kept


@routine
def _press_body(t: Touch, dt: float, scenery: Scenery) -> int:
    """Returns the number of contacts that push."""
    shape, normal, center = (
        shape_number(t.collider),
        read(scenery.plane, 0, 0),
        parts(t.body.center),
    )
    radius, first = scenery.shapes[shape, 2] + math.sqrt(dot(center, center)), int(scenery.shapes[shape, 0])
    height = dot(parts(t.body.position), normal) - scenery.plane[0, 3]
    if height + min(0.0, dt * dot(parts(t.body.velocity), normal)) > radius:
        return 0
    load_mover(t, scenery.movers)
    count, depth, retries = _find(t, dt, scenery, shape, radius, height), 0.0, MAX_CONTACTS
    for c in range(count):
        load_contact(t, scenery, c, read(scenery.found, c, surface.POINT))
        depth = max(depth, -scenery.found[c, surface.GAP])
        row = recall(t, scenery.found[c, surface.FEATURE] - first)
        if row >= 0:  # half of a tick's impulse
            guess(scenery, c, scale(0.5, get3(t.collider.memory, row)), scale(0.5, get3(t.collider.memory, row + 3)))
    if depth > DEEP * scenery.shapes[shape, 3] and t.collider.memory[0] == 0.0:
        t.body.fault, t.body.witness = 1, depth
        return 0
    while count:
        _solve_midtick(t, dt, scenery, count, height, radius)
        slot = _overlooked(t, dt, scenery, count, height, shape) if retries else -1
        if slot < 0:
            break
        count, retries = max(count, slot + 1), retries - 1
    kept = _keep_pressed(t, dt, scenery, count, first)
    if kept:
        # Whatever the solver's error, the centre may not rise farther than all the kinetic energy could take it.
        velocity = read(scenery.movers, 0, LINEAR)
        excess = max(0.0, dot(velocity, normal) - 2.0 * _affordable_lift(t, dt, normal) / dt)
        write(scenery.movers, 0, LINEAR, add_scaled(velocity, -excess, normal))
        commit(t, scenery.movers, True)
    return kept


@stage_with(faults=["is {:.3g} m deep in the ground; Ground.place sets a body on it"], cost=60, own_axes=True)
def press(body: Lane, ledger: Ledger, last: Kick, collider: Collider, work: Work, dt: float, scenery: Scenery) -> None:
    t = Touch(body, ledger, last, collider, work)
    put3(work.tally, 0, ZERO)
    collider.last_point = collider.last_force = vector(ZERO)
    for slot in range(_press_body(t, dt, scenery), MAX_CONTACTS):
        remember(t, slot, -1.0, ZERO, ZERO)
