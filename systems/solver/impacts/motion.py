"""Where a body is within a substep, on the parabola that its trial gives; and how an impact takes it there and back.

A body that is struck part of the way through a substep is moved on to that time, given its impulse, and moved back
along its new path. From that *virtual start* the ordinary substep takes it through the impact's state to the right end.
"""

from typing import NamedTuple

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody, spin_momentum, trial_omega
from polhode.systems.euler import free_turn
from polhode.systems.rotor import turned
from polhode.systems.runtime.arithmetic import dot
from polhode.systems.solver.island.records import note_motion


class Motion(NamedTuple):
    rotor: Rotor
    position: Vector
    velocity: Vector
    spin: Bivector
    sweep: float  # the most speed that turning gives its cores


@formula
def present(body: SolverBody) -> Motion:
    return Motion(body.rotor, body.position, body.motion, body.start_spin, body.sweep)


@formula
def note_path(body: SolverBody, span: float, free: bool) -> None:
    """Call it after the opening solve of a substep. A path that is `free` leaves out the accelerations."""
    rate = where(free, 0.0, 2.0 / span)
    body.acceleration = (body.velocity - body.motion) * rate
    body.angular_acceleration = (trial_omega(body) - body.omega) * rate


@routine
def _later(body: SolverBody, span: float) -> tuple[Rotor, Vector, Vector, Bivector]:
    half = 0.5 * span * body.angular_acceleration
    omega, turn = free_turn(body.omega + half, body.coupling, body.inverse, body.wheels, span, body.fineness)
    position = body.position + span * (body.motion + 0.5 * span * body.acceleration)
    return turned(body.rotor, turn), position, body.motion + span * body.acceleration, omega + half


def at(body: SolverBody, time: float) -> Motion:
    if time == body.time or not (body.owned or body.driven):
        return present(body)
    rotor, position, velocity, omega = _later(body, time - body.time)
    return Motion(rotor, position, velocity, rotor.rotate(omega), abs(omega) * body.swing)


@routine
def move_to(body: SolverBody, time: float) -> None:
    """The work of its loads on the way there and back again is what they do between the real start and the virtual."""
    span, before, omega, position = time - body.time, spin_momentum(body), body.omega, body.position
    if span == 0.0:
        return
    body.rotor, body.position, body.motion, body.omega = _later(body, span)
    body.time, body.carried = time, body.carried + (spin_momentum(body) - before)
    mean = 0.5 * (omega + body.omega)
    torque = (~body.rotor).rotate(body.torque - body.field_torque) + body.wheel_torque - body.drag * mean
    body.work += (body.force - body.field_force | body.position - position) + span * dot(torque, mean)
    if time == 0.0:  # only the impulses may have changed L
        body.omega -= body.inverse((~body.rotor).rotate(body.carried))
        body.carried = Bivector()
    note_motion(body)


@formula
def lag(body: SolverBody) -> Vector:
    """How far its path has left the straight line from its start, by the present time."""
    return 0.5 * body.time * body.time * body.acceleration
