"""Turns two parts whose bounds overlap into pairs: one, or one for each triangle or probe that is within reach."""

from typing import Any, NamedTuple

from polhode.engine import Rotor, Vector
from polhode.engine.internal import parts_of, summed, where
from polhode.systems.collision import hollows, tree
from polhode.systems.collision.convex_parts import (
    ANY,
    ARC,
    HULL,
    LINING,
    OUTLINE,
    PIECE,
    PLANE,
    TRIANGLE,
    ConvexPart,
    Hulls,
)
from polhode.systems.collision.support import axes_of, cross, each_of
from polhode.systems.collision.surface import Surface, corners_of, surface_at, vertex_of
from polhode.systems.collision.world import KINEMATIC_KEY, BodyPart, CollisionWorld, Proxy
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.arithmetic import larger, smaller

BITS = 28
"""A row of `Found` has two words: the second proxy and the first part, then the second part and the feature."""


class Found(NamedTuple):
    rows: Grid  # one for each pair, and as many again to sort them into
    room: int  # for pairs
    hulls: Hulls


class Swept(NamedTuple):
    """A part's box and all that it may sweep, in the axes of another part."""

    center: Vector
    axes: tuple[Vector, Vector, Vector]
    travels: tuple[Vector, Vector]  # half of each body's
    padding: float


@formula
def _is_inner(part: ConvexPart) -> bool:
    return (part.kind == LINING) | ((part.kind == ARC) & (part.wall > 0.0))


@formula
def meets_ground(part: Any) -> Any:
    """Of one part, or of an array of them."""
    return (part.role != PIECE) & (part.kind != TRIANGLE) & (_is_inner(part) == 0)


def can_meet(a: ConvexPart, b: ConvexPart, a_is_pushed: bool, b_is_pushed: bool) -> bool:
    """A concave body has several sets of parts, each for some of what it meets."""
    if b.kind == PLANE:
        return meets_ground(a)
    if a.role == OUTLINE or b.role == OUTLINE or (a.kind == TRIANGLE and b.kind == TRIANGLE):
        return False
    if a.role != b.role:
        return b.kind == TRIANGLE and not b_is_pushed if b.role == ANY else a.kind == TRIANGLE and not a_is_pushed
    return not ((a.kind == LINING and _is_inner(b)) or (b.kind == LINING and _is_inner(a)))


def _add(found: Found, count: int, world: CollisionWorld, p: int, q: int, feature: int) -> int:
    if count < found.room:
        found.rows[count, 0], found.rows[count, 1] = (world.parts[q].proxy << BITS) + p, (q << BITS) + feature
    return count + 1


@formula
def _swept(part: BodyPart, proxy: Proxy, frame: BodyPart, owner: Proxy) -> Swept:
    inward: Rotor = ~(owner.rotor * frame.attitude)
    ours, theirs = (
        each.position + 0.5 * each.travel + each.rotor.rotate(it.place) for each, it in ((proxy, part), (owner, frame))
    )
    travels = inward.rotate(0.5 * proxy.travel), inward.rotate(0.5 * owner.travel)
    return Swept(
        inward.rotate(ours - theirs),
        axes_of(inward * proxy.rotor * part.attitude),
        travels,
        part.padding + frame.padding,
    )


@formula
def _extent(part: BodyPart, swept: Swept, n: Vector) -> float:
    """From its centre, along a unit direction."""
    box = summed(half * abs(axis | n) for half, axis in zip(parts_of(part.half), swept.axes, strict=True))
    return (
        smaller(box + part.margin, part.reach) + swept.padding + abs(swept.travels[0] | n) + abs(swept.travels[1] | n)
    )


@formula
def _may_reach(part: BodyPart, swept: Swept, half: Vector, surface: Surface, triangle: int, solid: bool) -> bool:
    """Whether no axis of the mesh, nor the triangle's normal, nor one of its sides, parts the two. The sides of a
    `solid` one go straight down.
    """
    a, b, c = (corner - swept.center for corner in corners_of(surface, triangle))
    low, high = (each_of(lambda x, y, z, pick=pick: pick(x, pick(y, z)), a, b, c) for pick in (smaller, larger))
    normal = cross(b - a, c - a).normalized()
    near = tree.boxes_meet(Vector(low.x, low.y, where(solid, -tree.FAR, low.z)), high, -half, half)
    near = near & (where(solid, -(a | normal), abs(a | normal)) <= _extent(part, swept, normal))
    for start, end in ((a, b), (b, c), (c, a)):
        side = cross(
            end - start, where(solid, 0.0, 1.0) * normal + Vector(0.0, 0.0, where(solid, 1.0, 0.0))
        ).normalized()
        near = near & (-(start | side) <= _extent(part, swept, side))
    return near


@formula
def _is_near_lining(lining: BodyPart, point: Vector, reach: float) -> bool:
    """Of a point in its axes."""
    out = abs(Vector(point.x, point.y, lining.spherical * point.z))
    above = where(lining.spherical > 0.0, point.z, abs(point.z) - lining.half.z)
    return (out + reach >= lining.ring) & (above <= reach)


@routine
def _triangles(found: Found, count: int, world: CollisionWorld, p: int, q: int, mesh: BodyPart, part: BodyPart) -> int:
    """A lining meets the mesh's vertices instead. Each is found through the first of its triangles."""
    surface, swept = surface_at(mesh.surface), _swept(part, world.proxies[part.proxy], mesh, world.proxies[mesh.proxy])
    x, y, z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
    half = Vector(_extent(part, swept, x), _extent(part, swept, y), _extent(part, swept, z))
    low, high = swept.center - half, swept.center + half + (tree.FAR if mesh.solid else 0.0) * z
    leaf, slack = (
        tree.leaf_within(surface.tree, tree.ROOT, low, high),
        2.0 * (part.radius - part.reach + mesh.radius - mesh.reach),
    )
    while leaf:
        for each in range(surface.tree.items.width):
            triangle = tree.item_of(surface.tree, leaf, each)
            if triangle >= 0 and part.kind != LINING and _may_reach(part, swept, half, surface, triangle, mesh.solid):
                count = _add(found, count, world, p, q, triangle)
            for k in range(3 if triangle >= 0 and part.kind == LINING else 0):
                vertex, (x, y, z) = surface.faces[triangle, k], swept.axes
                off = vertex_of(surface, vertex) - swept.center
                near = abs(off) <= part.reach + slack and _is_near_lining(
                    part, Vector(off | x, off | y, off | z), slack
                )
                if near and surface.around[surface.starts[vertex]] == triangle:
                    count = _add(found, count, world, p, q, vertex)
        leaf = tree.leaf_within(surface.tree, tree.after(leaf), low, high)
    return count


@routine
def _probes(found: Found, count: int, world: CollisionWorld, p: int, q: int, lining: BodyPart, part: BodyPart) -> int:
    swept = _swept(part, world.proxies[part.proxy], lining, world.proxies[lining.proxy])
    slack, (x, y, z) = swept.padding + abs(swept.travels[0]) + abs(swept.travels[1]), swept.axes
    for probe in range(hollows.probe_count(part)):
        at = hollows.corner(part, found.hulls, probe) if part.kind <= HULL else Vector()
        reach = slack + (part.margin if part.kind <= HULL else part.reach)
        if _is_near_lining(lining, swept.center + at.x * x + at.y * y + at.z * z, reach):
            count = _add(found, count, world, p, q, probe)
    return count


@routine
def _add_concave(found: Found, count: int, world: CollisionWorld, p: int, q: int) -> int:
    a, b = world.parts[p], world.parts[q]
    if not can_meet(a, b, world.proxies[a.proxy].key < KINEMATIC_KEY, world.proxies[b.proxy].key < KINEMATIC_KEY):
        return count
    host, visitor = (a, b) if a.kind == TRIANGLE or (a.kind == LINING and b.kind != TRIANGLE) else (b, a)
    if host.kind == TRIANGLE:
        return _triangles(found, count, world, p, q, host, visitor)
    if host.kind == LINING:
        return _probes(found, count, world, p, q, host, visitor)
    return _add(found, count, world, p, q, 0)


def add_pairs(found: Found, count: int, world: CollisionWorld, p: int, q: int) -> int:
    """List those of two parts, as far as there is room. Returns the new count."""
    if world.proxies[world.parts[p].proxy].concave or world.proxies[world.parts[q].proxy].concave:
        return _add_concave(found, count, world, p, q)
    return _add(found, count, world, p, q, 0)
