"""Keeps the column table in step with the esper entities."""

import copy
import gc
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import esper

from polhode.engine.algebra.elements import Bivector
from polhode.engine.columns.component import Component, Watched, is_built_in
from polhode.engine.columns.layout import DISSIPATED, LEDGER
from polhode.engine.columns.schema import Column, Schema, schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.contact import Collider
from polhode.engine.components.drive import Driven
from polhode.engine.components.joint import Joint
from polhode.engine.components.solver_settings import SolverSettings
from polhode.engine.storage import journeys, rules
from polhode.engine.storage.contacts import Contacts
from polhode.engine.storage.context import Context
from polhode.engine.storage.frame import Frame
from polhode.engine.storage.joints import Joints
from polhode.engine.storage.stats import Tallies

T = TypeVar("T")
_DEFAULTS = SolverSettings()
_PRESSED = schema_of(Collider)["last_force"], schema_of(Collider)["last_point"]


def by_kind(components: Iterable[object]) -> dict[Schema, Component]:
    return {schema_of(component): component for component in components if isinstance(component, Component)}


def check_together(components: dict[Schema, Component], batch: dict[Column, Any] | None = None, count: int = 0) -> None:
    """Refuse components that cannot be one body. `batch` holds arrays for `count` bodies, in place of their values."""
    holders = {column: component for kind, component in components.items() for column in kind.fields}
    for column, component in holders.items():
        shape = () if is_built_in(column.block.owner) else getattr(component._read(column), "shape", ())
        shape = shape[: len(shape) - len(column.shape)]
        if shape and (batch is None or shape != (count,)):
            wanted = "one value" if batch is None else f"one value, or one for each of the {count} bodies"
            raise ValueError(
                f"{type(component).__name__} {column.name} must be {wanted}, not a batch of shape {shape}."
            )
    given = batch or {}
    rules.check(components, lambda column: given[column] if column in given else holders[column]._read(column))


@contextmanager
def no_collection() -> Iterator[None]:
    """The collector would walk all the objects made so far, again and again, while very many are made."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Store:
    """All that a world holds: esper's record of its entities, their numbers, and the clock."""

    def __init__(self, dt: float) -> None:
        self.context = Context(lambda kind: issubclass(kind, Watched))
        self.table, self.statics = Table(), Table()  # no tick reads or writes the second
        self.joints = Joints(self.table, self.settled)
        self.contacts, self.tallies = Contacts(), Tallies()
        self.dt, self.tick = dt, 0
        self.phase = 0.0  # how far through the tick the torque functions are being asked
        self.stepping = self.asking = False
        self.frame = Frame()
        self.fineness = 1.0  # how many times as many substeps as usual it takes
        self.unadvised = True  # whether anything has changed that could be set wrongly for the tick
        self.overwritten: list[tuple[object, dict[str, Any]]] = []  # what rules set in this tick, with its old fields
        self._broken: list[Joint] = []  # in this step

    def settled(self) -> Table:
        """The columns, brought up to date with any plain esper calls."""
        if self.context.dead and not self.stepping:
            self._bury()
        if self.context.changed:
            self._sync()
        return self.table

    def read(self, entity: int, column: Column) -> Any:
        if (slot := self.table.slots.get(entity)) is not None:
            return self.table.read(slot, column)
        if column in _PRESSED:
            return self.contacts.pressing_on(entity, self.dt)[_PRESSED.index(column)]
        return self.statics.read(self.statics.slots[entity], column)

    def change(self, entity: int, column: Column, value: Any) -> None:
        if entity in self.table.slots:
            rules.change(self.table, entity, column, value)
        else:
            rules.change(self.statics, entity, column, value)
            self.statics.version += column.role != "look"
            self.table.version += column.role != "look"
        self.unadvised |= column.role == "setting" and column.kind is not Bivector

    def find(self, kind: type[T]) -> list[tuple[int, T]]:
        """The entities with a component of this type, by rising id."""
        return [(e, self.context.entities[e][kind]) for e in sorted(self.context.members.get(kind, ()))]

    def only(self, kind: type[T]) -> tuple[int, T] | None:
        """The entity and the component, for a type of which a world has at most one."""
        if len(found := self.find(kind)) > 1:
            raise ValueError(
                f"A world has one {kind.__name__}, but entities {found[0][0]} and {found[1][0]} each hold one."
            )
        return found[0] if found else None

    @property
    def solver_settings(self) -> SolverSettings:
        found = self.only(SolverSettings)
        return found[1] if found else _DEFAULTS

    def begin_step(self) -> None:
        self.contacts.begin(self.tick)
        if self.tallies.arrays:
            self.tallies.begin()

    def end_step(self) -> None:
        """Tell the user what the step met."""
        if self.tallies.arrays and self.tallies.has_troubles():
            self.tallies.warn(self.solver_settings)
        self.contacts.announce(self.context)
        while self._broken:
            with self.context:
                esper.dispatch_event("joint_broke", self._broken.pop(0))

    def ticks_without_events(self, ticks: int) -> int:
        """How many of these may be made in one go, before `after_ticks` is due."""
        if self.joints.held and self.joints.are_fragile():
            return min(ticks, 1)
        if journeys.are_under_way(self.table):
            return min(ticks, journeys.whole_ticks(self.table, self.tick * self.dt, self.dt))
        return ticks

    def after_ticks(self) -> None:
        if self.joints.held and self.joints.are_fragile():
            self._break_joints()
        if journeys.are_under_way(self.table):
            journeys.follow(self.table, self.tick * self.dt, self.dt)

    def _break_joints(self) -> None:
        """Delete those that the last tick overloaded. What their springs held is lost."""
        for entity, joint in self.joints.overloaded():
            if isinstance(joint, Driven) and self.table.has(LEDGER):
                self.table.view(DISSIPATED)[0, self.table.slots[joint.body]] += joint._spring_energy()
            self._delete(entity, joint)
            self._broken.append(joint)
        self.settled()

    def _bury(self) -> None:
        """Carry out esper's deferred deletions."""
        self.context.dead.intersection_update(self.context.entities)
        with self.context:
            esper.clear_dead_entities()

    def _sync(self) -> None:
        """Follow the esper calls made since the last time. The work is in proportion to those alone."""
        changed = self.context.changed
        self.table.version, self.unadvised = self.table.version + 1, True
        if self.joints.held:
            self._release_joints()
        wanted = {entity: by_kind(self._components(entity)) for entity in sorted(changed)}
        for entity, components in wanted.items():  # all first, so that a component can move between bodies
            self._release(self.table, entity, components, rules.is_body(components))
            self._release(
                self.statics, entity, components, rules.STATIC in components and not rules.is_body(components)
            )
        for entity, components in wanted.items():
            if rules.is_body(components) or rules.STATIC in components:
                try:
                    check_together(components)
                except ValueError as error:
                    raise ValueError(f"Entity {entity}: {error}") from None
                self._adopt(self.statics if rules.STATIC in components else self.table, entity, components)
        for entity in wanted:  # after the bodies, which they join
            try:
                self.joints.fasten(entity, self._components(entity))
            except ValueError as error:
                raise ValueError(f"Entity {entity}: {error}") from None
            changed.discard(entity)

    def _components(self, entity: int) -> Collection[Any]:
        return self.context.entities.get(entity, {}).values()

    def _release_joints(self) -> None:
        """A body that goes takes its joints along, and a joint its gears; and their entities too, unless those are
        bodies.
        """
        changed = self.context.changed
        for body in sorted(changed):
            if body in self.table.slots and not rules.is_body(by_kind(self._components(body))):
                for entity, joint in self.joints.on(body):
                    self._delete(entity, joint)
                self.joints.forget(body)
        for entity in sorted(changed):
            for joint in self.joints.held.get(entity, ()):
                if not any(joint is each for each in self._components(entity)):
                    for gear in self.joints.gears_on(joint):
                        self._delete(*gear)
        for entity in sorted(changed):
            self.joints.release(entity, self._components(entity))

    def _delete(self, entity: int, joint: object) -> None:
        held = self.context.entities.get(entity, {})
        for key in [key for key, component in held.items() if component is joint]:
            with self.context:
                if entity in self.table.slots or len(self.joints.held[entity]) > 1:
                    esper.remove_component(entity, key)
                else:
                    esper.delete_entity(entity, immediate=True)

    def _release(self, table: Table, entity: int, wanted: dict[Schema, Component], stays: bool) -> None:
        """Hand their values back to the components that have left an entity."""
        if (slot := table.slots.get(entity)) is None:
            return
        slots, table.version = slice(slot, slot + 1), table.version + 1
        for kind, owners in table.owners.items():
            owner = owners[slot]
            if owner is not None and not (stays and wanted.get(kind) is owner):
                owner._home, owners[slot] = owner._values(), None
                table.having(kind)[slot] = False
                for column in kind.fields:
                    table.write(slots, column, None)
                table.keep(slots, kind)
        if not stays:
            table.remove(entity)

    def _adopt(self, table: Table, entity: int, wanted: dict[Schema, Component]) -> None:
        """Move the values of an entity's new components into its slot."""
        slot = table.slots[entity] if entity in table.slots else table.append([entity]).start
        held, new = self.context.entities[entity], []
        for key, component in held.items():
            if isinstance(component, Component) and table.owners_of(schema_of(component))[slot] is not component:
                if isinstance(component._home, Store):  # already on another body: this one gets a copy
                    held[key] = component = copy.copy(component)
                    with self.context:
                        esper.clear_cache()
                new.append(component)
        self._fill(table, slice(slot, slot + 1), new, wanted, {})
        for component in new:
            self.attach(table, component, entity)

    def attach(self, table: Table, component: Component, entity: int) -> None:
        """Make a component the view of numbers that are already in the table."""
        component._home, component._entity = self, entity
        table.owners_of(schema_of(component))[table.slots[entity]] = component

    def _fill(
        self, table: Table, slots: slice, new: Sequence[Component], kinds: Collection[Schema], batch: dict[Column, Any]
    ) -> None:
        for kind, component in by_kind(new).items():
            table.require(kind)
            table.having(kind)[slots] = True
            for column in kind.fields:
                table.write(slots, column, batch[column] if column in batch else component._read(column))
        rules.start(table, slots, kinds, by_kind(new))
        for kind in by_kind(new):
            table.keep(slots, kind)

    def add_batch(self, count: int, templates: Sequence[object], batch: dict[Column, Any]) -> list[int]:
        """Make `count` bodies, each with its own copy of the template components."""
        stored = by_kind(templates)
        check_together(stored, batch, count)
        if not count:
            return []
        first, self.unadvised = self.context.next_entity, True
        entities = list(range(first, first + count))
        with no_collection():
            copies = [
                [t] * count if isinstance(t, Watched) else [copy.deepcopy(t) for _ in entities]
                for t in templates
                if not isinstance(t, Component)
            ]
            self.context.next_entity = first + count
            slots = self.table.append(entities)
            self._fill(self.table, slots, list(stored.values()), stored, batch)
            for template in stored.values():
                self.add_views(self.table, type(template), entities)
            for components in copies:
                self.context.insert(type(components[0]), entities, components)
        return entities

    def add_views(self, table: Table, kind: type[Component], entities: list[int]) -> None:
        """Give entities the components for numbers that are already in the table."""
        owners = table.owners_of(schema_of(kind))
        with no_collection():
            views = [kind._view(self, entity) for entity in entities]
            for entity, view in zip(entities, views, strict=True):
                owners[table.slots[entity]] = view
            self.context.insert(kind, entities, views)
