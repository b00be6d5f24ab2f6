"""Impacts within an island: when the next one comes, and what it does.

A blow passes from body to body in rounds, each of which takes the points that are then approaching. So one ball
into Newton's cradle sends one out. Points that bear a weight take part in every round, so that a ball bounces off
a crate as it would off the ground beneath.
"""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.systems.collisions import kicks, touches
from polhode.systems.collisions.island import SCENERY, Island, Spot, is_loaded, rising
from polhode.systems.collisions.sweeps import solve
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import IMPACT
from polhode.systems.constraints.response import dot, larger, smaller
from polhode.systems.contact import ties
from polhode.systems.contact.impact import allowed_fraction
from polhode.systems.solver.mechanism import Mechanisms

_FEW_PAIRS, _FEW_BODIES = 12, 4
_FAST = 0.5  # a point that closes by this part of its piece's radius in a substep is located even in a crowd


@formula
def _is_followed(island: Island, spot: Spot, speed: float, span: float) -> bool:
    """A landing that is not followed is taken within its substep, which loses little unless it should bounce."""
    couple = island.couples[spot.pair]
    few = (island.links.length <= _FEW_PAIRS) | (island.tally.size <= _FEW_BODIES)
    return few | (island.tally.precise & (couple.restitution > 0.0)) | (speed * span > _FAST * couple.size)


def _strikes(island: Island, spot: Spot, speed: float, span: float, locates: bool) -> bool:
    """One that cannot be located bounces early, at the start of the substep in which it would land."""
    couple, followed = island.couples[spot.pair], _is_followed(island, spot, speed, span)
    if speed <= couple.slow or not (followed or couple.restitution > 0.0):
        return False
    return spot.gap <= couple.near + (speed * span if couple.restitution > 0.0 and not (locates and followed) else 0.0)


@formula
def _arrival(island: Island, spot: Spot, speed: float) -> float:
    """No later than the time at which it lands. Each substep to that time squares what is left of the gap."""
    a, b = island.members[spot.first], island.members[spot.second]
    height = spot.gap - 0.5 * island.couples[spot.pair].near
    bend = island.tally.pull + a.sweep * abs(a.swirl) + b.sweep * abs(b.swirl)
    return 2.0 * height / (speed + np.sqrt(speed * speed + 2.0 * bend * height))


def may_strike(island: Island, span: float) -> bool:
    """In a dull crowd only the fast do."""
    if island.tally.precise or island.tally.bouncy:
        return True
    fastest = 0.0
    for k in range(island.tally.size):
        fastest = larger(fastest, abs(island.members[k].motion) + island.members[k].sweep)
    return 2.0 * fastest * span > _FAST * island.tally.least_size


@routine
def survey(island: Island, span: float, locates: bool) -> tuple[float, float]:
    """How long a substep may be, up to `span`; and the most restitution of a point that strikes now, or −1."""
    soonest, most = span, -1.0
    for s in range(island.tally.spots):
        spot = island.spots[s]
        couple, speed = island.couples[spot.pair], -rising(island, spot)
        if speed > 0.5 * couple.slow:
            if _strikes(island, spot, speed, span, locates):
                most = larger(most, couple.restitution)
            elif locates and spot.gap > couple.near and _is_followed(island, spot, speed, span):
                soonest = soonest if is_loaded(island, spot) else smaller(soonest, _arrival(island, spot, speed))
    return soonest, most


def _list(island: Island, span: float, locates: bool, most: float) -> int:
    count = 0
    for s in range(island.tally.spots):
        spot = island.spots[s]
        couple, loaded = island.couples[spot.pair], is_loaded(island, spot)
        strikes = _strikes(island, spot, -rising(island, spot), span, locates)
        backs = most == 0.0 or island.members[spot.second].role == SCENERY
        if strikes or (spot.gap <= couple.near and backs) or (loaded and spot.gap <= 2e-3 * couple.size):
            touches.make(island, count, s)
            island.touches[count].restitution = couple.restitution if strikes else 0.0
            count += 1
    return count


def _end(island: Island, joints: Mechanisms | None, count: int) -> float:
    work = 0.0
    for c in range(count):
        work += touches.enter(island, c, IMPACT)
    kicks.end(island, joints, 0.0, IMPACT)
    return work


@routine
def strike(island: Island, joints: Mechanisms | None, span: float, locates: bool, most: float) -> None:
    """One round, by the law of the ground's impacts: Poisson's, within Stronge's limit on the energy."""
    kicks.begin(island, joints, 0.0, IMPACT)
    count = _list(island, span, locates, most)
    solve(island, joints, count, False)
    taken = -_end(island, joints, count)
    if most == 0.0 or taken <= 0.0:
        return
    for c in range(count):
        row = island.rows[c]
        row.least, row.push = island.touches[c].restitution * (row.push | row.normal), Vector()
        if not row.plain:
            island.twists[c].twist = Bivector()
        touches.give(island, c, row.least * row.normal, Bivector())
    solve(island, joints, count, False)
    linear = square = 0.0
    for c in range(count):
        push, twist, (velocity, spin) = island.rows[c].push, touches.twist_of(island, c), touches.relative(island, c)
        before = (push | island.touches[c].start) + (
            0.0 if island.rows[c].plain else dot(twist, island.twists[c].start)
        )
        linear, square = linear + before, square + 0.5 * ((push | velocity) + dot(twist, spin) - before)
    cut = allowed_fraction(linear, square, most * most * taken) - 1.0
    if cut < 0.0:
        for c in range(count):
            touches.give(island, c, cut * island.rows[c].push, cut * touches.twist_of(island, c))
        ties.settle(joints)
    _end(island, joints, count)
