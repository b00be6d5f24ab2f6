"""A solver body: how it answers an impulse, its half kicks, its free motion, and its entries in the ledger."""

import numpy as np

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Diagonal, Ledger, Record, column, element_of, parts_of, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.euler import free_step, free_turn, gyrostat_step, refined_step
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.loads.kick import relaxed
from polhode.systems.rotor import turned
from polhode.systems.runtime.arithmetic import dot, either, larger
from polhode.systems.runtime.inertia import FREE_SUBSTEP
from polhode.systems.runtime.tile import Lane

OPENING, CLOSING, IMPACT, CHANGE = range(4)
"""The kinds of kick: the two halves of a substep, one of no length, and one by the change of the loads."""

JOINTED_TURN = 0.35
"""The most that a body of a mechanism turns in a substep, in radians. Beyond twice this, the joints close slowly."""

_GEARED = 7.0  # with wheels the turning counts so many times more, since their step converges more slowly


class SolverBody(Record, aligned=True):
    """`velocity` and `spin` are a trial, until `end_kick` makes them the body's `motion` and `omega`.

    A *spin* is an angular velocity in space. What the loops over contacts use comes first, in runs of eight words.
    """

    velocity: Vector
    spin: Bivector
    inverse_mass: float
    inverse23: Bivector  # I⁻¹ of each basis plane, in space
    inverse31: Bivector
    inverse12: Bivector

    last_velocity: Vector  # before the last sweep
    last_spin: Bivector
    last_others: np.ndarray = column(size=2)  # the sweeps take these runs whole, with two words that never change

    velocity_trend: Vector  # where the sweeps are heading
    spin_trend: Bivector
    other_trends: np.ndarray = column(size=2)

    rotor: Rotor
    position: Vector
    sweep: float  # the most speed that turning gives its cores

    motion: Vector
    start_spin: Bivector  # `omega`, in space
    precise: bool  # `accuracy.py` explains this
    bounce: float  # the product of the restitutions of its bounces in this substep

    next_rotor: Rotor  # after the trial's free motion
    next_spin: Bivector
    time: float  # within the substep, to which an impact has brought it

    # What this tick's contacts add up to.
    contact_impulse: Vector
    normal_impulse: float
    pressure: Vector  # Σ arm · normal impulse
    lost: float  # whichever body's ledger has that

    dissipated: float
    substep_rate: float  # the most that it has lately needed
    loaded: bool  # whether any of its contacts bears a weight
    neighbour: int  # its one movable neighbour; negative if it has none, or several
    turn_limit: float  # the most that it may turn in a substep; zero while it bears on nothing
    pull: float  # the acceleration with which its loads may press it on others
    size: float  # as its proxy has them
    swing: float

    first_pair: int  # the head of the list of its pairs, or −1
    touches: int  # how many of those touch
    layer: int  # how many that touch lie between it and a support; −1 if no row of them does
    slender: int  # how many layers up to it, in a row, are bodies that touch only one below and one above
    mechanism: int  # its entry among the island's, or −1
    colours: int  # of its contacts, as bits
    anchored: bool  # whether it is jointed to the fixed world or to a kinematic body, by however many links
    struck: bool  # whether it has had an impact in this tick

    omega: Bivector
    next_omega: Bivector
    brief: bool  # whether `look_ahead_briefly` has found that
    driven: bool  # whether it is kinematic and moves, or is jointed to such a body

    # In an island.
    carrier: int  # how many places on is the heaviest body that is welded to it
    owned: bool  # whether the island gives it back. Else it is a copy of a kinematic body, or the fixed world.
    place: int  # in its group
    proxy: int
    listed: bool  # whether it is in the group of the present impact
    acceleration: Vector  # by its loads, joints and contacts, in this substep
    angular_acceleration: Bivector
    carried: Bivector  # the L that it has gained on the way to `time`
    push: Vector  # the way that the present impact pushes it; zero if it takes the blow itself
    first_velocity: Vector  # as the tick began
    first_spin: Bivector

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

    kicked: Bivector  # Ω after the present kick, with no constraint
    lead: Bivector  # where the solve of a mechanism's free motion last ended
    alpha: float
    exact: bool

    # For its ledger, with `dissipated`.
    work: float
    angular_impulse: Bivector


@formula
def angular_response(body: SolverBody, angular: Bivector) -> Bivector:
    """ΔΩ = I⁻¹(ΔL)"""
    return angular.e23 * body.inverse23 + angular.e31 * body.inverse31 + angular.e12 * body.inverse12


@formula
def apply_impulse(body: SolverBody, arm: Vector, linear: Vector, angular: Bivector) -> None:
    """Δp = P, and ΔL = r∧P."""
    body.velocity += body.inverse_mass * linear
    body.spin += angular_response(body, (arm ^ linear) + angular)


@formula
def velocity_at(body: SolverBody, arm: Vector) -> Vector:
    return body.velocity + (arm | body.spin)


@formula
def take_up(body: SolverBody, lane: Lane, loads: Loads) -> None:
    for name in ("rotor", "position", "omega", "mass", "inverse_mass", "inverse", "coupling"):
        setattr(body, name, getattr(lane, name))
    for name in ("force", "torque", "field_force", "field_torque", "wheel_torque"):
        value = getattr(loads, name)  # nothing that acts on a kinematic body has any effect
        setattr(body, name, either(lane.inverse_mass > 0.0, value, type(value)()))
    body.fineness, body.drag = lane.fineness, where(lane.inverse_mass > 0.0, lane.drag, 0.0)
    body.motion, body.moments = lane.velocity, Diagonal(lane.moments.i23, lane.moments.i31, lane.moments.i12)
    body.work, body.dissipated, body.angular_impulse = 0.0, 0.0, Bivector()


@formula
def enter(body: SolverBody, ledger: Ledger) -> None:
    ledger.work += body.work
    ledger.dissipated += body.dissipated
    ledger.angular_impulse += body.angular_impulse


@formula
def take_change(body: SolverBody, early: Loads) -> bool:
    """Leave it with how its loads have changed. Returns whether any has."""
    changed = False
    for name in ("force", "torque", "field_force", "field_torque", "wheel_torque"):
        change = getattr(body, name) - getattr(early, name)
        setattr(body, name, either(body.inverse_mass > 0.0, change, type(change)()))
        changed = changed | (abs(getattr(body, name)) > 0.0)
    return changed


@formula
def hand_over(body: SolverBody, lane: Lane, engagement: Engagement) -> None:
    lane.rotor, lane.position, lane.omega, lane.velocity = body.rotor, body.position, Bivector(), Vector()
    engagement.omega, engagement.velocity = body.omega, body.motion


@formula
def _is_dragged(kick: int) -> float:
    return where(kick <= CLOSING, 1.0, 0.0)


@formula
def _begin_kick(body: SolverBody, span: float, dragged: float, damped: bool) -> None:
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
def trial_omega(body: SolverBody) -> Bivector:
    """Only the change comes back from space, so a body that touches nothing picks up no rounding."""
    change = (~body.rotor).rotate(body.spin - body.rotor.rotate(body.kicked))
    turns = zip(vars(body.inverse).values(), parts_of(change), strict=True)
    return body.kicked + element_of(Bivector, [where(k > 0.0, part, 0.0) for k, part in turns])


def look_ahead(body: SolverBody, span: float) -> None:
    """The free motion from the trial. It is the real one, if the trial is accepted."""
    wheels = body.wheels - 0.5 * span * body.wheel_torque
    body.next_omega, turn = free_turn(trial_omega(body), body.coupling, body.inverse, wheels, span, body.fineness)
    body.next_rotor = turned(body.rotor, turn)


@formula
def look_ahead_briefly(body: SolverBody, omega: Bivector, span: float, wanted: bool) -> None:
    """The same from the trial's Ω, if it is `wanted` and takes one step. That has no loop, so it suits SIMD lanes."""
    wheels = body.wheels - 0.5 * span * body.wheel_torque
    body.brief = wanted & (dot(wheels, wheels) == 0.0) & (span * abs(omega) * (body.fineness / FREE_SUBSTEP) < 1.0)
    omega, turn = free_step(either(body.brief, omega, Bivector()), body.coupling, span)
    body.next_omega = either(body.brief, omega, body.next_omega)
    body.next_rotor = either(body.brief, turned(body.rotor, turn), body.next_rotor)


@formula
def turn_rate(body: SolverBody, omega: Bivector) -> float:
    """With wheels, that includes the nutation. A run that checks another counts it double."""
    inverse = larger(body.inverse.e23, larger(body.inverse.e31, body.inverse.e12))
    return body.fineness * (abs(omega) + abs(body.wheels) * inverse)


@formula
def jointed_turn_rate(body: SolverBody, omega: Bivector) -> float:
    return where(abs(body.wheels) > 0.0, _GEARED, 1.0) * turn_rate(body, omega)


def look_ahead_jointed(body: SolverBody, span: float) -> bool:
    """`look_ahead` in one step, which the joints' solve refines. Returns whether the trial turns slowly enough."""
    omega, wheels = trial_omega(body), body.wheels - 0.5 * span * body.wheel_torque
    most = (4.0 / _GEARED if dot(wheels, wheels) > 0.0 else 2.0) * JOINTED_TURN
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
def _accept(body: SolverBody, span: float, dragged: float, damped: bool) -> None:
    """End a kick. Its loads work at the mean of the velocities before and after.

    Only the loads' angular impulse is entered here, and not that of its joints and contacts.
    """
    omega, inward = trial_omega(body), ~body.rotor
    mean = 0.5 * (body.omega + omega)
    torque = inward.rotate(body.torque - body.field_torque) + body.wheel_torque
    # The drag's impulse is c ∫Ω dt, where Ω relaxes from the first value to the last.
    inverses = vars(body.inverse).values()
    late = Diagonal(*(where(damped, _lateness(span * body.drag * k), 0.5) for k in inverses))
    drag = body.drag * (dragged * body.omega + late(omega - body.omega))
    body.work += span * (
        dot(torque - drag, mean) + 0.5 * ((body.force - body.field_force) | (body.motion + body.velocity))
    )
    body.angular_impulse += span * (body.torque - body.rotor.rotate(drag) + (body.position ^ body.force))
    body.omega, body.motion = omega, body.velocity
    body.wheels -= span * body.wheel_torque


def _lateness(x: float) -> float:
    """(1/f − 1)/x for the f of `relaxed`: ½ for weak drag, and 1 for stiff."""
    root = np.sqrt(1.0 + x * x)
    return (root + x) / (1.0 + root + x)


@formula
def integrate_position(body: SolverBody, span: float) -> None:
    body.rotor, body.omega = body.next_rotor, body.next_omega
    body.position += span * body.motion


@formula
def is_ideal_rod(body: SolverBody) -> bool:
    return (body.inverse_mass > 0.0) & (body.inverse.e23 * body.inverse.e31 * body.inverse.e12 == 0.0)


@formula
def kinetic_energy(body: SolverBody) -> float:
    """½ p·v − ½ L·Ω"""
    return 0.5 * (body.mass * (body.motion | body.motion) - (body.moments(body.omega) | body.omega))


@formula
def trial_energy(body: SolverBody) -> float:
    omega = trial_omega(body)
    return 0.5 * (body.mass * (body.velocity | body.velocity) - (body.moments(omega) | omega))


@formula
def spin_momentum(body: SolverBody) -> Bivector:
    """L about its centre, in space."""
    return body.rotor.rotate(body.moments(body.omega) + body.wheels)


@routine
def begin_kick(body: SolverBody, span: float, kick: int) -> None:
    if body.drag == 0.0:
        _begin_kick(body, span, 0.0, False)
    else:
        _begin_kick(body, span, _is_dragged(kick), True)


@routine
def end_kick(body: SolverBody, span: float, kick: int) -> None:
    if body.drag == 0.0:
        _accept(body, span, 0.0, False)
    else:
        _accept(body, span, _is_dragged(kick), True)
