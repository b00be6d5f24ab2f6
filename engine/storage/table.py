"""Column storage: one slot for each body, kept dense as bodies come and go."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import layout
from polhode.engine.storage.layout import COLUMNS

_ROWS = [layout.tier_rows(tier) for tier in range(3)]
_CHANGING = [layout.tier_rows(tier, "state", "ledger") for tier in range(3)]
_ABSENT = np.zeros((0, 0))


class Pool:
    """Shapes by number, so that a float column can name them. Number 0 is no shape."""

    def __init__(self) -> None:
        self.shapes: list[Shape | None] = [None]
        self._numbers: dict[Shape, int] = {}
        self._uses = [0]

    def take(self, shape: Shape, uses: int = 1) -> int:
        if shape not in self._numbers:
            number = self._uses.index(0, 1) if len(self._numbers) + 1 < len(self.shapes) else len(self.shapes)
            self.shapes[number : number + 1], self._uses[number : number + 1] = [shape], [0]
            self._numbers[shape] = number
        self._uses[self._numbers[shape]] += uses
        return self._numbers[shape]

    def release(self, number: int) -> None:
        if (shape := self.shapes[number]) is not None:
            self._uses[number] -= 1
            if not self._uses[number]:
                del self._numbers[shape]
                self.shapes[number] = None


class Table:
    """The numbers of all bodies. Slots past `size` are always zero."""

    def __init__(self) -> None:
        self.size = 0
        self.version = 0  # changes whenever slots, arrays or components do
        self.slots: dict[int, int] = {}
        self.entities: NDArray[np.int64] = np.zeros(8, np.int64)
        self.tiers: list[Array] = [self._new_tier(0), _ABSENT, _ABSENT]
        self.owners: dict[int, list[Any]] = {}  # for each kind, the component in each slot
        self.pools = {column: Pool() for column in layout.SHAPE_COLUMNS}
        self.present = 0  # the kinds that any body has had
        self._backups: tuple[int, list[tuple[Array, Array]]] = (-1, [])

    def _new_tier(self, tier: int) -> Array:
        return np.zeros((_ROWS[tier] + _CHANGING[tier], len(self.entities)))

    def require(self, kinds: int) -> None:
        """Make the tiers that these kinds use."""
        if kinds & ~self.present:
            self.present |= kinds
            for tier, users in ((1, layout.LOADED), (2, layout.COLLIDING)):
                if kinds & users and self.tiers[tier] is _ABSENT:
                    self.tiers[tier] = self._new_tier(tier)
            self.version += 1

    def has(self, column: int) -> bool:
        return self.tiers[COLUMNS[column].tier] is not _ABSENT

    def view(self, column: int) -> Array:
        """A column's rows, shape (components, bodies)."""
        _, tier, start, size, _, _ = COLUMNS[column]
        return self.tiers[tier][start : start + size, : self.size]

    def having(self, kinds: int) -> NDArray[np.bool_]:
        """Which slots have any of these kinds."""
        return np.asarray(self.view(layout.KINDS)[0].astype(np.int64) & kinds, bool)

    def in_order(self) -> NDArray[np.intp]:
        """The slots by rising entity id. Sums and files use this order, since slot order depends on history."""
        return np.argsort(self.entities[: self.size], kind="stable")

    def read(self, slot: int, column: int) -> Any:
        values = self.view(column)[:, slot].tolist()
        return self.pools[column].shapes[int(values[0])] if column in self.pools else values

    def write(self, slots: slice, column: int, value: Any) -> None:
        """Give one value, or None for zeros, to a run of slots."""
        target = self.view(column)[:, slots]
        if pool := self.pools.get(column):
            old = int(target[0, 0])
            target[:] = 0 if value is None else pool.take(value, target.shape[1])
            pool.release(old)
            self.version += 1
        else:
            target.T[:] = 0 if value is None else value

    def append(self, entities: list[int]) -> slice:
        start, end = self.size, self.size + len(entities)
        if end > len(self.entities):
            # An odd number of cache lines in each row stops the rows from evicting each other.
            old, capacity = self.entities, max(end, len(self.entities) * 3 // 2) // 16 * 16 + 24
            self.entities = np.zeros(capacity, np.int64)
            self.entities[:start] = old[:start]
            for tier, data in self._live_tiers():
                self.tiers[tier] = self._new_tier(tier)
                self.tiers[tier][:, :start] = data[:, :start]
        self.entities[start:end] = entities
        self.slots.update(zip(entities, range(start, end), strict=True))
        for owners in self.owners.values():
            owners.extend([None] * len(entities))
        self.size = end
        self.version += 1
        return slice(start, end)

    def remove(self, entity: int) -> None:
        """Free an entity's slot by moving the last body into it."""
        slot, last = self.slots[entity], self.size - 1
        self.slots[int(self.entities[last])] = slot
        del self.slots[entity]
        self.entities[slot] = self.entities[last]
        for _, data in self._live_tiers():
            data[:, slot] = data[:, last]
            data[:, last] = 0.0
        for owners in self.owners.values():
            owners[slot] = owners[last]
            owners.pop()
        self.size = last
        self.version += 1

    def owners_of(self, kind: int) -> list[Any]:
        if kind not in self.owners:
            self.owners[kind] = [None] * self.size
        return self.owners[kind]

    def _live_tiers(self) -> Iterator[tuple[int, Array]]:
        return ((tier, data) for tier, data in enumerate(self.tiers) if data is not _ABSENT)

    def state_and_backup(self) -> list[tuple[Array, Array]]:
        """What a tick changes, beside its copy. The copy shares the tier, so it follows a body that moves."""
        if self._backups[0] != self.version:
            pairs = [
                (data[: _CHANGING[tier], : self.size], data[_ROWS[tier] :, : self.size])
                for tier, data in self._live_tiers()
            ]
            self._backups = (self.version, pairs)
        return self._backups[1]

    def keep(self, slots: slice, column: int) -> None:
        """Make a column's present value survive a failed tick, as the component that brought it will."""
        _, tier, start, size, role, _ = COLUMNS[column]
        if role in ("state", "ledger"):
            self.tiers[tier][_ROWS[tier] + start : _ROWS[tier] + start + size, slots] = self.view(column)[:, slots]
