"""Parts bodies that overlap, by moving them. That is apart from every velocity solve, so it gives them no speed.

The move is the least, by mass, that opens each overlap a little and closes no gap, within what the joints allow. It
is found by the same sweeps as the impulses are, with the bodies' trial velocities standing for their moves. The
overlaps are damped, so that one with no room to open simply stays. A body with no joint moves without turning, since
a turn would change its energy or its L.
"""

import math

from polhode.engine import Bivector, Vector
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import SolverBody, spin_momentum
from polhode.systems.constraints.contact import ContactConstraint, reset
from polhode.systems.constraints.joint_rows import NOTHING, put
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.contact import contact_solver
from polhode.systems.solver.island import settings
from polhode.systems.solver.island.records import Island, note_motion
from polhode.systems.solver.joints import projection
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

_DAMPING = 0.02  # an overlap's compliance, as a fraction of its inverse effective mass
_TURN = 0.05  # the most that a link is turned in a tick, in radians, since its contacts' rows turn with it
_SWEEPS = 12  # what they leave is for the next tick
_SINGULAR = 1e-14  # of its trace, added to an inertia that may have none about some line


def _lock_joints(joints: Mechanisms | None, locked: bool) -> None:
    """Meanwhile each travel is free, unless it is at a limit. No motor, spring or friction has a say."""
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            if locked:
                projection.still(m)
            m.state.drives = False
            for j in range(m.joint_count):
                joint = m.joints[j]
                put(joint.bias, NOTHING)
                m.state.drives |= joint.axis >= 0 and not locked
                if locked and not joint.lower + drive.AT_LIMIT < joint.travel < joint.upper - drive.AT_LIMIT:
                    joint.compliance = 0.0


def _hold_springs(joints: Mechanisms | None, held: bool) -> None:
    """A move that stretched a stiff spring would give it energy. So it has limits meanwhile, both at its length."""
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            for j in range(m.joint_count):
                joint = m.joints[j]
                if drive.is_spring(joint) and joint.stiffness > 0.0:
                    joint.lower, joint.upper = (joint.travel, joint.travel) if held else (-math.inf, math.inf)


def is_needed(island: Island, count: int) -> bool:
    needed = False
    for c in range(count):
        needed = needed or island.contacts[c].next_gap < -island.contacts[c].slop
    return needed


def _ask(island: Island, contact: ContactConstraint) -> None:
    """Turn a contact of the last substep into a demand on the move."""
    pair, gap, speed = island.pairs[contact.pair], contact.next_gap, -larger(contact.next_gap, 0.0) / island.dt
    contact.friction, contact.twists, contact.most = 0.0, False, math.inf
    reset(contact)
    if gap < -contact.slop:
        contact.damping = _DAMPING
        speed = smaller(-gap / island.dt, settings.depenetration_speed(island.settings, pair.size))
    contact.bias = -speed * contact.normal


def _stop_asking(island: Island, count: int) -> None:
    """An overlap that joints hold shut is still pushing harder when the sweeps end, and other contacts have answered
    that before the joints could. So each overlap now keeps to the push that it has, and the others settle.
    """
    for c in range(count):
        contact = island.contacts[c]
        contact.trend = Vector()
        if contact.damping > 0.0:
            contact.most = contact.impulse | contact.normal


def _time_allowed(island: Island) -> float:
    """For which the bodies move at their trial velocities: a tick, unless a chain or a wedge has made one too fast."""
    time = island.dt
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.inverse_mass > 0.0 and body.size > 0.0:
            speed = abs(body.velocity) + body.size * abs(body.spin)
            most = island.dt * settings.depenetration_speed(island.settings, body.size)
            time = most / speed if speed * time > most else time
        time = _TURN / abs(body.spin) if abs(body.spin) * time > _TURN else time
    return time


@formula
def _momentum(body: SolverBody, origin: Vector) -> Bivector:
    return ((body.position - origin) ^ (body.mass * body.motion)) + spin_momentum(body)


@formula
def _inertia(body: SolverBody, arm: Vector, plane: Bivector) -> Bivector:
    """Huygens–Steiner: I(B) + m r∧(r·B)."""
    return body.rotor.rotate(body.moments((~body.rotor).rotate(plane))) + body.mass * (arm ^ (arm | plane))


@routine
def _restore_momentum(island: Island, missing: Bivector) -> None:
    """Bodies that are moved as they pass each other change their L. Those that are `listed` get it back as a turning
    of them all as one, which changes no joint and no approach.
    """
    mass, moment, origin = 0.0, Vector(), island.bodies[0].position
    for k in range(island.state.size):
        body = island.bodies[k]
        mass, moment = (
            (mass + body.mass, moment + body.mass * (body.position - origin)) if body.listed else (mass, moment)
        )
    center, x, y, z = origin + moment / mass, Vector(), Vector(), Vector()
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.listed:
            x += _inertia(body, body.position - center, Bivector(e23=1)).dual()
            y += _inertia(body, body.position - center, Bivector(e31=1)).dual()
            z += _inertia(body, body.position - center, Bivector(e12=1)).dual()
    least = _SINGULAR * (x.x + y.y + z.z) + 1e-100
    x, y, z, wanted = x + Vector(least, 0, 0), y + Vector(0, least, 0), z + Vector(0, 0, least), missing.dual()
    cramer = Vector((y ^ z).dual() | wanted, (z ^ x).dual() | wanted, (x ^ y).dual() | wanted)
    spin = Bivector.from_dual(cramer / ((y ^ z).dual() | x))
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.listed:
            body.motion += body.position - center | spin
            body.omega += body.inverse(body.moments((~body.rotor).rotate(spin)))


def _reassemble(island: Island, joints: Mechanisms | None, velocities: bool) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            if velocities:
                projection.project(nth(joints, k))
            else:
                projection.reassemble(nth(joints, k))


@routine
def depenetrate(island: Island, joints: Mechanisms | None, count: int) -> None:
    """At the end of a tick, with the contacts that its last substep left."""
    bodies, size, origin = island.bodies, island.state.size, island.bodies[0].position
    for k in range(size):
        body = bodies[k]
        body.velocity = Vector()
        body.spin = Bivector()
        body.inverse23 = Bivector()
        body.inverse31 = Bivector()
        body.inverse12 = Bivector()
    _hold_springs(joints, True)
    _lock_joints(joints, True)
    for c in range(count):
        _ask(island, island.contacts[c])
    most = min(_SWEEPS, island.settings.max_iterations)
    task = contact_solver.Task(island.everyone, size, count, 0.0, most, False, 1.0, True)
    island.tally.iterations += contact_solver.solve(island, joints, task)[0]
    if joints is not None:  # noqa: SIM102, since the compiler prunes this test alone
        if count_of(joints):
            _stop_asking(island, count)
            island.tally.iterations += contact_solver.solve(island, joints, task)[0]
    _lock_joints(joints, False)
    time, missing, moved = _time_allowed(island), Bivector(), False
    for k in range(size):
        body = bodies[k]
        body.listed = (
            body.inverse_mass > 0.0 and not body.anchored and (body.mechanism >= 0 or abs(body.velocity) > 0.0)
        )
        body.carried, moved = _momentum(body, Vector() if body.anchored else origin), moved | body.listed
    for c in range(count):  # what a push from outside does to L is no error
        contact = island.contacts[c]
        for k, other, sign in ((contact.first, contact.second, time), (contact.second, contact.first, -time)):
            if bodies[k].listed and (bodies[other].inverse_mass == 0.0 or bodies[other].anchored):
                outside = sign * contact.impulse ^ bodies[k].motion
                bodies[k].angular_impulse, missing = bodies[k].angular_impulse + outside, missing + outside
    for k in range(size):
        if bodies[k].mechanism >= 0:
            projection.displace(bodies[k], time)
        else:
            bodies[k].position += time * bodies[k].velocity
    _reassemble(island, joints, False)
    _hold_springs(joints, False)
    for k in range(size):
        body = bodies[k]
        if body.listed:
            missing += body.carried - _momentum(body, origin)
        elif body.anchored and body.inverse_mass > 0.0:
            body.angular_impulse += _momentum(body, Vector()) - body.carried
        body.carried = Bivector()
    if moved:
        _restore_momentum(island, missing)
    _reassemble(island, joints, True)
    for k in range(size):
        body = bodies[k]
        note_motion(body)
        body.listed, body.velocity, body.spin = False, body.motion, body.start_spin
