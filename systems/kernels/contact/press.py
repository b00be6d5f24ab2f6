"""The first half of a tick's contact: the impulses that shape the coming motion."""

import math

from polhode.engine.algebra.triples import (
    Quad,
    Triple,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    rotate,
    scale,
    sub,
    unrotate,
)
from polhode.engine.checks import Array
from polhode.engine.inertia.features import RING
from polhode.engine.storage import layout
from polhode.engine.storage.layout import BEFORE, CONTACTS, MAX_CONTACTS, POSITION, ROTOR, TALLY, VELOCITY
from polhode.systems.kernels.contact import impulses, surface
from polhode.systems.kernels.contact.books import commit, kinetic_energy, work_of_friction
from polhode.systems.kernels.contact.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST, across
from polhode.systems.kernels.contact.setup import Scenery, guess, load_contact, load_mover, own_rotor, recall, remember
from polhode.systems.kernels.euler import free_step, substeps
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.pose import turned
from polhode.systems.kernels.rows import read, write
from polhode.systems.kernels.tile import COUPLING, IDENTITY, TOO_DEEP, ZERO, get, get3, get4, has, put, put3, report

DEEP = 0.02
"""A body found farther than this fraction of its radius within the ground is an error."""


@routine
def _foresee(t: Array, i: int, spin: Triple, dt: float) -> tuple[Quad, Triple]:
    """The own axes' attitude, and the spin in space, after a tick of free motion at this spin."""
    rotor, turn = get4(t, ROTOR, i), IDENTITY
    omega, steps = unrotate(rotor, spin), substeps(t, i, math.sqrt(dot(spin, spin)) * dt)
    for _ in range(int(steps)):
        omega, small = free_step(omega, get3(t, COUPLING, i), dt / steps)
        turn = compose(turn, small)
    rotor = turned(rotor, turn)
    return own_rotor(t, i, rotor), rotate(rotor, omega)


@routine
def _find(t: Array, i: int, dt: float, scenery: Scenery, shape: int, radius: float, height: float) -> int:
    """List the points that may touch in this tick."""
    normal, center = read(scenery.plane, 0, 0), get3(t, layout.CENTER, i)
    velocity, spin = read(scenery.movers, 0, LINEAR), read(scenery.movers, 0, ANGULAR)
    down = unrotate(own_rotor(t, i, get4(t, ROTOR, i)), scale(-1.0, normal))
    next_down = unrotate(_foresee(t, i, spin, dt)[0], scale(-1.0, normal))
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


@inline
def _pull(t: Array, i: int, dt: float, normal: Triple) -> float:
    """The acceleration with which the loads press the body toward the ground."""
    return max(0.0, -2.0 * dot(sub(get3(t, VELOCITY, i), get3(t, BEFORE, i)), normal) / dt)


@inline
def _affordable_lift(t: Array, i: int, dt: float, normal: Triple) -> float:
    """How far a point that is a little within the ground may be raised, paid for with half the kinetic energy."""
    weight = get(t, layout.MASS, i) * _pull(t, i, dt, normal)
    return 0.5 * kinetic_energy(t, i, get3(t, BEFORE, i), get3(t, BEFORE + 3, i)) / weight if weight > 0.0 else math.inf


@routine
def _aim(t: Array, i: int, dt: float, scenery: Scenery, count: int, height: float) -> None:
    """Set each bias so that the solver sees the gap at the end of the tick, and the slip at its middle."""
    normal, spin, found = read(scenery.plane, 0, 0), read(scenery.movers, 0, ANGULAR), scenery.found
    next_own, next_spin = _foresee(t, i, spin, dt)
    next_down, lift = unrotate(next_own, scale(-1.0, normal)), _affordable_lift(t, i, dt, normal)
    for c in range(count):
        point = surface.followed(
            scenery.features, int(found[c, surface.FEATURE]), read(found, c, surface.POINT), next_down
        )
        next_arm, swing = (
            rotate(next_own, sub(point, get3(t, layout.CENTER, i))),
            cross(spin, read(scenery.contacts, c, FIRST_ARM)),
        )
        level = min(0.0, found[c, surface.GAP] + lift)
        clearance = (height + dot(next_arm, normal) - level) / dt - dot(swing, normal)
        bias = add_scaled(scale(clearance, normal), 0.5, across(normal, sub(cross(next_spin, next_arm), swing)))
        write(scenery.contacts, c, impulses.BIAS, bias)
        write(scenery.contacts, c, impulses.TURN_BIAS, scale(0.5, sub(next_spin, spin)))


@routine
def _solve_midtick(t: Array, i: int, dt: float, scenery: Scenery, count: int, height: float, radius: float) -> None:
    impulses.measure(scenery.movers, scenery.contacts, count)
    for _ in range(8):  # the biases depend, weakly, on the spin that the impulses leave
        spin = read(scenery.movers, 0, ANGULAR)
        _aim(t, i, dt, scenery, count, height)
        impulses.solve(scenery.movers, scenery.contacts, count)
        new_spin, given = read(scenery.movers, 0, ANGULAR), sub(read(scenery.movers, 0, LINEAR), get3(t, VELOCITY, i))
        change = sub(new_spin, spin)
        if dt * dt * radius * radius * dot(new_spin, new_spin) * dot(change, change) <= 1e-10 * dot(given, given):
            break


@routine
def _overlooked(t: Array, i: int, dt: float, scenery: Scenery, count: int, height: float, shape: int) -> int:
    """If a point that is not among the contacts would still sink, make it one. Returns its row, or −1.

    That can be a point of a rim that lands nearly flat, a corner that there was no room for, or one that
    an impact elsewhere drives down.
    """
    found, normal, center = scenery.found, read(scenery.plane, 0, 0), get3(t, layout.CENTER, i)
    slot, doubtful = count if count < MAX_CONTACTS else -1, count == MAX_CONTACTS or get(t, CONTACTS, i) == 0.0
    for c in range(count):
        doubtful |= scenery.features[int(found[c, surface.FEATURE]), RING] > 0.0
        if slot < 0 and dot(read(scenery.contacts, c, PUSH), normal) <= 0.0:
            slot = c
    if slot < 0 or not doubtful:
        return -1
    down = unrotate(_foresee(t, i, read(scenery.movers, 0, ANGULAR), dt)[0], scale(-1.0, normal))
    feature, point = surface.deepest(
        scenery.features, int(scenery.shapes[shape, 0]), int(scenery.shapes[shape, 1]), down
    )
    gap = height + dt * dot(read(scenery.movers, 0, LINEAR), normal) - dot(down, sub(point, center))
    now = height + dot(rotate(own_rotor(t, i, get4(t, ROTOR, i)), sub(point, center)), normal)
    if gap - min(0.0, now + _affordable_lift(t, i, dt, normal)) > -1e-6 * scenery.shapes[shape, 3]:
        return -1
    load_contact(t, i, scenery, slot, point)
    found[slot, surface.FEATURE], found[slot, surface.GAP] = feature, now
    write(found, slot, surface.POINT, point)
    return slot


@routine
def _keep_pressed(t: Array, i: int, dt: float, scenery: Scenery, count: int, first: int) -> int:
    """Remember the contacts that push, each with the speed at which it is to rebound."""
    normal, contacts, found = read(scenery.plane, 0, 0), scenery.contacts, scenery.found
    velocity, spin = get3(t, BEFORE, i), rotate(get4(t, ROTOR, i), get3(t, BEFORE + 3, i))
    pull, kept = _pull(t, i, dt, normal), 0
    for c in range(count):
        push, twist, arm = read(contacts, c, PUSH), read(contacts, c, TWIST), read(contacts, c, FIRST_ARM)
        if dot(push, normal) <= 0.0:
            continue
        # The speed at the moment of impact, which is what makes a bounce return e² of its height.
        approach = min(0.0, dot(add(velocity, cross(spin, arm)), normal))
        impact = math.sqrt(approach * approach + 2.0 * pull * max(0.0, found[c, surface.GAP]))
        put(t, layout.REBOUND + kept, i, get(t, layout.RESTITUTION, i) * impact if impact > 2.0 * pull * dt else 0.0)
        put(t, TALLY + 1, i, get(t, TALLY + 1, i) + work_of_friction(normal, push, twist, arm, velocity, spin))
        if impact > 1e-3 * pull * dt:
            put(t, TALLY + 2, i, 1.0)
        remember(t, i, kept, found[c, surface.FEATURE] - first, push, twist)
        kept += 1
    return kept


@routine
def _press_body(t: Array, i: int, dt: float, scenery: Scenery) -> int:
    """Returns the number of contacts that push."""
    shape, normal, center = (
        int(get(t, layout.COLLIDER_SHAPE, i)),
        read(scenery.plane, 0, 0),
        get3(t, layout.CENTER, i),
    )
    radius, first = scenery.shapes[shape, 2] + math.sqrt(dot(center, center)), int(scenery.shapes[shape, 0])
    height = dot(get3(t, POSITION, i), normal) - scenery.plane[0, 3]
    if height + min(0.0, dt * dot(get3(t, VELOCITY, i), normal)) > radius:
        return 0
    load_mover(t, i, scenery.movers)
    count, depth, retries = _find(t, i, dt, scenery, shape, radius, height), 0.0, MAX_CONTACTS
    for c in range(count):
        load_contact(t, i, scenery, c, read(scenery.found, c, surface.POINT))
        depth = max(depth, -scenery.found[c, surface.GAP])
        row = recall(t, i, scenery.found[c, surface.FEATURE] - first)
        if row >= 0:  # half of a tick's impulse
            guess(scenery, c, scale(0.5, get3(t, row, i)), scale(0.5, get3(t, row + 3, i)))
    if depth > DEEP * scenery.shapes[shape, 3] and get(t, CONTACTS, i) == 0.0:
        report(t, i, TOO_DEEP, depth)
        return 0
    while count:
        _solve_midtick(t, i, dt, scenery, count, height, radius)
        slot = _overlooked(t, i, dt, scenery, count, height, shape) if retries else -1
        if slot < 0:
            break
        count, retries = max(count, slot + 1), retries - 1
    kept = _keep_pressed(t, i, dt, scenery, count, first)
    if kept:
        # Whatever the solver's error, the centre may not rise farther than all the kinetic energy could take it.
        velocity = read(scenery.movers, 0, LINEAR)
        excess = max(0.0, dot(velocity, normal) - 2.0 * _affordable_lift(t, i, dt, normal) / dt)
        write(scenery.movers, 0, LINEAR, add_scaled(velocity, -excess, normal))
        commit(t, i, scenery.movers, True)
    return kept


@routine
def press(t: Array, n: int, dt: float, scenery: Scenery) -> None:
    for i in range(n):
        if has(t, i, layout.COLLIDING):
            for row in (TALLY, layout.CONTACT_POINT, layout.CONTACT_FORCE):
                put3(t, row, i, ZERO)
            for slot in range(_press_body(t, i, dt, scenery), MAX_CONTACTS):
                remember(t, i, slot, -1.0, ZERO, ZERO)
