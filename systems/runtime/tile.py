"""A tile: the columns of a few bodies side by side, and the views through which a stage reads and sets them.

Row r of lane i is word `r * LANES + i`. Since that stride is a constant, the compiler can see that rows never
overlap, and vectorises loops over lanes. A tile stays in the first-level cache for many ticks.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

from polhode.engine import Bivector, Matrix, Moments, Rotor, Vector
from polhode.engine.internal import (
    Column,
    Core,
    Diagonal,
    Element,
    Schema,
    element_of,
    matrix_of,
    parts_of,
    shown_fields,
    unchecked_moments,
)
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Pointer

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

LANE_BITS = 5
LANES = 1 << LANE_BITS


class Lane(Core):
    """One body in a tile: its own columns, then rows that only the tile has.

    The *turning frame* is the body frame, or for a pivoted body the principal frame about its pivot.
    """

    frame: Rotor  # takes the turning frame's components to the body frame's
    inverse: Diagonal  # I⁻¹ in the turning frame; zero where the body cannot turn
    coupling: Diagonal  # (I₃₁ − I₁₂)/I₂₃, and cyclic
    inverse_mass: float  # zero for a pivoted body
    fineness: float  # 1; or 2, in a run that checks another
    steps_per_radian: float
    drag: float
    tied: bool  # whether it is part of a mechanism
    seen: Bivector  # if so, the Ω at which the loads were last asked

    # The sums of the loads, which each kick leaves at zero. Torques are in the body frame.
    torque: Bivector
    force: Vector
    field_torque: Bivector  # of the loads with a potential
    field_force: Vector
    demand: Bivector  # asked of the wheels or the thrusters
    wheel_torque: Bivector

    stream: int  # the state of the noise that a rule is drawing
    fault: int  # zero, or the number of one of the stage's `faults`, from 1
    witness: float  # the value at fault


@dataclass(frozen=True)
class Tile:
    """Which bodies a stage is running on, and when."""

    work: Pointer
    size: int
    first: int  # the place of its first body, in the order in which bodies are dealt to tiles
    group: int
    tick: int


@dataclass(slots=True)
class View:
    """One lane of one record. A subclass for each schema has its fields."""

    _pointer: Pointer
    _lane: int


@dataclass(frozen=True)
class Strip:
    """A field that is a run of floats."""

    pointer: Pointer
    start: int
    step: int

    def __getitem__(self, index: int) -> float:
        return self.pointer.load(self.start + index * self.step, float)

    def __setitem__(self, index: int, value: float) -> None:
        self.pointer.store(self.start + index * self.step, value, float)


def _field(column: Column, step: int, refusal: str) -> property:
    kind, offsets = column.kind, [(column.start + k) * step for k in range(column.size)]
    word = kind if kind in (float, bool) else int  # a shape is its number

    def read(view: View) -> Any:
        if kind is Matrix:
            return matrix_of([view._pointer.load(view._lane + offset, float) for offset in offsets], column.shape)
        if column.size == 1:
            return view._pointer.load(view._lane + offsets[0], word)
        if kind not in (Moments, Diagonal) and not issubclass(kind, Element):
            return Strip(view._pointer, view._lane + offsets[0], step)
        parts = [view._pointer.load(view._lane + offset, float) for offset in offsets]
        return (
            Diagonal(*parts)
            if kind is Diagonal
            else unchecked_moments(parts)
            if kind is Moments
            else element_of(kind, parts)
        )

    def write(view: View, value: Any) -> None:
        if refusal:
            raise TypeError(refusal)
        if kind is Matrix and (value := Matrix(value)).shape != column.shape:
            raise TypeError(f"{column.name} is a Matrix of shape {column.shape}, not {value.shape}.")
        if column.size == 1 and kind is not Matrix:
            return view._pointer.store(view._lane + offsets[0], value, word)
        if type(value) is not kind:
            raise TypeError(f"{column.name} is a {kind.__name__}, not a {type(value).__name__}.")
        for offset, part in zip(offsets, vars(value).values() if kind is Diagonal else parts_of(value), strict=True):
            view._pointer.store(view._lane + offset, part, float)

    return property(read, write)


@cache
def view_of(schema: Schema, access: str) -> type[View]:
    """`access` is "stage" for every column. A "law" may read a component's fields, and a "rule" set them.

    An "item" is a record whose words are side by side, in no tile.
    """

    def refusal(column: Column) -> str:
        if access == "law":
            return f"A law is asked about trial states, so it cannot set {schema.name}.{column.name}. A rule can."
        return "" if access != "rule" or column.plain else f"Only a processor can set {schema.name}.{column.name}."

    columns = schema.columns.values() if access in ("stage", "item") else shown_fields(schema)
    step = 1 if access == "item" else LANES
    fields = {column.name.strip("()"): _field(column, step, refusal(column)) for column in columns}
    return type(schema.name, (View,), fields | {"__slots__": (), "__module__": __name__})


@dataclass(frozen=True)
class Lanes(Generic[T]):
    """One record of every body in a tile."""

    view: type
    pointer: Pointer

    def __getitem__(self, lane: int) -> T:
        return self.view(self.pointer, lane)


@dataclass(frozen=True)
class Group(Generic[T]):
    """One record of every body in a group of tiles, `stride` words apart."""

    view: type
    pointer: Pointer
    stride: int

    def __getitem__(self, place: int) -> T:
        return self.view(self.pointer, (place >> LANE_BITS) * self.stride + (place & (LANES - 1)))


@dataclass(frozen=True)
class Items(Generic[T_co]):
    """Records end to end, for a stage to work in."""

    schema: Schema
    pointer: Pointer

    def __getitem__(self, index: int) -> T_co:
        return view_of(self.schema, "item")(self.pointer, index * self.schema.rows)  # type: ignore[return-value]

    def copy(self, target: int, source: int) -> None:
        self.take(target, self, source)

    def take(self, target: int, others: Items[Any], source: int) -> None:
        self.pointer.copy(target * self.schema.rows, others.pointer, source * self.schema.rows, self.schema.rows)

    def clear(self, index: int) -> None:
        for word in range(self.schema.rows):
            self.pointer.store(index * self.schema.rows + word, 0, int)

    def prefetch(self, index: int, first: str = "", last: str = "") -> None:
        """Ask for one that will soon be needed: whole, or from one field to another."""
        start, end = 0, self.schema.rows
        if first:
            start, end = self.schema[first].start, self.schema[last].start + self.schema[last].size
        self.pointer.prefetch(index * self.schema.rows + start, end - start)

    def after(self, index: int) -> Items[T_co]:
        """Those from this one on."""
        return Items(self.schema, self.pointer.moved(index * self.schema.rows))


@formula
def place_of(view: Any, tile: Tile) -> int:
    """A body's place in the order in which bodies are dealt to tiles."""
    return tile.first + view._lane
