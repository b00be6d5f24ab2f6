"""Takes an island through a tick: from impact to impact, and by RATTLE between them."""

import numpy as np

from polhode.engine import Rotor
from polhode.systems.collisions import impact, kicks, narrow, overlap
from polhode.systems.collisions.island import ANCHOR, JOINTED, SCENERY, Island, Member
from polhode.systems.collisions.sweeps import budget
from polhode.systems.compiler.marks import routine
from polhode.systems.constraints.body import drift, turn_rate
from polhode.systems.constraints.response import dot, larger, smaller
from polhode.systems.contact import ties
from polhode.systems.contact.substep import TURN
from polhode.systems.euler import MAX_ANGLE, free_step, gyrostat_step
from polhode.systems.rotor import turned
from polhode.systems.runtime.inertia import FREE_SUBSTEP
from polhode.systems.solver.mechanism import Mechanisms

PRECISE = 256
"""An island with more bodies and pairs than this, together, is a crowd."""

_WORK = 2048  # bodies and pairs × the substeps that they may take in a tick
_CROWD_TURN = 0.4


def _coast(body: Member, span: float) -> None:
    count = int(turn_rate(body, body.omega) * span / FREE_SUBSTEP) + 1
    omega, turn = body.omega, Rotor()
    for _ in range(count):
        if dot(body.wheels, body.wheels) > 0.0:
            omega, small = gyrostat_step(omega, body.coupling, body.inverse, body.wheels, span / count)
        else:
            omega, small = free_step(omega, body.coupling, span / count)
        turn *= small
    body.next_omega, body.next_rotor = omega, turned(body.rotor, turn)


@routine
def _fly(island: Island, span: float) -> None:
    """The joints have worked out the motion of their own bodies."""
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role != ANCHOR and not body.still:
            if body.role != JOINTED:
                _coast(body, span)
            drift(body, span)
            body.spin = body.swirl = body.rotor.rotate(body.omega)


def _whole(island: Island, time: float, least_pace: float, affordable: int) -> float:
    """The longest substep into which some time may be cut. A ball's spin asks for none, since it moves no contact."""
    rate = toppling = 0.0
    for k in range(island.tally.size if len(island.links) else 0):
        body = island.members[k]
        if body.swing > 0.0:
            rate = larger(rate, turn_rate(body, body.omega))
            toppling = larger(toppling, island.tally.pull / body.size if body.role < SCENERY else 0.0)
    wanted = smaller(larger(rate / TURN, np.sqrt(toppling) / 0.15), affordable * affordable / island.dt)
    pace = larger(larger(least_pace, rate / _CROWD_TURN), wanted if island.tally.precise else 0.0)
    return time / (np.floor(time * smaller(pace, MAX_ANGLE / TURN / island.dt)) + 1.0)


@routine
def _pass_on(island: Island, joints: Mechanisms | None, span: float, locates: bool, rounds: int) -> float:
    """Take the impacts of this instant. Returns how long the substep may be."""
    stale = False
    while True:
        soonest, most = impact.survey(island, span, locates) if impact.may_strike(island, span) else (span, -1.0)
        if most >= 0.0 and rounds > 0:
            impact.strike(island, joints, span, locates, most)
            stale, rounds = True, rounds - 1
        elif stale:  # at their new speeds, bodies may reach others
            stale = not narrow.refresh(island, span, False)
        else:
            return soonest


@routine
def advance(island: Island, joints: Mechanisms | None, least_pace: float) -> bool:
    """Returns whether it could start."""
    dt, affordable = island.dt, min(128, _WORK // (island.tally.size + len(island.links)))
    if not narrow.refresh(island, dt, True):
        return False
    budget(island)
    if overlap.mend(island):
        narrow.refresh(island, dt, False)
    left, events = dt, affordable if island.tally.precise else 8
    while left > 0.0 and not ties.has_failed(joints):
        rounds = max(4 * affordable, 32 if island.tally.pull == 0.0 else 2)
        longest = _whole(island, left, least_pace, affordable)
        soonest = _pass_on(island, joints, longest, events > 0, rounds)
        whole, steady = _whole(island, left, least_pace, affordable), _whole(island, dt, least_pace, affordable)
        span = smaller(soonest, whole)
        while not kicks.open_substep(island, joints, span, steady):
            span *= 0.5
        _fly(island, span)
        left, events = left - span, events + (-1 if span < smaller(whole, longest) else island.tally.precise)
        narrow.refresh(island, larger(left, span), False)
        kicks.close_substep(island, joints, span, larger(span, steady))
    return True
