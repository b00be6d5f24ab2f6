"""The ground, and the surfaces that touch it."""

from dataclasses import dataclass
from functools import partial

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.components.body import RigidBody
from polhode.engine.components.stored import Stored, Watched, number_field, shape_field
from polhode.engine.inertia.features import features, reach
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import layout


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


class Collider(Stored):
    """The shape, in the body's own axes, with which a body touches the `Ground`.

    `friction` is Coulomb's μ. Over a contact patch of `patch_radius` it also resists spin, within the same
    limit. `rolling_resistance` is a length: the torque against rolling, over the normal force.
    """

    __slots__ = ()
    _KIND = layout.COLLIDING
    _COLUMNS = (
        *(layout.COLLIDER_SHAPE, layout.FRICTION, layout.RESTITUTION, layout.PATCH_RADIUS, layout.ROLLING),
        *(layout.CONTACTS, layout.CONTACT_POINT, layout.CONTACT_FORCE),
    )
    shape = shape_field(layout.COLLIDER_SHAPE)
    friction = number_field(layout.FRICTION, checks.not_negative)
    restitution = number_field(layout.RESTITUTION, partial(checks.number, least=0, most=1))
    patch_radius = number_field(layout.PATCH_RADIUS, checks.not_negative)
    rolling_resistance = number_field(layout.ROLLING, checks.not_negative)

    def __init__(
        self,
        shape: Shape,
        *,
        friction: float = 0.5,
        restitution: float = 0.0,
        patch_radius: float = 0.0,
        rolling_resistance: float = 0.0,
    ) -> None:
        super().__init__(
            shape=shape,
            friction=friction,
            restitution=restitution,
            patch_radius=patch_radius,
            rolling_resistance=rolling_resistance,
        )

    @property
    def force(self) -> Vector:
        """The ground's mean force on the body over the last tick, in space."""
        return Vector(*self._read(layout.CONTACT_FORCE) or ())

    @property
    def point(self) -> Vector | None:
        """The centre of pressure in space, or None if the body did not touch in the last tick."""
        return Vector(*self._read(layout.CONTACT_POINT)) if self.force.modulus() else None
