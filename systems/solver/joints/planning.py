"""Sorts a world's joints into mechanisms, and plans the solve of each. A *mechanism* is the bodies that joints, gears
and stiff springs hold together. All orders follow entity ids, so the order of storage changes no bit.

A plan is kept while bodies come and go, and a mechanism's pattern while other joints do.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from polhode.engine import Gear, Pivot
from polhode.engine.internal import Store, linkage, linkage_of, schema_of
from polhode.systems.runtime.islands import Groups, Ints, islands_of
from polhode.systems.runtime.system import Binding
from polhode.systems.solver.joints import stiff_springs
from polhode.systems.solver.joints.elimination import HUB_ROW, PIVOT_ROW, SPRING_ROWS, Edge, Plan, pattern_of


class _Row(NamedTuple):
    row: int
    entity: int
    first: int  # entities, with 0 for the fixed world
    second: int
    kind: float
    part: int = 0  # how many rows of its joint come before it
    mate: int = 0  # how many rows further on that is
    follows: bool = False


def _joint_rows(binding: Binding) -> Iterator[_Row]:
    joints = binding.store.joints.packed()[0]
    whole, start, geared = {id(joint) for _, joint in binding.store.joints.whole()}, 0, False
    kinds = [linkage_of(joint).kind for _, joint in joints]
    for row, ((entity, joint), kind) in enumerate(zip(joints, kinds, strict=True)):
        if id(joint) in whole:
            start, geared = row, isinstance(joint, Gear)
        mate = 0
        if geared:
            mate = 1 if row == start else -1
        elif kind == linkage.TURN:  # a ball's last three rows
            mate = 1 if kinds[row + 1 : row + 2] == [kind] else -2
        yield _Row(row, entity, joint.body, joint.other or 0, kind, row - start, mate, geared and row > start)


def _other_rows(binding: Binding) -> list[_Row]:
    """Those of the stiff springs and the pivots."""
    table, ends = binding.table, binding.once(stiff_springs.rows_of)[0]
    rows = [
        _Row(SPRING_ROWS - k, 0, int(table.entities[a]), int(table.entities[b]) if b >= 0 else 0, linkage.SPRING, part)
        for k, (a, b, part) in enumerate(ends)
    ]
    pivoted = table.entities[: table.size][table.having(schema_of(Pivot)) & binding.tied]
    return rows + [_Row(PIVOT_ROW, 0, entity, 0, linkage.PIVOT) for entity in sorted(pivoted.tolist())]


def _has_cycle(ends: list[tuple[int, int]]) -> bool:
    found = islands_of(np.array(ends, np.int64).reshape(-1, 2))
    return len(ends) > sum(map(len, found)) - len(found)


def _dependence(rows: list[_Row]) -> tuple[bool, bool]:
    """Whether rigid joints form a loop; and whether any row may depend on others, for that reason or another."""
    rigid = [(row.first, row.second) for row in rows if row.kind < linkage.ROPE]
    yielding = [(row.first, row.second) for row in rows if linkage.ROPE <= row.kind <= linkage.SHIFT]
    crowded = any(row.follows or row.part > 3 for row in rows)  # a gear; or a ball with both limits and friction
    return _has_cycle(rigid), crowded or _has_cycle(rigid + yielding)


class _Form(NamedTuple):
    """What mechanisms that are built alike have in common."""

    order: list[int]  # of the rows. Those past the given ones are the welds within hubs.
    joints: list[Any]  # their columns after the row and the entity
    tables: tuple[list[Any], ...]  # the blocks, the shares and the updates
    dependence: tuple[bool, bool]


@lru_cache(maxsize=256)
def _form_of(given: tuple[tuple[Any, ...], ...], size: int) -> _Form:
    """From the last six fields of each row, with the bodies numbered from 0 and the fixed world after the last."""
    rows = [_Row(0, 0, *each) for each in given]
    pattern = pattern_of([Edge(r.first, r.second, j - r.part, j - r.follows) for j, r in enumerate(rows)], size)
    rank, welds = {j: k for k, j in enumerate(pattern.order)}, [_Row(0, 0, 0, 0, linkage.WELD)] * len(pattern.edges)
    every = rows + welds
    joints = [
        (*pattern.edges[j][:2], *ranges, *copies, rank[j + every[j].mate], every[j].follows)
        for j, ranges, copies in zip(pattern.order, pattern.ranges, pattern.copies, strict=True)
    ]
    return _Form(pattern.order, joints, (pattern.blocks, pattern.shares, pattern.updates), _dependence(rows))


def _mechanisms(rows: list[_Row]) -> list[tuple[list[int], list[_Row]]]:
    """Each one's bodies and rows, by its first entity."""
    ties = [(row.first, row.second or row.first) for row in rows]
    ties += [(rows[k - 1].first, row.first) for k, row in enumerate(rows) if row.follows]
    found = [(island, list[_Row]()) for island in sorted(map(sorted, islands_of(np.array(ties).reshape(-1, 2))))]
    held = {entity: own for island, own in found for entity in island}
    for row in rows:
        held[row.first].append(row)
    return found


def _planned(found: list[tuple[list[int], list[_Row]]]) -> Plan:
    """Its members are entities, and it has no bounds."""
    tables: list[list[Any]] = [[], [], [], [], []]
    mechanisms = []
    for entities, rows in found:
        local = {entity: k for k, entity in enumerate((*entities, 0))}
        form = _form_of(tuple([(local[row.first], local[row.second], *row[4:]) for row in rows]), len(entities))
        joints = [
            (*(rows[j][:2] if j < len(rows) else (HUB_ROW, 0)), *rest)
            for j, rest in zip(form.order, form.joints, strict=True)
        ]
        mechanisms.append((*map(len, tables), len(entities), len(joints), *form.dependence, entities[0]))
        added: list[list[Any]] = [entities, joints, *form.tables]
        for each, more in zip(tables, added, strict=True):
            each += more
    mechanisms.append((*map(len, tables), 0, 0, False, False, 0))
    return Plan(None, *(np.array(each, np.int64) for each in (mechanisms, *tables)))


class _Kept(NamedTuple):
    numbers: Any  # the joints' array, which is another whenever they are
    others: list[_Row]
    mechanisms: list[tuple[list[int], list[_Row]]]
    plans: dict[bytes, Plan]  # by the order of the mechanisms


_KEPT = WeakKeyDictionary[Store, _Kept]()


def plan_of(binding: Binding, dealt: Groups) -> Plan:
    store, numbers, others = binding.store, binding.store.joints.packed()[1], _other_rows(binding)
    if (kept := _KEPT.get(store)) is None or kept.numbers is not numbers or kept.others != others:
        kept = _KEPT[store] = _Kept(numbers, others, _mechanisms([*_joint_rows(binding), *others]), {})

    def located(entities: Any) -> tuple[Ints, Ints]:
        return dealt.locate(np.array([store.table.slots[entity] for entity in entities], np.int64))

    groups = located(entities[0] for entities, _ in kept.mechanisms)[0]
    order = np.argsort(groups, kind="stable")
    if (plan := kept.plans.get(order.tobytes())) is None:
        kept.plans.clear()
        plan = kept.plans[order.tobytes()] = _planned([kept.mechanisms[k] for k in order.tolist()])
    bounds = np.searchsorted(groups[order], np.arange(len(dealt.bounds)))
    return plan._replace(bounds=bounds, members=located(plan.members.tolist())[1])
