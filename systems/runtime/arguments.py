"""A stage's arguments: packed into words by Python, and unpacked by the stage's own code."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from polhode.engine.internal import Column, Element, Schema, element_of, parts_of
from polhode.systems.compiler.memory import Grid, pointer_at
from polhode.systems.compiler.shapes import Fixed
from polhode.systems.runtime.tile import LANES, Group, Items, Lanes, Tile, view_of

_FLOAT, _INT = struct.Struct("d"), struct.Struct("q")


class Rows(NamedTuple):
    """A record of the tile's bodies. The stage gets `form`: one body's view, `Lanes` or an `Group`."""

    schema: Schema
    form: type | None = None
    access: str = "stage"


class Offsets(NamedTuple):
    """The stage gets a Grid of where each row of these columns is in a tile."""

    columns: tuple[Column, ...]


class Scratch(NamedTuple):
    """The stage gets so many `Items` to work in. Each thread has its own, which calls given one object share."""

    schema: Schema
    length: int
    zeroed: bool = True  # else they start as some earlier tick left them


class Shared(NamedTuple):
    """The stage gets the `Items` in an array from `array_of`, which all threads share."""

    schema: Schema
    array: NDArray[Any]


class Places(Protocol):
    """Where things are, for one thread."""

    stride: int

    def offset(self, schema: Schema) -> int: ...

    def hold(self, array: NDArray[Any]) -> int: ...

    def room(self, scratch: Scratch) -> int: ...


def word_of(value: float) -> int:
    return _INT.unpack(_FLOAT.pack(value))[0]


def form_of(value: Any) -> Any:
    """All that compiled code must know of an argument beforehand. A bool is fixed then, and costs no branch."""
    kind = type(value)
    if kind is Rows or kind is bool or value is None or value is Tile:
        return value
    if kind is float or kind is int:
        return kind
    if kind is Scratch or kind is Shared:
        return Items, value.schema
    if kind is Offsets or kind is np.ndarray:
        return Grid, int if kind is Offsets or value.dtype.kind == "i" else float
    return kind, tuple(map(form_of, _members(value)))


def _members(value: Any) -> Any:
    return parts_of(value) if isinstance(value, Element) else value


def pack(values: Any, places: Places, words: list[int]) -> None:
    """Add some arguments to the `words`. A world is bound anew after each spawn, so this is written for speed."""
    for value in values:
        kind = type(value)
        if kind is Rows:
            words += (
                (places.offset(value.schema), places.stride) if value.form is Group else (places.offset(value.schema),)
            )
        elif kind is int or kind is float:
            words.append(value if kind is int else word_of(value))
        elif kind is Scratch or kind is Shared:
            words.append(places.room(value) if kind is Scratch else places.hold(value.array))
        elif kind is Offsets or kind is np.ndarray:
            array = _offsets(value, places) if kind is Offsets else value
            array = np.ascontiguousarray(array, np.int64 if array.dtype.kind == "i" else float)
            words += places.hold(array), len(array), array.size // (len(array) or 1)
        elif not (kind is bool or value is None or value is Tile):
            pack(_members(value), places, words)


def _offsets(given: Offsets, places: Places) -> NDArray[Any]:
    return np.array([places.offset(c.block) + (c.start + k) * LANES for c in given.columns for k in range(c.size)])


def _unpack(form: Any, word: Callable[[type], Any], work: Any, tile: Tile) -> Any:
    if form in (float, int):
        return word(form)
    if isinstance(form, bool | None) or form is Tile:
        return tile if form is Tile else form
    if isinstance(form, Rows):
        view, pointer = view_of(form.schema, form.access), pointer_at(work + 8 * word(int))
        return Group(view, pointer, word(int)) if form.form is Group else Lanes(view, pointer)
    kind, inner = form
    if kind is Items:
        return Items(inner, pointer_at(word(int)))
    if kind is Grid:
        return Grid(pointer_at(word(int)), inner, word(int), word(int))
    members = [_unpack(each, word, work, tile) for each in inner]
    return element_of(kind, members) if issubclass(kind, Element) else tuple.__new__(kind, members)


@dataclass(frozen=True)
class Unpacker(Fixed):
    """The formulas with which the entry point of one stage reads its arguments."""

    forms: tuple[Any, ...]

    def __call__(self, words: Any, work: Any, size: Any, first: Any, group: Any, tick: Any) -> tuple[Any, ...]:
        source, tile = pointer_at(words), Tile(pointer_at(work), size, first, group, tick)
        at: Iterator[int] = count()
        return tuple(_unpack(form, lambda kind: source.load(next(at), kind), work, tile) for form in self.forms)

    def has_all(self, arguments: tuple[Any, ...], lane: Any) -> Any:
        """Whether a body has every component that the stage names."""
        result: Any = True
        for form, lanes in zip(self.forms, arguments, strict=True):
            if isinstance(form, Rows) and form.form is None and form.schema.present:
                result = result & lanes.pointer.load(lane + form.schema.present.start * LANES, bool)
        return result

    def of_lane(self, arguments: tuple[Any, ...], lane: Any) -> tuple[Any, ...]:
        pairs = zip(self.forms, arguments, strict=True)
        return tuple(each[lane] if isinstance(form, Rows) and form.form is None else each for form, each in pairs)
