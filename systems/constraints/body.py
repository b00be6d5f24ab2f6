"""An engaged body: its half kicks, its free motion, and its entries in the ledger."""

import numpy as np

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Diagonal, Ledger, element_of, parts_of, where
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.response import SolverBody, dot, larger
from polhode.systems.euler import free_step, gyrostat_step, refined_step
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.loads.kick import relaxed
from polhode.systems.rotor import turned
from polhode.systems.runtime.inertia import either
from polhode.systems.runtime.tile import Lane

OPENING, CLOSING, IMPACT, CHANGE = range(4)
"""The kinds of kick: the two halves of a substep, one of no length, and one by the change of the loads."""

FLIGHT_TURN = 0.35
"""The most that a body of a mechanism turns in a substep, in radians, while that touches nothing."""


class ActiveBody(SolverBody):
    """The solver's `velocity` and `spin` are a trial, until `accept` makes them the body's."""

    place: int  # in its group
    rotor: Rotor
    position: Vector
    omega: Bivector
    motion: Vector  # the velocity that it has
    wheels: Bivector  # their momentum
    mass: float
    moments: Diagonal
    inverse: Diagonal
    coupling: Diagonal
    drag: float
    fineness: float

    # As in Loads.
    force: Vector
    torque: Bivector
    field_force: Vector
    field_torque: Bivector
    wheel_torque: Bivector

    kicked: Bivector  # Ω after the present kick, with no contact
    next_rotor: Rotor  # after the trial's free motion
    next_omega: Bivector
    lead: Bivector  # where the solve of that motion last ended
    alpha: float
    exact: bool

    # Its surface.
    shape: int
    axes: Rotor
    center: Vector
    near: float  # a point within this distance touches
    slow: float  # a point that arrives or leaves at less than this speed does not bounce
    lean: float  # the most that it may tilt in a substep
    pace: float  # the most substeps a second that it has lately needed
    touching: int  # how many contacts it has

    # What this tick adds up to.
    work: float
    dissipated: float
    angular_impulse: Bivector
    push: Vector
    pressed: float
    pressed_at: Vector  # Σ arm · normal impulse


@formula
def take_up(body: ActiveBody, lane: Lane, loads: Loads) -> None:
    for name in ("rotor", "position", "omega", "mass", "inverse_mass", "inverse", "coupling", "drag", "axes", "center"):
        setattr(body, name, getattr(lane, name))
    for name in ("force", "torque", "field_force", "field_torque", "wheel_torque"):
        setattr(body, name, getattr(loads, name))
    body.fineness = lane.fineness
    body.motion, body.moments = lane.velocity, Diagonal(lane.moments.i23, lane.moments.i31, lane.moments.i12)
    body.work = body.dissipated = body.pressed = 0.0
    body.angular_impulse, body.push, body.pressed_at = Bivector(), Vector(), Vector()


@formula
def enter(body: ActiveBody, ledger: Ledger) -> None:
    ledger.work += body.work
    ledger.dissipated += body.dissipated
    ledger.angular_impulse += body.angular_impulse


@formula
def take_change(body: ActiveBody, early: Loads) -> bool:
    """Leave it with how its loads have changed. Returns whether any has."""
    changed = False
    for name in ("force", "torque", "field_force", "field_torque", "wheel_torque"):
        setattr(body, name, getattr(body, name) - getattr(early, name))
        changed = changed | (abs(getattr(body, name)) > 0.0)
    return changed


@formula
def hand_over(body: ActiveBody, lane: Lane, engagement: Engagement) -> None:
    lane.rotor, lane.position, lane.omega, lane.velocity = body.rotor, body.position, Bivector(), Vector()
    engagement.omega, engagement.velocity = body.omega, body.motion


@formula
def is_dragged(kick: int) -> float:
    return where(kick <= CLOSING, 1.0, 0.0)


@formula
def begin_kick(body: ActiveBody, span: float, dragged: float, damped: bool) -> None:
    """Let the loads act for `span` seconds, which is zero for an impact, and the drag too if `dragged` is 1.

    Contact acts over the same time, so drag blunts its torque just as it does any other. For a body with no
    drag, `damped=False` only saves time.
    """
    inward, body.lead, body.alpha = ~body.rotor, Bivector(), 1.0
    inverses = body.inverse.e23, body.inverse.e31, body.inverse.e12
    yielding = Diagonal(*(where(damped, k * relaxed(1.0, span * body.drag * k), k) for k in inverses))
    torque = inward.rotate(body.torque) + body.wheel_torque - dragged * body.drag * body.omega
    body.kicked = body.omega + span * yielding(torque)
    body.velocity, body.spin = body.motion + span * body.inverse_mass * body.force, body.rotor.rotate(body.kicked)
    planes = [body.rotor.rotate(plane) for plane in (Bivector(e23=1), Bivector(e31=1), Bivector(e12=1))]
    weighted = [k * plane for k, plane in zip(vars(yielding).values(), planes, strict=True)]
    body.inverse23, body.inverse31, body.inverse12 = (
        parts_of(planes[0])[k] * weighted[0]
        + parts_of(planes[1])[k] * weighted[1]
        + parts_of(planes[2])[k] * weighted[2]
        for k in range(3)
    )


@formula
def trial_omega(body: ActiveBody) -> Bivector:
    """Only the change comes back from space, so a body that touches nothing picks up no rounding."""
    change = (~body.rotor).rotate(body.spin - body.rotor.rotate(body.kicked))
    turns = zip(vars(body.inverse).values(), parts_of(change), strict=True)
    return body.kicked + element_of(Bivector, [where(k > 0.0, part, 0.0) for k, part in turns])


def look_ahead(body: ActiveBody, span: float) -> None:
    """The free motion from the trial. It is the real one, if the trial is accepted."""
    omega, wheels = trial_omega(body), body.wheels - 0.5 * span * body.wheel_torque
    if dot(wheels, wheels) > 0.0:
        body.next_omega, turn = gyrostat_step(omega, body.coupling, body.inverse, wheels, span)
    else:
        body.next_omega, turn = free_step(omega, body.coupling, span)
    body.next_rotor = turned(body.rotor, turn)


@formula
def turn_rate(body: ActiveBody, omega: Bivector) -> float:
    """With wheels, that includes the nutation. A run that checks another counts it double."""
    inverse = larger(body.inverse.e23, larger(body.inverse.e31, body.inverse.e12))
    return body.fineness * (abs(omega) + abs(body.wheels) * inverse)


@formula
def flight_rate(body: ActiveBody, omega: Bivector) -> float:
    """With wheels the turning counts more, since their step converges more slowly."""
    return where(abs(body.wheels) > 0.0, 7.0, 1.0) * turn_rate(body, omega)


def fly_ahead(body: ActiveBody, span: float) -> bool:
    """`look_ahead` for the longer substeps of a mechanism. Returns whether the trial turns slowly enough."""
    omega, wheels = trial_omega(body), body.wheels - 0.5 * span * body.wheel_torque
    most = 0.2 if dot(wheels, wheels) > 0.0 else 2.0 * FLIGHT_TURN
    if not dot(omega, omega) * span * span <= most * most:
        return False
    if dot(wheels, wheels) > 0.0:
        body.next_omega, turn = gyrostat_step(omega, body.coupling, body.inverse, wheels, span)
        body.exact = True
    else:
        step = refined_step(omega, body.coupling, span, body.lead, body.alpha)
        body.next_omega, turn, body.lead, body.alpha, body.exact = step
    body.next_rotor = turned(body.rotor, turn)
    return True


@formula
def accept(body: ActiveBody, span: float, dragged: float, tied: bool, damped: bool) -> None:
    """End a kick. Its loads work at the mean of the velocities before and after.

    If it is `tied`, only the loads' angular impulse is entered here, and not that of its joints and contacts.
    """
    omega, inward = trial_omega(body), ~body.rotor
    mean, gained = 0.5 * (body.omega + omega), body.moments(omega - body.omega)
    torque = inward.rotate(body.torque - body.field_torque) + body.wheel_torque
    # The drag's impulse is c ∫Ω dt, where Ω relaxes from the first value to the last.
    inverses = vars(body.inverse).values()
    late = Diagonal(*(where(damped, _lateness(span * body.drag * k), 0.5) for k in inverses))
    drag = body.drag * (dragged * body.omega + late(omega - body.omega))
    body.work += span * (
        dot(torque - drag, mean) + 0.5 * ((body.force - body.field_force) | (body.motion + body.velocity))
    )
    whole = body.rotor.rotate(gained - span * body.wheel_torque) + (
        body.position ^ (body.mass * (body.velocity - body.motion))
    )
    loads = span * (body.torque - body.rotor.rotate(drag) + (body.position ^ body.force))
    body.angular_impulse += either(tied, loads, whole)
    body.omega, body.motion = omega, body.velocity
    body.wheels -= span * body.wheel_torque


def _lateness(x: float) -> float:
    """(1/f − 1)/x for the f of `relaxed`: ½ for weak drag, and 1 for stiff."""
    root = np.sqrt(1.0 + x * x)
    return (root + x) / (1.0 + root + x)


@formula
def drift(body: ActiveBody, span: float) -> None:
    body.rotor, body.omega = body.next_rotor, body.next_omega
    body.position += span * body.motion


@formula
def kinetic_energy(body: ActiveBody) -> float:
    """Of the trial: ½ p·v − ½ L·Ω."""
    omega = trial_omega(body)
    return 0.5 * (body.mass * (body.velocity | body.velocity) - (body.moments(omega) | omega))
