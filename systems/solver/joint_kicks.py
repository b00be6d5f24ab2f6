"""The joints' part in a half kick: before its solve, and after."""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints import joint as rows
from polhode.systems.constraints.body import CLOSING, IMPACT, OPENING, ActiveBody, accept, begin_kick, is_dragged
from polhode.systems.constraints.joint import put, six
from polhode.systems.solver import direct as matrix
from polhode.systems.solver.mechanism import Block, Link, Mechanism

NOTHING = (0.0,) * 6


@routine
def place(m: Mechanism, moved: int) -> None:
    """Until the bodies have `moved`, only a joint that acts along its travel needs to know that."""
    for j in range(m.joints):
        link = m.links[j]
        rows.place(link, m.bodies[link.first], m.bodies[link.second])
        if link.axis >= 0 or (moved and link.kind == linkage.HINGE):
            rows.note_travel(link, m.bodies[link.first], m.bodies[link.second])


@formula
def _warm(link: Link, first: ActiveBody, second: ActiveBody, block: Block, span: float) -> None:
    """Start from the last force, in the rows that are held and that depend on no others."""
    used = [holds & (block.factor[7 * k] != 0.0) for k, holds in enumerate(rows.held(link))]
    steady = where(span == link.stride, 1.0, 0.0)
    trends = [now + steady * (now - then) for now, then in zip(six(link.trend), six(link.earlier), strict=True)]
    forces = [load + (span + link.stride) * trend for load, trend in zip(six(link.load), trends, strict=True)]
    rows.give(link, first, second, tuple(where(u, span * f, 0.0) for u, f in zip(used, forces, strict=True)))


@routine
def tie(m: Mechanism, span: float, kick: int) -> None:
    """Call it once the bodies have begun the kick."""
    if kick == CLOSING:
        place(m, 1)
    matrix.notice_bodies(m)
    for j in range(m.joints):
        link = m.links[j]
        put(link.impulse, NOTHING)
        put(link.bias, NOTHING)
        link.give = matrix.FREE
        if link.axis >= 0:
            drive.begin(m, link, span, kick)
    if kick == OPENING:
        matrix.refresh(m)
        for j in range(m.joints):
            link = m.links[j]
            _warm(link, m.bodies[link.first], m.bodies[link.second], m.blocks[j], span)
            if link.give == 0.0:
                link.resisted = span * link.load[link.axis] - link.fixed
                drive.push(m, link, link.resisted)


@formula
def _size(link: Link, block: Block, span: float) -> float:
    return sum(w * x * x for w, x in zip(six(block.scale), six(link.impulse), strict=True)) / (span * span)


@formula
def _keep_load(link: Link, span: float) -> None:
    put(link.load, tuple(impulse * (1.0 / span) for impulse in six(link.impulse)))
    link.stride = span


@formula
def _keep_trend(link: Link, block: Block, span: float, size: float) -> bool:
    """A step's opening force differs from the last one's closing force by an amount that changes only slowly.

    Returns whether that amount is small.
    """
    changes = [impulse * (1.0 / span) - load for impulse, load in zip(six(link.impulse), six(link.load), strict=True)]
    time = span + link.stride
    smooth = sum(w * x * x for w, x in zip(six(block.scale), changes, strict=True)) <= 0.1 * size
    usable = smooth & (abs(time) > 0.1 * abs(span))
    rate = where(usable, 1.0, 0.0) / where(usable, time, 1.0)
    put(link.earlier, tuple(where(usable, trend, 0.0) for trend in six(link.trend)))
    put(link.trend, tuple(rate * change for change in changes))
    return smooth


@formula
def _react(link: Link, first: ActiveBody, fixed: bool, dt: float) -> None:
    """Only the fixed world's impulse is in the ledger. Were any lost between two bodies, that would show as drift."""
    push, twist = rows.wrench(link, six(link.impulse))
    link.force, link.torque = link.force + push * (1.0 / dt), link.torque + twist * (1.0 / dt)
    outer: Bivector = ((first.position + link.reach) ^ push) + twist
    first.angular_impulse += where(fixed, 1.0, 0.0) * outer


@formula
def _lost(link: Link, first: ActiveBody, second: ActiveBody) -> float:
    """By a blow that stops what the joint forbids."""
    rates = zip(rows.held(link), rows.rates_before(link, first, second), six(link.impulse), strict=True)
    return -0.5 * sum(where(holds, rate * impulse, 0.0) for holds, rate, impulse in rates)


@routine
def untie(m: Mechanism, span: float, kick: int) -> None:
    """Call it before the bodies accept the kick."""
    for j in range(m.joints):
        link = m.links[j]
        first, second = m.bodies[link.first], m.bodies[link.second]
        _react(link, first, link.second == m.size, m.dt)
        if link.axis >= 0:
            drive.end(m, link, kick, rows.rates(link, first, second)[link.axis])
        if kick == IMPACT:
            first.dissipated += _lost(link, first, second)
            link.resisted = link.driven = 0.0
        elif kick <= CLOSING and abs(span) > 1e-4 * m.dt:
            size = _size(link, m.blocks[j], span)
            if kick == OPENING:
                m.notes.jolted |= not _keep_trend(link, m.blocks[j], span, size)
            if kick == OPENING or size < 4.0 * link.opening:  # a blow says nothing of the force to come
                _keep_load(link, span)
            m.notes.jolted |= kick == CLOSING and size > 1.5 * link.opening
            link.opening = size


@routine
def begin(m: Mechanism, span: float, kick: int) -> None:
    for k in range(m.size):
        if m.bodies[k].drag == 0.0:
            begin_kick(m.bodies[k], span, 0.0, False)
        else:
            begin_kick(m.bodies[k], span, is_dragged(kick), True)
    tie(m, span, kick)


@formula
def _add_push(link: Link, first: ActiveBody, second: ActiveBody) -> None:
    push = rows.wrench(link, six(link.impulse))[0]
    first.velocity += push
    second.velocity -= push


@routine
def end(m: Mechanism, span: float, kick: int) -> None:
    """The trial velocities have been rounded at each round of the solve. Summed anew, momentum strays less."""
    untie(m, span, kick)
    for k in range(m.size):
        m.bodies[k].velocity = span * m.bodies[k].force
    for j in range(m.joints):
        _add_push(m.links[j], m.bodies[m.links[j].first], m.bodies[m.links[j].second])
    m.bodies[m.size].velocity = Vector()
    for k in range(m.size):
        m.bodies[k].velocity = m.bodies[k].motion + m.bodies[k].inverse_mass * m.bodies[k].velocity
        if m.bodies[k].drag == 0.0:
            accept(m.bodies[k], span, 0.0, True, False)
        else:
            accept(m.bodies[k], span, is_dragged(kick), True, True)
