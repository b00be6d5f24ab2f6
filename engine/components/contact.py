"""The ground, and the surfaces that touch it."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.columns.component import Component, Watched
from polhode.engine.columns.schema import column
from polhode.engine.components.body import RigidBody
from polhode.engine.inertia.features import features, reach
from polhode.engine.inertia.shapes import Shape

MAX_CONTACTS = 8
CONTACT_SLOT = 7  # the feature's number plus one, then six impulses


@dataclass(frozen=True)
class Ground(Watched):
    """The plane through `point` with this upward `normal`. Spawn one, as an entity of its own."""

    normal: Vector = Vector(0, 0, 1)
    point: Vector = Vector()

    def __post_init__(self) -> None:
        checks.single("Ground point", self.point, Vector)
        normal = checks.single("Ground normal", self.normal, Vector)
        if not normal.modulus():
            raise ValueError(f"Ground normal must have a direction, not {normal}.")
        if abs(normal.modulus() - 1) > 1e-15:
            object.__setattr__(self, "normal", normal.normalized())

    def clearance(self, body: RigidBody, shape: Shape) -> float:
        """The height of the lowest point of a body with this shape. It is negative below the ground."""
        checks.instance("body", body, RigidBody)
        origin = body.position + body.rotor.rotate(body.point_from_own(Vector()))
        down = (~body.own_rotor).rotate(-self.normal)
        return float((origin - self.point) | self.normal) - reach(features(shape), down)

    def place(self, body: RigidBody, shape: Shape, height: float = 0.0) -> None:
        """Move a body along the normal until its lowest point is `height` above the ground."""
        body.position += (checks.number("height", height) - self.clearance(body, shape)) * self.normal


class Collider(Component):
    """The shape, in the body's own axes, with which a body touches the `Ground`.

    `friction` is Coulomb's μ. Over a contact patch of `patch_radius` it also resists spin, within the same
    limit. `rolling_resistance` is a length: the torque against rolling, over the normal force.
    """

    __slots__ = ()
    _needs_attitude = True
    shape: Shape = column(plain=False)
    _: KW_ONLY
    friction: float = column(default=0.5, least=0)
    restitution: float = column(default=0.0, least=0, most=1)
    patch_radius: float = column(default=0.0, least=0)
    rolling_resistance: float = column(default=0.0, least=0)
    memory: np.ndarray = column(role="state", init=False, size=MAX_CONTACTS * CONTACT_SLOT)
    pace: float = column(default=0.0, role="state", init=False)  # substeps a second
    last_point: Vector = column(default=Vector(), role="ledger", init=False)
    last_force: Vector = column(default=Vector(), role="ledger", init=False)

    @property
    def force(self) -> Vector:
        """The ground's mean force on the body over the last tick, in space."""
        return self._read(self._schema["last_force"])  # type: ignore[no-any-return]

    @property
    def point(self) -> Vector | None:
        """The centre of pressure in space, or None if the body did not touch in the last tick."""
        return self._read(self._schema["last_point"]) if self.force.modulus() else None
