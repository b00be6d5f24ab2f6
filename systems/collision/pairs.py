"""Puts the pairs in the order of their entities, and gives each the manifold that it had in the last tick."""

from polhode.engine.internal import MAX_POINTS, Manifold
from polhode.systems.collision import paths
from polhode.systems.collision.broad_phase import Sweep
from polhode.systems.collision.world import AHEAD, CollisionWorld, manifold_key, of_this_tick
from polhode.systems.compiler.marks import formula, routine


@routine
def _sort_by(world: CollisionWorld, sweep: Sweep, count: int, side: int, by_body: bool) -> None:
    """A stable counting sort, from one half of `found` into the other: the first parts sort back."""
    found, counts, parts = sweep.found, sweep.counts, world.parts
    source, target = (0, sweep.room) if side else (sweep.room, 0)
    for key in range(len(counts)):
        counts[key] = 0
    for k in range(source, source + count):
        counts[(parts[found[k, side]].proxy if by_body else found[k, side]) + 1] += 1
    for key in range(1, len(counts)):
        counts[key] += counts[key - 1]
    for k in range(source, source + count):
        key = parts[found[k, side]].proxy if by_body else found[k, side]
        at = target + counts[key]
        found[at, 0], found[at, 1], counts[key] = found[k, 0], found[k, 1], counts[key] + 1


@formula
def _precedes(manifold: Manifold, first: int, second: int, parts: int) -> bool:
    within = (manifold.second < second) | ((manifold.second == second) & (manifold.parts < parts))
    return (manifold.first < first) | ((manifold.first == first) & within)


def recall(both: CollisionWorld, sweep: Sweep, count: int) -> None:
    """`both` has the manifolds of this tick and of the last."""
    for turn in range(2 if sweep.single else 0, 4):
        _sort_by(both, sweep, count, 1 - (turn & 1), turn > 1)
    world, census = of_this_tick(both), both.census[0]
    old, end = census.before, census.before + census.remembered
    for k in range(count):
        pair, manifold = world.pairs[k], world.manifolds[k]
        pair.part, pair.other_part = sweep.found[k, 0], sweep.found[k, 1]
        a, b = world.parts[pair.part], world.parts[pair.other_part]
        first, second, parts, shapes = manifold_key(a, b, world.proxies[a.proxy], world.proxies[b.proxy])
        while old < end and _precedes(both.manifolds[old], first, second, parts):
            old += 1
        both.manifolds.prefetch(old + AHEAD)
        world.manifolds.prefetch(k + AHEAD)
        for each in range(MAX_POINTS):
            both.points.prefetch(old + AHEAD + world.stride * each)
            world.points.prefetch(k + AHEAD + world.stride * each)
        was = both.manifolds[min(old, world.stride - 1)]
        if old < end and was.first == first and was.second == second and was.parts == parts and was.shapes == shapes:
            world.manifolds.take(k, both.manifolds, old)
            for each in range(was.count):
                world.points.take(k + world.stride * each, both.points, old + world.stride * each)
        else:
            world.manifolds.clear(k)
            manifold.first, manifold.second, manifold.parts, manifold.shapes = first, second, parts, shapes
        if world.proxies[a.proxy].sensor or world.proxies[b.proxy].sensor:
            paths.begin(world, a.proxy)
            paths.begin(world, b.proxy)
