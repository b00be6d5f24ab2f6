"""Takes an island through a tick: from impact to impact, and by RATTLE between them."""

import math

import numpy as np

from polhode.engine import Bivector
from polhode.engine.internal import MAX_CONTACTS
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import CLOSING, OPENING, ActiveBody, drift, look_ahead, trial_omega, turn_rate
from polhode.systems.constraints.response import larger, smaller, velocity_at
from polhode.systems.contact import ground, impact, ties
from polhode.systems.contact.ground import Floor
from polhode.systems.contact.island import Island, begin, end, ready, remember
from polhode.systems.contact.solver import across, apply, solve
from polhode.systems.contact.surface import SIZE
from polhode.systems.euler import MAX_ANGLE

TURN = 0.05
"""The most that a body turns between two solves, in radians."""

_SUNK = 3e-5  # of a body's size. If it is deeper than this, it is set back on the ground.
_EVENTS = 128  # landings that are located in a tick, and four more for each whole substep
_AT_ONCE = 8  # impacts in one instant that bounce
_TRIES = 16
_KEPT_PACE = 2000.0  # a need for more substeps a second than this is not kept once it has passed


@formula
def _pace(body: ActiveBody, floor: Floor, omega: Bivector) -> float:
    """The substeps that a second would take."""
    return larger(
        turn_rate(body, omega) / TURN, abs((~body.rotor).rotate(floor.normal) | omega) * body.fineness / body.lean
    )


@routine
def _touching(island: Island) -> int:
    """Make a contact of each point that touches. An overlap is mended by moving the island, if nothing fixed holds
    it. That keeps its velocity.
    """
    count, k, floor = 0, 0, island.floor
    lifts = 0 if ties.is_anchored(island.joints) else island.size
    while k < island.size:
        body = island.bodies[k]
        collider = island.colliders[body.place]
        found, least = ground.survey(body, collider, floor, island.found)
        if least < -_SUNK * floor.surfaces.shapes[body.shape, SIZE] and lifts:
            for other in range(island.size):
                island.bodies[other].position -= least * floor.normal
            count, k, lifts = 0, 0, lifts - 1
            continue
        for each in range(found):
            ground.make_contact(island.touches[count + each], k, body, collider, floor, island.found[each].feature)
        count, k = count + found, k + 1
    return count


@routine
def _aim(island: Island, count: int, span: float) -> float:
    """Look ahead, and set each bias so that the solver sees the gap at the end and the slip at the middle.

    Returns the square of how far that changed the biases, relative to what matters. Or, if the trial turns a body
    too far, minus the number of substeps that it should have been.
    """
    tied = ties.are_there(island.joints)
    ties.settle(island.joints)
    for k in range(island.size):
        body = island.bodies[k]
        needed = span * _pace(body, island.floor, trial_omega(body))
        if needed > 2.0:
            return -needed
        if not tied:
            look_ahead(body, span)
    for c in range(count if tied else 0):
        island.touches[c].solved = velocity_at(island.bodies[island.touches[c].first], island.touches[c].first_arm)
    if not ties.land(island.joints, span):
        return -2.0
    moved = 0.0
    for c in range(count):
        touch = island.touches[c]
        body, n = island.bodies[touch.first], touch.normal
        touch.next_arm = ground.arm_of(body, island.floor, touch.feature, body.next_rotor)
        swing, next_spin = touch.first_arm | body.spin, body.next_rotor.rotate(body.next_omega)
        lift = (touch.next_arm - touch.first_arm) | n
        touch.next_gap = touch.gap + span * (body.velocity | n) + lift
        # A gap may close. An overlap may stay: to push it out would turn it into velocity.
        bias = ((larger(touch.gap, 0.0) + lift) / span - (swing | n)) * n
        bias += 0.5 * across(n, (touch.next_arm | next_spin) - swing)
        given = touch.pressing * abs(touch.push) + 1e-3 * body.slow
        change = bias - touch.bias
        if tied:
            change += body.velocity + swing - touch.solved
        moved = larger(moved, (change | change) / (given * given))
        touch.bias, touch.spin_bias = bias, 0.5 * (next_spin - body.spin)
    return moved


@routine
def _press(island: Island, count: int, span: float) -> float:
    """Find the impulses with which the free motion ends on the contacts. Returns the span, or a shorter one to try."""
    for attempt in range(9):  # the biases depend, weakly, on the spin that the impulses leave
        moved = _aim(island, count, span)
        if moved < 0.0:
            return span / (np.floor(-moved) + 1.0)
        if count == 0 or attempt == 8 or (attempt > 0 and moved < 1e-12):
            break
        solve(island.bodies, island.touches, count, 1, island.joints)
    return span


def _add_contact(island: Island, count: int, k: int, feature: int) -> int:
    """If the body has no room for another, this takes the place of the one that pushes least."""
    own, weakest, least = 0, -1, math.inf
    for c in range(count):
        touch = island.touches[c]
        if touch.first == k:
            own += 1
            weakest, least = (c, touch.push | touch.normal) if touch.push | touch.normal < least else (weakest, least)
    c, body = count if own < MAX_CONTACTS else weakest, island.bodies[k]
    if c < count:
        apply(island.bodies, island.touches[c], -island.touches[c].push, -island.touches[c].twist)
    ground.make_contact(island.touches[c], k, body, island.colliders[body.place], island.floor, feature)
    ready(island, c, 0.0)
    return count + 1 if c == count else count


@routine
def _open(island: Island, count: int, span: float, locates: int) -> tuple[int, float]:
    """The first half kick of a substep that ends no later than the next landing. Returns the contacts and the span.

    If it cannot be located, a landing is taken within the substep, with no bounce.
    """
    begin(island, count, 0.5 * span, OPENING)
    for attempt in range(4 * _TRIES):
        shorter, arrivals = _press(island, count, span), 0
        for k in range(island.size if shorter == span else 0):
            feature, time = ground.first_arrival(island.bodies[k], k, island.floor, span, island.touches, count)
            if feature >= 0 and locates and attempt < _TRIES and 0.0 < time < span:
                shorter = smaller(shorter, time)
            elif feature >= 0 and attempt < 2 * _TRIES:
                count, arrivals = _add_contact(island, count, k, feature), arrivals + 1
        if shorter < span:
            span = shorter
            begin(island, count, 0.5 * span, OPENING)
        elif not arrivals:
            break
    end(island, count, 0.5 * span, OPENING)
    return count, span


@routine
def _close(island: Island, count: int, span: float) -> None:
    """The second half kick, after which no contact that is still closed approaches."""
    kept = 0
    for c in range(count):
        touch = island.touches[c]
        if touch.push | touch.normal > 0.0 or touch.next_gap <= 0.01 * island.bodies[touch.first].near:
            touch.first_arm = touch.next_arm
            island.touches.copy(kept, c)
            kept += 1
    remember(island, kept, 0.5 * span)
    begin(island, kept, 0.5 * span, CLOSING)
    solve(island.bodies, island.touches, kept, 1, island.joints)
    end(island, kept, 0.5 * span, CLOSING)
    remember(island, kept, 0.5 * span)


@routine
def advance(island: Island) -> int:
    """Returns −1, or a body that turns too fast to go on."""
    left, events = island.dt, _EVENTS
    while left > 0.0 and not ties.has_failed(island.joints):
        for repeat in range(_AT_ONCE + 2):
            count = _touching(island)
            if repeat > _AT_ONCE or not impact.is_striking(island, count):
                break
            impact.strike(island, count, int(repeat < _AT_ONCE))
        lasting, pace = 0, 0.0
        for c in range(count):
            touch = island.touches[c]
            if touch.start | touch.normal <= island.bodies[touch.first].slow:
                island.touches.copy(lasting, c)
                lasting += 1
        for k in range(island.size):
            body = island.bodies[k]
            if not turn_rate(body, body.omega) * island.dt <= MAX_ANGLE:
                return k
            needed = larger(body.pace, _pace(body, island.floor, body.omega))
            pace, body.pace = larger(pace, needed), smaller(needed, _KEPT_PACE)
        whole = left / (np.floor(left * pace) + 1.0)
        lasting, span = _open(island, lasting, whole, int(events > 0))
        for k in range(island.size):
            drift(island.bodies[k], span)
        _close(island, lasting, span)
        left, events = left - span, events + (4 if span == whole else -1)
    return -1
