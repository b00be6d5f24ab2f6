"""A steady force at a point of the body."""

from dataclasses import KW_ONLY

from polhode.engine.algebra.elements import Vector
from polhode.engine.columns.component import Component
from polhode.engine.laws.law import built_in, law
from polhode.engine.laws.load import Load
from polhode.engine.laws.state import State


class Force(Component):
    """A force that turns with the body, plus one fixed in space, at the body point `at`: T = r∧f."""

    __slots__ = ()
    _: KW_ONLY
    body: Vector = Vector()
    """The part that turns with the body, in the body frame, in N."""
    space: Vector = Vector()
    """The part that is fixed in space, in N."""
    at: Vector = Vector()
    """The body point at which both act, in m."""


@built_in
@law
def push(body: State, force: Force) -> Load:
    r, f = force.at, force.body + (~body.rotor).rotate(force.space)
    return Load(force=force.space + body.rotor.rotate(force.body), torque=r ^ f)  # T = r∧f
