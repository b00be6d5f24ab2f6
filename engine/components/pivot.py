"""A body point that is held fixed."""

from polhode.engine.algebra.elements import Vector
from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import column


class Pivot(Component):
    """Holds a body point fixed, where it is when the pivot is added.

    The body's position and velocity then follow from its rotor and Ω. Setting the position moves the pivot.
    """

    __slots__ = ()
    _needs_attitude = True
    point: Vector = column(plain=False)
    """The body point that is held, in m."""
    anchor: Vector = column(init=False)  # where the point is in space
    first_velocity: Vector = column(role="ledger", init=False)  # the body's, as the last tick began
    has_ticked: float = column(role="ledger", init=False)  # 1, unless the body has been set since
