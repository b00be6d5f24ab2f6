"""How many substeps a second a mechanism needs, for its turning and for its stiffness.

A joint that pulls with f at an arm r resists turning with a stiffness of f·r. A taut chain therefore rings, at a
rate that a step must follow. Counts that followed each swing would make the energy wander, so they fall only as fast as
losses or work change the motion.
"""

import math

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints import joint as rows
from polhode.systems.constraints.body import FLIGHT_TURN, ActiveBody, flight_rate
from polhode.systems.constraints.joint import put, six
from polhode.systems.constraints.response import dot, larger, smaller, turning
from polhode.systems.runtime.inertia import either
from polhode.systems.solver import direct as matrix
from polhode.systems.solver import joint_solver as solver
from polhode.systems.solver.joint_kicks import NOTHING
from polhode.systems.solver.mechanism import Link, Mechanism
from polhode.systems.solver.projection import still

_RING = 0.7  # radians of the ringing in a substep. Past 2 it would grow.
_KEPT = 64.0  # a need for more substeps than this in a tick is not kept once it has passed


@formula
def _arms(link: Link, second: ActiveBody) -> tuple[Vector, Vector]:
    """In the bodies' frames. A slider pulls on the other body wherever it has got to."""
    return link.arm, either(link.kind == linkage.SLIDER, (~second.rotor).rotate(link.other_reach), link.other_arm)


@formula
def _stiffnesses(link: Link, second: ActiveBody) -> tuple[float, float, float]:
    """For a move of the point round each centre, and for one across a strut."""
    force = six(link.load)[:3]
    pull, least = np.sqrt(sum(part * part for part in force)), 1e-12 * link.size * link.size
    a, b = (pull / np.sqrt((arm | arm) + least) for arm in _arms(link, second))
    return a, b, where(link.kind == linkage.STRUT, pull / (link.length + 1e-300), 0.0)


@formula
def _swing(body: ActiveBody, arm: Vector) -> float:
    """At least the largest response of a body point to a push, by turning."""
    squares, k = Vector(arm.x * arm.x, arm.y * arm.y, arm.z * arm.z), body.inverse
    return k.e23 * (squares.y + squares.z) + k.e31 * (squares.z + squares.x) + k.e12 * (squares.x + squares.y)


@formula
def _bound(link: Link, first: ActiveBody, second: ActiveBody) -> float:
    """On the square of the ringing rate, from this link and one like it on each body."""
    a, b, across = _stiffnesses(link, second)
    swings = [_swing(body, arm) for body, arm in zip((first, second), _arms(link, second), strict=True)]
    moving = first.inverse_mass + second.inverse_mass + swings[0] + swings[1]
    return 2.0 * (a * swings[0] + b * swings[1] + across * moving)


def _stiffen(m: Mechanism, link: Link) -> float:
    """Take the trial velocities as a displacement x. Adds K x to the bodies' `kicked`, and returns x·K x."""
    first, second = m.bodies[link.first], m.bodies[link.second]
    (a, b, across), arms = _stiffnesses(link, second), _arms(link, second)
    rates, total = rows.rates(link, first, second), 0.0
    for body, point, stiffness in ((first, arms[0], a), (second, arms[1], b)):
        arm = body.rotor.rotate(point)
        twist = stiffness * (arm ^ (arm | body.spin))
        body.kicked += twist
        total += dot(twist, body.spin)
    put(link.step, (across * rates[0], across * rates[1], 0.0, 0.0, 0.0, 0.0))
    if link.axis >= 0:
        link.step[link.axis] = link.stiffness * rates[link.axis]
    for k in range(6):
        total += link.step[k] * rates[k]
    return total


@routine
def _ringing(m: Mechanism) -> float:
    """The square of the fastest ringing that the joints allow, by a few rounds of the power method."""
    still(m)
    for k in range(m.size):
        sign, mix = 1.0 - 2.0 * (k & 1), Vector(1.0 + k * 0.618 % 1.0, 1.0 + k * 0.755 % 1.0, -1.0 - k * 0.57 % 1.0)
        m.bodies[k].spin = sign * m.bodies[k].mass * turning(m.bodies[k], Bivector.from_dual(mix))
        m.bodies[k].velocity = sign * mix
    square = 0.0
    for _ in range(5):
        for j in range(m.joints):
            link = m.links[j]
            rates = rows.rates(link, m.bodies[link.first], m.bodies[link.second])
            put(link.step, (-rates[0], -rates[1], -rates[2], -rates[3], -rates[4], -rates[5]))
        matrix.solve(m)
        solver.apply(m)
        inertia = stiffness = 0.0
        for k in range(m.size):
            body = m.bodies[k]
            omega, body.kicked = (~body.rotor).rotate(body.spin), Bivector()
            inertia += body.mass * (body.velocity | body.velocity) + dot(body.moments(omega), omega)
        for j in range(m.joints):
            stiffness += _stiffen(m, m.links[j])
        if not inertia > 1e-20 * square * square or stiffness <= 0.0:  # nothing can move so
            return 0.0
        square, scale = stiffness / inertia, 1.0 / np.sqrt(inertia)
        for k in range(m.size):
            m.bodies[k].velocity, m.bodies[k].spin = Vector(), turning(m.bodies[k], m.bodies[k].kicked)
        solver.apply(m)
        for k in range(m.size):
            m.bodies[k].velocity, m.bodies[k].spin = scale * m.bodies[k].velocity, scale * m.bodies[k].spin
    return square


@formula
def _brakes(link: Link) -> bool:
    return drive.holds_rate(link) & (link.mode == linkage.POSITION) & (link.max_effort < math.inf)


@routine
def _find_braking(m: Mechanism) -> None:
    """A position motor plans to stop with half its effort. This is one over the deceleration that gives."""
    still(m)
    for j in range(m.joints):
        m.links[j].give = 0.0 if drive.holds_rate(m.links[j]) else matrix.FREE
    for j in range(m.joints):
        link = m.links[j]
        if _brakes(link):
            for other in range(m.joints):
                put(m.links[other].step, NOTHING)
            link.step[link.axis] = 1.0
            matrix.solve(m)
            link.braking = 2.0 * abs(link.step[link.axis]) / link.max_effort


@routine
def needed(m: Mechanism) -> tuple[float, float]:
    """The pace, and the part of it that stiffness asks for."""
    pace = taut = bound = 0.0
    for j in range(m.joints):
        link = m.links[j]
        pace, taut = larger(pace, link.pace), larger(taut, link.taut)
        if _brakes(link) and link.braking == 0.0 and abs(link.goal - link.travel) > 1e-6:
            _find_braking(m)
    for j in range(m.joints):
        link = m.links[j]
        bound = larger(bound, _bound(link, m.bodies[link.first], m.bodies[link.second]))
        if link.axis >= 0:
            mobility = drive.mobility(m, link)
            bound = larger(bound, 2.0 * link.stiffness * mobility)
            pace = larger(pace, link.damping * mobility * (m.order > 2))  # backward in time, damping drives
    for k in range(m.size):
        pace = larger(pace, flight_rate(m.bodies[k], m.bodies[k].omega) / FLIGHT_TURN)
    if m.bodies[0].fineness * np.sqrt(bound) > _RING * larger(taut, 1.0 / m.dt):
        taut = larger(taut, m.bodies[0].fineness * np.sqrt(_ringing(m)) / _RING)
    keep(m, pace, taut)
    return larger(pace, taut), taut


def keep(m: Mechanism, pace: float, taut: float) -> None:
    for j in range(m.joints):
        m.links[j].pace, m.links[j].taut = smaller(pace, _KEPT / m.dt), smaller(taut, _KEPT / m.dt)


def fade(m: Mechanism) -> None:
    """Call it after a step."""
    kinetic = exchanged = 0.0
    if larger(m.links[0].pace, m.links[0].taut) * m.dt >= 1.0:
        for k in range(m.size):
            body = m.bodies[k]
            kinetic += 0.5 * (body.mass * (body.motion | body.motion) + dot(body.moments(body.omega), body.omega))
            exchanged += body.dissipated - body.work
        left = larger(0.0, 1.0 - (abs(exchanged) + 1e-300) / (kinetic + 1e-300))
        keep(m, left * m.links[0].pace, left * m.links[0].taut)
