"""Sorts a world's joints into mechanisms, and plans the elimination of each. A *mechanism* is the bodies that
joints hold together. All orders follow entity ids, so the order of storage changes no bit.
"""

import heapq
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Pivot
from polhode.engine.internal import schema_of
from polhode.systems.runtime.islands import Groups, islands_of
from polhode.systems.runtime.system import Binding

# The columns of `Plan.mechanisms`. The first five say where its rows start in the other tables.
MEMBERS, JOINTS, BLOCKS, SHARES, UPDATES, SIZE, COUNT, LOOPS, FIRST_ENTITY = range(9)
# The columns of `Plan.joints`. A pivot has no row among the joints, and no entity.
ROW, ENTITY, FIRST, SECOND, START, END, UPDATE_START, UPDATE_END = range(8)


class Plan(NamedTuple):
    bounds: Any  # where each group's mechanisms start
    mechanisms: Any  # and one more row, at which the last ends
    members: Any  # each body's place in its group
    joints: Any  # in the order of elimination. The fixed world is the body after the last.
    blocks: Any  # the row and the column of each block of the matrix, diagonal ones first
    shares: Any  # a block, and a body that both its joints hold
    updates: Any  # two blocks of one column, and the block that loses their product


class _Pattern(NamedTuple):
    order: list[int]
    ranges: list[tuple[int, int, int, int]]
    blocks: list[tuple[int, int]]
    shares: list[tuple[int, int]]
    updates: list[tuple[int, int, int]]


def _eliminated(neighbours: list[set[int]]) -> Iterator[int]:
    """Least degree first. It leaves in `neighbours` each joint's later ones, with the fill."""
    queue, done = sorted((len(each), j) for j, each in enumerate(neighbours)), set()
    while queue:
        degree, j = heapq.heappop(queue)
        if j not in done and degree == len(neighbours[j]):
            done.add(j)
            yield j
            for other in neighbours[j]:
                neighbours[other] = (neighbours[other] | neighbours[j]) - {j, other}
                heapq.heappush(queue, (len(neighbours[other]), other))


@lru_cache(maxsize=64)
def _pattern(ends: tuple[tuple[int, int], ...], size: int) -> _Pattern:
    holding: list[list[int]] = [[] for _ in range(size + 1)]
    for j, pair in enumerate(ends):
        for body in pair:
            holding[body].append(j)
    holding[size] = []
    neighbours = [{*holding[first], *holding[second]} - {j} for j, (first, second) in enumerate(ends)]
    order = list(_eliminated(neighbours))
    rank = {j: k for k, j in enumerate(order)}
    below = [sorted(rank[other] for other in neighbours[j]) for j in order]
    blocks = [(k, k) for k in range(len(order))] + [(i, k) for k, rows in enumerate(below) for i in rows]
    number = {block: n for n, block in enumerate(blocks)}
    ranges, updates, start = [], list[tuple[int, int, int]](), len(order)
    for k, rows in enumerate(below):
        made = [(number[i, k], number[j, k], number[i, j]) for j, i in combinations_with_replacement(rows, 2)]
        ranges.append((start, start + len(rows), len(updates), len(updates) + len(made)))
        start += len(rows)
        updates += made
    shares = [
        (number[i, j], body)
        for body, joints in enumerate(holding)
        for j, i in combinations(sorted(rank[each] for each in joints), 2)
    ]
    return _Pattern(order, ranges, blocks, shares, updates)


def plan_of(binding: Binding, dealt: Groups) -> Plan:
    table, ends, tied = binding.table, binding.joint_ends, binding.tied
    entities, pivoted = table.entities.tolist(), table.having(schema_of(Pivot)).tolist()
    groups, places = (each.tolist() for each in dealt.locate(np.arange(table.size)))
    ties = np.concatenate([ends[ends[:, 1] >= 0], np.column_stack([np.flatnonzero(tied)] * 2)])
    found = [sorted(island, key=entities.__getitem__) for island in islands_of(ties)]
    found.sort(key=lambda slots: (groups[slots[0]], entities[slots[0]]))
    held_by: dict[int, list[tuple[int, int, int, int]]] = {}  # by the slot of the first body
    for row, ((entity, _), (first, second)) in enumerate(
        zip(binding.store.joints.packed()[0], ends.tolist(), strict=True)
    ):
        held_by.setdefault(first, []).append((row, entity, first, second))
    tables: list[list[Any]] = [[], [], [], [], []]
    mechanisms = []
    for slots in found:
        local = {slot: k for k, slot in enumerate(slots)} | {-1: len(slots)}
        own = sorted(joint for slot in slots for joint in held_by.get(slot, ()))
        own += [(-1, 0, slot, -1) for slot in slots if pivoted[slot]]
        pairs = tuple((local[first], local[second]) for _, _, first, second in own)
        pattern = _pattern(pairs, len(slots))
        loops = len(own) >= len(slots) + any(second < 0 for *_, second in own)
        mechanisms.append((*map(len, tables), len(slots), len(own), loops, entities[slots[0]]))
        joints = [(*own[j][:2], *pairs[j], *spans) for j, spans in zip(pattern.order, pattern.ranges, strict=True)]
        added: list[Any] = [[places[slot] for slot in slots], joints, *pattern[2:]]
        for rows, more in zip(tables, added, strict=True):
            rows += more
    mechanisms.append((*map(len, tables), 0, 0, False, 0))
    bounds = np.searchsorted([groups[slots[0]] for slots in found], np.arange(len(dealt.bounds)))
    return Plan(bounds, *(np.array(rows, np.int64) for rows in (mechanisms, *tables)))
