"""Column storage: one slot for each body, kept dense as bodies come and go."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.algebra.elements import Element
from polhode.engine.algebra.matrix import Matrix, matrix_of
from polhode.engine.checks import Array
from polhode.engine.columns.layout import CORE
from polhode.engine.columns.schema import CHANGING, REQUIRED, Column, Schema, schema_of
from polhode.engine.inertia.moments import Moments, unchecked_moments
from polhode.engine.inertia.shapes import Shape


class Pool:
    """Shapes by number, so that a column can name them. Number 0 is no shape."""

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


def decoded(column: Column, rows: Any) -> Any:
    """A column's value from its rows: numbers for one body, or arrays for a batch."""
    if column.kind is Matrix:
        return matrix_of(rows, column.shape)
    if column.kind in (float, int, bool):
        return rows[0]
    if issubclass(column.kind, Element):
        return column.kind._of(rows)
    return unchecked_moments(rows) if column.kind is Moments else rows


class Table:
    """The numbers of all bodies. A block is made when a body first needs it, so free bodies pay for nothing else.

    A block is one array: its rows, then as many again for a copy to go back to. Slots past `size` are zero.
    """

    def __init__(self) -> None:
        self.size = 0
        self.version = 0  # changes whenever slots, arrays or components do
        self.slots: dict[int, int] = {}
        self.entities: NDArray[np.int64] = np.zeros(8, np.int64)
        self.blocks: dict[Schema, Array] = {}
        self.addresses: dict[Schema, int] = {}  # of the blocks
        self.owners: dict[Schema, list[Any]] = {}  # for each kind, the component in each slot
        self.pools: dict[Column, Pool] = {}
        self._guarded: dict[Schema, int] = {}  # how many of a block's rows a tick may change
        self._views: dict[Column, NDArray[Any]] = {}
        self._backups: list[tuple[Array, Array]] | None = None
        self.require(CORE)

    def _reshaped(self) -> None:
        self._views, self._backups = {}, None
        self.version += 1

    def require(self, schema: Schema) -> None:
        block = schema.block
        if block not in self.blocks:
            self._allocate(block)
            self._guarded[block] = block.rows_of(*CHANGING)
            self.pools |= {each: Pool() for each in block.fields if each.kind is Shape}
            self._start(block, slice(0, self.size))
            self._reshaped()

    def _allocate(self, block: Schema) -> None:
        self.blocks[block] = np.zeros((2 * block.rows, len(self.entities)))
        self.addresses[block] = self.blocks[block].ctypes.data

    def _start(self, block: Schema, slots: slice) -> None:
        for each in block.fields:
            if each.role == "scratch" and each.default is not REQUIRED:
                self.blocks[block][each.start : each.start + each.size, slots].T[:] = each.default.to_array()

    def guard(self, schema: Schema) -> None:
        """Let a failed tick take back changes to these settings too, since a rule makes them."""
        block, rows = schema.block, schema.block.rows - schema.block.rows_of("flag")
        if (before := self._guarded[block]) < rows:
            data, self._guarded[block], self._backups = self.blocks[block], rows, None
            data[block.rows + before : block.rows + rows] = data[before:rows]

    def has(self, schema: Schema) -> bool:
        """Whether any body has ever had this kind of record."""
        return schema.block in self.blocks

    def view(self, column: Column) -> NDArray[Any]:
        """A column's rows, shape (components, bodies). With no block for it, zeros that belong to nothing."""
        if (view := self._views.get(column)) is None:
            block = self.blocks.get(column.block)
            view = np.zeros((column.size, self.size)) if block is None else block[column.start :][: column.size]
            if column.kind is bool:
                view = view.view(np.bool_)[:, 0 if np.little_endian else 7 :: 8]
            elif column.kind in (int, Shape):
                view = view.view(np.int64)
            view = view[:, : self.size]
            if block is not None:
                self._views[column] = view
        return view

    def having(self, kind: Schema) -> NDArray[np.bool_]:
        """Which slots have this kind of component."""
        return self.view(kind.present)[0] if kind.present else np.ones(self.size, bool)

    def having_all(self, kinds: Iterable[type]) -> NDArray[np.bool_]:
        """Which slots have each of these classes of component."""
        result = np.ones(self.size, bool)
        for kind in kinds:
            result &= self.having(schema_of(kind))
        return result

    def kinds(self, slot: int) -> set[Schema]:
        """The kinds of component that a body has."""
        return {kind for kind, owners in self.owners.items() if owners[slot] is not None}

    def in_order(self) -> NDArray[np.intp]:
        """The slots by rising entity id. Sums and files use this order, since slot order depends on history."""
        return np.argsort(self.entities[: self.size], kind="stable")

    def read(self, slots: Any, column: Column) -> Any:
        """One slot's value; or for an array of slots, a batch."""
        rows = self.view(column)[:, slots]
        if rows.ndim > 1:
            return decoded(column, rows)
        return self.pools[column].shapes[rows[0]] if column in self.pools else decoded(column, rows.tolist())

    def write(self, slots: slice, column: Column, value: Any) -> None:
        """Give one value, a batch of values, or None for zeros, to a run of slots."""
        target = self.view(column)[:, slots]
        if pool := self.pools.get(column):
            old = int(target[0, 0])
            target[:] = 0 if value is None else pool.take(value, target.shape[1])
            pool.release(old)
            self.version += 1
        elif column.kind is Matrix and value is not None:
            target.T[:] = np.reshape(np.asarray(value), (-1, column.size))
        elif column.size == 1:
            target[0] = 0 if value is None else value
        else:
            target.T[:] = 0 if value is None else value.to_array() if isinstance(value, Element | Moments) else value

    def append(self, entities: list[int]) -> slice:
        start, end = self.size, self.size + len(entities)
        if end > len(self.entities):
            # An odd number of cache lines in each row stops the rows from evicting each other.
            old, capacity = self.entities, max(end, len(self.entities) * 3 // 2) // 16 * 16 + 24
            self.entities = np.zeros(capacity, np.int64)
            self.entities[:start] = old[:start]
            for block, data in self.blocks.items():
                used = block.rows + self._guarded[block]  # rows that are never written take no memory
                self._allocate(block)
                self.blocks[block][:used, :start] = data[:used, :start]
        self.entities[start:end] = entities
        self.slots.update(zip(entities, range(start, end), strict=True))
        for owners in self.owners.values():
            owners.extend([None] * len(entities))
        for block in self.blocks:
            self._start(block, slice(start, end))
        self.size = end
        self._reshaped()
        return slice(start, end)

    def remove(self, entity: int) -> None:
        """Free an entity's slot by moving the last body into it."""
        slot, last = self.slots[entity], self.size - 1
        self.slots[int(self.entities[last])] = slot
        del self.slots[entity]
        self.entities[slot] = self.entities[last]
        for data in self.blocks.values():
            data[:, slot] = data[:, last]
            data[:, last] = 0.0
        for owners in self.owners.values():
            owners[slot] = owners[last]
            owners.pop()
        self.size = last
        self._reshaped()

    def owners_of(self, kind: Schema) -> list[Any]:
        if kind not in self.owners:
            self.owners[kind] = [None] * self.size
        return self.owners[kind]

    def state_and_backup(self) -> list[tuple[Array, Array]]:
        """What a tick changes, beside its copy. The copy shares the block, so it follows a body that moves."""
        if self._backups is None:
            self._backups = [
                (self.blocks[block][:rows, : self.size], self.blocks[block][block.rows :][:rows, : self.size])
                for block, rows in self._guarded.items()
                if rows
            ]
        return self._backups

    def keep(self, slots: slice, kind: Schema) -> None:
        """Make a component's present values survive a failed tick, as its coming or going will."""
        block, data = kind.block, self.blocks[kind.block]
        for each in kind.fields:
            if each.start < self._guarded[block]:
                data[block.rows + each.start :][: each.size, slots] = data[each.start :][: each.size, slots]
