"""Bodies on the ground, by a nonsmooth RATTLE scheme (see docs/method.md).

`press` follows the opening kick. It finds the impulses with which the coming free motion ends on the ground
and, where friction holds, does not slip halfway. `release` follows the closing kick, and makes the
velocities obey the contact and impact laws. Solving for velocities alone, once a tick, would let bodies
sink and would bleed energy from anything that rolls.
"""

import math
from typing import NamedTuple

from polhode.engine.algebra.triples import (
    Quad,
    Triple,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    each,
    reverse,
    rotate,
    scale,
    sub,
    unrotate,
)
from polhode.engine.checks import Array
from polhode.engine.ecs import layout
from polhode.engine.ecs.layout import (
    BEFORE,
    CONTACT_SLOT,
    CONTACTS,
    MAX_CONTACTS,
    OMEGA,
    POSITION,
    ROTOR,
    TALLY,
    VELOCITY,
)
from polhode.engine.inertia.features import RING
from polhode.systems.kernels import impulses, surface
from polhode.systems.kernels.euler import free_step, substeps
from polhode.systems.kernels.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST, across, read, write
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.pose import turned
from polhode.systems.kernels.tile import (
    COUPLING,
    IDENTITY,
    INVERSE,
    INVERSE_MASS,
    TOO_DEEP,
    ZERO,
    clamp,
    get,
    get3,
    get4,
    has,
    put,
    put3,
    report,
)

DEEP = 0.02
"""A body found farther than this fraction of its radius within the ground is an error."""
_PATCH_TO_RADIUS = 3 * math.pi / 16  # the friction radius of a Hertzian patch


class Scenery(NamedTuple):
    """What the contact kernels read, and their work space."""

    plane: Array  # (1, 4): the ground's normal, and its distance from the origin along that
    features: Array
    shapes: Array  # for each shape: first feature, one past its last, radius round its origin, radius round its middle
    found: Array
    contacts: Array
    movers: Array


@inline
def _own_rotor(t: Array, i: int, rotor: Quad) -> Quad:
    return compose(rotor, reverse(get4(t, layout.AXES, i)))


@routine
def _load_mover(t: Array, i: int, movers: Array) -> None:
    rotor, inverse = get4(t, ROTOR, i), get3(t, INVERSE, i)
    write(movers, 0, LINEAR, get3(t, VELOCITY, i))
    write(movers, 0, ANGULAR, rotate(rotor, get3(t, OMEGA, i)))
    movers[0, impulses.MOBILITY] = get(t, INVERSE_MASS, i)
    for k in range(3):
        axis = (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        write(movers, 0, impulses.INVERSE_INERTIA + 3 * k, rotate(rotor, each(inverse, unrotate(rotor, axis))))


@routine
def _load_contact(t: Array, i: int, scenery: Scenery, c: int, point: Triple) -> None:
    contacts = scenery.contacts
    contacts[c, impulses.FIRST], contacts[c, impulses.SECOND] = 0.0, -1.0
    write(contacts, c, impulses.NORMAL, read(scenery.plane, 0, 0))
    write(contacts, c, FIRST_ARM, rotate(_own_rotor(t, i, get4(t, ROTOR, i)), sub(point, get3(t, layout.CENTER, i))))
    for at in (impulses.BIAS, impulses.TURN_BIAS, PUSH, TWIST):
        write(contacts, c, at, ZERO)
    contacts[c, impulses.FRICTION] = get(t, layout.FRICTION, i)
    contacts[c, impulses.PATCH] = _PATCH_TO_RADIUS * get(t, layout.PATCH_RADIUS, i)
    # A body on three points or more is not rolling, and a torque would only hold it a hair off its face.
    contacts[c, impulses.ROLLING] = 0.0 if get(t, CONTACTS + 2 * CONTACT_SLOT, i) else get(t, layout.ROLLING, i)


@routine
def _guess(scenery: Scenery, c: int, push: Triple, twist: Triple) -> None:
    """Start the solver from a guess."""
    if scenery.contacts[c, impulses.ROLLING] == 0.0:
        twist = sub(twist, across(read(scenery.plane, 0, 0), twist))
    impulses.apply(scenery.movers, scenery.contacts, c, push, twist)


@routine
def _foresee(t: Array, i: int, spin: Triple, dt: float) -> tuple[Quad, Triple]:
    """The own axes' attitude, and the spin in space, after a tick of free motion at this spin."""
    rotor, turn = get4(t, ROTOR, i), IDENTITY
    omega, steps = unrotate(rotor, spin), substeps(t, i, math.sqrt(dot(spin, spin)) * dt)
    for _ in range(int(steps)):
        omega, small = free_step(omega, get3(t, COUPLING, i), dt / steps)
        turn = compose(turn, small)
    rotor = turned(rotor, turn)
    return _own_rotor(t, i, rotor), rotate(rotor, omega)


@inline
def _kinetic(t: Array, i: int, velocity: Triple, omega: Triple) -> float:
    return 0.5 * (
        get(t, layout.MASS, i) * dot(velocity, velocity) + dot(each(get3(t, layout.MOMENTS, i), omega), omega)
    )


@routine
def _commit(t: Array, i: int, movers: Array, opening: bool) -> None:
    """Give the body the mover's velocities, and enter the change in the books.

    The kick before this moved nothing: its loads do their work at the velocities of the free motion.
    """
    rotor, mass, moments = get4(t, ROTOR, i), get(t, layout.MASS, i), get3(t, layout.MOMENTS, i)
    v0, w0, v1, w1 = get3(t, BEFORE, i), get3(t, BEFORE + 3, i), get3(t, VELOCITY, i), get3(t, OMEGA, i)
    turns = (1.0 * (moments[0] > 0.0), 1.0 * (moments[1] > 0.0), 1.0 * (moments[2] > 0.0))
    v2, w2 = (
        read(movers, 0, LINEAR),
        add(w1, each(turns, unrotate(rotor, sub(read(movers, 0, ANGULAR), rotate(rotor, w1))))),
    )
    v, w = (v2, w2) if opening else (v0, w0)
    loads_work = mass * dot(sub(v1, v0), v) + dot(each(moments, sub(w1, w0)), w)
    put(t, TALLY, i, get(t, TALLY, i) + (_kinetic(t, i, v2, w2) - _kinetic(t, i, v0, w0) - loads_work))
    correction = dot(get3(t, layout.PUSH, i), add_scaled(v, -0.5, add(v0, v1)))
    correction += dot(get3(t, layout.PUSH + 3, i), add_scaled(w, -0.5, add(w0, w1)))
    put(t, layout.WORK, i, get(t, layout.WORK, i) + correction)
    _set_motion(t, i, v2, w2)


@routine
def _set_motion(t: Array, i: int, velocity: Triple, omega: Triple) -> None:
    twist = rotate(get4(t, ROTOR, i), each(get3(t, layout.MOMENTS, i), sub(omega, get3(t, OMEGA, i))))
    push = scale(get(t, layout.MASS, i), sub(velocity, get3(t, VELOCITY, i)))
    put3(t, layout.IMPULSE, i, add(get3(t, layout.IMPULSE, i), add(twist, cross(get3(t, POSITION, i), push))))
    put3(t, VELOCITY, i, velocity)
    put3(t, OMEGA, i, omega)


@inline
def _friction_work(normal: Triple, push: Triple, twist: Triple, arm: Triple, velocity: Triple, spin: Triple) -> float:
    return dot(across(normal, push), add(velocity, cross(spin, arm))) + dot(twist, spin)


@routine
def _remember(t: Array, i: int, slot: int, feature: float, push: Triple, twist: Triple) -> None:
    """Store a contact's impulses. Feature −1 empties the slot."""
    put(t, CONTACTS + slot * CONTACT_SLOT, i, feature + 1.0)
    put3(t, CONTACTS + slot * CONTACT_SLOT + 1, i, push)
    put3(t, CONTACTS + slot * CONTACT_SLOT + 4, i, twist)


@routine
def _recall(t: Array, i: int, feature: float) -> int:
    """The row of the impulses that a feature had in the last tick, or −1."""
    for slot in range(MAX_CONTACTS):
        if get(t, CONTACTS + slot * CONTACT_SLOT, i) == feature + 1.0:
            return CONTACTS + slot * CONTACT_SLOT + 1
    return -1


@routine
def _find(t: Array, i: int, dt: float, scenery: Scenery, shape: int, radius: float, height: float) -> int:
    """List the points that may touch in this tick."""
    normal, center = read(scenery.plane, 0, 0), get3(t, layout.CENTER, i)
    velocity, spin = read(scenery.movers, 0, LINEAR), read(scenery.movers, 0, ANGULAR)
    down = unrotate(_own_rotor(t, i, get4(t, ROTOR, i)), scale(-1.0, normal))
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
    return 0.5 * _kinetic(t, i, get3(t, BEFORE, i), get3(t, BEFORE + 3, i)) / weight if weight > 0.0 else math.inf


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
    now = height + dot(rotate(_own_rotor(t, i, get4(t, ROTOR, i)), sub(point, center)), normal)
    if gap - min(0.0, now + _affordable_lift(t, i, dt, normal)) > -1e-6 * scenery.shapes[shape, 3]:
        return -1
    _load_contact(t, i, scenery, slot, point)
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
        put(t, TALLY + 1, i, get(t, TALLY + 1, i) + _friction_work(normal, push, twist, arm, velocity, spin))
        if impact > 1e-3 * pull * dt:
            put(t, TALLY + 2, i, 1.0)
        _remember(t, i, kept, found[c, surface.FEATURE] - first, push, twist)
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
    _load_mover(t, i, scenery.movers)
    count, depth, retries = _find(t, i, dt, scenery, shape, radius, height), 0.0, MAX_CONTACTS
    for c in range(count):
        _load_contact(t, i, scenery, c, read(scenery.found, c, surface.POINT))
        depth = max(depth, -scenery.found[c, surface.GAP])
        row = _recall(t, i, scenery.found[c, surface.FEATURE] - first)
        if row >= 0:  # half of a tick's impulse
            _guess(scenery, c, scale(0.5, get3(t, row, i)), scale(0.5, get3(t, row + 3, i)))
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
        _commit(t, i, scenery.movers, True)
    return kept


@routine
def press(t: Array, n: int, dt: float, scenery: Scenery) -> None:
    for i in range(n):
        if has(t, i, layout.COLLIDING):
            for row in (TALLY, layout.CONTACT_POINT, layout.CONTACT_FORCE):
                put3(t, row, i, ZERO)
            for slot in range(_press_body(t, i, dt, scenery), MAX_CONTACTS):
                _remember(t, i, slot, -1.0, ZERO, ZERO)


@routine
def _settle_books(t: Array, i: int) -> None:
    """Make the tick's change of energy what friction or an impact took, and never a gain.

    The scheme's own error swings to and fro. Cutting off only its gains would damp every rocking motion.
    """
    added, friction_work, impact = get3(t, TALLY, i)
    due = min(0.0, added if impact else friction_work)
    velocity, omega = get3(t, VELOCITY, i), get3(t, OMEGA, i)
    kinetic = _kinetic(t, i, velocity, omega)
    if kinetic > 0.0:
        factor = math.sqrt(clamp(1.0 + (due - added) / kinetic, 0.0, 1.01))
        _set_motion(t, i, scale(factor, velocity), scale(factor, omega))
    put(t, layout.DISSIPATED, i, get(t, layout.DISSIPATED, i) - due)


@routine
def _release_body(t: Array, i: int, dt: float, scenery: Scenery) -> None:
    normal, contacts, movers = read(scenery.plane, 0, 0), scenery.contacts, scenery.movers
    shape = int(get(t, layout.COLLIDER_SHAPE, i))
    first, last = int(scenery.shapes[shape, 0]), int(scenery.shapes[shape, 1])
    down = unrotate(_own_rotor(t, i, get4(t, ROTOR, i)), scale(-1.0, normal))
    _load_mover(t, i, movers)
    count = 0
    while count < MAX_CONTACTS and 0.0 < get(t, CONTACTS + count * CONTACT_SLOT, i) <= last - first:
        row = CONTACTS + count * CONTACT_SLOT
        _load_contact(t, i, scenery, count, surface.lowest(scenery.features, first + int(get(t, row, i)) - 1, down))
        write(contacts, count, impulses.BIAS, scale(-get(t, layout.REBOUND + count, i), normal))
        # The law binds the whole tick's impulse, so this half may take back a push that only mended the gap.
        write(contacts, count, PUSH, get3(t, row + 1, i))
        write(contacts, count, TWIST, get3(t, row + 4, i))
        _guess(scenery, count, get3(t, row + 1, i), get3(t, row + 4, i))
        count += 1
    impulses.measure(movers, contacts, count)
    impulses.solve(movers, contacts, count)
    total, moment, pressed = ZERO, ZERO, 0.0
    for c in range(count):
        row, push, twist, arm = (
            CONTACTS + c * CONTACT_SLOT,
            read(contacts, c, PUSH),
            read(contacts, c, TWIST),
            read(contacts, c, FIRST_ARM),
        )
        late = _friction_work(
            normal,
            sub(push, get3(t, row + 1, i)),
            sub(twist, get3(t, row + 4, i)),
            arm,
            read(movers, 0, LINEAR),
            read(movers, 0, ANGULAR),
        )
        put(t, TALLY + 1, i, get(t, TALLY + 1, i) + late)
        _remember(t, i, c, get(t, row, i) - 1.0, push, twist)
        total, moment, pressed = (
            add(total, push),
            add_scaled(moment, dot(push, normal), arm),
            pressed + dot(push, normal),
        )
    if pressed > 0.0:
        put3(t, layout.CONTACT_FORCE, i, scale(1.0 / dt, total))
        put3(t, layout.CONTACT_POINT, i, add_scaled(get3(t, POSITION, i), 1.0 / pressed, moment))
    _commit(t, i, movers, False)
    _settle_books(t, i)


@routine
def release(t: Array, n: int, dt: float, scenery: Scenery) -> None:
    for i in range(n):
        if has(t, i, layout.COLLIDING) and get(t, CONTACTS, i) > 0.0:
            _release_body(t, i, dt, scenery)
