"""All bodies at once, as numpy arrays for users' systems."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.table import Table


class _View:
    def __init__(self, column: int, rows: slice | int = slice(None)) -> None:
        self._column, self._rows = column, rows

    def __get__(self, bodies: Bodies, owner: type) -> Array:
        if bodies is None:
            return self
        if self._column == layout.PENDING:
            bodies._table.require(layout.PUSHED)
        return bodies._table.view(self._column)[self._rows].T

    def __set__(self, bodies: Bodies, values: ArrayLike) -> None:
        self.__get__(bodies, Bodies)[...] = values


class Bodies:
    """Writable views of the world's columns, one row for each body or particle, in no set order.

    Writes skip the components' checks. Take the arrays anew after any spawn or deletion.
    """

    __slots__ = ("_table",)

    rotor = _View(layout.ROTOR)
    """(n, 4): scalar, e23, e31, e12, as `Rotor.from_array` takes them. Not a quaternion."""
    omega = _View(layout.OMEGA)
    moments = _View(layout.MOMENTS)
    mass = _View(layout.MASS, 0)
    position = _View(layout.POSITION)
    velocity = _View(layout.VELOCITY)
    force = _View(layout.PENDING, slice(0, 3))
    """Add to `force` (in space), `torque` (body frame) or `torque_space` to load bodies for one tick."""
    torque = _View(layout.PENDING, slice(3, 6))
    torque_space = _View(layout.PENDING, slice(6, 9))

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
        if entity not in self._table.slots:
            raise MissingError(f"Entity {entity!r} is no body or particle of this world.")
        return self._table.slots[entity]

    def __len__(self) -> int:
        return self._table.size


class MissingError(KeyError, ValueError):
    """No such entity or component. esper raises KeyError for that; bad values raise ValueError here."""

    def __str__(self) -> str:
        return str(self.args[0])
