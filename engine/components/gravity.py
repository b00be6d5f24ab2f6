"""Gravity: a uniform field, a central one, and what a body's extent adds to that."""

from dataclasses import KW_ONLY

from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.columns.component import Component
from polhode.engine.laws.law import built_in, law
from polhode.engine.laws.load import Load
from polhode.engine.laws.state import State


class Gravity(Component):
    """A uniform field: f = m·acceleration, at the centre of mass."""

    __slots__ = ()
    acceleration: Vector = Vector(0, 0, -9.81)
    """In space, in m/s²."""


@built_in
@law
def weight(body: State, gravity: Gravity) -> Load:
    return Load(force=body.mass * gravity.acceleration, potential=-body.mass * (gravity.acceleration | body.position))


class CentralForce(Component):
    """Attraction to a fixed point: f = −μ m r/|r|³. For a planet μ = GM; a negative μ repels."""

    __slots__ = ()
    mu: float
    """The field's strength μ, in m³/s²."""
    _: KW_ONLY
    center: Vector = Vector()
    """The point that attracts, in m."""


@built_in
@law
def attraction(body: State, field: CentralForce) -> Load:
    r = body.position - field.center
    return Load(force=-field.mu / ((r | r) * abs(r)) * body.mass * r, potential=-field.mu * body.mass / abs(r))


class GravityGradient(Component):
    """What a body's extent adds to a `CentralForce`: T = 3μ r∧(I r)/|r|⁵, and the small force to match."""

    __slots__ = ()
    _needs_attitude = True
    mu: float
    """The field's strength μ, in m³/s²."""
    _: KW_ONLY
    center: Vector = Vector()
    """The point that attracts, in m."""


@built_in
@law
def tide(body: State, field: GravityGradient) -> Load:
    """MacCullagh's potential, −μ (tr I − 3 n·I n)/(2|r|³), with n = r/|r| in the body frame."""
    r = body.position - field.center
    strength = 3.0 * field.mu / ((r | r) * abs(r))
    n = (~body.rotor).rotate(r.normalized())
    weighted = body.moments(Bivector.from_dual(n)).dual()
    trace = body.moments.i23 + body.moments.i31 + body.moments.i12
    return Load(
        torque=strength * (n ^ weighted),
        force=body.rotor.rotate(-strength / abs(r) * (weighted + (0.5 * trace - 2.5 * (n | weighted)) * n)),
        potential=-strength / 6.0 * (trace - 3.0 * (n | weighted)),
    )
