"""Loops that take `Items` eight abreast."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from polhode.engine.internal import Record, schema_of
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.packs import in_each_lane
from polhode.systems.compiler.symbols import WIDTH
from polhode.systems.runtime.tile import Items, view_of


class Word(Record):
    value: float


class Pack(NamedTuple):
    """Eight items that are kept word by word, in the room that they would take end to end."""

    view: type
    pointer: Pointer


def pack_of(items: Items[Any], number: int) -> Pack:
    return Pack(view_of(items.schema, "item"), items.after(WIDTH * number).pointer)


def words_of(items: Items[Any], index: int, field: str) -> Pack:
    """The eight words of an item from this field on, as a pack of `Word`s."""
    return Pack(view_of(schema_of(Word), "item"), items.after(index).pointer.moved(items.schema[field].start))


def _pointers(records: Any) -> Any:
    if isinstance(records, Pack):
        return records.pointer
    return [item._pointer.moved(item._lane) for item in records]


def abreast(step: Callable[..., Any], *records: Pack | Sequence[Any], soon: Sequence[Sequence[Any]] = ()) -> list[Any]:
    """`step`, a formula, on the items of each lane. Each of `records` is a pack, or eight items. What it uses of them
    is prefetched from those that it will `soon` be given.
    """
    views = [each.view if isinstance(each, Pack) else type(each[0]) for each in records]

    def on_views(*pointers: Pointer) -> Any:
        return step(*(view(pointer, 0) for view, pointer in zip(views, pointers, strict=True)))

    return in_each_lane(on_views, list(map(_pointers, records)), list(map(_pointers, soon)))


@formula
def _eight(start: int, following: int, step: Any, records_of: Any, source: Any, given: Any, terms: Any) -> None:
    now, soon = (
        list(zip(*(records_of(source, first + lane) for lane in range(WIDTH)), strict=True))
        for first in (start, following)
    )
    values = abreast(lambda *items: step(*items, *given), *now, soon=soon)
    for lane, value in enumerate(() if terms is None else values):
        terms[start + lane].value = value


@formula
def _one(k: int, step: Any, records_of: Any, source: Any, given: Any, terms: Any) -> None:
    value = step(*records_of(source, k), *given)
    if terms is not None:
        terms[k].value = value


def for_each(count: int, step: Any, records_of: Any, source: Any, given: Any, terms: Any) -> None:
    """`step(*records_of(source, k), *given)` for k up to `count`. Both must be formulas, and no turn may depend on
    another. What each returns goes in `terms`, unless that is None.
    """
    for start in range(0, count & -WIDTH, WIDTH):
        _eight(start, min(start + WIDTH, count - WIDTH), step, records_of, source, given, terms)
    for k in range(count & -WIDTH, count):
        _one(k, step, records_of, source, given, terms)


def total(terms: Items[Word], count: int) -> float:
    result = 0.0
    for k in range(count):
        result += terms[k].value
    return result
