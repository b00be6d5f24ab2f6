"""A stage: a function over a tile, compiled and cached by itself. A tick is a list of calls of stages."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import FunctionType
from typing import Any, cast

from polhode.engine import Component
from polhode.engine.internal import Record, Schema, resolved_annotations, schema_of
from polhode.systems.compiler.capture import is_ours
from polhode.systems.compiler.entry import Entry, make_ready
from polhode.systems.compiler.settings import INTERPRETED
from polhode.systems.compiler.signature import Signature
from polhode.systems.runtime.arguments import Offsets, Rows, Unpacker, form_of
from polhode.systems.runtime.tile import Group, Lanes, Tile

_Function = Callable[[int, int, int, int, int, int], None]
_SIGNATURE = Signature((int,) * 6, packed=False)

_PLAIN, _KEPT = frozenset((int, float, bool, type(None))), 64

interpreted: dict[int, _Function] = {}
"""The entry points as plain Python, by the addresses that stand for them."""


def _over_a_tile(function: Callable[..., None], arguments: Unpacker) -> _Function:
    def over_tile(words: int, work: int, size: int, first: int, group: int, tick: int) -> None:
        function(*arguments(words, work, size, first, group, tick))

    def over_bodies(words: int, work: int, size: int, first: int, group: int, tick: int) -> None:
        given = arguments(words, work, size, first, group, tick)
        for lane in range(size):
            if arguments.has_all(given, lane):
                function(*arguments.of_lane(given, lane))

    entry = over_bodies if any(isinstance(form, Rows) and not form.form for form in arguments.forms) else over_tile
    entry.__name__ = function.__name__
    return entry


class Stage:
    """What the function takes says what it runs on:

    - A record or a component: one body's. It runs for each body that has all those components.
    - `Lanes[…]`, `Group[…]`, `Tile`: every body's, in one tile or in one group of them. It runs once.
    - Anything else is given by name when the stage is called: numbers, elements, arrays and tuples of them.

    To stop the tick, it sets a body's `fault` to the number of one of its `faults`, from 1. `cost` is its time
    for a body, in tens of nanoseconds. `users` is the law or rule that it is made from. A body's `axes` and
    `center` are fetched only if some stage has `own_axes`.
    """

    def __init__(
        self,
        function: Callable[..., None],
        faults: Sequence[str] = (),
        cost: float = 0.2,
        users: Any = None,
        own_axes: bool = False,
    ) -> None:
        self.function, self.faults, self.cost, self.users = function, faults, cost, users
        self.own_axes = own_axes
        self._entries: dict[tuple[Any, ...], Entry] = {}
        self._calls: dict[str, Call] = {}

    @property
    def name(self) -> str:
        return str((self.users or self.function).__name__)

    @cached_property
    def _parameters(self) -> dict[str, Any]:
        """Each one's value, or None for those that are given by name."""
        kinds, result = resolved_annotations(self.function, self.function.__globals__), dict[str, Any]()
        for name, each in inspect.signature(self.function).parameters.items():
            kind, form = kinds[name], typing.get_origin(kinds[name])
            if form in (Lanes, Group):
                result[name] = Rows(schema_of(typing.get_args(kind)[0]), form)
            elif isinstance(kind, type) and issubclass(kind, Record | Component):
                result[name] = Rows(schema_of(kind))
            elif each.kind is not each.VAR_POSITIONAL:
                result[name] = Tile if kind is Tile else None
        return result

    def __call__(self, *more: Rows, **given: Any) -> Call:
        """A call with nothing but numbers is kept, since most are the same after a spawn as before it."""
        if more or not _PLAIN.issuperset(map(type, given.values())):
            return self._call(more, given)
        if (call := self._calls.get(key := repr(given))) is None:
            if len(self._calls) == _KEPT:
                self._calls.clear()
            call = self._calls[key] = self._call(more, given)
        return call

    def _call(self, more: tuple[Rows, ...], given: dict[str, Any]) -> Call:
        return Call(self, (*[given[k] if v is None else given.get(k, v) for k, v in self._parameters.items()], *more))

    def entry(self, forms: tuple[Any, ...]) -> Entry:
        """For arguments of these forms."""
        if (entry := self._entries.get(forms)) is None:
            function = cast(FunctionType, _over_a_tile(self.function, Unpacker(forms)))
            entry = self._entries[forms] = Entry(function, _SIGNATURE, None if is_ours(self.users) else self.users)
        return entry


def stage(function: Callable[..., None]) -> Stage:
    return Stage(function)


def stage_with(
    *, faults: Sequence[str] = (), cost: float = 0.2, own_axes: bool = False
) -> Callable[[Callable[..., None]], Stage]:
    return lambda function: Stage(function, faults, cost, own_axes=own_axes)


@dataclass
class Call:
    """A stage with its arguments. With a `period`, in ticks, it runs only when the tick plus `lead` reaches one."""

    stage: Stage
    arguments: tuple[Any, ...]
    period: float = 1.0
    lead: int = 0
    afterward: Callable[[bool], None] | None = None  # is told, each time that its program has run, if that went well
    rows: list[Rows] = field(init=False)
    components: list[Schema] = field(init=False)  # that a body must have, for a stage that runs on each body

    def __post_init__(self) -> None:
        self.rows = [each for each in self.arguments if type(each) is Rows]
        self.components = [each.schema for each in self.rows if each.form is None and each.schema.present]

    @cached_property
    def records(self) -> list[Schema]:
        reached = [c.block for each in self.arguments if type(each) is Offsets for c in each.columns]
        return [each.schema for each in self.rows] + reached

    @property
    def forms(self) -> tuple[Any, ...]:
        return tuple(map(form_of, self.arguments))

    @cached_property
    def entry(self) -> Entry:
        return self.stage.entry(self.forms)


def addresses_of(calls: Sequence[Call]) -> list[int]:
    """Of their machine code, which is compiled now if there is none."""
    entries = [call.entry for call in calls]
    addresses = list(map(id, entries)) if INTERPRETED else make_ready(entries)
    interpreted.update(zip(addresses, (entry.capture.function for entry in entries), strict=True))
    return addresses
