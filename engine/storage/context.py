"""A private esper context. This is the only module that touches esper's globals.

esper has no public way to choose the next entity id, which a resumed run needs, nor to learn which
entities changed short of a pass over all of them. It also keeps every context alive until deleted, so a
context is registered with esper only while it is active, and is freed with its world.
"""

import itertools
import threading
from collections.abc import Callable
from typing import Any

import esper

_ESPER = vars(esper)
_LOCK = threading.RLock()  # esper has one current context for the whole process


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
        self.processors: list[esper.Processor] = []
        self._name = f"polhode-{id(self):x}"
        self._callers: list[str] = []
        self._state: tuple[Any, ...] = (
            *(itertools.count(1), self.members, self.entities, self.dead, {}, {}),
            *(self.processors, {}, False, {}, {}),
        )

    def __enter__(self) -> None:
        _LOCK.acquire()
        _ESPER["_context_map"].setdefault(self._name, self._state)
        self._callers.append(esper.current_world)
        esper.switch_world(self._name)

    def __exit__(self, *error: object) -> None:
        esper.switch_world(self._callers.pop())
        if not self._callers:
            self._state = _ESPER["_context_map"].pop(self._name)
        _LOCK.release()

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
