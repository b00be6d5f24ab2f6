"""The joints' part in a half kick: before its solve, and after."""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, summed, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import ball_friction, drive, joint_rows
from polhode.systems.constraints.body import CLOSING, IMPACT, OPENING, SolverBody, begin_kick, end_kick, velocity_at
from polhode.systems.constraints.joint_rows import FREE, NOTHING, JointConstraint, put, six
from polhode.systems.runtime.arithmetic import dot
from polhode.systems.solver.joints import direct
from polhode.systems.solver.joints.mechanism import Block, Mechanism


@routine
def place(m: Mechanism, moved: int) -> None:
    """Until the bodies have `moved`, only a joint that acts along its travel needs to know that."""
    for j in range(m.joint_count):
        joint = m.joints[j]
        joint_rows.place(joint, m.bodies[joint.first], m.bodies[joint.second])
        if joint_rows.is_skew(joint):
            joint_rows.place_skew(joint, m.bodies[joint.first])
        if joint.axis >= 0 or (moved and joint.kind == linkage.HINGE) or joint_rows.is_geared(joint):
            joint_rows.note_travel(joint, m.bodies[joint.first], m.bodies[joint.second], moved)


@formula
def _warm(joint: JointConstraint, first: SolverBody, second: SolverBody, block: Block, span: float) -> None:
    """Start from the last force, in the rows that are held and that depend on no others."""
    used = [holds & (block.inverse[k] != 0.0) for k, holds in enumerate(joint_rows.held(joint))]
    steady = where(span == joint.stride, 1.0, 0.0)
    trends = [now + steady * (now - then) for now, then in zip(six(joint.trend), six(joint.earlier), strict=True)]
    forces = [load + (span + joint.stride) * trend for load, trend in zip(six(joint.load), trends, strict=True)]
    joint_rows.apply(joint, first, second, tuple(where(u, span * f, 0.0) for u, f in zip(used, forces, strict=True)))


@routine
def begin_joints(m: Mechanism, span: float, kick: int) -> None:
    """Call it once the bodies have begun the kick."""
    if kick == CLOSING:
        place(m, 1)
    direct.notice_bodies(m)
    for j in range(m.joint_count):
        joint = m.joints[j]
        put(joint.impulse, NOTHING)
        put(joint.bias, NOTHING)
        joint.compliance = FREE
        if joint.axis >= 0:
            shared = joint.kind == linkage.TURN and joint.friction > 0.0
            friction = ball_friction.share(m.bodies, m.joints, j, span, kick) if shared else joint.friction
            drive.begin(m.bodies, joint, friction, span, kick, m.dt, m.order)
    if kick == OPENING:
        direct.refresh(m)
        for j in range(m.joint_count):
            joint = m.joints[j]
            if not joint_rows.is_geared(joint):  # whose two halves must stay in step
                _warm(joint, m.bodies[joint.first], m.bodies[joint.second], m.blocks[j], span)
            if joint.compliance == 0.0:
                joint.resisted = span * joint.load[joint.axis] - joint.fixed
                drive.apply(m.bodies, joint, joint.resisted)


@formula
def _size(joint: JointConstraint, block: Block, span: float) -> float:
    return summed(w * x * x for w, x in zip(six(block.scale), six(joint.impulse), strict=True)) / (span * span)


@formula
def _keep_load(joint: JointConstraint, span: float) -> None:
    put(joint.load, tuple(impulse * (1.0 / span) for impulse in six(joint.impulse)))
    joint.stride = span


@formula
def _keep_trend(joint: JointConstraint, block: Block, span: float, size: float) -> bool:
    """A step's opening force differs from the last one's closing force by an amount that changes only slowly.

    Returns whether that amount is small.
    """
    changes = [impulse * (1.0 / span) - load for impulse, load in zip(six(joint.impulse), six(joint.load), strict=True)]
    time = span + joint.stride
    smooth = summed(w * x * x for w, x in zip(six(block.scale), changes, strict=True)) <= 0.1 * size
    usable = smooth & (abs(time) > 0.1 * abs(span))
    rate = where(usable, 1.0, 0.0) / where(usable, time, 1.0)
    put(joint.earlier, tuple(where(usable, trend, 0.0) for trend in six(joint.trend)))
    put(joint.trend, tuple(rate * change for change in changes))
    return smooth


@formula
def _react(joint: JointConstraint, first: SolverBody, second: SolverBody, dt: float) -> None:
    """Only what the fixed world or a kinematic body gives is in the ledger. Were any L lost between two bodies that
    can be pushed, that would show as drift.
    """
    linear, angular = joint_rows.wrench(joint, six(joint.impulse))
    joint.force, joint.torque = joint.force + linear * (1.0 / dt), joint.torque + angular * (1.0 / dt)
    outer: Bivector = ((first.position + joint.reach) ^ linear) + angular
    for sign, body, arm in ((1.0, second, joint.other_reach), (-1.0, first, joint.reach)):
        weight = where(body.inverse_mass == 0.0, sign, 0.0)
        first.angular_impulse += weight * outer
        first.work += weight * ((linear | velocity_at(body, arm)) + dot(angular, body.spin))


@formula
def _lost(joint: JointConstraint, first: SolverBody, second: SolverBody) -> float:
    """By a blow that stops what the joint forbids."""
    rates = zip(joint_rows.held(joint), joint_rows.rates_before(joint, first, second), six(joint.impulse), strict=True)
    return -0.5 * summed(where(holds, rate * impulse, 0.0) for holds, rate, impulse in rates)


@routine
def end_joints(m: Mechanism, span: float, kick: int) -> None:
    """Call it before the bodies accept the kick."""
    for j in range(m.joint_count):
        joint = m.joints[j]
        first, second = m.bodies[joint.first], m.bodies[joint.second]
        _react(joint, first, second, m.dt)
        if joint.axis >= 0:
            drive.end(m.bodies, joint, kick, joint_rows.rates(joint, first, second)[joint.axis], m.dt)
        if kick == IMPACT:
            first.dissipated += _lost(joint, first, second)
            joint.resisted = joint.driven = 0.0
        elif kick <= CLOSING and abs(span) > 1e-4 * m.dt:
            size = _size(joint, m.blocks[j], span)
            if kick == OPENING:
                m.state.jolted |= not _keep_trend(joint, m.blocks[j], span, size)
            if kick == OPENING or size < 4.0 * joint.opening:  # a blow says nothing of the force to come
                _keep_load(joint, span)
            m.state.jolted |= kick == CLOSING and size > 1.5 * joint.opening
            joint.opening = size


@routine
def begin(m: Mechanism, span: float, kick: int) -> None:
    for k in range(m.size):
        begin_kick(m.bodies[k], span, kick)
    begin_joints(m, span, kick)


@formula
def _add_impulse(joint: JointConstraint, first: SolverBody, second: SolverBody) -> None:
    linear = joint_rows.wrench(joint, six(joint.impulse))[0]
    first.velocity += linear
    second.velocity -= linear


@routine
def end(m: Mechanism, span: float, kick: int) -> None:
    """The trial velocities have been rounded at each round of the solve. Summed anew, momentum strays less."""
    end_joints(m, span, kick)
    for k in range(m.size):
        m.bodies[k].velocity = span * m.bodies[k].force
    for j in range(m.joint_count):
        _add_impulse(m.joints[j], m.bodies[m.joints[j].first], m.bodies[m.joints[j].second])
    m.bodies[m.size].velocity = Vector()
    for k in range(m.size):
        m.bodies[k].velocity = m.bodies[k].motion + m.bodies[k].inverse_mass * m.bodies[k].velocity
        end_kick(m.bodies[k], span, kick)
