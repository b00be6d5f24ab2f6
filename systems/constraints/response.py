"""How a body answers an impulse. Everything is in space."""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Record, where
from polhode.systems.compiler.marks import formula


class SolverBody(Record):
    velocity: Vector
    spin: Bivector
    inverse_mass: float
    inverse23: Bivector  # I⁻¹ of each basis plane
    inverse31: Bivector
    inverse12: Bivector


@formula
def dot(a: Bivector, b: Bivector) -> float:
    """⟨A B†⟩, which is positive for A = B."""
    return a | ~b


@formula
def turning(body: SolverBody, twist: Bivector) -> Bivector:
    """ΔΩ = I⁻¹(ΔL)"""
    return twist.e23 * body.inverse23 + twist.e31 * body.inverse31 + twist.e12 * body.inverse12


@formula
def nudge(body: SolverBody, arm: Vector, push: Vector, twist: Bivector) -> None:
    """Δp = P, and ΔL = r∧P."""
    body.velocity += body.inverse_mass * push
    body.spin += turning(body, (arm ^ push) + twist)


@formula
def velocity_at(body: SolverBody, arm: Vector) -> Vector:
    return body.velocity + (arm | body.spin)


@formula
def larger(a: float, b: float) -> float:
    return where(a > b, a, b)


@formula
def smaller(a: float, b: float) -> float:
    return where(a < b, a, b)
