"""The ground, and the surfaces that touch it."""

import numbers
from dataclasses import KW_ONLY, dataclass

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.columns.component import Component, Watched
from polhode.engine.columns.schema import column
from polhode.engine.components.body import RigidBody
from polhode.engine.inertia.features import features, reach
from polhode.engine.inertia.shapes import Shape

ALL_LAYERS = (1 << 32) - 1
STILL = 1e-3
"""A body is still while no point of it is faster than this part of √(g · size), where g is what presses it down."""
REST_TIME = 0.4
"""The seconds for which a body must be still to be at rest."""


def layer_bits(name: str, value: object) -> int:
    """A negative number serves as Python's `~` gives it: ~4 is every layer but 4."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not ~ALL_LAYERS <= int(value) <= ALL_LAYERS
    ):
        raise ValueError(f"{name} must be a whole number of 32 bits, such as 1 | 4 or ~2, not {checks.brief(value)}.")
    return int(value) & ALL_LAYERS


@dataclass(frozen=True)
class Ground(Watched):
    """The plane through `point` with this upward `normal`. Spawn one, as an entity of its own."""

    normal: Vector = Vector(0, 0, 1)
    """A unit vector that points up from it."""
    point: Vector = Vector()
    """Any point of it, in m."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "point", checks.single("Ground point", self.point, Vector))
        normal = checks.single("Ground normal", self.normal, Vector)
        if not normal.modulus():
            raise ValueError(f"Ground normal must have a direction, not {normal}.")
        object.__setattr__(self, "normal", normal.normalized() if abs(normal.modulus() - 1) > 1e-15 else normal)

    def clearance(self, body: RigidBody, shape: Shape) -> float:
        """The height of the lowest point of a body with this shape, in m. It is negative below the ground."""
        checks.instance("body", body, RigidBody)
        origin = body.position + body.rotor.rotate(body.point_from_own(Vector()))
        down = (~body.own_rotor).rotate(-self.normal)
        return float((origin - self.point) | self.normal) - reach(features(shape), down)

    def place(self, body: RigidBody, shape: Shape, height: float = 0.0) -> None:
        """Move a body along the normal until its lowest point is `height` above the ground."""
        body.position += (checks.number("height", height) - self.clearance(body, shape)) * self.normal


class Collider(Component):
    """The shape, in the body's own axes, with which a body touches the `Ground` and `Static` colliders, and with
    `Collisions` other bodies.

    `friction` is Coulomb's μ. Over a contact patch of `patch_radius` it also resists spin, within the same
    limit. `rolling_resistance` is a length: the torque against rolling, over the normal force.

    `layer` and `mask` are sets of 32 bits. Two bodies meet only if each one's layer shares a bit with the other's
    mask. A `sensor` reports what overlaps it, and neither pushes nor is pushed.

    A `Mesh` collides by its triangles if `concave` is True, and as its convex hull if it is False. Left out, a solid
    one is its hull, with a warning if that is far off.
    """

    __slots__ = ()
    _needs_attitude = True
    shape: Shape = column(plain=False)
    """Its surface."""
    _: KW_ONLY
    friction: float = column(default=0.5, least=0)
    """Coulomb's coefficient μ, with no unit."""
    restitution: float = column(default=0.0, least=0, most=1)
    """From 0 for no bounce to 1 for an elastic one."""
    patch_radius: float = column(default=0.0, least=0)
    """Of the patch over which it touches, in m. It resists spinning on the spot."""
    rolling_resistance: float = column(default=0.0, least=0)
    """The torque against rolling, over the normal force, in m."""
    sensor: bool = False
    """Whether it only reports what overlaps it."""
    by_triangles: bool = column(default=False, init=False)
    by_hull: bool = column(default=False, init=False)
    layer_change: int = column(default=0, init=False)  # the bits that differ from the default, as zeros do in old files
    mask_change: int = column(default=0, init=False)
    rest: float = column(default=0.0, role="state", init=False)  # how long it has been still; it is at rest from 1
    seal: int = column(default=0, role="state", init=False)  # while it sleeps, a hash of all that could move it
    island_seal: int = column(default=0, role="state", init=False)
    gaining: float = column(default=0.0, role="state", init=False)  # the seconds for which it has lost no speed
    jostled: float = column(default=0.0, role="state", init=False)  # unused, but in the digests of stored files
    pace: float = column(default=0.0, role="state", init=False)  # the substep rate that it has lately needed
    last_point: Vector = column(default=Vector(), role="ledger", init=False)
    last_force: Vector = column(default=Vector(), role="ledger", init=False)

    def __init__(
        self,
        shape: Shape,
        *,
        friction: float = 0.5,
        restitution: float = 0.0,
        patch_radius: float = 0.0,
        rolling_resistance: float = 0.0,
        layer: int = 1,
        mask: int = ALL_LAYERS,
        sensor: bool = False,
        concave: bool | None = None,
    ) -> None:
        material = {"friction": friction, "restitution": restitution, "patch_radius": patch_radius}
        super().__init__(
            shape=shape, **material, rolling_resistance=rolling_resistance, layer=layer, mask=mask, sensor=sensor
        )
        self.concave = concave

    @property
    def concave(self) -> bool | None:
        """True for a mesh's triangles, False for its hull, and None if that was left out."""
        return (
            True if self._read(self._schema["by_triangles"]) else False if self._read(self._schema["by_hull"]) else None
        )

    @concave.setter
    def concave(self, concave: bool | None) -> None:
        concave = None if concave is None else self._schema["by_hull"].checked("Collider concave", concave)
        self._write(self._schema["by_triangles"], concave is True)
        self._write(self._schema["by_hull"], concave is False)

    @property
    def layer(self) -> int:
        """The bits of the layers that it is in."""
        return int(self._read(self._schema["layer_change"])) ^ 1

    @layer.setter
    def layer(self, bits: int) -> None:
        self._write(self._schema["layer_change"], layer_bits("Collider layer", bits) ^ 1)

    @property
    def mask(self) -> int:
        """The bits of the layers that it meets."""
        return int(self._read(self._schema["mask_change"])) ^ ALL_LAYERS

    @mask.setter
    def mask(self, bits: int) -> None:
        self._write(self._schema["mask_change"], layer_bits("Collider mask", bits) ^ ALL_LAYERS)

    @property
    def force(self) -> Vector:
        """The sum of the mean forces of all its contacts over the last tick, in space, in N."""
        return self._read(self._schema["last_force"])  # type: ignore[no-any-return]

    @property
    def point(self) -> Vector | None:
        """The centre of pressure in space, in m; or None if the body did not touch in the last tick."""
        return self._read(self._schema["last_point"]) if self.force.modulus() else None


for _name in ("seal", "island_seal", "pace"):  # a release listed these, so they stay readable
    setattr(Collider, _name, property(lambda self, name=_name: self._read(self._schema[name])))  # type: ignore[misc]
