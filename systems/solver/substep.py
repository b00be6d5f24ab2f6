"""One substep of RATTLE with inequalities: half a kick, the free motion, and the other half.

The position solve finds the impulses with which the real free motion ends on the joints, with no gap below
min(0, the gap now), and with no slip at its middle where friction holds. Standing still meets all that, so there is
always a solution, and an overlap gives no speed. The velocity solve then stops whatever still approaches.
"""

import math
from typing import NamedTuple

from polhode.engine import Bivector, Vector
from polhode.engine.internal import where
from polhode.systems.collision.narrow_phase import nearest_point, normal_of
from polhode.systems.collision.world import SPECULATIVE
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import (
    CLOSING,
    OPENING,
    SolverBody,
    integrate_position,
    look_ahead,
    trial_energy,
    trial_omega,
    turn_rate,
)
from polhode.systems.constraints.contact import ContactConstraint, across, allowed, apply, relative_velocity, reset
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver import balance, contacts, iterative, joint_solver, kicks, motion, projection
from polhode.systems.solver.island import (
    AHEAD,
    Island,
    IslandPair,
    charge,
    locate,
    note_motion,
    point_of,
    prefetch_contact,
    prefetch_pair,
)
from polhode.systems.solver.iterative import CRISP, Task
from polhode.systems.solver.mechanism import Mechanisms, count_of, nth
from polhode.systems.solver.motion import Motion

_AIMS = 8  # the most times that a position solve looks ahead anew. What it sees depends only weakly on the impulses.
_AIMED = 1e-10  # the square of a change in that, in tolerances, that is not worth another exact solve
_SETTLING = 0.25  # the seconds in which the gap of a point that stands may fall by e
_WEDGED = 0.05  # of the kinetic energy, that the demands of curved surfaces may put into a trial
_OVERTURN = 2.0  # a trial that turns a body by this many times its limit calls for a shorter substep


TOO_LONG, WEDGED = -1, -2


class Attempt(NamedTuple):
    """At the position solve of a substep."""

    again: bool  # whether one has been made already
    may_halve: bool  # whether a shorter one can follow
    wedged: (
        bool  # whether no contact is to ask its bodies to part. Then they may sink a little, but cannot gain energy.
    )
    loosely: bool  # whether the joints are left to projection


@formula
def _reach(island: Island, pair: IslandPair) -> float:
    """What a pair's manifold was last asked to cover."""
    return island.world.manifolds[pair.index].within - SPECULATIVE * pair.size


@routine
def _make_constraints(island: Island, span: float, again: bool) -> int:
    """One for each point that is held, starting from the force that it last gave. Returns their number.

    If this is done `again`, the manifolds may have been left at another time.
    """
    count = 0
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        prefetch_pair(island, p)
        if pair.held == 0:
            continue
        first = island.bodies[pair.first]
        second = island.bodies[pair.second]
        manifold = island.world.manifolds[pair.index]
        a, b = motion.present(first), motion.present(second)
        if again and (pair.curved or pair.cornered or not (first.struck or second.struck)):
            contacts.update_manifold(island, pair, a, b, _reach(island, pair), False)
        n = normal_of(manifold, a.rotor, b.rotor)
        for each in range(manifold.count):
            point, contact = point_of(island, pair, each), island.contacts[count]
            if point.constraint:
                contacts.make(island, count, p, point, a, b, n)
                contacts.bound(island, contact, span)
                loaded, _, slow = contacts.thresholds(pair, point, pair.resting_speed)
                stands = loaded or (pair.loaded and abs(contact.start | n) <= pair.tolerance)
                kept = (stands and contact.gap <= pair.bearing_gap) * larger(0.0, 1.0 - span / _SETTLING)
                contact.least_gap = smaller(contact.gap, kept * contact.gap)
                contact.lands = not loaded or contact.start | n < -slow
                point.constraint = count = count + 1
                if point.load > 0.0:
                    force, torque = allowed(contact, point.load, point.force, point.torque)
                    apply(contact, first, second, 0.5 * span * force, 0.5 * span * torque)
    return count


def _close_joints(joints: Mechanisms | None, span: float, loosely: bool) -> bool:
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            if loosely:
                joint_solver.solve_loosely(m, span)
            elif joint_solver.solve_positions(m, span):
                joint_solver.keep_aim(m)
            else:
                return False
    return True


@routine
def _look_ahead(island: Island, joints: Mechanisms | None, span: float, strict: bool, loosely: bool) -> bool:
    """Work out the free motion of the trial. Returns False if the joints will not close; or, if it is `strict`, if a
    body that bears on another turns too far.
    """
    for k in range(island.state.size):
        body = island.bodies[k]
        if strict and 0.0 < _OVERTURN * body.turn_limit < span * turn_rate(body, trial_omega(body)):
            return False
        if body.mechanism < 0 and (body.owned or body.driven):
            look_ahead(body, span)
    if not _close_joints(joints, span, loosely):
        return False
    for k in range(island.state.size):
        island.bodies[k].next_spin = island.bodies[k].next_rotor.rotate(island.bodies[k].next_omega)
    return True


@formula
def _at_end(body: SolverBody, origin: Vector, span: float) -> Motion:
    """Its position is from an origin near by, which keeps the digits."""
    return Motion(body.next_rotor, (body.position - origin) + span * body.velocity, body.velocity, body.next_spin, 0.0)


def _follow_points(island: Island, pair: IslandPair, a: Motion, b: Motion, n: Vector) -> None:
    """A curved part's lowest point runs over it. Each point of the manifold at the end replaces the anchored one
    that it came from, if it is lower.
    """
    for each in range(island.world.manifolds[pair.index].count):
        point = point_of(island, pair, each)
        if point.constraint:
            contact = island.contacts[point.constraint - 1]
            gap, arm, _ = contacts.measure(island, pair, point, a, b, n)
            if gap <= contact.next_gap + pair.touching_gap:
                contact.next_gap, contact.next_arm = smaller(gap, contact.next_gap), arm


def _follow_axis(island: Island, contact: ContactConstraint, a: Motion, b: Motion, n: Vector) -> None:
    """Only the points of the manifold at the end are in line with an ideal rod's axis, wherever they have got to."""
    pair = island.pairs[contact.pair]
    count, points = island.world.manifolds[pair.index].count, island.world.points.after(pair.index)
    if count:
        point = points[nearest_point(points, count, island.world.stride, contact.anchor)]
        gap, contact.next_arm, _ = contacts.measure(island, pair, point, a, b, n)
        contact.next_gap = smaller(gap, contact.next_gap)


@formula
def _set_bias(
    contact: ContactConstraint, first: SolverBody, second: SolverBody, offset: Vector, span: float, lenient: bool
) -> float:
    """Returns the square of the error that the last solve has, by this new bias. One that is `lenient` never asks the
    bodies to part: the depth of an overlap may leap as they move, and that must give them no speed.
    """
    n, now, arm = contact.normal, relative_velocity(contact, first, second), contact.next_arm
    then = (first.velocity + (arm | first.next_spin)) - (second.velocity + (arm + offset | second.next_spin))
    speed = (contact.next_gap - contact.least_gap) / span
    speed = where(lenient, larger(speed, now | n), speed)
    bias = (speed - (now | n)) * n + 0.5 * across(n, across(contact.next_normal, then) - now)
    solved = (first.last_velocity + (contact.arm | first.last_spin)) - (
        second.last_velocity + (contact.other_arm | second.last_spin)
    )
    change = (bias - contact.bias) + (now - solved)
    contact.bias = bias
    grips = where(contact.friction > 0.0, change | change, (change | n) * (change | n))
    square = where(contact.impulse | n > 0.0, grips, smaller(speed, 0.0) * smaller(speed, 0.0))
    return square / (contact.tolerance * contact.tolerance)


@routine
def _aim(island: Island, count: int, span: float, crisp: bool, wedged: bool) -> float:
    """Set each bias so that the solver sees the real gap at the end, and the slip at the middle. Returns the mean
    square of how far that has changed what it sees, in tolerances.

    A point that stands closes its gap slowly, since sweeps that lag would set a stack swaying if they chased it. Only
    two bodies that touch nothing else close it at once, when the last solve was `crisp`.
    """
    error, start = 0.0, 0
    while start < count:
        pair, end = island.pairs[island.contacts[start].pair], start
        island.world.manifolds.prefetch(pair.index + AHEAD, "count", "normal")
        first = island.bodies[pair.first]
        second = island.bodies[pair.second]
        manifold = island.world.manifolds[pair.index]
        a, b = _at_end(first, first.position, span), _at_end(second, first.position, span)
        settles = crisp and not (first.bumped or (second.bumped and second.inverse_mass > 0.0))
        roams = pair.curved or (pair.cornered and pair.followed)
        if roams:
            contacts.update_manifold(island, pair, a, b, _reach(island, pair), False)
        n, offset = normal_of(manifold, a.rotor, b.rotor), a.position - b.position
        while end < count and island.contacts[end].pair == island.contacts[start].pair:
            contact, end = island.contacts[end], end + 1
            prefetch_contact(island, end, count)
            anchors, contact.next_normal = (contact.anchor, contact.other_anchor), n
            contact.next_gap, contact.next_arm = locate(pair, manifold.flipped, n, anchors, (a.rotor, b.rotor), offset)
            if pair.curved:  # an arc is not convex, so its anchors may seem nearer than any point is
                contact.next_gap = larger(contact.next_gap, manifold.gap)
        if pair.rod:
            for c in range(start, end):
                _follow_axis(island, island.contacts[c], a, b, n)
        elif roams:
            _follow_points(island, pair, a, b, n)
        for c in range(start, end):
            contact = island.contacts[c]
            contact.least_gap = smaller(contact.least_gap, 0.0) if settles else contact.least_gap
            error += _set_bias(contact, first, second, offset, span, wedged or contact.gap < -pair.bearing_gap)
            if contact.twists:
                contact.spin_bias = 0.5 * ((a.spin - b.spin) - (first.spin - second.spin))
        start = end
    return error / max(count, 1)


def _gives_energy(island: Island, count: int, span: float) -> bool:
    """Whether the trial's contacts push their bodies apart with any great part of its kinetic energy. A surface that
    curves asks for a little of that, which the second half kick takes back. A wedge may make it a great deal.
    """
    work = energy = 0.0
    for c in range(count):
        contact = island.contacts[c]
        normal = contact.impulse | contact.normal
        if normal > 0.0:
            work -= normal * (smaller(0.0, contact.bias | contact.normal) + contact.tolerance)
    for k in range(island.state.size if work > 0.0 else 0):
        energy += trial_energy(island.bodies[k]) if island.bodies[k].inverse_mass > 0.0 else 0.0
    return work > _WEDGED * energy


@routine
def solve_positions(island: Island, joints: Mechanisms | None, span: float, attempt: Attempt) -> int:
    """The first half kick, as a trial. Returns the number of contacts; or else TOO_LONG or WEDGED."""
    size, left = island.state.size, island.settings.max_iterations
    kicks.begin(island, joints, island.everyone, size, 0.5 * span, OPENING)
    outcome = count = _make_constraints(island, span, attempt.again)
    error = moved = math.inf
    for aims in range(_AIMS + 1):
        kicks.solve_joints(joints)
        for k in range(size):  # what the solve left: closing the joints changes that
            body = island.bodies[k]
            body.last_velocity, body.last_spin = body.velocity, body.spin
        if aims and _gives_energy(island, count, span):
            outcome = WEDGED
            break
        if not _look_ahead(island, joints, span, attempt.may_halve and aims > 0, attempt.loosely):
            outcome = TOO_LONG
            break
        moved, before = _aim(island, count, span, error <= CRISP, attempt.wedged), moved
        if count == 0 or (aims and moved <= (_AIMED if error <= CRISP else 1.0)):
            break
        if aims == _AIMS or (aims > 1 and moved > before) or left == 0:
            outcome = WEDGED if moved > 1.0 and left and not attempt.wedged else count
            error = larger(error, moved) if left == 0 else error
            break
        task = Task(island.everyone, size, count, not aims or error <= CRISP, left, False, 1.0)
        sweeps, error = iterative.solve(island, joints, task)
        left -= sweeps
    charge(island, island.settings.max_iterations - left, left == 0 and error > 1.0)
    island.state.error = error if count else 0.0
    return outcome


@routine
def integrate(island: Island, joints: Mechanisms | None, count: int, span: float, loosely: bool) -> int:
    """Accept the first half kick, and move the bodies. Returns how many contacts pushed or now touch."""
    iterative.judge(island, count, island.state.error)
    kept = 0
    for c in range(count):
        contact = island.contacts[c]
        prefetch_contact(island, c, count)
        a, b, n = island.bodies[contact.first], island.bodies[contact.second], contact.normal
        if (
            contact.impulse | n > 0.0
            or contact.next_gap <= island.pairs[contact.pair].bearing_gap + island.pairs[contact.pair].touching_gap
        ):
            slip = across(n, relative_velocity(contact, a, b) + contact.bias)
            spin = a.spin - b.spin + contact.spin_bias if contact.twists else Bivector()
            balance.end_half_kick(island, contact, slip + (contact.next_gap - contact.gap) / span * n, spin)
            if kept < c:
                island.contacts.copy(kept, c)
            kept += 1
    kicks.end(island, joints, island.everyone, island.state.size, 0.5 * span, OPENING)
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.owned or body.driven:
            integrate_position(body, span)
            body.spin = body.next_spin
            note_motion(body)
    if joints is not None:
        for k in range(count_of(joints) if loosely else 0):
            projection.reassemble(nth(joints, k))
    return kept


def _turn_to_end(island: Island, contact: ContactConstraint, span: float) -> None:
    """Ready a contact for the second half kick. It starts from the first one's impulse, unless that was a blow."""
    a, b = island.bodies[contact.first], island.bodies[contact.second]
    normal, contact.opening = contact.impulse | contact.normal, contact.impulse
    contact.opening_angular = contact.angular_impulse if contact.twists else Bivector()
    contact.normal, contact.arm = contact.next_normal, contact.next_arm
    contact.other_arm = contact.arm + (a.position - b.position)
    reset(contact)
    pair = island.pairs[contact.pair]
    touching = larger(pair.touching_gap, pair.bearing_gap * (normal > 0.0))
    contact.bias = larger(0.0, contact.next_gap - touching) / span * contact.normal
    if normal > 0.0:
        linear, angular = allowed(contact, normal, contact.opening, contact.opening_angular)
        share = smaller(1.0, 0.5 * span * contact.load / normal)
        apply(contact, a, b, share * linear, share * angular)
    contact.load = normal


def _remember(island: Island, contact: ContactConstraint, whole: float) -> None:
    pair = island.pairs[contact.pair]
    count, points = island.world.manifolds[pair.index].count, island.world.points.after(pair.index)
    if count:
        point = points[nearest_point(points, count, island.world.stride, contact.anchor)]
        point.load += (contact.load + (contact.impulse | contact.normal)) / whole
        point.force += (contact.opening + contact.impulse) * (1.0 / whole)
        if contact.twists:
            point.torque += (contact.opening_angular + contact.angular_impulse) * (1.0 / whole)


@routine
def solve_velocities(island: Island, joints: Mechanisms | None, count: int, span: float, whole: float) -> None:
    """The second half kick. A substep that was cut short of the `whole` has the less say in the remembered forces.

    Its sweeps run the other way, since sweeps that all ran one way would feed a stack's swaying.
    """
    size, most = island.state.size, island.settings.max_iterations
    kicks.begin(island, joints, island.everyone, size, 0.5 * span, CLOSING)
    for c in range(count):
        prefetch_contact(island, c, count)
        _turn_to_end(island, island.contacts[c], span)
    sweeps, error = iterative.solve(island, joints, Task(island.everyone, size, count, True, most, True, 1.0))
    charge(island, sweeps, error > 1.0)
    iterative.judge(island, count, error)
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        for each in range(island.world.manifolds[pair.index].count):
            point = point_of(island, pair, each)
            contacts.forget(point, 1.0 - span / whole if point.constraint else 0.0)
            point.constraint = 0
    for c in range(count):
        contact = island.contacts[c]
        prefetch_contact(island, c, count)
        a, b = island.bodies[contact.first], island.bodies[contact.second]
        balance.end_half_kick(island, contact, relative_velocity(contact, a, b), a.spin - b.spin)
        _remember(island, contact, whole)
    kicks.end(island, joints, island.everyone, size, 0.5 * span, CLOSING)
