"""One substep of RATTLE with inequalities: half a kick, the free motion, and the other half.

The position solve finds the impulses with which the real free motion ends on the joints, with no gap below
min(0, the gap now), and with no slip at its middle where friction holds. Standing still meets all that, so there is
always a solution, and an overlap gives no speed. The velocity solve then stops whatever still approaches.
"""

import math
from typing import Any, NamedTuple

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Manifold, ManifoldPoint, where
from polhode.systems.collision.narrow_phase import nearest_point
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import (
    CLOSING,
    OPENING,
    SolverBody,
    integrate_position,
    look_ahead,
    look_ahead_briefly,
    trial_energy,
    trial_omega,
    turn_rate,
)
from polhode.systems.constraints.contact import (
    ContactConstraint,
    across,
    allowed_force,
    allowed_torque,
    relative_velocity,
    warm_start,
)
from polhode.systems.runtime.abreast import for_each, total
from polhode.systems.runtime.arithmetic import clamp, either, larger, smaller
from polhode.systems.runtime.team import parallel_for
from polhode.systems.solver.contact import aiming, contact_solver, prepare
from polhode.systems.solver.contact.contact_solver import Task
from polhode.systems.solver.impacts import motion
from polhode.systems.solver.island import balance, kicks
from polhode.systems.solver.island.records import (
    PAIRS,
    Island,
    IslandPair,
    charge,
    note_motion,
    on_thread,
    point_of,
    prefetch_contact,
    prefetch_pair,
    records_of,
)
from polhode.systems.solver.joints import joint_solver, projection
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

_AIMS = 8  # the most times that a position solve looks ahead anew. What it sees depends only weakly on the impulses.
_AIMED = 1e-10  # the square of a change in that, in tolerances, that is not worth another exact solve
_BLURRED = 100.0  # nor is one that is within so many times the square of the error which the last solve left
_POLISHING = 0.75  # of the sweeps that are left, the most that go to polishing. The next aim may need the rest.
_SETTLING = 0.25  # the seconds in which the gap of a point that stands may fall by e
_WEDGED = 0.05  # of the kinetic energy, that the demands of curved surfaces may put into a trial
_OVERTURN = 2.0  # a trial that turns a body by this many times its limit calls for a shorter substep

TOO_LONG, WEDGED = -1, -2
_NONE = Bivector()


class Attempt(NamedTuple):
    """At the position solve of a substep."""

    again: bool  # whether one has been made already
    may_halve: bool  # whether a shorter one can follow
    wedged: (
        bool  # whether no contact is to ask its bodies to part. Then they may sink a little, but cannot gain energy.
    )
    loosely: bool  # whether the joints are left to projection


@formula
def _with_point(island: Island, c: int) -> tuple[Any, ...]:
    contact, pair, *others = records_of(island, c)
    return contact, pair, *others, point_of(island, pair, contact.point)


@formula
def _open_contact(
    contact: ContactConstraint,
    pair: IslandPair,
    manifold: Manifold,
    first: SolverBody,
    second: SolverBody,
    point: ManifoldPoint,
    span: float,
) -> None:
    """Ready it for the first half kick. It starts from the force that its point last gave."""
    prepare.describe(contact, pair, manifold, point, motion.present(first), motion.present(second))
    (loaded, _, slow), speed = prepare.thresholds(pair, point, pair.resting_speed), contact.start | contact.normal
    stands = (loaded | (pair.loaded & (abs(speed) <= pair.tolerance))) & (contact.gap <= pair.bearing_gap)
    lingers = stands & (pair.precise == 0)  # sweeps that lag would set a stack swaying, if they chased each gap
    contact.least_gap = smaller(contact.gap, lingers * larger(0.0, 1.0 - span / _SETTLING) * contact.gap)
    contact.lands, contact.trend, contact.bias = (loaded == 0) | (speed < -slow), Vector(), Vector()
    contact.impulse = either(point.load > 0.0, 0.5 * span * allowed_force(contact, point.load, point.force), Vector())


def _update_again(p: int, thread: int, island: Island) -> None:
    pair = island.pairs[p]
    prefetch_pair(island, p)
    first, second = island.bodies[pair.first], island.bodies[pair.second]
    if pair.held and (pair.curved or pair.cornered or not (first.struck or second.struck)):
        a, b = motion.present(first), motion.present(second)
        prepare.update_manifold(on_thread(island, thread), pair, a, b, aiming.reach(island, pair), False)


@routine
def _make_constraints(island: Island, span: float, again: bool) -> int:
    """One for each point that is held. Returns their number.

    If this is done `again`, the manifolds may have been left at another time.
    """
    parallel_for(island.team, island.state.pair_count * again, PAIRS, _update_again, (island,))
    count = 0
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        prefetch_pair(island, p)
        if pair.held == 0:
            continue
        for each in range(island.world.manifolds[pair.index].count):
            point = point_of(island, pair, each)
            prepare.link(island, count, p, each)
            count += point.constraint != 0
            point.constraint = count * (point.constraint != 0)
    for_each(count, _open_contact, _with_point, island, (span,), None)
    for c in range(count):
        contact, pair, _, first, second, point = _with_point(island, c)
        if island.state.driven:
            prepare.bound(island, contact, span)
        if contact.twists:
            prepare.describe_twisting(contact, pair, first.start_spin - second.start_spin)
        warm_start(contact, first, second, 0.5 * span * (point.load > 0.0) * point.torque if contact.twists else _NONE)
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


@formula
def _moves_freely(body: SolverBody) -> bool:
    return (body.mechanism < 0) & (body.owned | body.driven)


@formula
def _body_of(island: Island, k: int) -> tuple[SolverBody]:
    return (island.bodies[k],)


@formula
def _look_one_step(body: SolverBody, span: float) -> float:
    """Returns 1 if it bears on another body, and turns too far."""
    omega = trial_omega(body)
    look_ahead_briefly(body, omega, span, _moves_freely(body))
    return 1.0 * ((body.turn_limit > 0.0) & (_OVERTURN * body.turn_limit < span * turn_rate(body, omega)))


@routine
def _look_ahead(island: Island, joints: Mechanisms | None, span: float, strict: bool, loosely: bool) -> bool:
    """Work out the free motion of the trial. Returns False if the joints will not close; or, if it is `strict`, if a
    body that bears on another turns too far.
    """
    for_each(island.state.size, _look_one_step, _body_of, island, (span,), island.terms)
    if strict and total(island.terms, island.state.size) > 0.0:
        return False
    for k in range(island.state.size):
        if _moves_freely(island.bodies[k]) and not island.bodies[k].brief:
            look_ahead(island.bodies[k], span)
    if not _close_joints(joints, span, loosely):
        return False
    for k in range(island.state.size):
        island.bodies[k].next_spin = island.bodies[k].next_rotor.rotate(island.bodies[k].next_omega)
    return True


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
        moved, before = aiming.aim(island, count, span, aims > 0, attempt.wedged), moved
        enough = clamp(_BLURRED * error, _AIMED, 1.0) if island.state.precise else 1.0
        if count == 0 or (aims and moved <= enough):
            break
        if aims == _AIMS or (aims > 1 and moved > before) or left == 0:
            outcome = WEDGED if moved > 1.0 and left and not attempt.wedged else count
            error = larger(error, moved) if left == 0 else error
            break
        owed = smaller(island.state.owed, _POLISHING * left) if not aims or enough < 1.0 else 0.0
        task = Task(island.everyone, size, count, owed, left, False, 1.0, aims > 0)
        sweeps, error = contact_solver.solve(island, joints, task)
        left -= sweeps
    charge(island, island.settings.max_iterations - left, left == 0 and error > 1.0)
    island.state.error = error if count else 0.0
    return outcome


@routine
def integrate(island: Island, joints: Mechanisms | None, count: int, span: float, loosely: bool) -> int:
    """Accept the first half kick, and move the bodies. Returns how many contacts pushed or now touch."""
    contact_solver.judge(island, count, island.state.error, island.state.owed)
    kept = 0
    for c in range(count):
        contact = island.contacts[c]
        prefetch_contact(island, c, count)
        a, b, n = island.bodies[contact.first], island.bodies[contact.second], contact.normal
        pair = island.pairs[contact.pair]  # a landing that is not located must not begin before its own substep
        if contact.impulse | n > 0.0 or contact.next_gap <= pair.touching_gap + pair.followed * pair.bearing_gap:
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


@formula
def _turn_to_end(
    contact: ContactConstraint, pair: IslandPair, _: Any, a: SolverBody, b: SolverBody, span: float
) -> None:
    """Ready a contact for the second half kick. It starts from the first one's impulse, unless that was a blow."""
    normal, contact.opening = contact.impulse | contact.normal, contact.impulse
    contact.normal, contact.arm = contact.next_normal, contact.next_arm
    contact.other_arm = contact.arm + (a.position - b.position)
    touching = larger(pair.touching_gap, pair.bearing_gap * (normal > 0.0))
    contact.bias, contact.trend = larger(0.0, contact.next_gap - touching) / span * contact.normal, Vector()
    contact.carried = where(normal > 0.0, smaller(1.0, 0.5 * span * contact.load / (abs(normal) + 1e-300)), 0.0)
    contact.impulse, contact.load = contact.carried * allowed_force(contact, normal, contact.opening), normal
    contact.credit = where(pair.followed, 0.0, larger(0.0, normal))


def _count_opening(contact: ContactConstraint, sign: float) -> None:
    """Count the first half kick's friction as its own, or stop doing so.

    A landing that is not located falls into both half kicks. If Coulomb's law held for each part, and not for their
    sum, its result would depend on where in the substep it fell, however short that was.
    """
    if contact.credit > 0.0:
        contact.impulse += sign * allowed_force(contact, 0.0, contact.opening)
        if contact.twists:
            contact.angular_impulse += sign * allowed_torque(contact, contact.opening_angular)


def _forget(island: Island, p: int, kept: float) -> None:
    pair = island.pairs[p]
    prefetch_pair(island, p)
    for each in range(island.world.manifolds[pair.index].count):
        point = point_of(island, pair, each)
        prepare.forget(point, kept if point.constraint else 0.0)
        point.constraint = 0


def _remember(island: Island, contact: ContactConstraint, whole: float) -> None:
    """Its manifold's points may have been found anew since it was made."""
    pair = island.pairs[contact.pair]
    count, points = island.world.manifolds[pair.index].count, island.world.points.after(pair.index)
    if count:
        point = point_of(island, pair, contact.point)
        if contact.point >= count or point.anchor != contact.anchor:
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
    for_each(count, _turn_to_end, records_of, island, (span,), None)
    for c in range(count):
        contact = island.contacts[c]
        if contact.twists:
            contact.opening_angular = contact.angular_impulse
        angular = contact.carried * contact.opening_angular if contact.twists else _NONE
        warm_start(contact, island.bodies[contact.first], island.bodies[contact.second], angular)
        _count_opening(contact, 1.0)
    sweeps, error = contact_solver.solve(
        island, joints, Task(island.everyone, size, count, island.state.owed, most, True, 1.0, False)
    )
    charge(island, sweeps, error > 1.0)
    contact_solver.judge(island, count, error, island.state.owed)
    for p in range(island.state.pair_count):
        _forget(island, p, 1.0 - span / whole)
    for c in range(count):
        contact = island.contacts[c]
        prefetch_contact(island, c, count)
        a, b = island.bodies[contact.first], island.bodies[contact.second]
        _count_opening(contact, -1.0)
        balance.end_half_kick(island, contact, relative_velocity(contact, a, b), a.spin - b.spin)
        _remember(island, contact, whole)
    kicks.end(island, joints, island.everyone, size, 0.5 * span, CLOSING)
