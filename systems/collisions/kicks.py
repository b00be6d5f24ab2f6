"""The two half kicks of RATTLE, for an island.

The first lets no gap close past zero. After the free motion, the second corrects the impulse of the whole substep,
so that no point which pushed approaches or leaves. That takes back whatever only mended an overlap.
"""

from polhode.engine import Bivector, Vector
from polhode.systems.collisions import ahead, overlap, touches
from polhode.systems.collisions.island import JOINTED, Island, rising
from polhode.systems.collisions.sweeps import solve
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import CLOSING, OPENING, accept, begin_kick, is_dragged
from polhode.systems.constraints.response import dot, larger, smaller
from polhode.systems.contact import ties
from polhode.systems.runtime.inertia import either
from polhode.systems.solver.mechanism import Mechanisms


@routine
def begin(island: Island, joints: Mechanisms | None, span: float, kick: int) -> None:
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role <= JOINTED and body.drag == 0.0:
            begin_kick(body, span, 0.0, False)
        elif body.role <= JOINTED:
            begin_kick(body, span, is_dragged(kick), True)
    ties.tie(joints, span, kick)


@routine
def end(island: Island, joints: Mechanisms | None, span: float, kick: int) -> None:
    ties.untie(joints, span, kick)
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role <= JOINTED and body.drag == 0.0:
            accept(body, span, 0.0, True, False)
        elif body.role <= JOINTED:
            accept(body, span, is_dragged(kick), True, True)
        body.swirl, body.sweep = body.spin, abs(body.omega) * body.swing


def _bias(island: Island, c: int, span: float, whole: float) -> float:
    """A gap may close, and an overlap opens gently. But a body at rest keeps either, if it is small: the sweeps
    lag, and chasing it would set a stack swaying.
    """
    touch = island.touches[c]
    spot = island.spots[touch.spot]
    couple, gap = island.couples[spot.pair], spot.gap
    resting = touch.lasting or (couple.loaded and abs(touch.start | spot.normal) <= couple.slow)
    if not resting and (gap >= 0.0 or overlap.is_shifted(island, spot)):
        return larger(gap, 0.0) / span
    beyond = larger(0.0, abs(gap) - (5e-5 if island.tally.precise else 1e-3) * couple.size)
    return beyond / span if gap >= 0.0 else -smaller(0.1 * beyond / whole, overlap.GENTLY * couple.size / island.dt)


@formula
def _bend(island: Island, c: int, change: Vector, span: float) -> Vector:
    """The next substep allows for it, so that it holds the contact at its middle: that gives rolling order 2. More
    than turning could have made means that the point has leapt to another place.
    """
    row = island.rows[c]
    a, b = island.members[row.first].swirl, island.members[row.second].swirl
    reach = abs(row.first_arm) + abs(row.second_arm) * (abs(b) > 0.0)
    return either(abs(change) <= 8.0 * span * reach * (dot(a, a) + dot(b, b)), change * (1.0 / span), Vector())


@routine
def open_substep(island: Island, joints: Mechanisms | None, span: float, whole: float) -> bool:
    """Returns False, with nothing accepted, if the joints need a shorter substep."""
    count, falling, precise = 0, island.tally.pull * span * span, island.tally.precise
    begin(island, joints, 0.5 * span, OPENING)
    for s in range(island.tally.spots):
        ahead.spot(island, s)
        spot = island.spots[s]
        point, reach = island.points[spot.point], falling + 5e-3 * island.couples[spot.pair].size
        if precise or point.load > 0.0 or spot.gap <= reach - 2.0 * span * smaller(0.0, rising(island, spot)):
            touches.make(island, count, s)
            island.rows[count].bias = _bias(island, count, span, whole) * spot.normal
            if precise and island.touches[count].lasting:
                island.rows[count].bias += 0.5 * span * point.bend
            if point.load > 0.0:
                push, twist = touches.turned_to(island, count, point.load, point.drag, point.torque)
                touches.give(island, count, 0.5 * span * push, 0.5 * span * twist)
            count += 1
    for _ in range(3 if island.tally.mechanisms else 1):  # the joints' biases depend, weakly, on the impulses
        ties.settle(joints)
        if not ties.land(joints, span):
            return False
        solve(island, joints, count, False)
    if not ties.land(joints, span):
        return False
    for c in range(count):
        ahead.touch(island, c, count)
        row, point = island.rows[c], island.points[island.spots[island.touches[c].spot].point]
        touches.enter(island, c, OPENING)
        point.pressed, point.rubbed = row.push | row.normal, row.push
        if precise or not row.plain:
            point.twist, point.bend = touches.twist_of(island, c), -island.touches[c].start
    end(island, joints, 0.5 * span, OPENING)
    return True


def _carry_over(island: Island, c: int, span: float) -> None:
    """Count the first kick's impulse as given, and give as much of it again as the steady force would."""
    row, touch = island.rows[c], island.touches[c]
    point = island.points[island.spots[touch.spot].point]
    push, twist = touches.turned_to(island, c, point.pressed, point.rubbed, point.twist)
    row.push = touch.opened = push
    if not row.plain:
        island.twists[c].twist = island.twists[c].opened = twist
    again = smaller(1.0, 0.5 * span * point.load / point.pressed)
    touches.give(island, c, again * push, again * twist)


@routine
def close_substep(island: Island, joints: Mechanisms | None, span: float, whole: float) -> None:
    """A substep that was cut short has the less say in the remembered forces."""
    count, kept = 0, 1.0 - span / whole
    begin(island, joints, 0.5 * span, CLOSING)
    for s in range(island.tally.spots):
        ahead.spot(island, s)
        spot = island.spots[s]
        couple, point = island.couples[spot.pair], island.points[spot.point]
        if point.pressed > 0.0 or (spot.gap <= couple.near and rising(island, spot) >= -couple.slow):
            touches.make(island, count, s)
            island.rows[count].bias = larger(0.0, spot.gap - 2e-3 * couple.size) / span * spot.normal
            if point.pressed > 0.0:
                _carry_over(island, count, span)
            count += 1
        if island.tally.precise or couple.patch + couple.rolling > 0.0:
            bends = point.pressed > 0.0 and island.tally.precise
            point.bend = (
                _bend(island, count - 1, island.touches[count - 1].start + point.bend, span) if bends else Vector()
            )
            point.torque, point.twist = kept * point.torque, Bivector()
        point.load, point.drag, point.pressed, point.rubbed = kept * point.load, kept * point.drag, 0.0, Vector()
    solve(island, joints, count, True)
    for c in range(count):
        ahead.touch(island, c, count)
        row, point = island.rows[c], island.points[island.spots[island.touches[c].spot].point]
        touches.enter(island, c, CLOSING)
        point.load, point.drag = point.load + (row.push | row.normal) / whole, point.drag + row.push * (1.0 / whole)
        if not row.plain:
            point.torque += island.twists[c].twist * (1.0 / whole)
    end(island, joints, 0.5 * span, CLOSING)
