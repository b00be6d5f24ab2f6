"""Drag. That on the spin is no law, because the kick solves for it: that is what makes it stable."""

from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import column
from polhode.engine.laws.law import built_in, law
from polhode.engine.laws.load import Load
from polhode.engine.laws.state import State


class Damping(Component):
    """Viscous drag on the spin: T = −coefficient Ω, in N m s. At order 2 it is stable however stiff."""

    __slots__ = ()
    _needs_attitude = True
    coefficient: float = column(least=0)
    """In N m s."""


class Drag(Component):
    """Drag on the centre of mass: f = −(linear + quadratic · |v|) v, in N s/m and N s²/m²."""

    __slots__ = ()
    linear: float = column(default=0.0, least=0)
    """In N s/m."""
    quadratic: float = column(default=0.0, least=0)
    """In N s²/m²."""


@built_in
@law
def resistance(body: State, drag: Drag) -> Load:
    return Load(force=-(drag.linear + drag.quadratic * abs(body.velocity)) * body.velocity)
