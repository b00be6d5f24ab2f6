"""Attitude hardware: wheels, a damper and a controller."""

from dataclasses import KW_ONLY

from polhode.engine.algebra.elements import Bivector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import POSITIVE, column


class ReactionWheels(Component):
    """One wheel in each principal plane, each with these limits.

    `momentum` is what the wheels hold, and `command` the torque that they should put on the body, both in
    the body frame. The body's moments include the wheels' mass, but not their moments about their axles.
    """

    __slots__ = ()
    _needs_attitude = True
    _: KW_ONLY
    max_torque: float = column(least=0)
    max_momentum: float = column(least=0)
    momentum: Bivector = column(default=Bivector(), role="state")
    command: Bivector = Bivector()

    def __post_init__(self) -> None:
        if abs(self.momentum.to_array()).max() > self.max_momentum:
            raise ValueError(f"The wheels' momentum {self.momentum} exceeds max_momentum={self.max_momentum:g}.")


class EnergyDamper(Component):
    """A ball in viscous fluid within the body (Kane's damper). It takes energy, and keeps the total L.

    The ball has this `moment`, starts turning with the body, and drags it with T = coupling (Ω_ball − Ω).
    """

    __slots__ = ()
    _needs_attitude = True
    _: KW_ONLY
    moment: float = column(least=POSITIVE)
    coupling: float = column(least=0)
    omega: Bivector = column(role="state", init=False)  # the ball's, in space


class AttitudeController(Component):
    """Turns the body frame to `target`, the short way round: T = −stiffness · 2 sin(θ/2) B̂ − damping · Ω.

    B̂ and θ are the plane and angle of the error rotor. The torque comes from the body's `ReactionWheels`,
    within their limits, or if it has none from ideal thrusters.
    """

    __slots__ = ()
    _needs_attitude = True
    target: Rotor
    _: KW_ONLY
    stiffness: float = column(least=0)
    damping: float = column(least=0)
