"""Entities that never move."""

from dataclasses import KW_ONLY

from polhode.engine.algebra.elements import Vector, VectorLike
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.component import Component


class Static(Component):
    """Places a `Collider` and a `Visual` that never move: a floor, a wall or a whole level. It has no RigidBody.

    `position` is where the shape's own origin is, and `rotor` is the attitude of its own axes. Bodies meet it as they
    do the `Ground`, with or without `Collisions`.
    """

    __slots__ = ()
    _: KW_ONLY
    position: Vector = Vector()
    """Of the shape's own origin, in m."""
    rotor: Rotor = Rotor()
    """The attitude of the shape's own axes."""

    def __init__(self, *, position: VectorLike = Vector(), rotor: Rotor = Rotor()) -> None:
        super().__init__(position=position, rotor=rotor)
