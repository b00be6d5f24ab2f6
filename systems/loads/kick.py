"""The torque's part of the Euler equation: with the attitude held, I(Ω̇) = T, and ṗ = f.

Every step of a kick is symmetric in time, which is what gives the splitting its order.
"""

import numpy as np

from polhode.engine import Bivector, Pivot, Vector
from polhode.engine.internal import Diagonal, Ledger, Record, column, where
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.inertia import clear_loads, from_frame, into_frame
from polhode.systems.runtime.stage import stage, stage_with
from polhode.systems.runtime.tile import Lane

_FAULTS = [f"has a {what} that is not finite ({{}})" for what in ("force", "torque", "state")]


class Kick(Record):
    """The motion before the present kick."""

    omega: Bivector = column(role="scratch")
    velocity: Vector = column(role="scratch")


@stage
@formula
def remember(body: Lane, last: Kick) -> None:
    last.omega, last.velocity = body.omega, body.velocity


@stage
@formula
def about_pivot(body: Lane, pivot: Pivot, jointed: bool) -> None:
    """T = r∧f, for a force at the centre of mass, which is at r = −p from the pivot."""
    point = either(jointed & body.tied, Vector(), pivot.point)
    body.torque -= point ^ (~body.rotor).rotate(body.force)
    body.field_torque -= point ^ (~body.rotor).rotate(body.field_force)


@formula
def relaxed(span: float, rate: float) -> float:
    """The time for which a drive acts against a decay at `rate`: span · (1 − e⁻ˣ)/x, with x = rate · span.

    e⁻ˣ is taken as 1/(x + √(1 + x²)). That needs no exp, is symmetric in time, and unlike the midpoint
    rule never overshoots, however stiff the decay.
    """
    x = rate * span
    root = np.sqrt(1.0 + x * x)
    return span * ((1.0 + root + x) / ((1.0 + root) * (root + x)))


@formula
def spans(body: Lane, span: float, damped: bool) -> Diagonal:
    """For each plane, the time for which the torque acts against the drag."""
    inverses = body.inverse.e23, body.inverse.e31, body.inverse.e12
    return Diagonal(*(where(k > 0.0, where(damped, relaxed(span, body.drag * k), span), 0.0) for k in inverses))


@formula
def _kicked(
    body: Lane, omega: Bivector, velocity: Vector, span: float, skew: bool, damped: bool
) -> tuple[Bivector, Vector, Bivector, Vector, Vector]:
    """The new Ω and v; ΔL and Δp; and the part of Δp from loads with no potential. It uses up the sums."""
    torque, force = body.torque + body.field_torque, body.force + body.field_force
    # ΔL = τ (T − cΩ), and Δp = τ f
    twist = spans(body, span, damped)(into_frame(body, skew, torque - body.drag * omega))
    moving = where(body.inverse_mass > 0.0, span, 0.0)
    push = moving * body.force
    impulse = push + moving * body.field_force
    omega, velocity = omega + from_frame(body, skew, body.inverse(twist)), velocity + body.inverse_mass * impulse
    fault, witness = 0, 0.0
    for number, value in ((3, (omega | ~omega) + (velocity | velocity)), (2, _sum(torque.dual())), (1, _sum(force))):
        fault, witness = where(value - value == 0.0, fault, number), where(value - value == 0.0, witness, value)
    body.fault, body.witness = fault, witness
    clear_loads(body)
    return omega, velocity, from_frame(body, skew, twist), impulse, push


def _sum(vector: Vector) -> float:
    return vector.x + vector.y + vector.z


@stage_with(faults=_FAULTS, cost=0.5)
@formula
def kick(body: Lane, ledger: Ledger, span: float, skew: bool, damped: bool) -> None:
    omega, velocity, field_torque = body.omega, body.velocity, body.field_torque
    body.omega, body.velocity, twist, impulse, push = _kicked(body, omega, velocity, span, skew, damped)
    # Loads with a potential do no work in the ledger, so that their error shows as drift.
    applied = twist - span * field_torque
    ledger.work += 0.5 * ((applied | ~(omega + body.omega)) + (push | (velocity + body.velocity)))
    ledger.angular_impulse += body.rotor.rotate(twist - span * body.wheel_torque) + (body.position ^ impulse)


@stage_with(faults=_FAULTS)
@formula
def predict(body: Lane, last: Kick, span: float, skew: bool, damped: bool) -> None:
    """Put the body halfway through the kick that the present loads would give it."""
    omega, velocity, *_ = _kicked(body, last.omega, last.velocity, span, skew, damped)
    body.omega, body.velocity = 0.5 * (last.omega + omega), 0.5 * (last.velocity + velocity)


@stage
@formula
def go_back(body: Lane, last: Kick) -> None:
    body.omega, body.velocity = last.omega, last.velocity
