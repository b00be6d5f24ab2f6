"""A world's contents as plain data: the common ground of copies, snapshots and the sandbox's timeline."""

from __future__ import annotations

import copy
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import Column, Role, Schema, schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.joint import Joint
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage.released import BITS
from polhode.engine.storage.store import Store


class Contents(NamedTuple):
    """Of one table."""

    bodies: NDArray[np.int64]  # the entities with a slot, rising
    columns: dict[Column, NDArray[Any]]  # only those that are not all zero
    shapes: dict[Column, list[Shape | None]]


@dataclass(frozen=True)
class Image:
    dt: float
    tick: int
    next_entity: int
    entities: NDArray[np.int64]  # all of them, rising
    contents: Contents
    statics: Contents
    components: list[tuple[int, type, Any]]  # entity, esper's key and component, for all that are in no column
    contacts: dict[str, NDArray[Any]]  # what collisions remember
    frame: dict[str, NDArray[Any]]

    def detached(self, memo: dict[int, Any]) -> Image:
        """The same image, sharing no mutable component with any world."""
        return replace(self, components=[(e, key, copied(component, memo)) for e, key, component in self.components])


def copied(value: Any, memo: dict[int, Any]) -> Any:
    try:
        return copy.deepcopy(value, memo)
    except (TypeError, copy.Error) as error:
        raise ValueError(f"A {type(value).__name__} of this world cannot be copied: {error}.") from None


def columns_of(table: Table, order: NDArray[np.intp], roles: Collection[Role]) -> dict[Column, NDArray[Any]]:
    """Copies of the columns with these roles that are not all zero. A body that lacks a component has zeros."""
    result = {}
    for block in table.blocks:
        lacking = ~table.having(block)[order]
        for column in block.columns.values():
            if column.role in roles and table.view(column).any():
                values = table.view(column)[:, order]
                values[:, lacking] = 0
                if values.any():
                    result[column] = values
    return result


def _contents(table: Table) -> Contents:
    order = table.in_order()
    columns = columns_of(table, order, ("state", "ledger", "setting", "look", "flag")) if table.size else {}
    return Contents(table.entities[order], columns, {column: list(pool.shapes) for column, pool in table.pools.items()})


def capture(store: Store) -> Image:
    """The image shares the world's ordinary components: use it at once, or take `detached`."""
    if store.stepping:
        raise ValueError("A world can be saved or copied between ticks, not from one of its systems.")
    table, context = store.settled(), store.context
    components = []
    for key, members in context.members.items():
        in_columns = issubclass(key, Component) and schema_of(key).owner is key
        listed = members - table.slots.keys() - store.statics.slots.keys() if in_columns else members
        components += [(entity, key, context.entities[entity][key]) for entity in listed]
    return Image(
        store.dt,
        store.tick,
        context.next_entity,
        np.sort(np.fromiter(context.entities, np.int64)),
        _contents(table),
        _contents(store.statics),
        sorted(components, key=lambda item: (item[0], item[1].__qualname__)),
        store.contacts.state(),
        store.frame.state(),
    )


def _fill_table(table: Table, contents: Contents) -> None:
    table.append(contents.bodies.tolist())
    for column, values in contents.columns.items():
        table.require(column.block)
        if column in table.pools:
            used, where, uses = np.unique(values[0], return_inverse=True, return_counts=True)
            shapes = [contents.shapes[column][number] for number in used]
            numbers = [0 if s is None else table.pools[column].take(s, n) for s, n in zip(shapes, uses, strict=True)]
            values = np.array(numbers)[where]
        table.view(column)[:] = values


def fill(store: Store, image: Image) -> None:
    """Put an image into a new, empty store."""
    store.tick, store.context.next_entity = image.tick, image.next_entity
    store.context.entities.update({entity: {} for entity in image.entities.tolist()})
    store.contacts.resume(image.contacts)
    store.frame.resume(image.frame)
    tables = (store.table, image.contents), (store.statics, image.statics)
    for table, contents in tables:
        _fill_table(table, contents)
    special: dict[Schema, list[int]] = {}  # entities whose component is of a subclass
    for entity, key, component in image.components:
        for table, _ in tables:
            if isinstance(component, Component) and entity in table.slots:
                store.attach(table, component, entity)
                special.setdefault(schema_of(component), []).append(entity)
        if isinstance(component, Joint):
            store.joints.add(entity, component)
        store.context.insert(key, [entity], [component])
    for table, contents in tables:
        for kind in (*BITS, *(block for block in table.blocks if block.present and block not in BITS)):
            if (having := table.having(kind)).any():
                store.add_views(
                    table, kind.owner, np.setdiff1d(contents.bodies[having], special.get(kind, [])).tolist()
                )
