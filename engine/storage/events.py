"""esper's events in a world. What is dispatched within it reaches its own handlers, and then the game's."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from types import MethodType
from typing import Any, NamedTuple

Outside = Callable[[], tuple[dict[str, Any], AbstractContextManager[None]]]
"""Gives the registry of whoever entered the world, and a way to be back in their context."""


def _reference(handler: Any, forget: Callable[[Any], None] | None = None) -> Any:
    return (weakref.WeakMethod if isinstance(handler, MethodType) else weakref.ref)(handler, forget)


class _Handlers(set[Any]):
    """esper forgets a freed handler in whichever registry is current then. So ours see to that themselves, and
    pass on the game's.
    """

    def __init__(self, name: str, outside: Outside) -> None:
        self._name, self._outside = name, outside

    def add(self, reference: Any) -> None:
        super().add(_reference(reference(), self.discard))

    def remove(self, reference: Any) -> None:
        if reference in self:
            return self.discard(reference)
        registry = self._outside()[0]
        with suppress(KeyError):
            registry[self._name].remove(reference)


class _Theirs(NamedTuple):
    """A handler of the game's, which must run in the game's context."""

    reference: Any
    context: AbstractContextManager[None]

    def __call__(self) -> Callable[..., None]:
        def handle(*arguments: Any) -> None:
            if (handler := self.reference()) is not None:
                with self.context:
                    handler(*arguments)

        return handle

    def __eq__(self, other: object) -> bool:  # for esper's remove_handler
        return bool(self.reference == other)


class Registry(dict[str, Any]):
    """In place of esper's map from an event's name to weak references to its handlers."""

    def __init__(self, outside: Outside) -> None:
        self._outside, self.private = outside, False  # a private world's events do not reach the game

    def __missing__(self, name: str) -> _Handlers:
        return self.setdefault(name, _Handlers(name, self._outside))  # type: ignore[no-any-return]

    def __setitem__(self, name: str, _: object) -> None:
        self.__missing__(name)

    def get(self, name: str, default: Any = None) -> list[Any]:
        registry, context = self._outside()
        theirs = () if self.private else list(registry.get(name, ()))
        return [*super().get(name, ()), *(_Theirs(each, context) for each in theirs)]


def handlers_in(registry: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The name and the function of each of a registry's own."""
    pairs = [(name, each()) for name, references in registry.items() for each in list(references)]
    return ((name, handler) for name, handler in pairs if handler is not None)


class Subscriptions:
    """The handlers that a copy of a world must have: its own, and any that its processors or components have set."""

    def __init__(self, own: dict[str, Any], games: dict[str, Any], memo: dict[int, Any]) -> None:
        """`memo` is that of the deep copy."""
        self._shared: list[tuple[str, Any]] = []
        self._copied: list[tuple[dict[str, Any] | None, str, Any, Any]] = []
        for registry in (own, games):
            for name, handler in handlers_in(registry):
                if isinstance(handler, MethodType) and (twin := memo.get(id(handler.__self__))) is not None:
                    self._copied.append((None if registry is own else games, name, handler.__func__, twin))
                elif registry is own:
                    self._shared.append((name, _reference(handler)))

    def renew(self, own: Registry, memo: dict[int, Any]) -> None:
        for name, reference in self._shared:
            if reference() is not None:
                own[name].add(reference)
        for games, name, function, owner in self._copied:
            handlers = own[name] if games is None or own.private else games.setdefault(name, set())
            handlers.add(_reference(MethodType(function, memo.get(id(owner), owner)), handlers.discard))


def unsubscribe(games: dict[str, Any], owners: list[object]) -> None:
    """Processors that a rewind has replaced must hear no more."""
    for name, handler in list(handlers_in(games)):
        if any(getattr(handler, "__self__", None) is owner for owner in owners):
            games[name].discard(_reference(handler))
