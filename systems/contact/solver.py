"""The contact solver: impulses by projected Gauss–Seidel. It knows nothing of shapes, or of time.

A contact joins two bodies of an island, or one and the fixed world. They get equal and opposite impulses at one
point, so momentum and L are kept. Everything is in space.
"""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Record
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.response import SolverBody, dot, larger, nudge, smaller, turning, velocity_at
from polhode.systems.contact import ties
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.mechanism import Mechanism

FIXED = -1
"""In place of a contact's second body."""

_MAX_SWEEPS = 200
# Squares of a sweep's change, relative to the impulses. Three points that stick can disagree a little about a
# body's motion, and then the sweeps stall. So the first tolerance widens with each sweep, as far as the second.
_TOLERANCE, _ROUGH = 1e-12, 1e-6


class Contact(Record):
    first: int
    second: int
    normal: Vector  # toward the first body
    first_arm: Vector  # from each centre of mass to the point
    second_arm: Vector
    friction: float
    patch: float  # the friction radius ρ
    rolling: float  # the rolling resistance
    bias: Vector  # added to the relative velocity and spin before the contact law sees them
    spin_bias: Bivector
    least: float  # the normal impulse that it must give in any case
    push: Vector  # the impulse on the first body
    twist: Bivector  # of spin friction and rolling resistance

    # The most velocity that a unit impulse gives.
    pressing: float
    sliding: float
    spinning: float
    tilting: float

    # The last sweep's change, and the direction in which the sweeps are heading.
    push_change: Vector
    twist_change: Bivector
    push_trend: Vector
    twist_trend: Bivector


def apply(bodies: Items[SolverBody], contact: Contact, push: Vector, twist: Bivector) -> None:
    """Add to a contact's impulse, and move its bodies accordingly."""
    contact.push += push
    contact.twist += twist
    nudge(bodies[contact.first], contact.first_arm, push, twist)
    if contact.second != FIXED:
        nudge(bodies[contact.second], contact.second_arm, -push, -twist)


def relative(bodies: Items[SolverBody], contact: Contact) -> tuple[Vector, Bivector]:
    """The first body's velocity at the point, and its spin, against the second's. The biases are in them."""
    velocity = velocity_at(bodies[contact.first], contact.first_arm) + contact.bias
    spin = bodies[contact.first].spin + contact.spin_bias
    if contact.second != FIXED:
        return velocity - velocity_at(bodies[contact.second], contact.second_arm), spin - bodies[contact.second].spin
    return velocity, spin


@formula
def across(normal: Vector, v: Vector) -> Vector:
    """The part of v within the contact plane."""
    return v - (v | normal) * normal


@formula
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    level = abs(normal.x) < 0.7
    u = (normal ^ Vector(1.0 * level, 1.0 - level, 0.0)).dual().normalized()
    return u, (normal ^ u).dual()


@formula
def _largest_response(body: SolverBody, a: Bivector, b: Bivector) -> float:
    """The larger eigenvalue of I⁻¹ among the sums of two planes."""
    aa, bb, ab = dot(a, turning(body, a)), dot(b, turning(body, b)), dot(a, turning(body, b))
    return 0.5 * (aa + bb) + np.sqrt(0.25 * (aa - bb) * (aa - bb) + ab * ab)


@formula
def _add_responses(contact: Contact, body: SolverBody, arm: Vector) -> None:
    n, (u, v), plane = contact.normal, tangents(contact.normal), Bivector.from_dual(contact.normal)
    contact.pressing += body.inverse_mass + dot(arm ^ n, turning(body, arm ^ n))
    contact.sliding += body.inverse_mass + _largest_response(body, arm ^ u, arm ^ v)
    contact.spinning += dot(plane, turning(body, plane))
    contact.tilting += _largest_response(body, n ^ u, n ^ v)


def measure(bodies: Items[SolverBody], contact: Contact) -> None:
    """Work out how readily a contact yields. Call it before `solve`, once the arms are known."""
    contact.pressing = contact.sliding = contact.spinning = contact.tilting = 0.0
    _add_responses(contact, bodies[contact.first], contact.first_arm)
    if contact.second != FIXED:
        _add_responses(contact, bodies[contact.second], contact.second_arm)


def _share(slide: float, spin: float, slide_response: float, spin_response: float, limit: float) -> float:
    """The λ ≥ 0 that brings (slide/(D₁ + λ), spin/(D₂ + λ)) within `limit`. It is zero while both stick."""
    extra = larger(0.0, larger(slide / limit - slide_response, spin / limit - spin_response))
    for _ in range(20 if spin > 0.0 else 0):  # Newton's method on 1/length rises steadily to the root
        a, b = slide / (slide_response + extra), spin / (spin_response + extra)
        excess = np.sqrt(a * a + b * b) / limit - 1.0
        if excess <= 1e-12:
            break
        extra += excess * (a * a + b * b) / (a * a / (slide_response + extra) + b * b / (spin_response + extra))
    return extra


def _rub(contact: Contact, velocity: Vector, spin: Bivector, limit: float) -> tuple[Vector, Bivector]:
    """Coulomb and Contensou: (force, torque/ρ) opposes the slip (v_t, ρ ω_n), and is at most `limit` = μN long."""
    if limit <= 0.0:
        return Vector(), Bivector()
    plane, patch = Bivector.from_dual(contact.normal), contact.patch
    slide = across(contact.normal, contact.sliding * contact.push - velocity)
    twist, spinning = 0.0, patch * patch * contact.spinning
    if spinning > 0.0:
        twist = patch * dot(contact.spinning * contact.twist - spin, plane)
    else:
        spinning = contact.sliding
    extra = _share(abs(slide), abs(twist), contact.sliding, spinning, limit)
    return slide / (contact.sliding + extra), patch * twist / (spinning + extra) * plane


@formula
def _tilting_part(normal: Vector, plane: Bivector) -> Bivector:
    return normal ^ (normal | plane)


def relax(bodies: Items[SolverBody], contact: Contact, presses: float, rubs: float) -> None:
    """Move one contact these fractions of the way to obeying its laws. Friction always ends within its limit."""
    n, push, twist = contact.normal, contact.push, contact.twist
    pressed = push | n
    if presses > 0.0:
        pressed = larger(contact.least, pressed - presses * (relative(bodies, contact)[0] | n) / contact.pressing)
        apply(bodies, contact, (pressed - (push | n)) * n, Bivector())
    if contact.friction > 0.0:
        velocity, spin = relative(bodies, contact)
        slide, turn = _rub(contact, rubs * velocity, rubs * spin, contact.friction * pressed)
        apply(bodies, contact, slide - across(n, push), turn - (twist - _tilting_part(n, twist)))
    if contact.rolling > 0.0 and contact.tilting > 0.0:  # a torque against rolling, of at most (length · N)
        wanted = _tilting_part(n, twist - rubs / contact.tilting * relative(bodies, contact)[1])
        if abs(wanted) > contact.rolling * pressed:
            wanted *= contact.rolling * pressed / abs(wanted)
        apply(bodies, contact, Vector(), wanted - _tilting_part(n, twist))
    contact.push_change, contact.twist_change = contact.push - push, contact.twist - twist


@formula
def energy_of(contact: Contact, push: Vector, twist: Bivector) -> float:
    """The square of an impulse, as the energy that it would give."""
    return contact.pressing * (push | push) + contact.tilting * dot(twist, twist)


@formula
def _motion(contact: Contact, body: SolverBody) -> float:
    swing = contact.first_arm | body.spin
    return ((body.velocity | body.velocity) + (swing | swing)) / contact.pressing


@routine
def solve(
    bodies: Items[SolverBody], contacts: Items[Contact], count: int, presses: int, joints: Mechanism | None
) -> None:
    """Improve the impulses until no contact pulls or approaches, and friction obeys its law.

    Unless `presses`, the normal impulses stay as they are. Plain sweeps crawl on a tall body or a stack, so each
    is carried on along the trend of the last, as in conjugate gradients (Silcowitz-Hansen and others, 2010).
    With high friction the sweeps need not converge. Then friction is left as it is, and the normal impulses are
    finished alone: an error in them would let a body sink. Any `joints` are solved exactly, between the sweeps.
    """
    last, motion, patience = 0.0, 0.0, 1.0
    for c in range(count):
        motion += _motion(contacts[c], bodies[contacts[c].first])
    for sweep in range(2 * _MAX_SWEEPS):
        ties.settle(joints)
        change = size = 0.0
        step = 1.0 if sweep < 25 or sweep >= _MAX_SWEEPS else 0.5 if sweep < 75 else 0.2
        for c in range(count):
            contact = contacts[c]
            relax(bodies, contact, presses * step, step if sweep < _MAX_SWEEPS else 0.0)
            change += energy_of(contact, contact.push_change, contact.twist_change)
            size += energy_of(contact, contact.push, contact.twist)
        # Near rest the error must also be small beside the motion that there was, or it would keep a jitter alive.
        if change <= smaller(patience * smaller(_TOLERANCE * size, 1e-6 * motion + 1e-24 * size), _ROUGH * size):
            break
        patience *= ties.impatience(joints) if sweep > 4 else 1.0
        carry = change / last if change < last and (sweep + 4) % _MAX_SWEEPS > 4 else 0.0
        for c in range(count):
            contact = contacts[c]
            push, twist = Vector(), Bivector()
            if carry > 0.0:
                push, twist = carry * contact.push_trend, carry * contact.twist_trend
                apply(bodies, contact, push, twist)
            contact.push_trend, contact.twist_trend = push + contact.push_change, twist + contact.twist_change
        last = change
    ties.settle(joints)
