"""Turns a world's processors into the calls that make one tick."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import esper

World: TypeAlias = Any
"""The world is made of this module's classes, which only hand it on."""


class TickError(ValueError):
    """A tick could not be made. The world holds the state of the tick before."""

    def __init__(self, entity: int, tick: int, cause: str) -> None:
        super().__init__(entity, tick, cause)
        self.entity = entity
        """The body at fault."""
        self.tick = tick
        """The tick that could not be made, counted from 1."""
        self._cause = cause

    def __str__(self) -> str:
        kept = f"The state is that of tick {self.tick - 1}."
        return f"Stopped in tick {self.tick}: entity {self.entity} {self._cause}. {kept}"


class Batch(Protocol):
    """Neighbouring built-in systems, run together."""

    def stride(self, world: World, version: int) -> int:
        """How many ticks one call may make, if these systems are the whole tick. `version` is the settled table's."""

    def advance(self, world: World, ticks: int, checked: bool = False) -> None:
        """`checked` says that nothing has happened since `stride`."""


class BuiltIn(esper.Processor):
    """A system that can join its neighbours in one compiled call. Only its constructor and `process` are public."""

    label: str  # the call that made it, such as "physics(order=2)"
    order = 2
    goes_with_its_type = True  # so that `esper.remove_processor` takes both half kicks, or neither
    components: tuple[type, ...] = ()  # that its laws or its rule name
    laws: tuple[Any, ...] = ()  # the user's
    sources: tuple[object, ...] = ()  # the user's Python that it calls, which may hold state

    def described(self) -> dict[str, Any]:
        """What a snapshot keeps of it, to compare with the systems that it is loaded with."""
        raise NotImplementedError

    @staticmethod
    def fuse(systems: Sequence[Any]) -> Batch:
        raise NotImplementedError

    @staticmethod
    def potential(systems: Sequence[Any], world: World) -> float:
        """The potential energy of the laws that these systems hold."""
        raise NotImplementedError


class Observer(esper.Processor):
    """A system that only looks. It runs once, after the last tick of each `World.step`."""

    def remember(self, world: World) -> None:
        """`World.advance` is about to make the last tick of a frame."""


def caller(function: Callable[..., object]) -> Callable[[World], object]:
    """Call a user's function with what it asks for: the tick's length for `dt`, else the world."""
    parameters = inspect.signature(function).parameters.values()
    positional = [p for p in parameters if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    names = [
        p.name for p in itertools.takewhile(lambda p: p.default is p.empty or p.name in ("world", "dt"), positional)
    ]
    if len([name for name in names if name != "dt"]) > 1:
        raise ValueError(
            f"{name_of(function)} may take the world and dt, not ({', '.join(names)}). If it is a law, mark it @law."
        )
    if names and "dt" not in names:
        return function
    return lambda world: function(*(world.dt if name == "dt" else world for name in names))


def name_of(code: object) -> str:
    """A function's name, or the name of an object's class."""
    return str(getattr(code, "__qualname__", type(code).__qualname__)).rpartition("<locals>.")[2]


def _is_plain(processor: esper.Processor) -> bool:
    """Whether it is ours, and no subclass has changed what it does."""
    return isinstance(processor, BuiltIn) and type(processor).process.__module__.startswith("polhode.systems.")


class Schedule:
    """The processors in their order, with each run of built-in ones fused."""

    def __init__(self, processors: Sequence[esper.Processor]) -> None:
        self.observers = [caller(p.process) for p in processors if isinstance(p, Observer)]
        self.calls: list[Callable[[World], object]] = []
        self.whole: Batch | None = None  # set when no Python need run between the systems
        acting = [p for p in processors if not isinstance(p, Observer)]
        for plain, members in itertools.groupby(acting, lambda p: _is_plain(p)):
            group: list[Any] = list(members)
            if plain:
                batch = group[0].fuse(group)
                self.calls.append(lambda world, batch=batch: batch.advance(world, 1))  # type: ignore[misc]
                self.whole = batch if len(group) == len(acting) else None
            else:
                self.calls.extend(caller(p.process) for p in group)
