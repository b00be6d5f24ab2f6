"""Which of a world's colliders collide by their triangles, and which of those need convex pieces too."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from polhode.engine.columns.schema import schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.collisions import KINEMATIC, Collisions
from polhode.engine.components.contact import Collider
from polhode.engine.inertia import pieces
from polhode.engine.inertia.compound import leaves
from polhode.engine.inertia.height_field import HeightField
from polhode.engine.inertia.mesh import Mesh
from polhode.engine.inertia.shapes import Primitive, Shape
from polhode.engine.storage.store import Store

_SHAPE, _TRIANGLES, _HULL = (schema_of(Collider)[name] for name in ("shape", "by_triangles", "by_hull"))


def concave_of(table: Table) -> Any:
    """`Collider.concave` for each slot, as an index of `CHOICES`."""
    return table.view(_TRIANGLES)[0] + 2 * table.view(_HULL)[0].astype(np.int64)


CHOICES = None, True, False


def is_by_triangles(shape: Shape, concave: bool | None) -> bool:
    """Of a shape that is no Compound."""
    if isinstance(shape, Mesh):
        return not shape.solid if concave is None else concave
    return isinstance(shape, HeightField)


def kinds_in(table: Table, chosen: Any = True) -> Iterator[tuple[Shape, bool | None, Any]]:
    """Each simple shape of some slots' colliders, with their `concave`, and the slots that have both."""
    if _SHAPE in table.pools:
        codes = np.where(chosen, 3 * table.view(_SHAPE)[0] + concave_of(table), 0)
        for number, shape in enumerate(table.pools[_SHAPE].shapes):
            for leaf in leaves(shape) if shape and not isinstance(shape, Primitive) else ():
                for k, concave in enumerate(CHOICES):
                    if len(slots := np.flatnonzero(codes == 3 * number + k)):
                        yield leaf.shape, concave, slots


def _surfaces(table: Table, chosen: Any = True) -> list[tuple[Shape, Any]]:
    return [(shape, slots) for shape, concave, slots in kinds_in(table, chosen) if is_by_triangles(shape, concave)]


def cut_what_needs_it(store: Store) -> bool:
    """Triangles cannot meet triangles, so a mesh that may be pushed against some is cut. Returns whether any is."""
    pushed = _surfaces(store.table, ~store.table.view(KINEMATIC)[0])
    for shape, slots in pushed:
        if isinstance(shape, HeightField):
            entity = store.table.entities[slots[0]]
            raise ValueError(f"Entity {entity} collides as a HeightField, so it must be Static or Kinematic.")
    if not pushed:
        return False
    bodies = {slot for _, slots in _surfaces(store.table) for slot in slots.tolist()}
    needed = bool((len(bodies) > 1 and store.find(Collisions)) or _surfaces(store.statics))
    for shape, _ in pushed:
        if needed and isinstance(shape, Mesh):
            pieces.cut(shape)
    return needed
