"""Rays, casts and overlaps: the checks of what is asked, and the answer. `systems.collision.query` finds that."""

import importlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array, Real
from polhode.engine.components.contact import layer_bits
from polhode.engine.inertia.compound import leaves
from polhode.engine.inertia.height_field import HeightField
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage.store import Store


@dataclass(frozen=True, slots=True)
class Hit:
    """Where a ray or a shape first meets an entity, in space. The `normal` points outward, and the `distance` is in
    metres.

    For n rays, each field has n values. One that met nothing has the entity 0, an infinite distance, its origin as
    its point, and a zero normal.
    """

    entity: Any
    """The one that was hit. Among many rays, a miss has 0."""
    point: Vector
    """Where it was hit, in space, in m."""
    normal: Vector
    """The unit normal of its surface there."""
    distance: Real
    """How far the ray or the shape went, in m."""


def _finder(store: Store, mask: int) -> Any:
    """A world answers whatever its systems are, so this calls on the layer above."""
    store.settled()
    return importlib.import_module("polhode.systems.collision.query").finder(store, layer_bits("mask", mask))


def _rays(origin: Any, direction: Any, limit: float) -> tuple[Array, Array, float]:
    """The origins and the unit directions, of one shape."""
    given = (("origin", origin), ("direction", direction))
    origins, directions = (checks.array(name, value, (3,), Vector) for name, value in given)
    try:
        origins, directions = np.broadcast_arrays(origins, directions)
    except ValueError:
        raise ValueError(
            f"Give one direction or one for each origin, not {directions.shape} for {origins.shape}."
        ) from None
    lengths = np.sqrt(np.square(directions).sum(axis=-1, keepdims=True))
    if (none := lengths[..., 0] == 0).any():
        raise ValueError(f"A ray needs a direction, not {Vector()}{checks.located(none)}.")
    return origins, directions / lengths, limit if limit == math.inf else checks.not_negative("max_distance", limit)


def _hit(found: Any, shape: tuple[int, ...]) -> Hit | None:
    entity, distance = (found[name].reshape(shape).copy() for name in ("entity", "distance"))
    point, normal = (Vector.from_array(found[name].reshape(*shape, 3)) for name in ("point", "normal"))
    if shape:
        return Hit(entity, point, normal, np.where(entity, distance, math.inf))
    return Hit(int(entity), point, normal, float(distance)) if entity else None


def _movable(shape: Any) -> Shape:
    if any(isinstance(leaf.shape, HeightField) for leaf in leaves(checks.instance("shape", shape, Shape))):
        raise ValueError(f"A query needs a convex shape, or a Compound of those, not {shape}.")
    return shape  # type: ignore[no-any-return]


def raycast(store: Store, origin: Any, direction: Any, limit: float, mask: int) -> Hit | None:
    origins, directions, limit = _rays(origin, direction, limit)
    return _hit(_finder(store, mask).rays(origins.reshape(-1, 3), directions.reshape(-1, 3), limit), origins.shape[:-1])


def cast(store: Store, shape: Any, origin: Any, direction: Any, rotor: Any, limit: float, mask: int) -> Hit | None:
    ray = _rays(checks.single("origin", origin, Vector), checks.single("direction", direction, Vector), limit)
    return _hit(_finder(store, mask).cast(_movable(shape), checks.single("rotor", rotor, Rotor), *ray), ())


def overlaps(store: Store, shape: Any, position: Any, rotor: Any, mask: int) -> list[int]:
    pose = checks.single("rotor", rotor, Rotor), checks.single("position", position, Vector)
    return list(_finder(store, mask).overlaps(_movable(shape), *pose))
