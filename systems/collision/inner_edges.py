"""An edge or a corner gives a normal of its own only where nothing beside it rises above that normal's plane.

Elsewhere it is *covered*, and a sliding body would trip on it. It then takes the normal of what covers it; or, if it
stands above that, of its own face. A triangle learns this from its neighbours in the mesh. Between static and kinematic
parts, such as flush boxes, it is measured.
"""

from typing import NamedTuple

from polhode.engine import Rotor, Vector
from polhode.systems.collision.convex_parts import ANY, ARC, CYLINDER, PLANE, TRIANGLE, is_flat
from polhode.systems.collision.distance import convex_distance, make_point
from polhode.systems.collision.support import (
    NarrowScratch,
    PlacedPart,
    cross,
    farthest,
    feature,
    inward,
    outward,
    place,
    signed,
    take_triangle,
)
from polhode.systems.collision.surface import Surface, corners_of, surface_at, vertex_of
from polhode.systems.collision.tree import boxes_meet
from polhode.systems.collision.world import KINEMATIC_KEY, BodyPart, CollisionWorld
from polhode.systems.compiler.marks import formula, routine

# Fractions of the smaller part's radius.
GRAZE = 2e-4  # a step or a crack that a sliding part passes over, as at the seam between two tiles
SUNK = 5e-3  # more than a part sinks into what bears it
_IN_PLANE = 1e-9  # less than the gap at which a landing stops, and more than rounding
_STEP = 0.02  # how far from an edge its surroundings are measured

_RISES = 1e-7  # the least slope that is no rounding
_LEVEL = 1e-4  # of a triangle's slope: an edge with less has both its ends as near
_SAME = 1e-6  # radians between two normals that are one
_SKIMS = 0.1  # the sine below which a direction lies too near a surface to say which way that faces
_MIXER = 2654435761  # spreads the bits of a vertex's number


class Viewer(NamedTuple):
    """Where the other part is, which decides the side of a triangle that it meets."""

    point: Vector
    bias: float  # toward the front


@formula
def viewer_of(visitor: PlacedPart, lift: Vector, size: float) -> Viewer:
    """A flat shape that lies on a triangle is on the side to which it is lifted, or else on the front."""
    return Viewer(visitor.center + lift, _IN_PLANE * size)


@formula
def facing(normal: Vector, on_plane: Vector, viewer: Viewer) -> Vector:
    return signed(1.0, ((viewer.point - on_plane) | normal) + viewer.bias) * normal


@routine
def _rise(apex: Vector, u: Vector, v: Vector, edge: bool, n: Vector, viewer: Viewer) -> tuple[float, Vector]:
    """The steepest slope along n of the triangle with these sides, from its apex or from its `edge` u; and the normal
    where it is steepest.
    """
    f, u, v = cross(u, v).normalized(), u.normalized(), v.normalized()
    if edge:
        return n | cross(f, u), facing(f, apex, viewer)
    level = n - (n | f) * f
    if cross(u, level) | f >= 0.0 and cross(level, v) | f >= 0.0:
        return abs(level), facing(f, apex, viewer)
    side = u if n | u > n | v else v
    rest = n - (n | side) * side
    return n | side, rest.normalized() if abs(rest) > _SKIMS else facing(f, apex, viewer)


def _others(surface: Surface, triangle: int, vertex: int) -> tuple[int, int]:
    """The two corners that follow one, anticlockwise."""
    a, b, c = surface.faces[triangle, 0], surface.faces[triangle, 1], surface.faces[triangle, 2]
    return (b, c) if a == vertex else (c, a) if b == vertex else (a, b)


def _rise_of(surface: Surface, triangle: int, top: int, end: int, n: Vector, viewer: Viewer) -> tuple[float, Vector]:
    """From the vertex `top`, or from the edge that leads from it to `end`."""
    j, k = _others(surface, triangle, top)
    apex, swap = vertex_of(surface, top), k == end
    u, v = vertex_of(surface, k if swap else j) - apex, vertex_of(surface, j if swap else k) - apex
    return _rise(apex, u, v, end >= 0, n, Viewer(viewer.point, -viewer.bias if swap else viewer.bias))


@routine
def in_mesh(host: PlacedPart, n: Vector, viewer: Viewer) -> tuple[Vector, bool, bool]:
    """The normal that a triangle gives in place of n; whether it is covered; and whether it is at the mesh's rim."""
    surface, triangle, d = surface_at(host.surface), host.feature, inward(host, n)
    a, b, c = corners_of(surface, triangle)
    seen = Viewer(a + inward(host, viewer.point - host.first), viewer.bias)
    top, end = surface.faces[triangle, 0 if a | d >= max(b | d, c | d) else 1 if b | d >= c | d else 2], -1
    level = -_LEVEL * abs(n ^ host.normal)
    for other in _others(surface, triangle, top):
        end = other if (vertex_of(surface, other) - vertex_of(surface, top)).normalized() | d > level else end
    steepest, normal, unpaired = _RISES, d, 0
    for at in range(surface.starts[top], surface.starts[top + 1]):
        j, k = _others(surface, surface.around[at], top)
        if end < 0 or end in (j, k):
            unpaired ^= ((j + 1) * _MIXER) ^ ((k + 1) * _MIXER) if end < 0 else 1
            slope, toward = _rise_of(surface, surface.around[at], top, end, d, seen)
            if slope > steepest and surface.around[at] != triangle:
                steepest, normal = slope, toward
    if steepest == _RISES:
        return n, False, unpaired != 0
    slope, own = _rise_of(surface, triangle, top, end, normal, seen)
    return outward(host, own if slope > _RISES else normal), True, False


@formula
def has_faces(part: BodyPart | PlacedPart) -> bool:
    return (is_flat(part) | (part.kind == CYLINDER)) & (part.wall == 0.0)


def _first_of_body(world: CollisionWorld, k: int) -> int:
    """The first of a body's pairs with what cannot be pushed."""
    first = world.manifolds[k].first
    while k and world.manifolds[k - 1].first == first and world.manifolds[k - 1].second >= KINEMATIC_KEY:
        k -= 1
    return k


def _from_point(scratch: NarrowScratch, placed: PlacedPart, point: Vector, guess: Vector) -> tuple[float, Vector]:
    """A part's gap and normal."""
    make_point(scratch.placed[2], point, scratch.placed[0])
    gap, n, _ = convex_distance(scratch, scratch.placed[2], placed, guess, False)
    return gap, n


def foot_of(scratch: NarrowScratch, gap: float, n: Vector, point: Vector) -> Vector:
    """The second part's nearest point. An arc's gap may be more than the distance."""
    return point - (_from_point(scratch, scratch.placed[1], point, n)[0] if scratch.placed[0].kind == ARC else gap) * n


@routine
def at_seam(
    world: CollisionWorld,
    scratch: NarrowScratch,
    k: int,
    turn: Rotor,
    spot: Vector,
    point: Vector,
    n: Vector,
    viewer: Viewer,
    whole: bool,
) -> tuple[Vector, bool]:
    """The normal that the second part gives at a point, given the others that the first is near; and whether it is
    covered. Those are taken as they stood when the tick began, and the point was at `spot`; the second has since
    made a `turn`. If its mesh is `whole` there, only other meshes count.
    """
    host, spare, ends = scratch.placed[1], scratch.placed[3], world.pairs[k]
    size, j = min(scratch.placed[0].reach, host.reach), _first_of_body(world, k) - 1
    graze, step = GRAZE * size, _STEP * size
    steepest, normal, foot, around = _SAME, n, point, Vector(graze, graze, graze)
    while j + 1 < world.census[0].pairs and world.manifolds[j + 1].first == world.manifolds[k].first:
        j += 1
        part = world.parts[world.pairs[j].other_part]
        proxy = world.proxies[part.proxy]
        if j == k or world.pairs[j].part != ends.part or (whole and world.pairs[j].other_part == ends.other_part):
            continue
        if proxy.sensor or part.role != ANY or not has_faces(part):
            continue
        if part.kind != PLANE and not boxes_meet(spot - around, spot + around, part.low, part.high):
            continue
        place(spare, part, turn * proxy.rotor, point + turn.rotate(proxy.position - spot))
        if spare.kind == TRIANGLE:
            take_triangle(spare, world.manifolds[j].feature)
        elif spare.kind == PLANE:
            spare.half = turn.rotate(spare.half)
        gap, toward = _from_point(scratch, spare, point, n)
        if gap <= graze:
            beside = point - max(gap, 0.0) * toward + step * n
            height, toward = _from_point(scratch, spare, beside, n)
            slope = abs(toward - n) if height > _SKIMS * step else 2.0 - height / step
            if height <= _SKIMS * step:
                beside = point + step * (viewer.point - point).normalized()
                height, toward = _from_point(scratch, spare, beside, toward)
            if slope > steepest:
                steepest, normal, foot = slope, toward, beside - height * toward
    if steepest == _SAME:
        return n, False
    top = feature(host, scratch.hulls, normal, Vector(), scratch.vertices)[1]
    own = feature(host, scratch.hulls, n, Vector(), scratch.vertices)[1]
    own = facing(host.normal, host.center, viewer) if host.kind == TRIANGLE else own if abs(own) else n
    if abs(top) and (farthest(host, scratch.hulls, top) - foot) | top <= graze:  # flush, or a ramp
        normal = top
    elif (farthest(host, scratch.hulls, normal) - foot) | normal > graze:  # a step
        normal = own
    return normal, abs(normal - n) > _SAME
