"""Puts the pairs in the order of their entities, and gives each the manifold that it had in the last tick."""

from polhode.engine.internal import MAX_POINTS, Manifold
from polhode.systems.collision import paths
from polhode.systems.collision.broad_phase import Sweep
from polhode.systems.collision.mid_phase import BITS
from polhode.systems.collision.world import AHEAD, CollisionWorld, manifold_key, of_this_tick
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.team import share

_LOW = (1 << BITS) - 1
_RUN = 256  # pairs that one thread recalls together


@routine
def _sort(world: CollisionWorld, sweep: Sweep, count: int) -> None:
    """Into the second half of the rows: by the first proxy, in a counting sort, and each one's by Shell's method."""
    rows, counts, start = sweep.found.rows, sweep.counts, sweep.found.room
    for key in range(len(counts)):
        counts[key] = start * (key == 0)
    for k in range(count):
        counts[world.parts[rows[k, 0] & _LOW].proxy + 1] += 1
    for key in range(1, len(counts)):
        counts[key] += counts[key - 1]
    for k in range(count):
        key = world.parts[rows[k, 0] & _LOW].proxy
        rows[counts[key], 0], rows[counts[key], 1], counts[key] = rows[k, 0], rows[k, 1], counts[key] + 1
    for key in range(len(counts)):
        gap = counts[key] - start
        while gap > 1:
            gap = (gap * 3 // 10) | 1
            for k in range(start + gap, counts[key]):
                high, low, j = rows[k, 0], rows[k, 1], k
                while j >= start + gap and (
                    rows[j - gap, 0] > high or (rows[j - gap, 0] == high and rows[j - gap, 1] > low)
                ):
                    rows[j, 0], rows[j, 1], j = rows[j - gap, 0], rows[j - gap, 1], j - gap
                rows[j, 0], rows[j, 1] = high, low
        start = counts[key]


@formula
def _precedes(manifold: Manifold, first: int, second: int, parts: int, feature: int) -> bool:
    within = (manifold.parts < parts) | ((manifold.parts == parts) & (manifold.feature < feature))
    within = (manifold.second < second) | ((manifold.second == second) & within)
    return (manifold.first < first) | ((manifold.first == first) & within)


def _first_old(both: CollisionWorld, first: int) -> int:
    """Among the last tick's manifolds, the first whose own first key is this or more."""
    low, high = both.census[0].before, both.census[0].before + both.census[0].remembered
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if both.manifolds[middle].first < first else (low, middle)
    return low


def _recall_run(run: int, _: int, both: CollisionWorld, rows: Grid) -> None:
    world, end = of_this_tick(both), both.census[0].before + both.census[0].remembered
    old = _first_old(both, world.proxies[world.parts[rows[_RUN * run, 0] & _LOW].proxy].key)
    for k in range(_RUN * run, min(_RUN * (run + 1), len(rows))):
        pair, manifold = world.pairs[k], world.manifolds[k]
        pair.part, pair.other_part, feature = rows[k, 0] & _LOW, rows[k, 1] >> BITS, rows[k, 1] & _LOW
        a, b = world.parts[pair.part], world.parts[pair.other_part]
        first, second, parts, shapes = manifold_key(a, b, world.proxies[a.proxy], world.proxies[b.proxy])
        while old < end and _precedes(both.manifolds[old], first, second, parts, feature):
            old += 1
        both.manifolds.prefetch(old + AHEAD)
        world.manifolds.prefetch(k + AHEAD)
        for each in range(MAX_POINTS):
            both.points.prefetch(old + AHEAD + world.stride * each)
            world.points.prefetch(k + AHEAD + world.stride * each)
        was = both.manifolds[min(old, world.stride - 1)]
        same = was.first == first and was.second == second and was.parts == parts and was.feature == feature
        if old < end and same and was.shapes == shapes:
            world.manifolds.take(k, both.manifolds, old)
            for each in range(was.count):
                world.points.take(k + world.stride * each, both.points, old + world.stride * each)
        else:
            world.manifolds.clear(k)
            manifold.first, manifold.second, manifold.parts, manifold.shapes = first, second, parts, shapes
            manifold.feature = feature


def recall(both: CollisionWorld, sweep: Sweep, count: int) -> None:
    """`both` has the manifolds of this tick and of the last."""
    _sort(both, sweep, count)
    rows = sweep.found.rows.run(sweep.found.room, count)
    share(both.census[0].team, (count + _RUN - 1) // _RUN, 2, _recall_run, (both, rows))
    for k in range(count):
        a, b = both.parts[rows[k, 0] & _LOW].proxy, both.parts[rows[k, 1] >> BITS].proxy
        if both.proxies[a].sensor or both.proxies[b].sensor:
            paths.begin(both, a)
            paths.begin(both, b)
