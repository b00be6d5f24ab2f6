"""Which collider a ray meets first."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.contact import Collider, Ground, layer_bits
from polhode.engine.inertia.entry import entry
from polhode.engine.inertia.features import radius_of
from polhode.engine.storage.store import Store

_COLLIDER = schema_of(Collider)


@dataclass(frozen=True, slots=True)
class Hit:
    """Where a ray enters an entity, in space. The `normal` points outward, and the `distance` is in metres."""

    entity: int
    point: Vector
    normal: Vector
    distance: float


def solid_slots(table: Table, mask: int) -> NDArray[np.intp]:
    """Those with a collider that is no sensor, and has a layer in the mask."""
    layers = (table.view(_COLLIDER["layer_change"])[0] ^ 1) & layer_bits("mask", mask)
    return np.flatnonzero(table.having(_COLLIDER) & ~table.view(_COLLIDER["sensor"])[0] & (layers != 0))


def cast(store: Store, origin: Any, direction: Any, limit: float, mask: int) -> Hit | None:
    origin, direction = checks.single("origin", origin, Vector), checks.single("direction", direction, Vector)
    if not abs(direction):
        raise ValueError(f"A ray needs a direction, not {direction}.")
    limit, along = limit if limit == math.inf else checks.not_negative("max_distance", limit), direction.normalized()
    table, hits = store.table, list[tuple[float, int, Vector]]()
    for entity, ground in store.find(Ground):
        height, falling = (origin - ground.point) | ground.normal, -(along | ground.normal)
        hits += [(height / falling, entity, ground.normal)] if height >= 0 and falling > 0 else []
    for soonest, slot in _candidates(table, solid_slots(table, mask), origin, along):
        if soonest > min([limit, *(hit[0] for hit in hits)]):
            break
        own = table.read(slot, layout.ROTOR) * ~table.read(slot, layout.AXES)
        start = origin + soonest * along - table.read(slot, layout.POSITION)  # from near by, which keeps the digits
        start = (~own).rotate(start) + table.read(slot, layout.CENTER)
        if found := entry(table.read(slot, _COLLIDER["shape"]), start, (~own).rotate(along)):
            hits.append((soonest + found[0], int(table.entities[slot]), own.rotate(found[1])))
    if not hits or (first := min(hits, key=lambda hit: hit[:2]))[0] > limit:
        return None
    return Hit(first[1], origin + first[0] * along, first[2], first[0])


def _candidates(table: Table, slots: Any, origin: Vector, along: Vector) -> list[tuple[float, int]]:
    """The slots whose bounding balls the ray meets, each after the distance to that."""
    if not len(slots):
        return []
    radii = np.array([radius_of(shape) if shape else 0.0 for shape in table.pools[_COLLIDER["shape"]].shapes])
    radius = 1.01 * (radii[table.view(_COLLIDER["shape"])[0, slots]] + abs(table.read(slots, layout.CENTER)))
    apart = table.read(slots, layout.POSITION) - origin
    ahead = apart | along
    met = (abs(apart ^ along) <= radius) & (ahead >= -radius)
    return sorted(zip(np.maximum(ahead - radius, 0.0)[met].tolist(), slots[met].tolist(), strict=True))
