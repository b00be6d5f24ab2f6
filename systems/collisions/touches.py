"""The contacts of one kick: how each is made from a spot, and what is entered once it is solved."""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Pair, where
from polhode.systems.collisions.island import Island, Member, Row, Touch, approach, is_loaded
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import CLOSING, OPENING
from polhode.systems.constraints.response import dot, smaller, turning, velocity_at
from polhode.systems.contact.island import allowed
from polhode.systems.contact.solver import across, measure, tangents


@formula
def _answer(a: Member, b: Member, row: Row, push: Vector) -> Vector:
    """The relative velocity that an impulse gives."""
    ours, theirs = row.first_arm, row.second_arm
    turned = (ours | turning(a, ours ^ push)) + (theirs | turning(b, theirs ^ push))
    return (a.inverse_mass + b.inverse_mass) * push + turned


@formula
def _fill(island: Island, c: int, s: int) -> None:
    row, touch, spot = island.rows[c], island.touches[c], island.spots[s]
    couple, a, b = island.couples[spot.pair], island.members[spot.first], island.members[spot.second]
    for name in ("first", "second", "normal", "first_arm", "second_arm"):
        setattr(row, name, getattr(spot, name))
    row.friction, row.plain, row.least = couple.friction, couple.patch + couple.rolling == 0.0, 0.0
    row.push = row.bias = touch.opened = Vector()
    touch.spot, touch.start, touch.lasting = s, approach(island, spot), is_loaded(island, spot)
    n, (u, v) = row.normal, tangents(row.normal)
    along, sideways = _answer(a, b, row, n), _answer(a, b, row, u)
    uu, uv, vv = sideways | u, sideways | v, _answer(a, b, row, v) | v
    row.pressing, row.coupling, row.per_pressing = along | n, across(n, along), 1.0 / (along | n)
    row.per_sliding = 1.0 / (0.5 * (uu + vv) + np.sqrt(0.25 * (uu - vv) * (uu - vv) + uv * uv))
    row.trend = Vector()


@formula
def _fill_twisting(island: Island, c: int) -> None:
    row, contact, couple = island.rows[c], island.twists[c], island.couples[island.spots[island.touches[c].spot].pair]
    for name in ("first", "second", "normal", "first_arm", "second_arm", "friction"):
        setattr(contact, name, getattr(row, name))
    contact.patch, contact.rolling = couple.patch, couple.rolling
    contact.twist = contact.spin_bias = contact.opened = contact.twist_trend = Bivector()
    contact.start = island.members[row.first].swirl - island.members[row.second].swirl


@routine
def make(island: Island, c: int, s: int) -> None:
    """Call it once the bodies have begun the kick."""
    _fill(island, c, s)
    if not island.rows[c].plain:
        _fill_twisting(island, c)
        measure(island.members, island.twists[c])


@formula
def shove(a: Member, b: Member, row: Row, push: Vector) -> None:
    """Δp = ±P, and ΔL = ±r∧P."""
    for body, arm, given in ((a, row.first_arm, push), (b, row.second_arm, -push)):
        body.velocity, body.spin = body.velocity + body.inverse_mass * given, body.spin + turning(body, arm ^ given)


@routine
def give(island: Island, c: int, push: Vector, twist: Bivector) -> None:
    row = island.rows[c]
    a, b = island.members[row.first], island.members[row.second]
    row.push += push
    shove(a, b, row, push)
    if not row.plain:
        island.twists[c].twist += twist
        a.spin, b.spin = a.spin + turning(a, twist), b.spin - turning(b, twist)


def twist_of(island: Island, c: int) -> Bivector:
    return Bivector() if island.rows[c].plain else island.twists[c].twist


def turned_to(island: Island, c: int, pressed: float, rubbed: Vector, twist: Bivector) -> tuple[Vector, Bivector]:
    """An impulse that was given or remembered, for a contact's present normal."""
    row = island.rows[c]
    push = pressed * row.normal + across(row.normal, rubbed)
    return (push, Bivector()) if row.plain else allowed(island.twists[c], push, twist)


def relative(island: Island, c: int) -> tuple[Vector, Bivector]:
    """The trial's relative velocity at the point, and its relative spin."""
    row = island.rows[c]
    a, b = island.members[row.first], island.members[row.second]
    return velocity_at(a, row.first_arm) - velocity_at(b, row.second_arm), a.spin - b.spin


@formula
def _mean(touch: Touch, n: Vector, velocity: Vector) -> Vector:
    """The relative velocity within a substep. What it has along the normal is only a landing's."""
    return velocity + (where(touch.lasting, 0.0, smaller(velocity | n, 0.0)) - (velocity | n)) * n


@formula
def _tell(pair: Pair, row: Row, body: Member, push: Vector) -> None:
    pressed = push | row.normal
    pair.impulse, pair.pressed = pair.impulse + push, pair.pressed + pressed
    pair.point += pressed * (body.position + row.first_arm)
    pair.facing += pressed * row.normal


@formula
def _enter_outside(body: Member, scenery: Member, row: Row, push: Vector, twist: Bivector) -> None:
    body.work += (push | velocity_at(scenery, row.second_arm)) + dot(twist, scenery.spin)
    body.angular_impulse += ((body.position + row.first_arm) ^ push) + twist


@routine
def enter(island: Island, c: int, kick: int) -> float:
    """Returns the work that a contact did, at the mean of its relative motion before and after.

    Only what comes from outside enters the ledger as angular impulse. Any that two bodies lost would show as drift.
    """
    row, touch, (velocity, spin) = island.rows[c], island.touches[c], relative(island, c)
    body, push, twist = island.members[row.first], row.push - touch.opened, Bivector()
    before = _mean(touch, row.normal, touch.start) if kick == CLOSING else touch.start
    work = 0.5 * (push | (before + (_mean(touch, row.normal, velocity) if kick == OPENING else velocity)))
    if not row.plain:
        contact = island.twists[c]
        twist = contact.twist - contact.opened
        work, contact.start = work + 0.5 * dot(twist, contact.start + spin), spin
    touch.start = velocity
    if push | push > 0.0:
        body.lost -= work
        _tell(island.pairs[island.spots[touch.spot].pair], row, body, push)
        if island.members[row.second].inverse_mass == 0.0:
            _enter_outside(body, island.members[row.second], row, push, twist)
    return work
