"""A body that has a joint, or may touch something in this tick, is *engaged*. Joints and contact then move it,
in place of the kicks and the free motion, so that its loads can act throughout its substeps.
"""

from polhode.engine import Bivector, ReactionWheels, Vector
from polhode.engine.internal import Record, another, column
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.inertia import clear_loads
from polhode.systems.runtime.stage import stage
from polhode.systems.runtime.tile import Lane


class Loads(Record):
    """The loads at one end of the tick, less any `Damping`. All but the wheels' are in space."""

    force: Vector = column(role="scratch")
    torque: Bivector = column(role="scratch")
    field_force: Vector = column(role="scratch")  # the parts of those two that have a potential
    field_torque: Bivector = column(role="scratch")
    wheel_torque: Bivector = column(role="scratch")


LATE = another(Loads)


class Engagement(Record):
    engaged: bool = column(role="scratch")
    in_island: bool = column(role="scratch")  # whether an island has moved its mechanism, which is then not in flight
    wheel_momentum: Bivector = column(role="scratch")  # halfway through the tick
    # The motion at the end of the tick. The body stands still meanwhile, so that the free motion leaves it be.
    omega: Bivector = column(role="scratch")
    velocity: Vector = column(role="scratch")


@formula
def note_loads(body: Lane, loads: Loads) -> bool:
    """Returns whether they are finite. If not, the kick is left to say so."""
    loads.force, loads.field_force = body.force + body.field_force, body.field_force
    loads.torque = body.rotor.rotate(body.torque - body.wheel_torque + body.field_torque)
    loads.field_torque, loads.wheel_torque = body.rotor.rotate(body.field_torque), body.wheel_torque
    size = (loads.force | loads.force) - (loads.torque | loads.torque)
    return size - size == 0.0


@formula
def skip_kick(body: Lane) -> None:
    clear_loads(body)
    body.torque, body.wheel_torque = body.drag * body.omega, Bivector()  # which cancels the drag


@stage
def take_late_loads(body: Lane, engagement: Engagement, loads: Loads) -> None:
    if engagement.engaged and note_loads(body, loads):
        skip_kick(body)


@stage
@formula
def note_wheels(engagement: Engagement, wheels: ReactionWheels) -> None:
    engagement.wheel_momentum = wheels.momentum


@stage
def resume(body: Lane, engagement: Engagement) -> None:
    if engagement.engaged:
        body.omega += engagement.omega
        body.velocity += engagement.velocity
