"""The law along a hinge's or a slider's travel, for one half kick.

The impulse is `fixed` (the spring's and a given effort's) plus `resisted`, which falls as the rate v rises:

    resisted = −viscous·v − rub·sign(v) − most·sign(v − target),   with v between `floor` and `ceiling`.

That is a staircase. The rate is either stuck at a corner (`low` = `high`), or slides between two.
"""

import math

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import CHANGE, CLOSING, OPENING, ActiveBody
from polhode.systems.constraints.joint import give, only, rates_before, wrench
from polhode.systems.constraints.response import dot, larger, smaller
from polhode.systems.runtime.inertia import clamp
from polhode.systems.solver.direct import FREE
from polhode.systems.solver.mechanism import Link, Mechanism

_HUGE = 1e100
AT_LIMIT = 1e-9
"""Within this of a limit, a joint is at it."""


@formula
def is_rough(link: Link) -> bool:
    """Whether it has limits or dry friction, which cannot run backward in time."""
    return (link.friction > 0.0) | (link.lower > -math.inf) | (link.upper < math.inf)


@formula
def holds_rate(link: Link) -> bool:
    return (link.mode >= linkage.RATE) & (link.max_effort > 0.0)


@formula
def axis_of(link: Link) -> int:
    acts = is_rough(link) | (link.mode != linkage.OFF) | (link.damping > 0.0) | (link.stiffness > 0.0)
    return where(acts, where(link.kind == linkage.HINGE, 5, 2), -1)


@formula
def _response(body: ActiveBody, reach: Vector, push: Vector, twist: Bivector) -> float:
    own = (~body.rotor).rotate((reach ^ push) + twist)
    return body.inverse_mass * (push | push) + dot(own, body.inverse(own))


def mobility(m: Mechanism, link: Link) -> float:
    """The rate that a unit impulse would give if the two bodies were free. The true one is less."""
    push, twist = wrench(link, only(link.axis, 1.0))
    first, second = m.bodies[link.first], m.bodies[link.second]
    return _response(first, link.reach, push, twist) + _response(second, link.other_reach, push, twist)


@formula
def motor_rate(link: Link, dt: float, ahead: float) -> float:
    """A position motor closes its error e at e/response, but no faster than it could stop from."""
    error, response = link.goal - link.travel, larger(link.response, dt)
    time = 0.5 * (response + np.sqrt(response * response + 2.0 * abs(error) * link.braking))
    return clamp(where(link.mode == linkage.RATE, link.goal, error / (time + ahead)), -link.max_rate, link.max_rate)


@formula
def _stair(link: Link, rate: float, above: bool) -> float:
    """Minus the impulse of friction and the motor, just above or just below a rate."""
    signs = [where((rate > corner) | (above & (rate == corner)), 1.0, -1.0) for corner in (0.0, link.target)]
    return link.rub * signs[0] + link.most * signs[1]


def push(m: Mechanism, link: Link, impulse: float) -> None:
    give(link, m.bodies[link.first], m.bodies[link.second], only(link.axis, impulse))


@formula
def stick(link: Link, rate: float) -> None:
    link.low = link.high = clamp(rate, link.floor, link.ceiling)
    link.give = 0.0


@routine
def _slide(m: Mechanism, link: Link, rate: float, above: bool) -> None:
    """Between the two corners that lie round a rate, or just above or below it."""
    low, high = link.floor, link.ceiling
    for corner, height in ((0.0, link.rub), (link.target, link.most)):
        if height != 0.0 and (rate > corner or (above and rate == corner)):
            low = larger(low, corner)
        elif height != 0.0:
            high = smaller(high, corner)
    link.low, link.high, link.give = low, high, FREE if link.viscous == 0.0 else 1.0 / link.viscous
    if low >= high:
        stick(link, low)
    elif link.viscous == 0.0:
        push(m, link, -_stair(link, low, True) - link.resisted)
        link.resisted = -_stair(link, low, True)


@routine
def begin(m: Mechanism, link: Link, span: float, kick: int) -> None:
    """Set the law, and start from the stair that the joint was on."""
    if kick == CLOSING:
        link.before = link.mean
    else:
        link.before = rates_before(link, m.bodies[link.first], m.bodies[link.second])[link.axis]
    link.sprung = link.pushed = link.fixed = 0.0
    link.mobility = mobility(m, link)
    if kick != CHANGE:  # which goes on with the last half kick
        link.span, link.resisted, link.driven = span, 0.0, 0.0
        link.sprung = span * link.stiffness * (link.rest - link.travel)
        link.pushed = span * clamp(link.goal, -link.max_effort, link.max_effort) * (link.mode == linkage.EFFORT)
    span, link.viscous = link.span, link.span * link.damping
    # Both halves take the step's mean rate, which is symmetric. Stiff damping would ring so, and takes the last.
    if kick != OPENING and not (m.order == 2 and link.viscous * link.mobility > 1.0):
        link.fixed, link.viscous = -link.viscous * link.mean * (kick == CLOSING), 0.0
    link.fixed += link.sprung + link.pushed
    push(m, link, link.fixed)

    strong = holds_rate(link) and link.max_effort == math.inf
    link.rub, link.most = span * link.friction, _HUGE if strong else span * link.max_effort if holds_rate(link) else 0.0
    link.target, link.slack = motor_rate(link, m.dt, span * (kick == OPENING)), 1e-11 * (1.0 + abs(link.before))
    link.floor = 0.0 if link.travel <= link.lower + AT_LIMIT else -_HUGE
    link.ceiling = 0.0 if link.travel >= link.upper - AT_LIMIT else _HUGE
    if kick == OPENING:
        link.slack += 1e-13 * (1.0 + abs(link.travel)) / abs(span)
        link.floor *= smaller(1.0, (link.travel - link.lower) / (2.0 * abs(span) * _HUGE))
        link.ceiling *= smaller(1.0, (link.upper - link.travel) / (2.0 * abs(span) * _HUGE))
    if strong or (link.most != 0.0 and link.driving > 0.0):
        stick(link, link.target)
    elif abs(link.before) <= 1e-9 and (link.rub > 0.0 or link.floor == 0.0 or link.ceiling == 0.0):
        stick(link, 0.0)
    else:
        _slide(m, link, clamp(link.before, link.floor, link.ceiling), link.before < link.ceiling)


def error(link: Link) -> float:
    """How far the rate `now` is from obeying the law on its present stair."""
    if link.give == FREE:
        return 0.0
    if link.low == link.high:
        return link.now - link.low
    return link.now + (link.resisted + _stair(link, link.low, True)) * link.give


def catch(link: Link) -> bool:
    """A rate that has slid past a corner sticks there. Backward in time, a joint keeps to its stair."""
    if link.low == link.high or link.span < 0.0 or link.low - link.slack <= link.now <= link.high + link.slack:
        return False
    stick(link, link.low if link.now < link.low else link.high)
    return True


def release(m: Mechanism, link: Link) -> bool:
    """A joint slides on if its corner cannot give the impulse that the `step` asks for."""
    if link.low != link.high or link.span < 0.0:
        return False
    rate, asked = link.low, -(link.resisted + link.step[link.axis]) - link.viscous * link.low
    rises = rate < link.ceiling and asked > _stair(link, rate, True) + 1e-12 * abs(asked)
    if rises or (rate > link.floor and asked < _stair(link, rate, False) - 1e-12 * abs(asked)):
        _slide(m, link, rate, rises)
        return True
    return False


@routine
def end(m: Mechanism, link: Link, kick: int, after: float) -> None:
    """Enter the motor's work and the losses. The spring has a potential, so its error shows as drift."""
    if kick == OPENING:
        link.mean = after = link.now
    driving = link.most != 0.0 and link.low == link.high == link.target
    if driving:
        driven = link.resisted + link.viscous * after + link.rub * np.sign(link.target)
    else:
        driven = 0.0 if link.most == _HUGE else link.most * (-1.0 if link.low >= link.target else 1.0)
    motor, rate, body = link.pushed + driven - link.driven, 0.5 * (link.before + after), m.bodies[link.first]
    body.work += motor * rate
    if link.damping > 0.0 or is_rough(link):
        body.dissipated -= (link.impulse[link.axis] - link.sprung - motor) * rate
    link.effort += motor / m.dt
    link.before, link.driven = after, driven
    if link.span != 0.0:
        link.driving = 1.0 * driving
