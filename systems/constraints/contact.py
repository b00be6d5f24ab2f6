"""The contact constraint: no approach along the normal, Coulomb's friction, spin friction and rolling resistance.

The two bodies get opposite impulses at one point, so momentum and L are kept whatever the impulses are. Everything
is in space.
"""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Record, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody, angular_response, apply_impulse, velocity_at
from polhode.systems.runtime.arithmetic import dot, either, larger, smaller

PATCH_TO_RADIUS = 3 * math.pi / 16
"""The friction radius of a Hertzian patch, as a fraction of the patch's."""
_YIELDED = 0.99  # of its bound, at which an impulse has met it


class ContactRow(Record, aligned=True):
    """What every sweep needs of a contact, in four runs of eight words: two that are given, one that changes, and the
    effective masses.
    """

    normal: Vector  # toward the first body
    arm: Vector  # from each centre of mass to the point
    other_arm: Vector
    bias: Vector  # added to the relative velocity before the law sees it
    friction: float
    most: float  # the bound of the normal impulse
    damping: float  # a compliance, as a fraction of the inverse effective mass
    credit: float  # a normal impulse that has been given already, and whose friction is counted in this one

    impulse: Vector  # on the first body
    trend: Vector  # where the sweeps are heading
    inverse_mass: float  # the effective one, along the normal
    weight: float  # what makes the square of an impulse that of an error, in tolerances

    normal_mass: float  # the least, whichever way the friction acts that a normal impulse brings with it
    tangent_mass: float  # the least in any direction of slip
    mass_diagonal: Vector  # the effective mass as a matrix: xx, yy and zz, then yz, zx and xy
    mass_others: Vector


class ContactConstraint(ContactRow, aligned=True):
    """With what the substep needs, also in runs of eight words."""

    first: int
    second: int
    twists: bool  # whether it has spin friction or rolling resistance
    pair: int  # in the island
    point: int  # of that pair's manifold, as the constraint was made
    load: float  # the normal force with which it began
    lands: bool  # whether what its normal impulse takes is the loss of a landing
    restitution: float  # in an impact; −1 if it only bears

    anchor: Vector
    other_anchor: Vector
    gap: float
    least_gap: float  # at the end of the substep

    next_gap: float  # after the trial's free motion
    next_normal: Vector
    next_arm: Vector
    slop: float

    start: Vector  # the relative velocity before the present kick
    opening: Vector  # the impulse of the first half kick
    carried: float  # the part of that from which the second starts
    tolerance: float

    # If it twists.
    patch: float  # the friction radius ρ
    rolling: float
    spinning: float  # the most spin that a unit angular impulse gives, in the contact's plane and across it
    tilting: float
    spin_bias: Bivector
    angular_impulse: Bivector
    angular_trend: Bivector
    start_spin: Bivector
    opening_angular: Bivector

    own_bias: Vector  # while it acts on carriers


class Relaxation(NamedTuple):
    """How a sweep treats each contact."""

    carry: float  # its impulse first goes on by this many times its trend, as the bodies have
    share: float  # of its error, by which friction moves. Only at 1 is a point that sticks stopped in one step.
    pressing: float  # 1, or 0 if the normal impulse is to stay as it is


@formula
def across(normal: Vector, v: Vector) -> Vector:
    """The part of v within the contact plane."""
    return v - (v | normal) * normal


@formula
def _tangents(normal: Vector) -> tuple[Vector, Vector]:
    level = abs(normal.x) < 0.7
    u = (normal ^ Vector(1.0 * level, 1.0 - level, 0.0)).dual().normalized()
    return u, (normal ^ u).dual()


@formula
def _largest(uu: float, uv: float, vv: float) -> float:
    """The larger eigenvalue of a symmetric 2 × 2 matrix."""
    return 0.5 * (uu + vv) + np.sqrt(0.25 * (uu - vv) * (uu - vv) + uv * uv)


@formula
def _response(contact: ContactRow, a: SolverBody, b: SolverBody, impulse: Vector) -> Vector:
    """The relative velocity that an impulse gives."""
    ours, theirs = contact.arm, contact.other_arm
    turned = (ours | angular_response(a, ours ^ impulse)) + (theirs | angular_response(b, theirs ^ impulse))
    return impulse * (a.inverse_mass + b.inverse_mass) + turned


@formula
def measure(contact: ContactRow, a: SolverBody, b: SolverBody, tolerance: float) -> None:
    """Work out its effective masses, from the response K = J M⁻¹ Jᵀ of the point to an impulse."""
    n, axes = contact.normal, (Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1))
    x, y, z = (_response(contact, a, b, axis) for axis in axes)
    along = n.x * x + n.y * y + n.z * z
    # Within the contact's plane, K has this trace and this determinant.
    yz, zx, xy = ((p ^ q).dual() for p, q in ((y, z), (z, x), (x, y)))
    half, product = 0.5 * (x.x + y.y + z.z - (along | n)), (n.x * yz + n.y * zx + n.z * xy) | n
    contact.tangent_mass = 1.0 / (half + np.sqrt(larger(half * half - product, 0.0)))
    contact.inverse_mass, inverse = along | n, 1.0 / (yz | x)
    contact.normal_mass = 1.0 / ((along | n) + contact.friction * abs(across(n, along)))
    contact.mass_diagonal, contact.mass_others = inverse * Vector(yz.x, zx.y, xy.z), inverse * Vector(zx.z, xy.x, yz.y)
    contact.weight = (along | n) * (along | n) / (tolerance * tolerance)


@routine
def measure_twisting(contact: ContactConstraint, a: SolverBody, b: SolverBody) -> None:
    plane, (u, v) = Bivector.from_dual(contact.normal), _tangents(contact.normal)
    p, q = contact.normal ^ u, contact.normal ^ v
    contact.spinning = _angular(a, b, plane, plane)
    contact.tilting = _largest(_angular(a, b, p, p), _angular(a, b, p, q), _angular(a, b, q, q))


@formula
def _angular(a: SolverBody, b: SolverBody, left: Bivector, right: Bivector) -> float:
    return dot(left, angular_response(a, right) + angular_response(b, right))


def reset(contact: ContactConstraint) -> None:
    """Start from no impulse, and no bias."""
    contact.impulse = contact.trend = contact.bias = Vector()
    if contact.twists:
        contact.angular_impulse = contact.angular_trend = contact.spin_bias = Bivector()


@formula
def relative_velocity(contact: ContactRow, a: SolverBody, b: SolverBody) -> Vector:
    """Of the trial: the first body's at the point, against the second's."""
    return velocity_at(a, contact.arm) - velocity_at(b, contact.other_arm)


@formula
def has_yielded(contact: ContactRow) -> bool:
    return contact.impulse | contact.normal >= _YIELDED * contact.most


@formula
def _move(contact: ContactRow, a: SolverBody, b: SolverBody, impulse: Vector) -> None:
    """Δp = ±P, and ΔL = ±r∧P."""
    for body, arm, given in ((a, contact.arm, impulse), (b, contact.other_arm, -impulse)):
        body.velocity = body.velocity + body.inverse_mass * given
        body.spin = body.spin + angular_response(body, arm ^ given)


@formula
def _tilting_part(normal: Vector, plane: Bivector) -> Bivector:
    return normal ^ (normal | plane)


def apply(contact: ContactConstraint, a: SolverBody, b: SolverBody, linear: Vector, angular: Bivector) -> None:
    """Add to a contact's impulses, and move its bodies accordingly."""
    contact.impulse += linear
    _move(contact, a, b, linear)
    if contact.twists:
        _twist(contact, a, b, angular)


@formula
def _twist(contact: ContactConstraint, a: SolverBody, b: SolverBody, angular: Bivector) -> None:
    contact.angular_impulse += angular
    a.spin, b.spin = a.spin + angular_response(a, angular), b.spin - angular_response(b, angular)


def warm_start(contact: ContactConstraint, a: SolverBody, b: SolverBody, angular: Bivector) -> None:
    """Give its bodies the linear impulse that it has been set to start from, and this angular one."""
    _move(contact, a, b, contact.impulse)
    if contact.twists:
        contact.angular_impulse = contact.angular_trend = contact.spin_bias = Bivector()
        _twist(contact, a, b, allowed_torque(contact, angular))


@formula
def allowed_force(contact: ContactRow, normal: float, linear: Vector) -> Vector:
    """A remembered one, turned to the contact's present normal, and less the friction that it cannot give."""
    return normal * contact.normal + 1.0 * (contact.friction > 0.0) * across(contact.normal, linear)


@formula
def allowed_torque(contact: ContactConstraint, angular: Bivector) -> Bivector:
    tilting, grips = _tilting_part(contact.normal, angular), (contact.friction > 0.0) & (contact.patch > 0.0)
    return 1.0 * grips * (angular - tilting) + 1.0 * (contact.rolling > 0.0) * tilting


@formula
def _normal_impulse(contact: ContactRow, was: float, speed: float, pressing: float) -> float:
    """λ ← (λ − m v·n)/(1 + ε), from 0 to its bound, with m the effective mass and ε the damping."""
    wanted = (was - speed * contact.normal_mass * pressing) / (1.0 + contact.damping)
    return smaller(contact.most, larger(0.0, wanted))


@formula
def _linear_impulse(contact: ContactRow, old: Vector, velocity: Vector, share: float, pressing: float) -> Vector:
    """That which stops the point, if friction can give it. Else the point slides, or lets go."""
    n, d, o, v = contact.normal, contact.mass_diagonal, contact.mass_others, velocity
    was, speed = old | n, v | n
    # P ← P − K⁻¹v
    stuck = old - Vector(
        d.x * v.x + o.z * v.y + o.y * v.z, o.z * v.x + d.y * v.y + o.x * v.z, o.y * v.x + o.x * v.y + d.z * v.z
    )
    grip = contact.friction * ((stuck | n) + contact.credit) * where(share == 1.0, pressing, 0.0)
    sideways = across(n, stuck)
    sticks = (stuck | n > 0.0) & (sideways | sideways < grip * grip) & (stuck | n <= contact.most)
    # Coulomb: P_t ← P_t − m v_t, cut to the length μλ
    normal = _normal_impulse(contact, was, speed, pressing)
    wanted = (old - was * n) - contact.tangent_mass * share * (v - speed * n)
    limit = contact.friction * (normal + contact.credit)
    sliding = normal * n + smaller(1.0, limit / np.sqrt((wanted | wanted) + 1e-300)) * wanted
    return either(sticks, stuck, sliding)


@formula
def relax(contact: ContactRow, a: SolverBody, b: SolverBody, how: Relaxation) -> float:
    """Make one contact obey its law. Returns the square of the impulse that this took."""
    trend = contact.trend * how.carry
    old = contact.impulse + trend
    impulse = _linear_impulse(contact, old, relative_velocity(contact, a, b) + contact.bias, how.share, how.pressing)
    change = impulse - old
    contact.impulse, contact.trend = impulse, trend + change
    _move(contact, a, b, change)
    return change | change


def _cut(slide: float, spin: float, slide_response: float, spin_response: float, limit: float) -> float:
    """The κ ≥ 0 that brings (slide/(D₁ + κ), spin/(D₂ + κ)) within `limit`. It is zero while both stick."""
    extra = larger(0.0, larger(slide / limit - slide_response, spin / limit - spin_response))
    for _ in range(20 if spin > 0.0 else 0):  # Newton's method on 1/length rises steadily to the root
        a, b = slide / (slide_response + extra), spin / (spin_response + extra)
        excess = np.sqrt(a * a + b * b) / limit - 1.0
        if excess <= 1e-12:
            break
        extra += excess * (a * a + b * b) / (a * a / (slide_response + extra) + b * b / (spin_response + extra))
    return extra


def _friction(contact: ContactConstraint, slip: Vector, spin: Bivector, limit: float) -> tuple[Vector, Bivector]:
    """Coulomb and Contensou: (force, torque/ρ) opposes the slip (v_t, ρ ω_n), and is at most `limit` = μλ long."""
    if limit <= 0.0:
        return Vector(), Bivector()
    plane, patch, sliding = Bivector.from_dual(contact.normal), contact.patch, 1.0 / contact.tangent_mass
    slide = across(contact.normal, sliding * contact.impulse - slip)
    twist, spinning = 0.0, patch * patch * contact.spinning
    if spinning > 0.0:
        twist = patch * dot(contact.spinning * contact.angular_impulse - spin, plane)
    else:
        spinning = sliding
    extra = _cut(abs(slide), abs(twist), sliding, spinning, limit)
    return slide / (sliding + extra), patch * twist / (spinning + extra) * plane


@formula
def _add(contact: ContactConstraint, a: SolverBody, b: SolverBody, linear: Vector, angular: Bivector) -> None:
    contact.impulse, contact.angular_impulse = contact.impulse + linear, contact.angular_impulse + angular
    apply_impulse(a, contact.arm, linear, angular)
    apply_impulse(b, contact.other_arm, -linear, -angular)


@routine
def relax_twisting(contact: ContactConstraint, a: SolverBody, b: SolverBody, how: Relaxation) -> float:
    """`relax`, with spin friction and rolling resistance."""
    carry, share, pressing = how
    contact.impulse = old = contact.impulse + carry * contact.trend
    contact.angular_impulse = old_angular = contact.angular_impulse + carry * contact.angular_trend
    n, velocity = contact.normal, relative_velocity(contact, a, b) + contact.bias
    if contact.patch == 0.0:
        _add(
            contact,
            a,
            b,
            _linear_impulse(contact, old, velocity, share, pressing) - old,
            _tilting_part(n, old_angular) - old_angular,
        )
        normal = contact.impulse | n
    else:
        normal = _normal_impulse(contact, old | n, velocity | n, pressing)
        _add(contact, a, b, (normal - (old | n)) * n, Bivector())
        slip, spin = relative_velocity(contact, a, b) + contact.bias, a.spin - b.spin + contact.spin_bias
        slide, turn = _friction(contact, share * slip, share * spin, contact.friction * (normal + contact.credit))
        _add(contact, a, b, slide - across(n, old), turn - (old_angular - _tilting_part(n, old_angular)))
    if contact.rolling > 0.0 and contact.tilting > 0.0:  # a torque against rolling, of at most (length · λ)
        wanted = _tilting_part(n, old_angular - share / contact.tilting * (a.spin - b.spin + contact.spin_bias))
        limit = contact.rolling * (normal + contact.credit)
        if abs(wanted) > limit:
            wanted *= limit / abs(wanted)
        _add(contact, a, b, Vector(), wanted - _tilting_part(n, old_angular))
    change, angular_change = contact.impulse - old, contact.angular_impulse - old_angular
    contact.trend = carry * contact.trend + change
    contact.angular_trend = carry * contact.angular_trend + angular_change
    return (change | change) + contact.tilting * contact.normal_mass * dot(angular_change, angular_change)
