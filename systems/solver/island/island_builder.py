"""Sorts the proxies and the pairs into islands, each with its own in the order of their entities."""

from typing import NamedTuple

from polhode.engine.internal import Record, Tally
from polhode.systems.collision.world import KINEMATIC_KEY, CollisionWorld, Proxy
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.tile import Items

PAIR_WORK = 8
"""A pair costs about as much as so many bodies."""


class IslandRange(Record):
    """An island's runs in the lists of `Islands`."""

    tally: int
    first_member: int
    size: int
    first_pair: int
    pair_count: int


class Islands(NamedTuple):
    bounds: Grid  # where each group's islands start
    ranges: Items[IslandRange]
    members: Grid  # proxies
    pairs: Grid
    proxy_of: Grid  # each body, in the order in which they are dealt to tiles; −1 if it has none
    tallies: Items[Tally]


@formula
def _is_outside(proxy: Proxy) -> bool:
    """Nothing that happens in an island can move it, so it joins none to another."""
    return ((proxy.key >= KINEMATIC_KEY) | proxy.sensor) & (proxy.mechanism < 0)


@formula
def _is_listed(proxy: Proxy) -> bool:
    return proxy.pending & (_is_outside(proxy) == 0)


def _root(world: CollisionWorld, k: int) -> int:
    while world.proxies[k].root != k:
        parent = world.proxies[k].root
        world.proxies[k].root, k = world.proxies[parent].root, parent
    return k


@formula
def _ends(world: CollisionWorld, k: int) -> tuple[int, int, bool]:
    """A pair's proxies, and whether they push each other."""
    a, b = world.parts[world.pairs[k].part].proxy, world.parts[world.pairs[k].other_part].proxy
    return a, b, (world.proxies[a].sensor | world.proxies[b].sensor) == 0


def _join(world: CollisionWorld, count: int, heads: Grid) -> None:
    """Union–find. Each proxy's root is then the first of its island."""
    proxies = world.proxies
    for k in range(world.size - 1, -1, -1):
        heads[proxies[k].mechanism + 1] = k
    for k in range(world.size):
        proxies[k].root = k if proxies[k].mechanism < 0 else heads[proxies[k].mechanism + 1]
    for k in range(count):
        a, b, solid = _ends(world, k)
        if solid and not _is_outside(proxies[b]):
            a, b = _root(world, a), _root(world, b)
            proxies[max(a, b)].root = min(a, b)
    for k in range(world.size):
        proxies[k].root = proxies[proxies[k].root].root  # each points to an earlier one, which is settled
        proxies[proxies[k].root].pending |= proxies[k].pending
    for k in range(world.size):
        proxies[k].pending = proxies[proxies[k].root].pending


def form(world: CollisionWorld, islands: Islands, count: int, numbers: Grid) -> None:
    """From so many pairs, those that have a `pending` body. `numbers` is scratch, with a place for each proxy and one
    more.
    """
    _join(world, count, numbers)
    proxies, ranges, total = world.proxies, islands.ranges, 0
    for k in range(world.size):
        if proxies[k].pending:
            islands.tallies.clear(k)
        if _is_listed(proxies[k]):
            if proxies[k].root == k:
                ranges.clear(total)
                ranges[total].tally, numbers[k], total = k, total, total + 1
            ranges[numbers[proxies[k].root]].size += 1
    for k in range(count):
        a, _, solid = _ends(world, k)
        if solid and proxies[a].pending:
            ranges[numbers[proxies[a].root]].pair_count += 1
    members, pairs, largest, census = 0, 0, 0, world.census[0]
    for k in range(total):
        run = ranges[k]
        run.first_member, run.first_pair, work = members, pairs, run.size + PAIR_WORK * run.pair_count
        census.largest, largest = (k, work) if work > largest else (census.largest, largest)
        members, pairs, run.size, run.pair_count = members + run.size, pairs + run.pair_count, 0, 0
    islands.bounds[1] = total
    for k in range(world.size):
        if _is_listed(proxies[k]):
            run = ranges[numbers[proxies[k].root]]
            islands.members[run.first_member + run.size], run.size = k, run.size + 1
    for k in range(count):
        a, _, solid = _ends(world, k)
        if solid and proxies[a].pending:
            run = ranges[numbers[proxies[a].root]]
            islands.pairs[run.first_pair + run.pair_count], run.pair_count = k, run.pair_count + 1
