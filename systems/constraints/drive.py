"""The law along a hinge's or a slider's travel, for one half kick.

The impulse is `fixed` (the spring's and a given effort's) plus `resisted`, which falls as the rate v rises:

    resisted = −viscous·v − friction_bound·sign(v) − motor_bound·sign(v − target),

with v between `floor` and `ceiling`. That is a staircase. The rate is either stuck at a corner (`low` = `high`),
or slides between two.

A `Spring` that rings too fast for substeps to follow is *implicit*: each half kick takes its force one step ahead,
k (rest − q − hv). That acts as more viscosity, about the rate `creep`, and tends to a strut as k grows.
"""

import math

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import joint_rows
from polhode.systems.constraints.body import CHANGE, CLOSING, OPENING, SolverBody
from polhode.systems.constraints.joint_rows import FREE, JointConstraint, only, rates_before, travel_row, wrench
from polhode.systems.runtime.arithmetic import clamp, dot, larger, smaller
from polhode.systems.runtime.tile import Items

_HUGE = 1e100
AT_LIMIT = 1e-9
"""Within this of a limit, a joint is at it."""


@formula
def is_rough(joint: JointConstraint) -> bool:
    """Whether it has limits or dry friction, which cannot run backward in time."""
    return (joint.friction > 0.0) | (joint.lower > -math.inf) | (joint.upper < math.inf)


@formula
def is_spring(joint: JointConstraint) -> bool:
    return (joint.kind == linkage.SPRING) | (joint.kind == linkage.SHIFT)


@formula
def ringing_stiffness(joint: JointConstraint) -> float:
    """That for which the substeps are found in each step. A `Spring` brings its own need."""
    return where(is_spring(joint), 0.0, joint.stiffness)


@formula
def holds_rate(joint: JointConstraint) -> bool:
    return (joint.mode >= linkage.RATE) & (joint.max_effort > 0.0)


@formula
def is_unlimited(joint: JointConstraint) -> bool:
    """Whether its motor has no bound but the `stall` effort."""
    return holds_rate(joint) & (joint.max_effort == math.inf)


@formula
def axis_of(joint: JointConstraint) -> int:
    acts = is_rough(joint) | (joint.mode != linkage.OFF) | (joint.damping > 0.0) | (joint.stiffness > 0.0)
    return where(acts, travel_row(joint), -1)


@formula
def _response(body: SolverBody, reach: Vector, linear: Vector, angular: Bivector) -> float:
    own = (~body.rotor).rotate((reach ^ linear) + angular)
    return body.inverse_mass * (linear | linear) + dot(own, body.inverse(own))


def mobility(bodies: Items[SolverBody], joint: JointConstraint) -> float:
    """The rate that a unit impulse would give if the two bodies were free. The true one is less."""
    linear, angular = wrench(joint, only(joint.axis, 1.0))
    first, second = bodies[joint.first], bodies[joint.second]
    return _response(first, joint.reach, linear, angular) + _response(second, joint.other_reach, linear, angular)


@formula
def motor_rate(joint: JointConstraint, dt: float, ahead: float) -> float:
    """A position motor closes its error e at e/response, but no faster than it could stop from."""
    error, response = joint.goal - joint.travel, larger(joint.response, dt)
    time = 0.5 * (response + np.sqrt(response * response + 2.0 * abs(error) * joint.braking))
    return clamp(where(joint.mode == linkage.RATE, joint.goal, error / (time + ahead)), -joint.max_rate, joint.max_rate)


@formula
def _stair(joint: JointConstraint, rate: float, above: bool) -> float:
    """Minus the impulse of friction and the motor, just above or just below a rate."""
    signs = [where((rate > corner) | (above & (rate == corner)), 1.0, -1.0) for corner in (0.0, joint.target)]
    return joint.friction_bound * signs[0] + joint.motor_bound * signs[1]


def apply(bodies: Items[SolverBody], joint: JointConstraint, impulse: float) -> None:
    joint_rows.apply(joint, bodies[joint.first], bodies[joint.second], only(joint.axis, impulse))


@formula
def stick(joint: JointConstraint, rate: float) -> None:
    joint.low = joint.high = clamp(rate, joint.floor, joint.ceiling)
    joint.compliance = 0.0


@routine
def _slide(bodies: Items[SolverBody], joint: JointConstraint, rate: float, above: bool) -> None:
    """Between the two corners that lie round a rate, or just above or below it."""
    low, high = joint.floor, joint.ceiling
    for corner, height in ((0.0, joint.friction_bound), (joint.target, joint.motor_bound)):
        if height != 0.0 and (rate > corner or (above and rate == corner)):
            low = larger(low, corner)
        elif height != 0.0:
            high = smaller(high, corner)
    joint.low, joint.high, joint.compliance = low, high, FREE if joint.viscous == 0.0 else 1.0 / joint.viscous
    if low >= high:
        stick(joint, low)
    elif joint.viscous == 0.0:
        apply(bodies, joint, -_stair(joint, low, True) - joint.resisted)
        joint.resisted = -_stair(joint, low, True)


@routine
def begin(
    bodies: Items[SolverBody], joint: JointConstraint, friction: float, span: float, kick: int, dt: float, order: int
) -> None:
    """Set the law, and start from the stair that the joint was on."""
    if kick == CLOSING:
        joint.before = joint.mean
    else:
        joint.before = rates_before(joint, bodies[joint.first], bodies[joint.second])[joint.axis]
    joint.sprung = joint.pushed = joint.fixed = joint.creep = 0.0
    joint.mobility = mobility(bodies, joint)
    if kick != CHANGE:  # which goes on with the last half kick
        joint.span, joint.resisted, joint.driven = span, 0.0, 0.0
        joint.sprung = span * joint.stiffness * (joint.rest - joint.travel) * (1.0 - joint.implicit)
        joint.pushed = span * clamp(joint.goal, -joint.max_effort, joint.max_effort) * (joint.mode == linkage.EFFORT)
    span, joint.viscous = joint.span, joint.span * joint.damping
    # Both halves take the step's mean rate, which is symmetric. Stiff damping would ring so, and takes the last.
    if kick != OPENING and not (order == 2 and joint.viscous * joint.mobility > 1.0):
        joint.fixed, joint.viscous = -joint.viscous * joint.mean * (kick == CLOSING), 0.0
    joint.lossy = joint.viscous
    if joint.implicit > 0.0 and span > 0.0:
        joint.viscous += 2.0 * span * span * joint.stiffness
        joint.creep = span * joint.stiffness * (joint.rest - joint.travel) / joint.viscous
    joint.fixed += joint.sprung + joint.pushed
    apply(bodies, joint, joint.fixed)

    unlimited, joint.friction_bound = is_unlimited(joint), span * friction
    if unlimited:  # it holds through an impact too
        joint.motor_bound = (span or dt) * joint.stall
    else:
        joint.motor_bound = span * joint.max_effort if holds_rate(joint) else 0.0
    joint.target, joint.slack = motor_rate(joint, dt, span * (kick == OPENING)), 1e-11 * (1.0 + abs(joint.before))
    joint.floor = 0.0 if joint.travel <= joint.lower + AT_LIMIT else -_HUGE
    joint.ceiling = 0.0 if joint.travel >= joint.upper - AT_LIMIT else _HUGE
    if kick == OPENING:
        joint.slack += 1e-13 * (1.0 + abs(joint.travel)) / abs(span)
        joint.floor *= smaller(1.0, (joint.travel - joint.lower) / (2.0 * abs(span) * _HUGE))
        joint.ceiling *= smaller(1.0, (joint.upper - joint.travel) / (2.0 * abs(span) * _HUGE))
    if joint.motor_bound != 0.0 and (joint.driving > 0.0 or (unlimited and span >= 0.0)):
        stick(joint, joint.target)
    elif abs(joint.before) <= 1e-9 and (joint.friction_bound > 0.0 or joint.floor == 0.0 or joint.ceiling == 0.0):
        stick(joint, 0.0)
    else:
        _slide(bodies, joint, clamp(joint.before, joint.floor, joint.ceiling), joint.before < joint.ceiling)


def error(joint: JointConstraint) -> float:
    """How far the rate `now` is from obeying the law on its present stair."""
    if joint.compliance == FREE:
        return 0.0
    if joint.low == joint.high:
        return joint.now - joint.low
    return joint.now - joint.creep + (joint.resisted + _stair(joint, joint.low, True)) * joint.compliance


def catch(joint: JointConstraint) -> bool:
    """A rate that has slid past a corner sticks there. Backward in time, a joint keeps to its stair."""
    if joint.low == joint.high or joint.span < 0.0 or joint.low - joint.slack <= joint.now <= joint.high + joint.slack:
        return False
    stick(joint, joint.low if joint.now < joint.low else joint.high)
    return True


def release(bodies: Items[SolverBody], joint: JointConstraint) -> bool:
    """A joint slides on if its corner cannot give the impulse that the `step` asks for."""
    if joint.low != joint.high or joint.span < 0.0:
        return False
    rate, asked = joint.low, -(joint.resisted + joint.step[joint.axis]) - joint.viscous * joint.low
    rises = rate < joint.ceiling and asked > _stair(joint, rate, True) + 1e-12 * abs(asked)
    if rises or (rate > joint.floor and asked < _stair(joint, rate, False) - 1e-12 * abs(asked)):
        _slide(bodies, joint, rate, rises)
        return True
    return False


@routine
def end(bodies: Items[SolverBody], joint: JointConstraint, kick: int, after: float, dt: float) -> None:
    """Enter the motor's work and the losses. The spring has a potential, so its error shows as drift."""
    if kick == OPENING:
        joint.mean = after = joint.now
    if joint.implicit > 0.0:  # all but its damping's impulse is the spring's, and the ringing that it stops is drift
        joint.sprung = joint.impulse[joint.axis] - joint.fixed + joint.lossy * (after - joint.before * (kick == CHANGE))
    if joint.low == joint.high and (joint.low == joint.floor or joint.low == joint.ceiling):
        joint.stopped = 1.0
    driving = joint.motor_bound != 0.0 and joint.low == joint.high == joint.target
    if driving:
        driven = joint.resisted + joint.viscous * after + joint.friction_bound * np.sign(joint.target)
    else:
        at_stop = is_unlimited(joint) and joint.low == joint.high  # where any effort would do as well as any other
        driven = 0.0 if at_stop else joint.motor_bound * (-1.0 if joint.low >= joint.target else 1.0)
    motor, rate, body = joint.pushed + driven - joint.driven, 0.5 * (joint.before + after), bodies[joint.first]
    body.work += motor * rate
    if joint.damping > 0.0 or is_rough(joint):
        body.dissipated -= (joint.impulse[joint.axis] - joint.sprung - motor) * rate
    joint.effort += motor / dt
    joint.before, joint.driven = after, driven
    if joint.span != 0.0:
        joint.driving = 1.0 * driving
