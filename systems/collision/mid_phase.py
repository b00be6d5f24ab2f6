"""Turns two parts whose bounds overlap into pairs: one, or one for each triangle or probe that is within reach."""

from typing import Any, NamedTuple

from polhode.engine import Vector
from polhode.engine.internal import where
from polhode.systems.collision import hollows, thinning, tree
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
)
from polhode.systems.collision.support import NarrowScratch, cross
from polhode.systems.collision.surface import Surface, corners_of, surface_at, vertex_of
from polhode.systems.collision.swept import (
    Corners,
    Swept,
    bounds_of,
    close_extent,
    extent,
    gap_along_own_axes,
    height,
    in_axes,
    is_within_sides,
    swept_in,
    toward_axis,
)
from polhode.systems.collision.thinning import Rival
from polhode.systems.collision.world import KINEMATIC_KEY, BodyPart, CollisionWorld
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid, vector_at
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.runtime.tile import Items

BITS = 28
"""A row of `Found` has two words: the second proxy and the first part, then the second part and the feature."""


class Found(NamedTuple):
    rows: Grid  # one for each pair, and as many again to sort them into
    room: int  # for pairs
    narrow: NarrowScratch
    rivals: Items[Rival]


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
def _is_near_lining(lining: BodyPart, point: Vector, reach: float) -> bool:
    """Of a point in its axes."""
    out = abs(Vector(point.x, point.y, lining.spherical * point.z))
    above = where(lining.spherical > 0.0, point.z, abs(point.z) - lining.half.z)
    return (out + reach >= lining.ring) & (above <= reach)


def _vertices(
    found: Found,
    count: int,
    world: CollisionWorld,
    p: int,
    q: int,
    mesh: BodyPart,
    lining: BodyPart,
    swept: Swept,
    triangle: int,
) -> int:
    """A lining meets a mesh's vertices. Each is found through the first of its triangles."""
    surface, slack = surface_at(mesh.surface), 2.0 * (lining.radius - lining.reach + mesh.radius - mesh.reach)
    for k in range(3):
        vertex = surface.faces[triangle, k]
        off = vertex_of(surface, vertex) - swept.center
        near = abs(off) <= lining.reach + slack and _is_near_lining(lining, in_axes(swept, off), slack)
        if near and surface.around[surface.starts[vertex]] == triangle:
            count = _add(found, count, world, p, q, vertex)
    return count


@formula
def _corners(surface: Surface, triangle: int, swept: Swept) -> Corners:
    a, b, c = (corner - swept.center for corner in corners_of(surface, triangle))
    return a, b, c


def _gap_to(found: Found, part: BodyPart, swept: Swept, corners: Corners, solid: bool) -> tuple[float, Vector]:
    """Along the part's axes or the triangle's normal; and that normal, toward the part, unless the gap is positive."""
    gap = gap_along_own_axes(part, swept, corners, solid)
    if gap > 0.0:
        return gap, Vector()
    normal = cross(corners[1] - corners[0], corners[2] - corners[0]).normalized()
    normal = normal if solid or corners[0] | normal < 0.0 else -normal
    return larger(gap, -(corners[0] | normal) - close_extent(part, found.narrow.hulls, swept, -normal)), normal


def _may_reach(found: Found, part: BodyPart, swept: Swept, corners: Corners, solid: bool) -> bool:
    """By the directions that `_gap_to` has not tried."""
    n = toward_axis(part, swept, corners)
    near = -height(corners, n) <= close_extent(part, found.narrow.hulls, swept, -n) or (solid and n.z < 0.0)
    return near and is_within_sides(part, swept, corners, solid)


@routine
def _triangles(found: Found, count: int, world: CollisionWorld, p: int, q: int, mesh: BodyPart, part: BodyPart) -> int:
    """Those that nothing parts from the swept part; but of the small ones under a flat face, only the nearest."""
    surface = surface_at(mesh.surface)
    swept = swept_in(part, world.proxies[part.proxy], mesh, world.proxies[mesh.proxy])
    x, y, z, boxes = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1), surface.tree.boxes
    half = Vector(extent(part, swept, x), extent(part, swept, y), extent(part, swept, z))
    above = half + (tree.FAR if mesh.solid else 0.0) * z
    leaf, thinned = tree.leaf_within(surface.tree, tree.ROOT, swept.center - half, swept.center + above), False
    while leaf:
        beaten = thinned and thinning.is_beaten(
            found.rivals, part, swept, vector_at(boxes, leaf, 0), vector_at(boxes, leaf, 3)
        )
        for each in range(0 if beaten else surface.tree.items.width):
            triangle = tree.item_of(surface.tree, leaf, each)
            if triangle < 0:
                continue
            if part.kind == LINING:
                count = _vertices(found, count, world, p, q, mesh, part, swept, triangle)
                continue
            corners = _corners(surface, triangle, swept)
            low, high = bounds_of(corners)
            if not tree.boxes_meet(low, high, -half, above):
                continue
            gap, normal = _gap_to(found, part, swept, corners, mesh.solid)
            if gap > 0.0:
                continue
            width = abs(high - low)
            if thinning.competes(found.narrow.hulls, part, swept, corners, normal, width):
                if not thinned:
                    thinning.begin(found.rivals)
                thinned = True
                thinning.compete(
                    found.rivals, found.narrow, world, (part, mesh), swept, triangle, corners, normal, width, gap
                )
            elif _may_reach(found, part, swept, corners, mesh.solid):
                count = _add(found, count, world, p, q, triangle)
        leaf = tree.leaf_within(surface.tree, tree.after(leaf), swept.center - half, swept.center + above)
    for k in range(thinning.RIVALS if thinned else 0):
        if found.rivals[k].triangle >= 0:
            count = _add(found, count, world, p, q, found.rivals[k].triangle)
    return count


@routine
def _probes(found: Found, count: int, world: CollisionWorld, p: int, q: int, lining: BodyPart, part: BodyPart) -> int:
    swept = swept_in(part, world.proxies[part.proxy], lining, world.proxies[lining.proxy])
    slack, (x, y, z) = swept.padding + abs(swept.travels[0]) + abs(swept.travels[1]), swept.axes
    for probe in range(hollows.probe_count(part)):
        at = hollows.corner(part, found.narrow.hulls, probe) if part.kind <= HULL else Vector()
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
