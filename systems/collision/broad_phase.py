"""The broad phase: which parts may meet in this tick. It sweeps along one axis, in slabs across another.

Static parts are in a tree of their own, so they cost only the bodies that look there.
"""

import math
from typing import NamedTuple

from polhode.engine import Collider, Rotor, Vector
from polhode.engine.internal import ALL_LAYERS, Record, where
from polhode.systems.collision import tree
from polhode.systems.collision.mid_phase import Found, add_pairs
from polhode.systems.collision.support import axes_of, each_of
from polhode.systems.collision.tree import Tree
from polhode.systems.collision.world import KINEMATIC_KEY, SPECULATIVE, STILL_PADDING, BodyPart, CollisionWorld, Proxy
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.loads.held import Loads
from polhode.systems.runtime.arithmetic import either, larger, smaller
from polhode.systems.runtime.tile import Items, Lane

_GROWTH = 1.5  # bounds that a body has left grow by this many times what it needed, so that they seldom grow again
_THROUGH = 0.5  # of its least part's radius: a body that is so far out of its bounds may have passed through another


class Span(Record):
    """A part's box, with the axes in the order of the sweep."""

    low: Vector
    high: Vector
    radius: float
    core: float  # the radius of a ball that it about holds; negative if it is hollow or a sensor
    part: int
    first_slab: int
    last_slab: int


class Sweep(NamedTuple):
    order: Grid  # of the bodies' parts along the sweep. It is kept, since it is then nearly sorted.
    spans: Items[Span]
    slab: Items[Span]
    level: Tree
    found: Found
    counts: Grid
    heads: Grid  # for each proxy, the first of those that count as one body with it
    neighbours: Grid  # first · 2³² + second, rising, for the heads that pass through each other
    grounded: int  # 1 if the ground's proxy and part come between the bodies' and the static ones
    mutual: int  # 1 if bodies meet each other
    strict: int  # 1 if a pair that a crowd has missed is added even if it does not bounce


@formula
def _box_of(part: BodyPart, rotor: Rotor, position: Vector) -> tuple[Vector, Vector]:
    x, y, z = (each_of(abs, axis) for axis in axes_of(rotor * part.attitude))
    half = part.half.x * x + part.half.y * y + part.half.z * z
    half, middle = each_of(lambda h: smaller(h + part.margin, part.reach), half), position + rotor.rotate(part.place)
    return middle - half, middle + half


@formula
def _note(proxy: Proxy, lane: Lane, collider: Collider, loads: Loads, span: float) -> None:
    proxy.position, proxy.rotor, proxy.omega, proxy.travel = lane.position, lane.rotor, lane.omega, span * lane.velocity
    proxy.layer, proxy.mask = collider.layer_change, collider.mask_change
    turning = smaller(2.0, abs(span * lane.omega)) * proxy.swing
    proxy.allowance = turning + span * span * lane.inverse_mass * abs(loads.force)
    proxy.sensor, proxy.restitution, proxy.stray, proxy.waypoints = collider.sensor, collider.restitution, 0.0, 0
    proxy.crowded, proxy.escaped = False, 0.0


@formula
def _sweep_box(part: BodyPart, proxy: Proxy) -> None:
    low, high = _box_of(part, proxy.rotor, proxy.position)
    more = proxy.allowance + where(proxy.key < KINEMATIC_KEY, SPECULATIVE, STILL_PADDING) * part.reach
    part.buried = 0
    part.padding, part.radius = more, part.reach + more + 0.5 * abs(proxy.travel)
    part.low = each_of(lambda at, move: at + smaller(move, 0.0) - more, low, proxy.travel)
    part.high = each_of(lambda at, move: at + larger(move, 0.0) + more, high, proxy.travel)


def bound(world: CollisionWorld, proxy: Proxy, lane: Lane, collider: Collider, loads: Loads, span: float) -> None:
    """Give a body's parts the boxes that they sweep in so many seconds."""
    _note(proxy, lane, collider, loads, span)
    proxy.layer, proxy.mask = proxy.layer ^ 1, proxy.mask ^ ALL_LAYERS
    for p in range(proxy.first_part, proxy.last_part):
        _sweep_box(world.parts[p], proxy)


def widen(world: CollisionWorld) -> int:
    """Give wider bounds to each body that has escaped from its own. Returns one of those proxies, or −1."""
    found = -1
    for k in range(world.size):
        proxy = world.proxies[k]
        excess = proxy.stray - proxy.allowance
        unnoticed = _THROUGH if proxy.crowded and proxy.restitution == 0.0 else SPECULATIVE
        proxy.escaped = excess / proxy.least_reach if excess > unnoticed * proxy.least_reach else 0.0
        if proxy.escaped:
            found, proxy.allowance = k, proxy.allowance + _GROWTH * excess
            for p in range(proxy.first_part, proxy.last_part):
                _sweep_box(world.parts[p], proxy)
    return found


@formula
def _has_missed(sweep: Sweep, proxy: Proxy, other: Proxy) -> bool:
    """Whether a pair of these two cannot wait for the next tick. Within a crowd it can, unless it bounces, or the one
    could have passed through the other.
    """
    waits = other.crowded & (proxy.restitution + other.restitution == 0.0)
    return proxy.escaped > where(waits, where(sweep.strict != 0, _THROUGH + _THROUGH, math.inf), 0.0)


@formula
def reaches_ground(world: CollisionWorld, part: BodyPart) -> bool:
    ground = world.proxies[world.size - 1]
    normal = world.parts[ground.first_part].half
    corner = each_of(lambda n, low, high: where(n > 0.0, low, high), normal, part.low, part.high)
    return corner | normal <= ground.position | normal


def _are_neighbours(neighbours: Grid, key: int) -> bool:
    low, high = 0, len(neighbours) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if neighbours[middle] < key else (low, middle)
    return neighbours[low] == key


def _may_meet(world: CollisionWorld, sweep: Sweep, j: int, k: int) -> bool:
    a, b = world.proxies[j], world.proxies[k]
    if j == k or not a.layer & b.mask or not b.layer & a.mask:
        return False
    if world.census[0].passes and not (_has_missed(sweep, a, b) or _has_missed(sweep, b, a)):
        return False
    if a.key >= KINEMATIC_KEY and not (a.sensor or b.sensor):
        return False
    if a.mechanism < 0 or b.mechanism < 0:
        return True
    first, second = min(sweep.heads[j], sweep.heads[k]), max(sweep.heads[j], sweep.heads[k])
    return first != second and not _are_neighbours(sweep.neighbours, (first << 32) + second)


@formula
def _ordered(v: Vector, spread: Vector) -> Vector:
    """The components from the widest spread to the narrowest."""
    for _ in range(3):
        swap = spread.y > spread.x
        v, spread = (either(swap, Vector(w.y, w.x, w.z), w) for w in (v, spread))
        swap = spread.z > spread.y
        v, spread = (either(swap, Vector(w.x, w.z, w.y), w) for w in (v, spread))
    return v


@formula
def _squares(v: Vector) -> Vector:
    return each_of(lambda x: x * x, v)


@formula
def _slab(at: float, start: float, density: float, slabs: int) -> float:
    place = (at - start) * density
    return where(place > 0.0, smaller(place, slabs - 1.0), 0.0)


@formula
def _core(part: BodyPart, proxy: Proxy) -> float:
    thickness = smaller(part.half.x, smaller(part.half.y, part.half.z)) + part.margin
    return where(proxy.concave | proxy.sensor, -1.0, thickness)


def _lay_out(world: CollisionWorld, sweep: Sweep, count: int) -> int:
    """Fill in the spans, and sort them by Shell's method. Returns the number of slabs."""
    total, squares, start, end, width = Vector(), Vector(), math.inf, -math.inf, 0.0
    for p in range(count):
        middle = world.parts[p].low + world.parts[p].high
        total, squares = total + middle, squares + _squares(middle)
    spread = count * squares - _squares(total)
    for p in range(count):
        span = sweep.spans[p]
        span.radius = world.parts[p].radius
        span.part, span.core = p, _core(world.parts[p], world.proxies[world.parts[p].proxy])
        span.low = _ordered(world.parts[p].low, spread)
        span.high = _ordered(world.parts[p].high, spread)
        start, end, width = min(start, span.low.y), max(end, span.high.y), width + span.high.y - span.low.y
    slabs = int(smaller(count * (end - start) / (3.0 * width + 1e-300), smaller(count / 100, 64.0))) + 1
    for p in range(count):
        span, density = sweep.spans[p], slabs / (end - start + 1e-300)
        span.first_slab = int(_slab(span.low.y, start, density, slabs))
        span.last_slab = int(_slab(span.high.y, start, density, slabs))
    gap, order = count, sweep.order
    while gap > 1:
        gap = max(1, gap * 3 // 10) | 1
        for i in range(gap, count):
            part, j = order[i], i
            while j >= gap and sweep.spans[order[j - gap]].low.x > sweep.spans[part].low.x:
                order[j], j = order[j - gap], j - gap
            order[j] = part
    return slabs


@formula
def _cross(a: Span, b: Span, slab: int) -> bool:
    """Two that share several slabs count in the first."""
    y, z = (a.low.y <= b.high.y) & (b.low.y <= a.high.y), (a.low.z <= b.high.z) & (b.low.z <= a.high.z)
    return y & z & ((a.first_slab == slab) | (b.first_slab == slab))


@formula
def _are_within(a: Span, b: Span, distance: float) -> bool:
    """Of their middles."""
    apart = 0.5 * (a.low + a.high - b.low - b.high)
    return apart | apart <= distance * abs(distance)


def _with_statics(world: CollisionWorld, sweep: Sweep, found: int, p: int) -> int:
    part, first = world.parts[p], len(sweep.order) + sweep.grounded
    leaf = tree.leaf_within(sweep.level, tree.ROOT, part.low, part.high)
    while leaf:
        for each in range(sweep.level.items.width):
            q = first + tree.item_of(sweep.level, leaf, each)
            near = q >= first and tree.boxes_meet(part.low, part.high, world.parts[q].low, world.parts[q].high)
            if near and _may_meet(world, sweep, part.proxy, world.parts[q].proxy):
                found = add_pairs(sweep.found, found, world, p, q)
        leaf = tree.leaf_within(sweep.level, tree.after(leaf), part.low, part.high)
    return found


@routine
def overlapping(world: CollisionWorld, sweep: Sweep, found: int) -> int:
    """List the pairs of parts whose boxes overlap, in no set order, after those `found` and as far as there is
    room. Returns the new number. Once the tick has been made, it lists only what the escaped bodies may have missed.
    """
    count, first = len(sweep.order), world.census[0].passes == 0
    for slab in range(_lay_out(world, sweep, count) if count > 1 and sweep.mutual else 0):
        size = 0
        for i in range(count):
            span = sweep.spans[sweep.order[i]]
            if span.first_slab <= slab <= span.last_slab:
                sweep.slab.take(size, sweep.spans, sweep.order[i])
                size += 1
        for i in range(size):
            a, j, near = sweep.slab[i], i + 1, 0
            while j < size and sweep.slab[j].low.x <= a.high.x:  # with no branch that could be mispredicted
                sweep.counts[near] = j
                j, near = j + 1, near + _cross(a, sweep.slab[j], slab)
            for each in range(near):
                b = sweep.slab[sweep.counts[each]]
                p, q = min(a.part, b.part), max(a.part, b.part)
                ours, theirs = world.parts[p].proxy, world.parts[q].proxy
                if _are_within(a, b, a.radius + b.radius) and _may_meet(world, sweep, ours, theirs):
                    found = add_pairs(sweep.found, found, world, p, q)
                    world.parts[p].buried += _are_within(a, b, smaller(a.core, b.core))
    for p in range(count * sweep.grounded):
        proxy = world.proxies[world.parts[p].proxy]
        if (
            (first or proxy.escaped > 0.0)
            and proxy.key < KINEMATIC_KEY
            and not proxy.sensor
            and reaches_ground(world, world.parts[p])
        ):
            found = add_pairs(sweep.found, found, world, p, count)
    for p in range(count):
        if first or world.proxies[world.parts[p].proxy].escaped > 0.0:
            found = _with_statics(world, sweep, found, p)
    return found
