"""A steady torque."""

from dataclasses import KW_ONLY

from polhode.engine.algebra.elements import Bivector
from polhode.engine.columns.component import Component
from polhode.engine.laws.law import built_in, law
from polhode.engine.laws.load import Load
from polhode.engine.laws.state import State


class Torque(Component):
    """A torque that turns with the body, plus one that is fixed in space.

    Give the first as `own`, in the axes of the body's shape or tensor; or as `body`, in its principal axes.
    """

    __slots__ = ()
    _needs_attitude = True
    _: KW_ONLY
    body: Bivector = Bivector()
    """The part that is fixed in the body frame, in N m."""
    space: Bivector = Bivector()
    """The part that is fixed in space, in N m."""
    own: Bivector = Bivector()
    """The part that is fixed in the own axes, in N m."""


@built_in
@law
def twist(body: State, torque: Torque) -> Load:
    return Load(torque=torque.body + body.from_own(torque.own), torque_space=torque.space)
