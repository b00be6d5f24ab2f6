"""All bodies at once, as numpy arrays for users' systems."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.columns.component import Component, shown_fields
from polhode.engine.columns.schema import Column, Schema, schema_of
from polhode.engine.columns.table import Table


def _rows(table: Table, column: Column) -> NDArray[Any]:
    rows: NDArray[Any] = column.by_body(table.view(column))
    return rows


class _View:
    def __init__(self, column: Column) -> None:
        self._column = column

    def __get__(self, bodies: Bodies, owner: type) -> Array:
        if bodies is None:
            return self
        bodies._table.require(self._column.block)
        return _rows(bodies._table, self._column)

    def __set__(self, bodies: Bodies, values: ArrayLike) -> None:
        self.__get__(bodies, Bodies)[...] = values


class Columns:
    """The fields of one kind of component, each an array with a row for every body."""

    __slots__ = ("_arrays",)
    _arrays: dict[str, NDArray[Any]]

    def __init__(self, table: Table, kind: Schema) -> None:
        fields = [column for column in shown_fields(kind) if column.is_numeric]
        object.__setattr__(self, "_arrays", {column.name: _rows(table, column) for column in fields})
        for column in fields:
            self._arrays[column.name].flags.writeable = column.plain

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_") or name not in self._arrays:
            raise AttributeError(
                f"There is no column {name}." + f" There are: {', '.join(self._arrays)}." * (name[0] != "_")
            )
        return self._arrays[name]

    def __setattr__(self, name: str, values: ArrayLike) -> None:
        getattr(self, name)[...] = values

    def __dir__(self) -> list[str]:
        return list(self._arrays)


class Bodies:
    """Writable views of the world's columns, one row for each body or particle, in no set order.

    `bodies[Compass].strength` is a component's field in the same rows, and `bodies.has(Compass)` marks those
    that count. Writes skip the components' checks. Take the arrays anew after any spawn or deletion.
    """

    __slots__ = ("_table",)

    rotor = _View(layout.ROTOR)
    """(n, 4): scalar, e23, e31, e12, as `Rotor.from_array` takes them. Not a quaternion."""
    omega = _View(layout.OMEGA)
    """(n, 3): Ω in the body frame, in rad/s, in the order (23, 31, 12)."""
    moments = _View(layout.MOMENTS)
    """(n, 3): the principal moments, in kg m²."""
    mass = _View(layout.MASS)
    """(n,): in kg."""
    position = _View(layout.POSITION)
    """(n, 3): the centres of mass in space, in m."""
    velocity = _View(layout.VELOCITY)
    """(n, 3): their velocities in space, in m/s."""
    force = _View(layout.FORCE)
    """(n, 3): add to this to push bodies for one tick. It is in space, in N."""
    torque = _View(layout.TORQUE)
    """(n, 3): the same for a torque in the body frame, in N m."""
    torque_space = _View(layout.TORQUE_SPACE)
    """(n, 3): the same for a torque in space, in N m."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def entity(self) -> NDArray[np.int64]:
        """The entity in each row."""
        view: NDArray[Any] = self._table.entities[: self._table.size]
        view.flags.writeable = False
        return view

    def row(self, entity: int) -> int:
        """The row that an entity has now."""
        return slot_of(self._table, entity)

    def has(self, kind: type[Component]) -> NDArray[np.bool_]:
        """Which rows have this kind of component."""
        return self._table.having(_kind(kind)).copy()

    def __getitem__(self, kind: type[Component]) -> Columns:
        return Columns(self._table, _kind(kind))

    def __len__(self) -> int:
        return self._table.size


def _kind(kind: object) -> Schema:
    if not (isinstance(kind, type) and issubclass(kind, Component)) or kind is Component:
        raise checks.WrongKindError(f"Only a subclass of Component has columns, not {checks.brief(kind)}.")
    return schema_of(kind)


def slot_of(table: Table, entity: int) -> int:
    try:
        return table.slots[entity]
    except KeyError:
        raise MissingError(f"Entity {entity!r} is no body or particle of this world.") from None


class MissingError(KeyError, ValueError):
    """No such entity or component. esper raises KeyError for that; bad values raise ValueError here."""

    def __str__(self) -> str:
        return str(self.args[0])
