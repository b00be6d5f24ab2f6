"""Drag on the spin. It is no law, because the kick solves for it: that is what makes it stable."""

from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import column


class Damping(Component):
    """Viscous drag on the spin: T = −coefficient Ω, in N m s. At order 2 it is stable however stiff."""

    __slots__ = ()
    _needs_attitude = True
    coefficient: float = column(least=0)
