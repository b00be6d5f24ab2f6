"""Sorts a world's joints into mechanisms, and plans the solve of each. A *mechanism* is the bodies that joints, gears
and stiff springs hold together. All orders follow entity ids, so the order of storage changes no bit.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Gear, Pivot
from polhode.engine.internal import linkage, linkage_of, schema_of
from polhode.systems.runtime.islands import Groups, islands_of
from polhode.systems.runtime.system import Binding
from polhode.systems.solver import stiff_springs
from polhode.systems.solver.elimination import HUB_ROW, PIVOT_ROW, SPRING_ROWS, Edge, Plan, pattern_of


class _Row(NamedTuple):
    row: int
    entity: int
    first: int  # slots, with −1 for the fixed world
    second: int
    kind: float
    part: int = 0  # how many rows of its joint come before it
    mate: int = 0  # how many rows further on that is
    follows: bool = False


def _joint_rows(binding: Binding) -> Iterator[_Row]:
    joints, ends = binding.store.joints.packed()[0], binding.joint_ends.tolist()
    whole, start, geared = {id(joint) for _, joint in binding.store.joints.whole()}, 0, False
    kinds = [linkage_of(joint).kind for _, joint in joints]
    for row, ((entity, joint), (first, second), kind) in enumerate(zip(joints, ends, kinds, strict=True)):
        if id(joint) in whole:
            start, geared = row, isinstance(joint, Gear)
        mate = 0
        if geared:
            mate = 1 if row == start else -1
        elif kind == linkage.TURN:  # a ball's last three rows
            mate = 1 if kinds[row + 1 : row + 2] == [kind] else -2
        yield _Row(row, entity, first, second, kind, row - start, mate, geared and row > start)


def _rows_by_body(binding: Binding) -> dict[int, list[tuple[int, _Row]]]:
    """By the slot of the first body, each with its place in the order of them all."""
    ends = binding.once(stiff_springs.rows_of)[0]
    springs = (
        _Row(SPRING_ROWS - k, 0, first, second, linkage.SPRING, part) for k, (first, second, part) in enumerate(ends)
    )
    rows: dict[int, list[tuple[int, _Row]]] = {}
    for place, row in enumerate((*_joint_rows(binding), *springs)):
        rows.setdefault(row.first, []).append((place, row))
    return rows


def _has_cycle(ends: list[tuple[int, int]]) -> bool:
    found = islands_of(np.array(ends, np.int64).reshape(-1, 2))
    return len(ends) > sum(map(len, found)) - len(found)


def _dependence(rows: list[_Row]) -> tuple[bool, bool]:
    """Whether rigid joints form a loop; and whether any row may depend on others, for that reason or another."""
    rigid = [(row.first, row.second) for row in rows if row.kind < linkage.ROPE]
    yielding = [(row.first, row.second) for row in rows if linkage.ROPE <= row.kind <= linkage.SHIFT]
    crowded = any(row.follows or row.part > 3 for row in rows)  # a gear; or a ball with both limits and friction
    return _has_cycle(rigid), crowded or _has_cycle(rigid + yielding)


def _tables(rows: list[_Row], slots: list[int]) -> list[list[Any]]:
    """A mechanism's joints, blocks, shares and updates."""
    local = {slot: k for k, slot in enumerate(slots)} | {-1: len(slots)}
    edges = (Edge(local[r.first], local[r.second], j - r.part, j - r.follows) for j, r in enumerate(rows))
    pattern = pattern_of(tuple(edges), len(slots))
    rows = rows + [_Row(HUB_ROW, 0, -1, -1, linkage.WELD)] * (len(pattern.edges) - len(rows))
    rank = {j: k for k, j in enumerate(pattern.order)}
    joints = [
        (*rows[j][:2], *pattern.edges[j][:2], *ranges, *copies, rank[j + rows[j].mate], rows[j].follows)
        for j, ranges, copies in zip(pattern.order, pattern.ranges, pattern.copies, strict=True)
    ]
    return [joints, pattern.blocks, pattern.shares, pattern.updates]


def plan_of(binding: Binding, dealt: Groups) -> Plan:
    table, held_by = binding.table, _rows_by_body(binding)
    entities, pivoted = table.entities.tolist(), table.having(schema_of(Pivot)).tolist()
    groups, places = (each.tolist() for each in dealt.locate(np.arange(table.size)))
    ties = np.concatenate([binding.mechanism_ties, np.column_stack([np.flatnonzero(binding.tied)] * 2)])
    found = [sorted(island, key=entities.__getitem__) for island in islands_of(ties)]
    found.sort(key=lambda slots: (groups[slots[0]], entities[slots[0]]))
    tables: list[list[Any]] = [[], [], [], [], []]
    mechanisms = []
    for slots in found:
        rows = [row for _, row in sorted(each for slot in slots for each in held_by.get(slot, ()))]
        rows += [_Row(PIVOT_ROW, 0, slot, -1, linkage.PIVOT) for slot in slots if pivoted[slot]]
        added = [[places[slot] for slot in slots], *_tables(rows, slots)]
        mechanisms.append((*map(len, tables), len(slots), len(added[1]), *_dependence(rows), entities[slots[0]]))
        for each, more in zip(tables, added, strict=True):
            each += more
    mechanisms.append((*map(len, tables), 0, 0, False, False, 0))
    bounds = np.searchsorted([groups[slots[0]] for slots in found], np.arange(len(dealt.bounds)))
    return Plan(bounds, *(np.array(each, np.int64) for each in (mechanisms, *tables)))
