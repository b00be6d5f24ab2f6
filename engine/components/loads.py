"""Torques, forces and constraints. Each acts on its own entity until it is changed or removed."""

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.components.stored import Stored, element_field, number_field
from polhode.engine.storage import layout


class Torque(Stored):
    """A torque that turns with the body, plus one that is fixed in space."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.TORQUED, (layout.TORQUE_BODY, layout.TORQUE_SPACE)
    body = element_field(layout.TORQUE_BODY, Bivector)
    space = element_field(layout.TORQUE_SPACE, Bivector)

    def __init__(self, *, body: Bivector = Bivector(), space: Bivector = Bivector()) -> None:
        super().__init__(body=body, space=space)


class Force(Stored):
    """A force that turns with the body, plus one fixed in space, at the body point `at`: T = r∧f."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.FORCED, (layout.FORCE_BODY, layout.FORCE_SPACE, layout.FORCE_AT)
    body = element_field(layout.FORCE_BODY, Vector)
    space = element_field(layout.FORCE_SPACE, Vector)
    at = element_field(layout.FORCE_AT, Vector)

    def __init__(self, *, body: Vector = Vector(), space: Vector = Vector(), at: Vector = Vector()) -> None:
        super().__init__(body=body, space=space, at=at)


class Damping(Stored):
    """Viscous drag on the spin: T = −coefficient Ω, in N m s. At order 2 it is stable however stiff."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.DAMPED, (layout.DAMPING,)
    coefficient = number_field(layout.DAMPING, checks.not_negative)

    def __init__(self, coefficient: float) -> None:
        super().__init__(coefficient=coefficient)


class Gravity(Stored):
    """A uniform field: f = m·acceleration, at the centre of mass."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.FALLING, (layout.GRAVITY,)
    acceleration = element_field(layout.GRAVITY, Vector)

    def __init__(self, acceleration: Vector = Vector(0, 0, -9.81)) -> None:
        super().__init__(acceleration=acceleration)


class CentralForce(Stored):
    """Attraction to a fixed point: f = −μ m r/|r|³. For a planet μ = GM; a negative μ repels."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.ORBITING, (layout.CENTRAL_MU, layout.CENTRAL_AT)
    mu = number_field(layout.CENTRAL_MU)
    center = element_field(layout.CENTRAL_AT, Vector)

    def __init__(self, mu: float, *, center: Vector = Vector()) -> None:
        super().__init__(mu=mu, center=center)


class GravityGradient(Stored):
    """What a body's extent adds to a `CentralForce`: T = 3μ r∧(I r)/|r|⁵, and the small force to match."""

    __slots__ = ()
    _KIND, _COLUMNS = layout.GRADED, (layout.GRADIENT_MU, layout.GRADIENT_AT)
    mu = number_field(layout.GRADIENT_MU)
    center = element_field(layout.GRADIENT_AT, Vector)

    def __init__(self, mu: float, *, center: Vector = Vector()) -> None:
        super().__init__(mu=mu, center=center)


class Pivot(Stored):
    """Holds a body point fixed, where it is when the pivot is added.

    The body's position and velocity then follow from its rotor and Ω. Setting the position moves the pivot.
    """

    __slots__ = ()
    _KIND, _COLUMNS = layout.PIVOTED, (layout.PIVOT, layout.ANCHOR)
    point = element_field(layout.PIVOT, Vector)

    def __init__(self, point: Vector) -> None:
        super().__init__(point=point)
