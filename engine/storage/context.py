"""A private esper context. This is the only module that touches esper's globals.

esper has no public way to choose the next entity id, which a resumed run needs, nor to learn which
entities changed short of a pass over all of them. It also keeps every context alive until deleted, so a
context is registered with esper only while it is active, and is freed with its world.
"""

import itertools
import os
import threading
from collections.abc import Callable
from typing import Any

import esper

from polhode.engine.storage.events import Registry

_ESPER = vars(esper)
_LOCK = threading.RLock()  # esper has one current context for the whole process
_entered: list[tuple["Context", int]] = []  # those that are active, from the outermost, and their thread


def _after_fork() -> None:
    """A thread that was within a world does not exist in the child, so it will never leave."""
    global _LOCK
    if not _entered or _entered[0][1] != threading.get_ident():
        _LOCK = threading.RLock()
        while _entered:
            _LOCK.acquire()
            _entered[-1][0].__exit__()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class _Processors(list[Any]):
    """`version` changes whenever esper adds or removes one."""

    version = 0

    def append(self, processor: Any) -> None:
        self.version += 1
        super().append(processor)

    def remove(self, processor: Any) -> None:
        """By identity, since equal processors are not the same. esper knows only the last of each type, but the
        parts of `physics()` that have one type go together.
        """
        self.version += 1
        together = getattr(processor, "goes_with_its_type", False)
        self[:] = [p for p in self if p is not processor and not (together and type(p) is type(processor))]


class _Back:
    """Puts esper in another context for a while."""

    def __init__(self, name: str) -> None:
        self._name, self._left = name, list[str]()

    def __enter__(self) -> None:
        self._left.append(esper.current_world)
        esper.switch_world(self._name)

    def __exit__(self, *error: object) -> None:
        esper.switch_world(self._left.pop())


class _Members(set[int]):
    """The entities that have a component type. It notes each that esper adds, replaces or removes."""

    changed: set[int]

    def add(self, entity: int) -> None:
        self.changed.add(entity)
        super().add(entity)

    def discard(self, entity: Any) -> None:
        self.changed.add(entity)
        super().discard(entity)


class _Index(dict[type, set[int]]):
    """esper's map from component type to entities, with the watched types' sets replaced."""

    def __init__(self, changed: set[int], watched: Callable[[type], bool]) -> None:
        self._changed, self._watched = changed, watched

    def __setitem__(self, kind: type, members: set[int]) -> None:
        if self._watched(kind):
            members = _Members(members)
            members.changed = self._changed
        super().__setitem__(kind, members)

    def clear(self) -> None:
        self._changed.update(*self.values())
        super().clear()


class Context:
    """While entered, plain esper calls act on this context. Leaving puts the caller's back."""

    def __init__(self, watched: Callable[[type], bool]) -> None:
        self.changed: set[int] = set()
        self.members = _Index(self.changed, watched)
        self.entities: dict[int, dict[type, Any]] = {}
        self.dead: set[int] = set()
        self.processors = _Processors()
        self.events = Registry(self.outside)
        self._name = f"polhode-{id(self):x}"
        self._callers: list[str] = []
        self._state: tuple[Any, ...] = (
            *(itertools.count(1), self.members, self.entities, self.dead, {}, {}),
            *(self.processors, {}, False, {}, self.events),
        )

    def __enter__(self) -> None:
        _LOCK.acquire()
        _ESPER["_context_map"].setdefault(self._name, self._state)
        self._callers.append(esper.current_world)
        _entered.append((self, threading.get_ident()))
        esper.switch_world(self._name)

    def __exit__(self, *error: object) -> None:
        _entered.pop()
        esper.switch_world(self._callers.pop())
        if not self._callers:
            self._state = _ESPER["_context_map"].pop(self._name)
        _LOCK.release()

    def outside(self) -> tuple[dict[str, Any], _Back]:
        """The event registry of the context that this one was entered from, or would be, and the way back to it."""
        with self:
            name = self._callers[0]
            return _ESPER["_context_map"][name][-1], _Back(name)

    @property
    def next_entity(self) -> int:
        with self:
            entity: int = next(_ESPER["_entity_count"])
            self.next_entity = entity
        return entity

    @next_entity.setter
    def next_entity(self, entity: int) -> None:
        with self:
            _ESPER["_entity_count"] = itertools.count(entity)

    def insert(self, kind: type, entities: list[int], components: list[Any]) -> None:
        """Give one component each to many entities, making those that are new. Nothing is noted as changed."""
        if not entities:
            return
        for entity, component in zip(entities, components, strict=True):
            self.entities.setdefault(entity, {})[kind] = component
        if kind not in self.members:
            self.members[kind] = set()
        self.members[kind].update(entities)
        with self:
            esper.clear_cache()
