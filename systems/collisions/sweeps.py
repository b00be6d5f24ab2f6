"""The contact solver's sweeps, arranged for many contacts among few bodies.

The contact law is the ground's, and so is the acceleration along the trend. But a contact with no spin friction or
rolling resistance is relaxed in one step, and the trend is carried on the bodies, which are the fewer.
"""

import numpy as np

from polhode.systems.collisions import ahead
from polhode.systems.collisions.island import Island, Member, Row, Twisting
from polhode.systems.collisions.touches import shove
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.response import larger, smaller, velocity_at
from polhode.systems.contact import ties
from polhode.systems.contact.solver import energy_of, relax
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.mechanism import Mechanisms

_WORK = 8000  # contacts × sweeps in one solve. What that leaves undone, the next solve starts from.
_UNKNOWN = 1 << 20
_LEAST, _MOST = 3, 400
# Squares of a sweep's change, relative to the impulses, and to the relative motion. Sliding contacts can disagree a
# little for ever, so the second widens with each sweep. The first cannot: a stack changes little in any one.
_TOLERANCE, _ROUGH = 1e-14, 1e-7


@formula
def _relax_plain(a: Member, b: Member, row: Row, carry: float, rubs: float) -> tuple[float, float]:
    """Returns the squares of its change and of its impulse, as energies."""
    n, ours, theirs, trend = row.normal, row.first_arm, row.second_arm, carry * row.trend
    old, velocity = row.push + trend, velocity_at(a, ours) - (velocity_at(b, theirs) - row.bias)
    was, rising = old | n, velocity | n
    pressed = larger(row.least, was - rising * row.per_pressing)
    slide = (old - was * n) - rubs * row.per_sliding * ((velocity - rising * n) + (pressed - was) * row.coupling)
    push = pressed * n + smaller(1.0, row.friction * pressed / np.sqrt((slide | slide) + 1e-300)) * slide
    change = push - old
    row.push, row.trend = push, trend + change
    shove(a, b, row, change)
    return row.pressing * (change | change), row.pressing * (push | push)


@routine
def _relax_any(members: Items[Member], row: Row, contact: Twisting, carry: float, rubs: float) -> tuple[float, float]:
    push, twist = carry * row.trend, carry * contact.twist_trend
    contact.push, contact.twist, contact.bias, contact.least = (
        row.push + push,
        contact.twist + twist,
        row.bias,
        row.least,
    )
    relax(members, contact, 1.0, rubs)
    row.push, row.trend, contact.twist_trend = contact.push, push + contact.push_change, twist + contact.twist_change
    return energy_of(contact, contact.push_change, contact.twist_change), energy_of(contact, row.push, contact.twist)


@formula
def _carry_on(body: Member, carry: float) -> None:
    velocity, spin = body.velocity, body.spin
    body.velocity, body.spin = (
        velocity + carry * (velocity - body.last_velocity),
        spin + carry * (spin - body.last_spin),
    )
    body.last_velocity, body.last_spin = velocity, spin


@formula
def _lies_flat(island: Island, k: int) -> bool:
    pair, couple = island.pairs[k], island.couples[k]
    weight, n = island.members[couple.first].force, island.members[couple.second].rotor.rotate(pair.normal)
    return (pair.gap < 0.01 * couple.size) & (abs(weight ^ n) < 0.05 * abs(weight))


@routine
def budget(island: Island) -> None:
    """Too few sweeps leave a stack soft, and a tall one would buckle. So they grow with its layers. A heap,
    in which few faces lie flat, is braced and needs no more.
    """
    members, rows, flat, tallest, high = island.members, island.rows, 0, 0, 0
    for link in range(len(island.links) if island.tally.supported and island.tally.size > 12 else 0):
        k = island.links[link]
        if island.pairs[k].count > 2 and _lies_flat(island, k):
            rows[flat].first, rows[flat].second, flat = island.couples[k].first, island.couples[k].second, flat + 1
    for k in range(island.tally.size if flat else 0):
        members[k].layer = 0 if members[k].inverse_mass == 0.0 else _UNKNOWN
    changed = True
    while changed:
        changed = False
        for r in range(flat):
            a, b = members[rows[r].first], members[rows[r].second]
            if abs(a.layer - b.layer) > 1:
                a.layer, b.layer, changed = min(a.layer, b.layer + 1), min(b.layer, a.layer + 1), True
    for k in range(island.tally.size if flat else 0):
        layer = members[k].layer % _UNKNOWN
        tallest, high = max(tallest, layer), high + max(0, layer - 3)
    island.tally.work = max(_WORK, 80 * tallest * tallest, 35 * high)


@routine
def solve(island: Island, joints: Mechanisms | None, count: int, backward: bool) -> None:
    """Any `joints` are solved exactly, between the sweeps. A substep's two solves run opposite ways, since sweeps
    that all ran one way would feed a stack's swaying.
    """
    members, size = island.members, island.tally.size
    most = min(_MOST, max(_LEAST, island.tally.work // (count + 1)))
    ties.settle(joints)
    carry = last = motion = 0.0
    for k in range(size):
        members[k].last_velocity, members[k].last_spin = members[k].velocity, members[k].spin
    for c in range(count if most > _LEAST else 0):
        motion += (island.touches[c].start | island.touches[c].start) * island.rows[c].per_pressing
    tolerance, quarter = 1e-18, (count + 3) >> 2
    for sweep in range(most if count else 0):
        change = total = 0.0
        rubs = 1.0 if sweep < 100 else 0.5
        for k in range(4 * quarter):  # in a crowd from far parts in turn, so that none waits on the one before
            c = k if island.tally.precise else (k & 3) * quarter + (k >> 2)
            c = 4 * quarter - 1 - c if backward else c
            if c < count:
                row = island.rows[c]
                ahead.row(island, c, -1 if backward else 1, count)
                if row.plain:
                    step = _relax_plain(members[row.first], members[row.second], row, carry, rubs)
                else:
                    step = _relax_any(members, row, island.twists[c], carry, rubs)
                change, total = change + step[0], total + step[1]
        ties.settle(joints)
        if change <= _TOLERANCE * total + tolerance * motion or sweep == most - 1:
            break
        tolerance = smaller((2.0 if count <= 16 else 8.0) * tolerance, _ROUGH if count <= 16 else 100.0 * _ROUGH)
        carry, last = change / last if change < last else 0.0, change
        for k in range(size):
            _carry_on(members[k], carry)
