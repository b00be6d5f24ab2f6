"""Projects a mechanism onto its joints, where an edit, the start or a move has left them open or opening."""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import even_part
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive, gear, joint_rows
from polhode.systems.constraints.body import IMPACT, SolverBody, begin_kick
from polhode.systems.constraints.joint_rows import FREE, JointConstraint, only, put, travel_row
from polhode.systems.rotor import turned
from polhode.systems.runtime.arithmetic import clamp, larger
from polhode.systems.solver.joints import direct, joint_kicks, joint_solver
from polhode.systems.solver.joints.mechanism import Mechanism

_ROUNDS = 200
_TURN = 0.3  # the most that a round turns a body, in radians, since the joints' rows turn with it
# Gaps, as fractions of a joint's size. One over the first is closed. At a singular pose the last of it may not be,
# so only one that stays over the second cannot be assembled.
_OPEN, _ASSEMBLED = 1e-10, 1e-6
_OPENING = 1e-9  # the same of a rate: in rad/s, or as a fraction of the bodies' own


@formula
def displace(body: SolverBody, scale: float) -> None:
    """Take the trial velocities, times `scale`, as a move."""
    body.position += scale * body.velocity
    body.rotor = turned(body.rotor, even_part(1.0 - 0.5 * scale * (~body.rotor).rotate(body.spin)))


def still(m: Mechanism) -> None:
    """Ready the bodies and the matrix for a solve that is no kick, from rest and with every travel free."""
    for k in range(m.size):
        begin_kick(m.bodies[k], 0.0, IMPACT)
        m.bodies[k].velocity, m.bodies[k].spin = Vector(), Bivector()
    direct.notice_bodies(m)
    for j in range(m.joint_count):
        m.joints[j].compliance = FREE


@formula
def _excess(joint: JointConstraint) -> float:
    return joint.travel - clamp(joint.travel, joint.lower, joint.upper)


@formula
def _is_open(joint: JointConstraint, first: SolverBody, second: SolverBody, allowed: float) -> bool:
    gaps = joint_rows.gaps(joint, joint.kind, first.rotor, second.rotor, first.position - second.position)
    put(joint.step, tuple(-gap for gap in gaps))
    rounding = 1e-29 * (first.position | first.position) / (joint.size * joint.size)
    return (joint_rows.squared(joint, gaps) > allowed * allowed + rounding) | (
        abs(_excess(joint)) > 2.0 * drive.AT_LIMIT
    )


@formula
def _is_opening(joint: JointConstraint, first: SolverBody, second: SolverBody) -> bool:
    speed = (first.motion | first.motion) / (joint.size * joint.size) - (first.omega | first.omega)
    return joint_rows.squared(joint, joint_rows.rates_before(joint, first, second)) > _OPENING * _OPENING * (
        1.0 + speed
    )


def _is_gear_open(m: Mechanism, joint: JointConstraint, allowed: float) -> bool:
    mate = m.joints[joint.mate]
    gap = 0.0 if joint.follows else gear.gap(joint, mate, joint.travel, mate.travel)
    put(joint.step, only(travel_row(joint), -gap))
    rounding = gear.rounding_of(joint, m.bodies[joint.first]) + gear.rounding_of(mate, m.bodies[mate.first])
    return abs(gap) > allowed * (gear.unit_of(joint) + gear.unit_of(mate)) + 2.0 * rounding


def _weighted_rate(m: Mechanism, half: JointConstraint) -> float:
    return half.weight * joint_rows.rates_before(half, m.bodies[half.first], m.bodies[half.second])[travel_row(half)]


def _needs_impulse(m: Mechanism, joint: JointConstraint) -> bool:
    if not joint_rows.is_geared(joint):
        return _is_opening(joint, m.bodies[joint.first], m.bodies[joint.second])
    own, mates = _weighted_rate(m, joint), _weighted_rate(m, m.joints[joint.mate])
    return abs(own + mates) > _OPENING * (gear.unit_of(joint) + abs(own))


@routine
def _open_joint(m: Mechanism, allowed: float) -> int:
    found = -1
    for j in range(m.joint_count):
        joint = m.joints[j]
        if joint_rows.is_geared(joint):
            found = j if _is_gear_open(m, joint, allowed) else found
        else:
            found = j if _is_open(joint, m.bodies[joint.first], m.bodies[joint.second], allowed) else found
    return found


@routine
def close(m: Mechanism) -> int:
    """Gauss–Newton: the least move of the masses that closes the joints, within their limits. Returns −1, or a joint
    that stays open.
    """
    for _ in range(_ROUNDS):
        if _open_joint(m, joint_solver.CLOSED) < 0:
            break
        still(m)
        for j in range(m.joint_count):
            joint = m.joints[j]
            if abs(_excess(joint)) > 0.0:
                joint.compliance, joint.step[joint.axis] = 0.0, -_excess(joint)
        direct.solve(m)
        joint_solver.apply(m)
        most = _TURN
        for k in range(m.size):
            most = larger(most, abs(m.bodies[k].spin))
        for k in range(m.size):
            displace(m.bodies[k], _TURN / most)
        joint_kicks.place(m, 1)
    return _open_joint(m, _ASSEMBLED)


@routine
def project(m: Mechanism) -> None:
    """A gap is closed by moving the bodies. Velocities are corrected by an impulse through the joints."""
    if _open_joint(m, _OPEN) >= 0:
        m.state.failed = close(m) + 1
    for j in range(m.joint_count):
        if not m.state.failed and _needs_impulse(m, m.joints[j]):
            joint_kicks.begin(m, 0.0, IMPACT)
            joint_solver.solve_velocities(m)
            joint_kicks.end(m, 0.0, IMPACT)
            return


def reassemble(m: Mechanism) -> None:
    """Close the joints of bodies that have just been moved without regard to them."""
    joint_kicks.place(m, 1)
    m.state.failed = close(m) + 1
