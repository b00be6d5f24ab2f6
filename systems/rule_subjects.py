"""What a rule runs on, and the arguments that it is given there.

A *subject* is a body that has the rule's components; or each joint or thruster of such a body, if it names one.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Component, Hinge, Noise, ReactionWheels, State, Thruster
from polhode.engine.internal import Column, Driven, noise, schema_of
from polhode.systems import joint_rules, rule_views
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.shapes import Fixed
from polhode.systems.loads.laws import Clock, state_of
from polhode.systems.loads.thrusters import ThrusterRow, Thrusters
from polhode.systems.runtime.islands import Ints
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Group, Items, Lane, Tile

# A row of `chosen` is these words; then for each body that the rule reads, its place and its entity.
BODY, ENTITY, ROW, OTHER, FREE, READ = range(6)


class Link(NamedTuple):
    """The field that holds the entity of a body whose State a rule reads."""

    component: int  # among the rule's
    column: Column


def links_of(name: str, parameters: Sequence[str], components: Sequence[type]) -> list[Link]:
    result = []
    for parameter in parameters:
        fields = [(k, schema_of(kind).columns.get(parameter)) for k, kind in enumerate(components)]
        if len(found := [Link(k, each) for k, each in fields if each and each.kind is int]) != 1:
            raise ValueError(
                f"The rule {name} takes the State of another body as {parameter}. So just one of its components needs "
                f"a field `{parameter}: int`, for that body's entity."
            )
        result += found
    return result


@dataclasses.dataclass(frozen=True)
class Arguments(Fixed):
    """Formulas that give a rule its arguments. `kinds` has a word for each, after the State."""

    kinds: tuple[str, ...]
    links: tuple[tuple[int, str], ...]

    def of_body(self, body: Lane, tile: Tile, entity: Any, stream: Any, components: Any) -> tuple[Any, ...]:
        """The components alone."""
        kinds, result = [kind for kind in self.kinds if kind in ("Noise", "ReactionWheels", "Component")], []
        for kind, view in zip(kinds, components, strict=True):
            if kind == "Noise":
                body.stream = noise.stream_of(view.seed, entity, tile.tick, stream)
            dressed = {"Noise": rule_views.NoiseView, "ReactionWheels": rule_views.WheelsView}.get(kind)
            result.append(dressed(view._pointer, view._lane, body) if dressed else view)
        return tuple(result)

    def of_chosen(
        self, lanes: Group[Lane], tile: Tile, clock: Clock, stream: Any, row: Grid, numbers: Grid, groups: Any
    ) -> tuple[Any, ...]:
        body, result = lanes[row[0, BODY]], list[Any]()
        components = self.of_body(body, tile, row[0, ENTITY], stream, [group[row[0, BODY]] for group in groups])
        plain, links = iter(components), enumerate(self.links)
        for kind in self.kinds:
            if kind == "State":
                k, (owner, name) = next(links)
                now = getattr(components[owner], name)
                rule_views.refuse(body, now != row[0, READ + 2 * k + 1], rule_views.RELINKED, now)
                result.append(state_of(lanes[row[0, READ + 2 * k]], tile, clock))
            elif kind == "Thruster":
                result.append(Items[Any](schema_of(ThrusterRow), numbers.pointer)[row[0, ROW]])
            elif kind in ("Hinge", "Slider"):
                ends = body, lanes[row[0, OTHER]], row[0, FREE] != 0
                result.append(joint_rules.joint_at(kind == "Hinge", numbers, row[0, ROW], *ends))
            else:
                result.append(next(plain))
        return tuple(result)


def arguments_of(named: Sequence[type], links: Sequence[Link]) -> Arguments:
    def word(kind: type) -> str:
        if issubclass(kind, Driven):
            return "Hinge" if issubclass(kind, Hinge) else "Slider"
        return kind.__name__ if kind in (Noise, ReactionWheels, State, Thruster) else Component.__name__

    return Arguments(tuple(map(word, named)), tuple((link.component, link.column.name) for link in links))


def slots_read(binding: Binding, components: Sequence[type], links: Sequence[Link]) -> Ints:
    """(links, slots): that of the body which each reads, or −1 if it is gone."""
    table, result = binding.table, np.full((len(links), binding.table.size), -1)
    for k, link in enumerate(links):
        for slot in np.flatnonzero(table.having_all(components)).tolist():
            entity = int(table.view(link.column)[0, slot])
            result[k, slot] = table.slots.get(entity, -1)
            if result[k, slot] < 0 and (
                entity in binding.store.context.entities or entity >= binding.store.context.next_entity
            ):
                raise ValueError(
                    f"Entity {table.entities[slot]} has {link.column.block.name}.{link.column.name} = {entity}, "
                    "which is no body. For none, set it to 0."
                )
    return result


def chosen(binding: Binding, subject: type | None, components: Sequence[type], links: Sequence[Link]) -> dict[str, Any]:
    """The subjects, group by group, with the numbers of the joints or the thrusters."""
    table, numbers = binding.table, np.zeros((0, 1))
    if subject is None:
        slots = table.in_order()
        entities, ends, fits = table.entities[slots], np.column_stack([slots, slots]), np.ones(len(slots), bool)
    elif subject is Thruster:
        thrusters = binding.once(Thrusters)
        entities, ends, numbers = thrusters.entities, np.column_stack([thrusters.slots] * 2), thrusters.rows
        fits = np.ones(len(ends), bool)
    else:
        (joints, numbers), ends = binding.store.joints.packed(), binding.joint_ends
        entities = np.array([entity for entity, _ in joints], np.int64)
        fits = np.array([isinstance(joint, subject) for _, joint in joints], bool)
    read = binding.once(slots_read, tuple(components), tuple(links))[:, ends[:, 0]]
    fits &= table.having_all(components)[ends[:, 0]] & (read >= 0).all(axis=0)
    groups, places = binding.groups.locate(np.column_stack([np.where(ends < 0, ends[:, :1], ends), *read])[fits])
    rows = [places[:, 0], entities[fits], np.flatnonzero(fits), places[:, 1], ends[fits, 1] >= 0]
    for k, slots in enumerate(read):
        rows += places[:, 2 + k], table.entities[slots[fits]]
    order = np.argsort(groups[:, 0], kind="stable")
    return {
        "bounds": np.searchsorted(groups[order, 0], np.arange(len(binding.groups.bounds))),
        "chosen": np.column_stack(rows).astype(np.int64)[order],
        "numbers": numbers,
    }
