"""Keeps the column table in step with the esper entities."""

import copy
import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import esper

from polhode.engine.components.stored import Stored, Watched
from polhode.engine.storage import layout, rules
from polhode.engine.storage.context import Context
from polhode.engine.storage.table import Table

T = TypeVar("T")


def by_kind(components: Iterable[object]) -> dict[int, Stored]:
    return {component._KIND: component for component in components if isinstance(component, Stored)}


def check_together(components: dict[int, Stored], batch: dict[int, Any] | None = None) -> None:
    """Refuse components that cannot be one body. `batch` holds arrays that stand in for their values."""
    holders = {column: component for component in components.values() for column in component._COLUMNS}
    given = batch or {}
    rules.check(sum(components), lambda column: given[column] if column in given else holders[column]._read(column))


@contextmanager
def _no_collection() -> Iterator[None]:
    """The collector would walk all the objects made so far, again and again, while a million are made."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Store:
    """A world's entities: esper's record of them, and their numbers."""

    def __init__(self) -> None:
        self.context = Context(lambda kind: issubclass(kind, Watched))
        self.table = Table()

    def find(self, kind: type[T]) -> list[tuple[int, T]]:
        """The entities with a component of this type, by rising id."""
        return [(e, self.context.entities[e][kind]) for e in sorted(self.context.members.get(kind, ()))]

    def bury(self) -> None:
        """Carry out esper's deferred deletions."""
        self.context.dead.intersection_update(self.context.entities)
        with self.context:
            esper.clear_dead_entities()

    def sync(self) -> None:
        """Follow the esper calls made since the last time. The work is in proportion to those alone."""
        changed = self.context.changed
        if not changed:
            return
        self.table.version += 1
        wanted = {entity: by_kind(self.context.entities.get(entity, {}).values()) for entity in sorted(changed)}
        for entity, components in wanted.items():  # all first, so that a component can move between bodies
            self._release(entity, components)
        for entity, components in wanted.items():
            if sum(components) & layout.BODY:
                try:
                    check_together(components)
                except ValueError as error:
                    raise ValueError(f"Entity {entity}: {error}") from None
                self._adopt(entity, components)
            changed.discard(entity)

    def _release(self, entity: int, wanted: dict[int, Stored]) -> None:
        """Hand their values back to the components that have left an entity."""
        table, slot = self.table, self.table.slots.get(entity)
        if slot is None:
            return
        is_body = sum(wanted) & layout.BODY
        for kind, owners in table.owners.items():
            owner = owners[slot]
            if owner is not None and not (is_body and wanted.get(kind) is owner):
                owner._home, owners[slot] = owner._values(), None
                table.view(layout.KINDS)[0, slot] -= kind
                for column in owner._COLUMNS:
                    table.write(slice(slot, slot + 1), column, None)
                    table.keep(slice(slot, slot + 1), column)
        if not is_body:
            table.remove(entity)

    def _adopt(self, entity: int, wanted: dict[int, Stored]) -> None:
        """Move the values of an entity's new components into its slot."""
        table = self.table
        slot = table.slots[entity] if entity in table.slots else table.append([entity]).start
        held, new = self.context.entities[entity], []
        for key, component in held.items():
            if isinstance(component, Stored) and table.owners_of(component._KIND)[slot] is not component:
                if isinstance(component._home, Table):  # already on another body: this one gets a copy
                    held[key] = component = copy.copy(component)
                    with self.context:
                        esper.clear_cache()
                new.append(component)
        self._fill(slice(slot, slot + 1), new, sum(wanted), {})
        for component in new:
            component._home, component._entity = table, entity
            table.owners_of(component._KIND)[slot] = component

    def _fill(self, slots: slice, new: Sequence[Stored], kinds: int, batch: dict[int, Any]) -> None:
        table = self.table
        table.require(kinds)
        table.write(slots, layout.KINDS, kinds)
        values = {column: value for component in new for column, value in component._values().items()} | batch
        for column, value in values.items():
            table.write(slots, column, value)
        rules.start(table, slots, kinds, sum(component._KIND for component in new))
        for column in values:
            table.keep(slots, column)

    def add_batch(self, count: int, templates: Sequence[object], batch: dict[int, Any]) -> list[int]:
        """Make `count` bodies, each with its own copy of the template components."""
        stored = by_kind(templates)
        check_together(stored, batch)
        if not count:
            return []
        first = self.context.next_entity
        entities = list(range(first, first + count))
        with _no_collection():
            copies = [
                [t] * count if isinstance(t, Watched) else [copy.deepcopy(t) for _ in entities]
                for t in templates
                if not isinstance(t, Stored)
            ]
            self.context.next_entity = first + count
            slots = self.table.append(entities)
            self._fill(slots, list(stored.values()), sum(stored), batch)
            for template in stored.values():
                self.add_views(type(template), entities)
            for components in copies:
                self.context.insert(type(components[0]), entities, components)
        return entities

    def add_views(self, kind: type[Stored], entities: list[int]) -> None:
        """Give entities the components for numbers that are already in the table."""
        table, owners = self.table, self.table.owners_of(kind._KIND)
        with _no_collection():
            views = [kind._view(table, entity) for entity in entities]
            for entity, view in zip(entities, views, strict=True):
                owners[table.slots[entity]] = view
            self.context.insert(kind, entities, views)
