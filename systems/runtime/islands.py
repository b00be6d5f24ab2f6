"""Deals bodies into groups, each of which one thread runs by itself.

Bodies that are tied together form an island, and an island is never split. Small ones share a tile. Lone bodies
fill tiles in the order of their slots, so a world with no ties is copied in straight runs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.systems.runtime.tile import LANES

Ints = NDArray[np.int64]
NO_TIES = np.zeros((0, 2), np.int64)


class Groups(NamedTuple):
    order: Ints  # the slots, group by group, and rising within each
    bounds: Ints  # where each group starts in `order`, then where the last ends

    def locate(self, slots: Ints) -> tuple[Ints, Ints]:
        """The group of each slot, and its place within that."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(len(places))
        groups = np.searchsorted(self.bounds, places[slots], side="right") - 1
        return groups, places[slots] - self.bounds[groups]


def islands_of(ties: Ints) -> list[list[int]]:
    island_of: dict[int, list[int]] = {}
    for first, second in ties.tolist():
        small, large = sorted((island_of.setdefault(first, [first]), island_of.setdefault(second, [second])), key=len)
        if small is not large:
            large += small
            island_of.update(dict.fromkeys(small, large))
    return list({id(island): island for island in island_of.values()}.values())


def groups_of(size: int, ties: Ints) -> Groups:
    """`ties` has a row for each pair of slots that must be in one group."""
    if not len(ties):
        return Groups(np.arange(size), np.array([*range(0, size, LANES), size]))
    packed: list[list[int]] = []
    for island in islands_of(ties):
        if packed and len(packed[-1]) + len(island) <= LANES:
            packed[-1] += island
        else:
            packed.append(island)
    tied = np.array([slot for group in packed for slot in sorted(group)], np.int64)
    order = np.concatenate([tied, np.delete(np.arange(size), tied)])
    starts = np.cumsum([0, *map(len, packed)])[:-1]
    return Groups(order, np.concatenate([starts, np.arange(len(tied), size, LANES), [size]]))
