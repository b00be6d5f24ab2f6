"""Wheels, the controller and the damper. They are no laws, because each is solved for within the kick."""

import numpy as np

from polhode.engine import AttitudeController, Bivector, EnergyDamper, ReactionWheels
from polhode.engine.internal import MAX_WHEELS, Diagonal, Ledger, Record, column, element_of, parts_of, where
from polhode.systems.compiler.marks import formula
from polhode.systems.loads.kick import relaxed, spans
from polhode.systems.runtime.arithmetic import clamp, either
from polhode.systems.runtime.stage import stage, stage_with
from polhode.systems.runtime.tile import Lane


class Spare(Record):
    """What else a kick changes, as it was before. A trial kick goes back to this."""

    work: float = column(role="scratch")
    dissipated: float = column(role="scratch")
    angular_impulse: Bivector = column(role="scratch")
    momentum: Bivector = column(role="scratch")
    wheel_momenta: np.ndarray = column(role="scratch", size=MAX_WHEELS)
    omega: Bivector = column(role="scratch")


def _planes(each: Diagonal) -> tuple[float, float, float]:
    return each.e23, each.e31, each.e12


@stage_with(own_axes=True)
@formula
def command(body: Lane, wheels: ReactionWheels) -> None:
    singly = element_of(Bivector, [wheels.wheel_torques[k] for k in range(3)])
    body.demand = either(wheels.count > 0, (~body.axes).rotate(wheels.command), wheels.command + singly)


@stage_with(own_axes=True)
@formula
def control(body: Lane, controller: AttitudeController, span: float, jointed: bool) -> None:
    """T = −k · 2 sin(θ/2) B̂ − c (Ω − Ω_target), for the Ω that the body will have halfway through the kick.

    In a mechanism the torque is held for a whole step, and takes the Ω at its end; or if stiff, one further on.
    """
    tied = jointed & body.tied
    target = either(controller.own_axes, controller.target * body.axes, controller.target)
    error, damping, inward = ~target * body.rotor, controller.damping, ~body.frame
    gain = where(error.scalar >= 0.0, 2.0, -2.0) * controller.stiffness  # the sign picks the short way
    demand, omega = (
        inward.rotate(body.demand + gain * error.grade(2) + damping * (~body.rotor).rotate(controller.target_rate)),
        inward.rotate(either(tied, body.seen, body.omega)),
    )
    others = inward.rotate(body.torque + body.field_torque) - body.drag * omega
    pairs = zip(_planes(spans(body, span, True)), _planes(body.inverse), strict=True)
    halves = [0.5 * (time * inverse) for time, inverse in pairs]  # Ω for each unit of torque
    yields = Diagonal(*(where(tied, where(damping * abs(y) < 0.125, 0.0, 4.0 * y), y) for y in halves))
    torque = demand - damping * (omega + yields(others))
    solved = [part / (1.0 + damping * each) for part, each in zip(parts_of(torque), _planes(yields), strict=True)]
    body.demand = body.frame.rotate(element_of(Bivector, solved))


@stage
@formula
def drive_wheels(body: Lane, wheels: ReactionWheels, span: float) -> None:
    """Ḣ = −T, within the limits of each of the three principal wheels."""
    strongest, fullest, before, after = wheels.max_torque, wheels.max_momentum, wheels.momentum, []
    moments = body.moments.i23, body.moments.i31, body.moments.i12
    for held, demand, moment in zip(parts_of(before), parts_of(body.demand), moments, strict=True):
        wanted = held - span * clamp(demand, -strongest, strongest) * (moment > 0.0)
        after.append(clamp(wanted, where(held < -fullest, held, -fullest), where(held > fullest, held, fullest)))
    wheels.momentum = either(wheels.count > 0, before, element_of(Bivector, after))
    body.demand = body.wheel_torque = either(wheels.count > 0, body.demand, (before - wheels.momentum) / span)


@stage
@formula
def actuate(body: Lane) -> None:
    body.torque, body.demand = body.torque + body.demand, Bivector()


@stage
@formula
def slosh(body: Lane, ledger: Ledger, damper: EnergyDamper, span: float, jointed: bool) -> None:
    """The damper's ball and the body trade momentum through T = c (Ω_ball − Ω)."""
    into_space, coupling, inverses = (
        body.rotor * body.frame,
        where(jointed & body.tied, 0.0, damper.coupling),
        _planes(body.inverse),
    )
    slip = (~into_space).rotate(damper.omega) - (~body.frame).rotate(body.omega)
    mobility = Diagonal(*(inverse + 1.0 / damper.moment for inverse in inverses))
    pairs = zip(inverses, _planes(mobility), strict=True)
    impulse = Diagonal(*(coupling * (inverse > 0.0) * relaxed(span, coupling * each) for inverse, each in pairs))(slip)
    body.omega += body.frame.rotate(body.inverse(impulse))
    damper.omega -= 1.0 / damper.moment * into_space.rotate(impulse)
    ledger.dissipated += impulse | ~(slip - 0.5 * mobility(impulse))


@stage
@formula
def see(body: Lane) -> None:
    body.seen = body.omega


@stage
def slosh_tied(body: Lane, ledger: Ledger, damper: EnergyDamper, span: float) -> None:
    """In a mechanism that torque is a load like any other. But it comes from within, and so does no work."""
    if body.tied:
        spin = body.rotor.rotate(body.seen)
        slip, rate = damper.omega - spin, damper.coupling / damper.moment
        impulse = damper.coupling * relaxed(span, rate) * slip
        body.torque += (~body.rotor).rotate(impulse) / span
        damper.omega -= impulse / damper.moment
        ledger.work, ledger.angular_impulse = ledger.work - (impulse | ~spin), ledger.angular_impulse - impulse
        ledger.dissipated += impulse | ~(slip - 0.5 / damper.moment * impulse)
