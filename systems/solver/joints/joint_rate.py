"""How many substeps a second a mechanism needs, for its turning and for its stiffness.

A joint that pulls with f at an arm r resists turning with a stiffness of f·r. A taut chain therefore rings, at a
rate that a step must follow. Counts that followed each swing would make the energy wander, so they fall only as fast as
losses or work change the motion.
"""

import math
from functools import reduce
from operator import or_

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, summed, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive, joint_rows
from polhode.systems.constraints.body import (
    JOINTED_TURN,
    SolverBody,
    angular_response,
    jointed_turn_rate,
    kinetic_energy,
    turn_rate,
)
from polhode.systems.constraints.joint_rows import FREE, JointConstraint, put, six
from polhode.systems.runtime.arithmetic import dot, either, larger, smaller
from polhode.systems.solver.joints import direct, joint_solver
from polhode.systems.solver.joints.blocks import DIAGONAL
from polhode.systems.solver.joints.mechanism import Mechanism, has_loops
from polhode.systems.solver.joints.projection import still

_RING = 0.7  # radians of the ringing in a substep. Past 2 it would grow.
_LOOP_TURN = 0.06  # radians of a loop's links in a substep, or twice that above order 2. Its leverage changes quickly.
_KEPT = 64.0  # a need for more substeps than this in a tick is not kept once it has passed


@formula
def _arms(joint: JointConstraint, second: SolverBody) -> tuple[Vector, Vector]:
    """In the bodies' frames. A slider pulls on the other body wherever it has got to."""
    kinds = linkage.SLIDER, linkage.CYLINDRICAL, linkage.PLANAR, linkage.SHIFT, linkage.GEARED_SLIDER
    slides = reduce(or_, [joint.kind == kind for kind in kinds])
    return joint.arm, either(slides, (~second.rotor).rotate(joint.other_reach), joint.other_arm)


@formula
def _stiffnesses(joint: JointConstraint, second: SolverBody) -> tuple[float, float, float]:
    """For a move of the point round each centre, and for one across a strut."""
    force = six(joint.load)[:3]
    pull, least = np.sqrt(summed(part * part for part in force)), 1e-12 * joint.size * joint.size
    a, b = (pull / np.sqrt((arm | arm) + least) for arm in _arms(joint, second))
    length = where(joint.kind == linkage.SPRING, larger(joint.length, joint.travel), joint.length)
    return a, b, where(linkage.spans(joint), pull / (length + 1e-300), 0.0)


@formula
def _swing(body: SolverBody, arm: Vector) -> float:
    """At least the largest response of a body point to a push, by turning."""
    squares, k = Vector(arm.x * arm.x, arm.y * arm.y, arm.z * arm.z), body.inverse
    return k.e23 * (squares.y + squares.z) + k.e31 * (squares.z + squares.x) + k.e12 * (squares.x + squares.y)


@formula
def _bound(joint: JointConstraint, first: SolverBody, second: SolverBody) -> float:
    """On the square of the ringing rate, from this joint and one like it on each body."""
    a, b, across = _stiffnesses(joint, second)
    swings = [_swing(body, arm) for body, arm in zip((first, second), _arms(joint, second), strict=True)]
    moving = first.inverse_mass + second.inverse_mass + swings[0] + swings[1]
    return 2.0 * (a * swings[0] + b * swings[1] + across * moving)


def _stiffen(m: Mechanism, joint: JointConstraint) -> float:
    """Take the trial velocities as a displacement x. Adds K x to the bodies' `kicked`, and returns x·K x."""
    first, second = m.bodies[joint.first], m.bodies[joint.second]
    (a, b, across), arms = _stiffnesses(joint, second), _arms(joint, second)
    rates, total = joint_rows.rates(joint, first, second), 0.0
    for body, point, stiffness in ((first, arms[0], a), (second, arms[1], b)):
        arm = body.rotor.rotate(point)
        angular = stiffness * (arm ^ (arm | body.spin))
        body.kicked += angular
        total += dot(angular, body.spin)
    put(joint.step, (across * rates[0], across * rates[1], 0.0, 0.0, 0.0, 0.0))
    if joint.axis >= 0:
        joint.step[joint.axis] = drive.ringing_stiffness(joint) * rates[joint.axis]
    for k in range(6):
        total += joint.step[k] * rates[k]
    return total


@routine
def _ringing(m: Mechanism) -> float:
    """The square of the fastest ringing that the joints allow, by a few rounds of the power method."""
    still(m)
    for k in range(m.size):
        sign, mix = 1.0 - 2.0 * (k & 1), Vector(1.0 + k * 0.618 % 1.0, 1.0 + k * 0.755 % 1.0, -1.0 - k * 0.57 % 1.0)
        m.bodies[k].spin = sign * m.bodies[k].mass * angular_response(m.bodies[k], Bivector.from_dual(mix))
        m.bodies[k].velocity = sign * mix
    square = 0.0
    for _ in range(5):
        for j in range(m.joint_count):
            joint = m.joints[j]
            rates = joint_rows.rates(joint, m.bodies[joint.first], m.bodies[joint.second])
            put(joint.step, (-rates[0], -rates[1], -rates[2], -rates[3], -rates[4], -rates[5]))
        direct.solve(m)
        joint_solver.apply(m)
        inertia = stiffness = 0.0
        for k in range(m.size):
            body = m.bodies[k]
            omega, body.kicked = (~body.rotor).rotate(body.spin), Bivector()
            inertia += body.mass * (body.velocity | body.velocity) + dot(body.moments(omega), omega)
        for j in range(m.joint_count):
            stiffness += _stiffen(m, m.joints[j])
        if not inertia > 1e-20 * square * square or stiffness <= 0.0:  # nothing can move so
            return 0.0
        square, scale = stiffness / inertia, 1.0 / np.sqrt(inertia)
        for k in range(m.size):
            m.bodies[k].velocity, m.bodies[k].spin = Vector(), angular_response(m.bodies[k], m.bodies[k].kicked)
        joint_solver.apply(m)
        for k in range(m.size):
            m.bodies[k].velocity, m.bodies[k].spin = scale * m.bodies[k].velocity, scale * m.bodies[k].spin
    return square


@formula
def _brakes(joint: JointConstraint) -> bool:
    return drive.holds_rate(joint) & (joint.mode == linkage.POSITION) & (joint.max_effort < math.inf)


@routine
def _find_braking(m: Mechanism) -> None:
    """A position motor plans to stop with half its effort. This is one over the deceleration that gives."""
    still(m)
    for j in range(m.joint_count):
        m.joints[j].compliance = 0.0 if drive.holds_rate(m.joints[j]) else FREE
    direct.invert(m)
    for j in range(m.joint_count):
        joint = m.joints[j]
        if _brakes(joint):
            joint.braking = 2.0 * abs(m.blocks[j].entries[DIAGONAL * joint.axis]) / joint.max_effort


@routine
def needed(m: Mechanism) -> tuple[float, float]:
    """The substep rate, and the part of it that stiffness asks for."""
    substep_rate, taut, bound, approaching = 0.0, 0.0, 0.0, False
    for j in range(m.joint_count):
        joint = m.joints[j]
        substep_rate, taut = larger(substep_rate, joint.pace), larger(taut, joint.taut)
        approaching |= _brakes(joint) and joint.braking == 0.0 and abs(joint.goal - joint.travel) > 1e-6
    if approaching:
        _find_braking(m)
    for j in range(m.joint_count):
        joint = m.joints[j]
        bound = larger(bound, _bound(joint, m.bodies[joint.first], m.bodies[joint.second]))
        if joint.axis >= 0:
            mobility = drive.mobility(m.bodies, joint)
            bound = larger(bound, 2.0 * drive.ringing_stiffness(joint) * mobility)
            substep_rate = larger(
                substep_rate, joint.damping * mobility * (m.order > 2)
            )  # backward in time, damping drives
    for k in range(m.size):
        substep_rate = larger(substep_rate, jointed_turn_rate(m.bodies[k], m.bodies[k].omega) / JOINTED_TURN)
        if has_loops(m) and m.order == 2:
            taut = larger(taut, turn_rate(m.bodies[k], m.bodies[k].omega) / _LOOP_TURN)
        elif has_loops(m):
            substep_rate = larger(substep_rate, 0.5 * turn_rate(m.bodies[k], m.bodies[k].omega) / _LOOP_TURN)
    if m.bodies[0].fineness * np.sqrt(bound) > _RING * larger(taut, 1.0 / m.dt):
        taut = larger(taut, m.bodies[0].fineness * np.sqrt(_ringing(m)) / _RING)
    keep(m, substep_rate, taut)
    return larger(substep_rate, taut), taut


def keep(m: Mechanism, substep_rate: float, taut: float) -> None:
    for j in range(m.joint_count):
        m.joints[j].pace, m.joints[j].taut = smaller(substep_rate, _KEPT / m.dt), smaller(taut, _KEPT / m.dt)


def fade(m: Mechanism) -> None:
    """Call it after a step."""
    kinetic = exchanged = 0.0
    if larger(m.joints[0].pace, m.joints[0].taut) * m.dt >= 1.0:
        for k in range(m.size):
            body = m.bodies[k]
            kinetic += kinetic_energy(body)
            exchanged += body.dissipated - body.work
        left = larger(0.0, 1.0 - (abs(exchanged) + 1e-300) / (kinetic + 1e-300))
        keep(m, left * m.joints[0].pace, left * m.joints[0].taut)
