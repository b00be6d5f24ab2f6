"""Puts the pairs in the order of their entities, and gives each the manifold that it had in the last tick."""

from polhode.engine.internal import MAX_POINTS, Manifold
from polhode.systems.collision import paths
from polhode.systems.collision.broad_phase import Sweep
from polhode.systems.collision.mid_phase import BITS
from polhode.systems.collision.world import AHEAD, CollisionWorld, manifold_key, of_this_tick
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid

_LOW = (1 << BITS) - 1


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


@formula
def _first_of(world: CollisionWorld, rows: Grid, k: int) -> int:
    return world.parts[rows[k, 0] & _LOW].proxy


def _is_listed(world: CollisionWorld, sweep: Sweep, count: int, k: int) -> bool:
    """Whether the row k is among the `count` that have been sorted."""
    rows, low, high = sweep.found.rows, sweep.found.room, sweep.found.room + count
    wanted = _first_of(world, rows, k), rows[k, 0], rows[k, 1]
    while low < high:
        middle = (low + high) >> 1
        key = _first_of(world, rows, middle), rows[middle, 0], rows[middle, 1]
        if key == wanted:
            return True
        low, high = (middle + 1, high) if key < wanted else (low, middle)
    return False


def keep_new(world: CollisionWorld, sweep: Sweep, known: int, count: int) -> int:
    """Of the rows after the `known` ones, keep those that are not among them. Their bodies become `pending`, and no
    others are. Returns the new count.
    """
    rows, kept = sweep.found.rows, known
    for k in range(world.size):
        world.proxies[k].pending = False
    for k in range(known, count):
        if not _is_listed(world, sweep, known, k):
            rows[kept, 0], rows[kept, 1], kept = rows[k, 0], rows[k, 1], kept + 1
            first, second = _first_of(world, rows, k), rows[k, 0] >> BITS
            world.proxies[first].pending = True
            if second < world.size:
                world.proxies[second].pending = True
    return kept


def _take(world: CollisionWorld, k: int, source: CollisionWorld, old: int) -> None:
    world.manifolds.take(k, source.manifolds, old)
    for each in range(source.manifolds[old].count):
        world.points.take(k + world.stride * each, source.points, old + world.stride * each)


def arrange(both: CollisionWorld, sweep: Sweep, known: int, count: int) -> None:
    """Make so many rows the world's pairs. The manifolds of the `known` ones move apart, to let the new ones in."""
    _sort(both, sweep, count)
    world, rows, old = of_this_tick(both), sweep.found.rows.run(sweep.found.room, count), known - 1
    for k in range(count - 1, -1, -1):
        part, other_part = rows[k, 0] & _LOW, rows[k, 1] >> BITS
        if 0 <= old < k:
            pair = world.pairs[old]
            if (
                pair.part == part
                and pair.other_part == other_part
                and world.manifolds[old].feature == rows[k, 1] & _LOW
            ):
                _take(world, k, world, old)
                old -= 1
        world.pairs[k].part, world.pairs[k].other_part = part, other_part


def recall(both: CollisionWorld, sweep: Sweep, count: int) -> None:
    """Give the pairs of the `pending` bodies their manifolds. `both` has those of this tick and of the last."""
    world, rows, old = of_this_tick(both), sweep.found.rows.run(sweep.found.room, count), both.census[0].before
    end = old + both.census[0].remembered
    for k in range(count):
        manifold, feature = world.manifolds[k], rows[k, 1] & _LOW
        a, b = world.parts[world.pairs[k].part], world.parts[world.pairs[k].other_part]
        if world.proxies[a.proxy].sensor or world.proxies[b.proxy].sensor:
            paths.begin(world, a.proxy)
            paths.begin(world, b.proxy)
        if not world.proxies[a.proxy].pending:
            continue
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
            _take(world, k, both, old)
        else:
            world.manifolds.clear(k)
            manifold.first, manifold.second, manifold.parts, manifold.shapes = first, second, parts, shapes
            manifold.feature = feature
