"""The order in which a mechanism's joints are eliminated from G M⁻¹ Gᵀ, and which of its blocks are not zero.

All the joints of one body are coupled, so a hub would make the matrix dense. The matrix therefore splits a hub into a
chain of equal copies that are welded together, with a few joints on each. The real joints get the same impulses.
"""

import heapq
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

_HUB, _SPOKES = 8, 3  # a body with more joints than the first is cheaper in copies that each have the second

# The columns of `Plan.mechanisms`. The first five say where its rows start in the other tables.
MEMBERS, JOINTS, BLOCKS, SHARES, UPDATES, SIZE, COUNT, LOOPS, REDUNDANT, FIRST_ENTITY = range(10)
# The columns of `Plan.joints`.
ROW, ENTITY, FIRST, SECOND, START, END, UPDATE_START, UPDATE_END, COPIES, OTHER_COPIES, MATE, FOLLOWS = range(12)
# In place of a row among the world's joints. The rows of the stiff springs count down from the last.
PIVOT_ROW, HUB_ROW, SPRING_ROWS = -1, -2, -3


class Plan(NamedTuple):
    bounds: Any  # where each group's mechanisms start
    mechanisms: Any  # and one more row, at which the last ends
    members: Any  # each body's place in its group
    joints: Any  # in the order of elimination. The fixed world is the body after the last.
    blocks: Any  # the row and the column of each block of the matrix, diagonal ones first
    shares: Any  # a block; and for its row and then its column, a joint, and which of its two ends holds their body
    updates: Any  # two blocks of one column, and the block that loses their product


class Edge(NamedTuple):
    """A row of numbers, between two bodies of a mechanism."""

    first: int
    second: int
    joint: int  # the first edge of the joint that it is part of
    block: int  # the edge that has its rows in the matrix: itself, unless it follows in a gear


class Pattern(NamedTuple):
    edges: list[Edge]  # those that were given, and then the welds within hubs
    order: list[int]
    ranges: list[tuple[int, int, int, int]]  # these two are in that order
    copies: list[tuple[int, int]]
    blocks: list[tuple[int, int]]
    shares: list[tuple[int, int, int, int, int]]
    updates: list[tuple[int, int, int]]


Ends = list[tuple[int, int]]  # of edges: which edge, and 0 for its first or 1 for its second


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


def _split_hubs(edges: list[Edge], size: int) -> tuple[list[Ends], dict[tuple[int, int], int]]:
    """Adds their welds to the edges. Returns what holds each copy of a body, and the number of copies at each end."""
    by_joint: list[dict[int, Ends]] = [{} for _ in range(size + 1)]
    for j, edge in enumerate(edges):
        for side in (0, 1):
            by_joint[edge[side]].setdefault(edge.joint, []).append((j, side))
    holding, counts = list[Ends](), dict[tuple[int, int], int]()
    for body, joints in enumerate(list(each.values()) for each in by_joint[:size]):
        each = _SPOKES if len(joints) > _HUB else _HUB
        copies = [[end for ends in joints[k : k + each] for end in ends] for k in range(0, len(joints), each)]
        for k in range(1, len(copies)):
            copies[k - 1].append((len(edges), 0))
            copies[k].append((len(edges), 1))
            edges.append(Edge(body, body, len(edges), len(edges)))
        counts |= {end: len(copies) for ends in copies for end in ends}
        holding += copies
    return holding, counts


def pattern_of(given: list[Edge], size: int) -> Pattern:
    """The fixed world is the body after the last."""
    edges = list(given)
    holding, counts = _split_hubs(edges, size)
    neighbours = [set[int]() for _ in edges]
    for ends in holding:
        for j in (nodes := {edges[j].block for j, _ in ends}):
            neighbours[j] |= nodes - {j}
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
    shares = []
    for ends in holding:
        ranked = sorted((rank[edges[j].block], rank[j], side) for j, side in ends)
        pairs = [(row, column) for column, row in combinations(ranked, 2)]
        pairs += [(column, row) for row, column in pairs if row[0] == column[0]]  # the halves of one gear
        pairs += [(end, end) for end in ranked if end[0] != end[1]]
        shares += [(number[row[0], column[0]], *row[1:], *column[1:]) for row, column in pairs]
    copies = [(counts.get((j, 0), 1), counts.get((j, 1), 1)) for j in order]
    return Pattern(edges, order, ranges, copies, blocks, shares, updates)
