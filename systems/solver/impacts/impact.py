"""One impact: an instant in which only velocities change, by a law that cannot add energy.

It is Poisson's law. Compression stops the approach, and takes energy. Expansion then gives e times each normal impulse
back, with friction of its own. With no friction that returns e² of what compression took. With friction it could
return more, so that is also the law's limit, as in Stronge's.

An impact is between two bodies, so that one ball into Newton's cradle sends one out. But its *group* takes in their
joints, what strikes them at the same instant, and the contacts that bear them, so that a ball bounces off a crate as
it would off the ground beneath. From there the group follows each push onward, as far as a support or a free end.
"""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.systems.collision import paths
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.collision.world import Transform
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import IMPACT, SolverBody
from polhode.systems.constraints.contact import ContactConstraint, apply, has_yielded, relative_velocity, reset
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.solver.contact import contact_solver, prepare
from polhode.systems.solver.impacts import motion
from polhode.systems.solver.island import balance, kicks, settings
from polhode.systems.solver.island.records import Island, IslandPair, next_pair, point_of, restitution_of
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

_ONWARD = 0.5  # the cosine of the widest angle to a push at which a pair passes it on
_RATTLE = 8.0  # times its bound, that a driven pair gives in a tick. A ball under a press would speed up without end.
_TOGETHER = 1e-9  # of a tick: events that are closer than this are at one instant


def _list_body(island: Island, struck: Mechanisms | None, size: int, k: int, push: Vector) -> int:
    """Add a body to the group, with all that is jointed to it. Returns the group's new size."""
    first, last = k, k + 1
    if island.bodies[k].listed or island.bodies[k].inverse_mass == 0.0:
        return size
    if struck is not None:  # noqa: SIM102, since the compiler prunes this test alone
        if island.bodies[k].mechanism >= 0:
            entry, count = island.entries[island.bodies[k].mechanism], count_of(struck)
            struck.entries[count].number, struck.entries[count].base = entry.number, entry.base
            struck.entries[0].count = count + 1
            first, last = entry.base, entry.base + nth(struck, count).size
            push = Vector()  # joints may turn it any way
    for each in range(first, last):
        island.bodies[each].listed, island.group_bodies[size].value, size = True, each, size + 1
        island.bodies[each].push = push
    return size


def _away_from(island: Island, pair: IslandPair, k: int) -> Vector:
    """A pair's normal, as it points away from the body k."""
    first, second = island.bodies[pair.first], island.bodies[pair.second]
    return (-1.0 if pair.first == k else 1.0) * normal_of(island.world.manifolds[pair.index], first.rotor, second.rotor)


@routine
def gather(island: Island, struck: Mechanisms | None, p: int, time: float) -> tuple[int, int]:
    """List the group of a pair's impact, outward from it. Returns the numbers of its bodies and its pairs.

    A blow that does not bounce also takes in whatever merely touches, and would not bounce either.
    """
    if struck is not None:
        struck.entries[0].count = 0
    dull, count, seen = restitution_of(island.pairs[p]) == 0.0, 1, 0
    island.group_pairs[0].value, island.pairs[p].listed = p, True
    size = _list_body(island, struck, 0, island.pairs[p].first, Vector())
    size = _list_body(island, struck, size, island.pairs[p].second, Vector())
    while seen < size:
        k, seen = island.group_bodies[seen].value, seen + 1
        push, q = island.bodies[k].push, island.bodies[k].first_pair
        while q >= 0:
            pair = island.pairs[q]
            strikes = pair.time <= time + _TOGETHER * island.dt
            if not pair.listed and (strikes or pair.loaded or (dull and pair.closed and restitution_of(pair) == 0.0)):
                onward, struck_itself = _away_from(island, pair, k), push | push == 0.0
                if strikes or struck_itself or onward | push > _ONWARD:
                    island.group_pairs[count].value, pair.listed, count = q, True, count + 1
                    passed = Vector() if strikes else onward if struck_itself else push
                    size = _list_body(island, struck, size, pair.first + pair.second - k, passed)
            q = next_pair(pair, k)
    for each in range(size):
        island.bodies[island.group_bodies[each].value].listed = False
    for each in range(count):
        island.pairs[island.group_pairs[each].value].listed = False
    return size, count


@formula
def _keep_momentum(contact: ContactConstraint, pair: IslandPair, a: SolverBody, b: SolverBody) -> None:
    """At its virtual start a body gets the impulse as if it had come here in a straight line. Two that have left those
    lines differently share the difference, so that L is kept.
    """
    between = (b.inverse_mass > 0.0) * (motion.lag(a) - motion.lag(b))
    contact.arm = contact.arm + pair.share * between
    contact.other_arm = contact.other_arm - (1.0 - pair.share) * between


@routine
def _make_constraints(island: Island, pairs: int, time: float, span: float) -> tuple[int, int, float]:
    """Returns their number, how many pairs strike, and the most restitution of those."""
    count, strikes, most = 0, 0, 0.0
    for k in range(pairs):
        p = island.group_pairs[k].value
        pair, strikes = island.pairs[p], strikes + prepare.classify(island, p, time, span)
        first = island.bodies[pair.first]
        second = island.bodies[pair.second]
        manifold = island.world.manifolds[pair.index]
        a, b = motion.present(first), motion.at(second, time)
        n, resting = normal_of(manifold, a.rotor, b.rotor), prepare.resting_speed(pair, a, b)
        start, fastest = count, 0.0
        for each in range(manifold.count):
            point, contact = point_of(island, pair, each), island.contacts[count]
            prepare.make(island, count, p, each, a, b)
            if contact.gap <= prepare.thresholds(pair, point, resting)[1]:
                prepare.bound(island, contact, island.dt)
                _keep_momentum(contact, pair, first, second)
                contact.start, count = relative_velocity(contact, first, second), count + 1
                fastest = larger(fastest, -contact.start | n)
        e = -1.0
        if pair.time == time:
            e = settings.restitution_at(island.settings, restitution_of(pair), fastest, pair.resting_speed)
            most = larger(most, e)
        for c in range(start, count):
            island.contacts[c].restitution = e
    return count, strikes, most


def _solve(island: Island, joints: Mechanisms | None, size: int, count: int, pressing: float) -> bool:
    """Returns whether it came within the tolerance."""
    owed, most = contact_solver.POLISH * size, island.settings.max_iterations
    task = contact_solver.Task(island.group_bodies, size, count, owed, most, False, pressing, False)
    error = contact_solver.solve(island, joints, task)[1]
    contact_solver.judge(island, count, error, 0.0)
    return error <= 1.0


@formula
def _allowed_fraction(linear: float, square: float, allowed: float) -> float:
    """The largest s for which an expansion's energy, s·linear + s²·square, is within what is allowed."""
    return 2.0 * allowed / (linear + np.sqrt(linear * linear + 4.0 * larger(0.0, square) * allowed) + 1e-300)


@routine
def _end_phase(island: Island, count: int) -> float:
    """Enter the impulses of compression or of expansion. Returns the energy that they gave."""
    total = 0.0
    for c in range(count):
        contact = island.contacts[c]
        a, b = island.bodies[contact.first], island.bodies[contact.second]
        velocity, spin = relative_velocity(contact, a, b), a.spin - b.spin
        normal, friction = balance.work_of(contact, velocity, spin)
        balance.record(island, contact)
        contact.start, contact.start_spin, total = velocity, spin, total + normal + friction
    return total


@routine
def _expand(island: Island, joints: Mechanisms | None, size: int, count: int, most: float, taken: float) -> None:
    """A contact that only bears expands as the liveliest one that strikes. The sweeps find only the friction."""
    for c in range(count):
        contact = island.contacts[c]
        normal = (most if contact.restitution < 0.0 else contact.restitution) * (contact.impulse | contact.normal)
        reset(contact)
        apply(contact, island.bodies[contact.first], island.bodies[contact.second], normal * contact.normal, Bivector())
    _solve(island, joints, size, count, 0.0)
    linear = total = 0.0
    for c in range(count):
        contact = island.contacts[c]
        a, b = island.bodies[contact.first], island.bodies[contact.second]
        before = balance.work_of(contact, contact.start, contact.start_spin)
        whole = balance.work_of(contact, relative_velocity(contact, a, b), a.spin - b.spin)
        linear, total = linear + before[0] + before[1], total + whole[0] + whole[1]
    if total > most * most * taken:
        cut = _allowed_fraction(linear, total - linear, most * most * taken) - 1.0
        for c in range(count):
            contact = island.contacts[c]
            a, b = island.bodies[contact.first], island.bodies[contact.second]
            apply(contact, a, b, cut * contact.impulse, cut * contact.angular_impulse if contact.twists else Bivector())
        kicks.solve_joints(joints)


def _is_lossless(island: Island, count: int) -> bool:
    for c in range(count):
        contact = island.contacts[c]
        if contact.friction > 0.0 or contact.rolling > 0.0 or 0.0 <= contact.restitution < 1.0:
            return False
    return True


@routine
def resolve(island: Island, joints: Mechanisms | None, size: int, pairs: int, time: float, span: float) -> int:
    """Bring the group that `gather` listed to this time, and give it its impulses. Returns how many pairs struck."""
    listed, since = island.group_bodies, island.state.elapsed + time
    liveliness = island.pairs[island.group_pairs[0].value].restitution or 1.0
    for k in range(size):
        motion.move_to(island.bodies[listed[k].value], time)
    kicks.begin(island, joints, listed, size, 0.0, IMPACT)
    count, strikes, most = _make_constraints(island, pairs, time, span)
    stopped = _solve(island, joints, size, count, 1.0)
    for c in range(count):
        contact = island.contacts[c]
        pair = island.pairs[contact.pair]
        rattles = island.world.manifolds[pair.index].normal_impulse > _RATTLE * contact.most
        pair.crushed |= not stopped or has_yielded(contact) or rattles
    loss = -_end_phase(island, count)
    if most > 0.0 and loss > 0.0:
        _expand(island, joints, size, count, most, loss)
        loss -= _end_phase(island, count)
    kicks.end(island, joints, listed, size, 0.0, IMPACT)
    if not _is_lossless(island, count):
        pair = island.pairs[island.group_pairs[0].value]
        balance.book(island.bodies[pair.first], island.bodies[pair.second], loss)
    for c in range(count):
        if island.contacts[c].restitution > 0.0:
            manifold = island.world.manifolds[island.pairs[island.contacts[c].pair].index]
            manifold.rebound = (1.0 + island.contacts[c].restitution) * since / island.dt
    for k in range(size):
        body = island.bodies[listed[k].value]
        body.struck, body.bounce = True, body.bounce * liveliness
        paths.visit(island.world, body.proxy, since, Transform(body.rotor, body.position), body.omega)
    return strikes
