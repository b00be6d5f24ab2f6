"""Attitude hardware: wheels, a damper and a controller."""

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components.stored import Stored, element_field, number_field
from polhode.engine.storage import layout


class ReactionWheels(Stored):
    """One wheel in each principal plane, each with these limits.

    `momentum` is what the wheels hold, and `command` the torque that they should put on the body, both in
    the body frame. The body's moments include the wheels' mass, but not their moments about their axles.
    """

    __slots__ = ()
    _KIND = layout.WHEELED
    _COLUMNS = (layout.WHEEL_MAX_TORQUE, layout.WHEEL_MAX_MOMENTUM, layout.WHEEL_MOMENTUM, layout.WHEEL_COMMAND)
    max_torque = number_field(layout.WHEEL_MAX_TORQUE, checks.not_negative)
    max_momentum = number_field(layout.WHEEL_MAX_MOMENTUM, checks.not_negative)
    momentum = element_field(layout.WHEEL_MOMENTUM, Bivector)
    command = element_field(layout.WHEEL_COMMAND, Bivector)

    def __init__(
        self, *, max_torque: float, max_momentum: float, momentum: Bivector = Bivector(), command: Bivector = Bivector()
    ) -> None:
        super().__init__(max_torque=max_torque, max_momentum=max_momentum, momentum=momentum, command=command)
        if abs(momentum.to_array()).max() > max_momentum:
            raise ValueError(f"The wheels' momentum {momentum} exceeds max_momentum={max_momentum}.")


class EnergyDamper(Stored):
    """A ball in viscous fluid within the body (Kane's damper). It takes energy, and keeps the total L.

    The ball has this `moment`, starts turning with the body, and drags it with T = coupling (Ω_ball − Ω).
    """

    __slots__ = ()
    _KIND, _COLUMNS = layout.SLOSHING, (layout.SLUG_MOMENT, layout.SLUG_COUPLING, layout.SLUG_OMEGA)
    moment = number_field(layout.SLUG_MOMENT, checks.positive)
    coupling = number_field(layout.SLUG_COUPLING, checks.not_negative)

    def __init__(self, *, moment: float, coupling: float) -> None:
        super().__init__(moment=moment, coupling=coupling)


class AttitudeController(Stored):
    """Turns the body frame to `target`, the short way round: T = −stiffness · 2 sin(θ/2) B̂ − damping · Ω.

    B̂ and θ are the plane and angle of the error rotor. The torque comes from the body's `ReactionWheels`,
    within their limits, or if it has none from ideal thrusters.
    """

    __slots__ = ()
    _KIND, _COLUMNS = layout.CONTROLLED, (layout.TARGET, layout.CONTROL_STIFFNESS, layout.CONTROL_DAMPING)
    target = element_field(layout.TARGET, Rotor)
    stiffness = number_field(layout.CONTROL_STIFFNESS, checks.not_negative)
    damping = number_field(layout.CONTROL_DAMPING, checks.not_negative)

    def __init__(self, target: Rotor, *, stiffness: float, damping: float) -> None:
        super().__init__(target=target, stiffness=stiffness, damping=damping)
