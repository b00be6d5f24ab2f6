"""The few points that stand for the whole of the contact between two parts, given its normal."""

import math

from polhode.engine import Vector
from polhode.engine.internal import MAX_POINTS
from polhode.systems.collision.convex_parts import ARC, DOME, ELLIPSOID, PLANE
from polhode.systems.collision.distance import nearest_on_arc
from polhode.systems.collision.inner_edges import GRAZE
from polhode.systems.collision.support import RUN, ClipPoint, NarrowScratch, PlacedPart, cross, farthest, feature
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.tile import Items

_ALIGNED = 1 - 1e-10
_MARGIN = 1e-4  # of the smaller part's radius, by which a point's score must win
_LEVEL = 5e-5  # of the same, within which a point is as deep as the deepest
_DEPTH, _LEANING = 100.0, 0.02  # the weights in that score of its depth, and of its place along the loads


def _cut(source: Items[ClipPoint], count: int, target: Items[ClipPoint], origin: Vector, side: Vector) -> int:
    """Keep the part of a polygon that is behind a plane (Sutherland and Hodgman)."""
    kept, last = 0, source[max(count - 1, 0)].point
    before = (last - origin) | side
    for k in range(min(count, RUN // 2)):
        point = source[k].point
        now = (point - origin) | side
        if before * now < 0.0:
            target[kept].point = last + before / (before - now) * (point - last)
            kept += 1
        target[kept].point = point
        kept, last, before = kept + (now <= 0.0), point, now
    return kept


def _clip(
    face: Items[ClipPoint],
    corners: int,
    points: Items[ClipPoint],
    count: int,
    spare: Items[ClipPoint],
    out: Vector,
    move: Vector,
    graze: float,
) -> tuple[Items[ClipPoint], int]:
    """Keep what lies over a face or an edge, as seen along `out`; or comes within `graze` of that in a move."""
    last = face[corners - 1].point
    for k in range(corners):
        edge = face[k].point - last
        side, origin = edge if corners == 2 else cross(edge, out), face[k].point
        if graze > 0.0:
            origin += (graze * abs(side) + max(0.0, -(move | side))) / ((side | side) + 1e-300) * side
        count = _cut(points, count, spare, origin, side)
        points, spare, last = spare, points, face[k].point
    return points, count


def _swap(vertices: Items[ClipPoint], j: int, k: int) -> None:
    vertices.copy(RUN - 1, j)
    vertices.copy(j, k)
    vertices.copy(k, RUN - 1)


def _choose(vertices: Items[ClipPoint], count: int, n: Vector, size: float, least: float, tipping: Vector) -> int:
    """Bring to the front the deepest point, the farthest from that, and the farthest on each side of those two.

    A point must win by a margin, or rounding would pick others each time. Of those that are level, the first is the
    one over which the loads would tip the body.
    """
    chosen, side = 0, Vector()
    for turn in range(MAX_POINTS):
        best, most = -1, -math.inf if turn == 0 else 0.0
        for k in range(chosen, count):
            apart = vertices[k].point - vertices[0].point
            score = (
                _LEANING * (apart | tipping) - _DEPTH * max(0.0, vertices[k].value - least - _LEVEL * size)
                if turn == 0
                else abs(apart)
                if turn == 1
                else apart | side
            )
            best, most = (k, score) if score > most + _MARGIN * size else (best, most)
        if best >= 0:
            _swap(vertices, chosen, best)
            chosen += 1
        elif turn < 2:
            break
        if turn:
            side = cross(vertices[1].point - vertices[0].point, n) * (1.0 / most) if turn == 1 else -side
    return chosen


@formula
def _tipping(lean: Vector, n: Vector) -> Vector:
    return (lean - (lean | n) * n) * (1.0 / (abs(lean) + 1e-300))


@formula
def _is_smooth(placed: PlacedPart, direction: Vector) -> bool:
    return (placed.kind == ELLIPSOID) | ((placed.kind == DOME) & (direction | placed.z < 0.0))


@routine
def contact_points(
    scratch: NarrowScratch, gap: float, n: Vector, point: Vector, limit: float, lean: Vector
) -> tuple[Items[ClipPoint], int, Vector, bool]:
    """From the cores' distance, normal and point: points of the first core that are within `limit` of the second,
    each with its distance as its `value`; their number; the normal, which is a face's if it is all but that; and
    whether they are measured from a face of the first.
    """
    a, b, hulls = scratch.placed[0], scratch.placed[1], scratch.hulls
    ours, theirs, size = scratch.vertices, scratch.vertices.after(RUN), min(a.reach, b.reach)
    tipping = _tipping(lean, n)
    others, across = feature(b, hulls, n, tipping, theirs)
    n = across if across | n > _ALIGNED else n
    count, facing = feature(a, hulls, -n, tipping, ours)
    if -(facing | n) > _ALIGNED and others < 3 and b.kind != PLANE:
        n = -facing
        others, across = feature(b, hulls, n, tipping, theirs)
    if _is_smooth(a, -n) or _is_smooth(b, n):  # the nearest points hold the place less exactly than the normal
        point = farthest(a, hulls, -n) if _is_smooth(a, -n) else farthest(b, hulls, n) + gap * n

    # The points of one feature are measured from the other, which is the better aligned face.
    side, origin = 1.0, theirs[0].point
    if b.kind == PLANE:
        origin, across = b.center, n
    else:
        if -(facing | n) > (across | n) + 1e-6:
            ours, count, theirs, others, across, side, origin = theirs, others, ours, count, facing, -1.0, ours[0].point
        if count == 2 and others == 2:
            edge, other = (ours[1].point - ours[0].point).normalized(), (theirs[1].point - origin).normalized()
            across = n - (n | other) * other if abs(edge ^ other) < 0.02 else Vector()
        if side * (across | n) < 0.3:
            count = 0
        elif count:
            ours, count = _clip(theirs, others, ours, count, scratch.vertices.after(2 * RUN), side * n, Vector(), 0.0)
    kept, least = 0, math.inf
    for k in range(count):
        height = ((ours[k].point - origin) | across) / (side * (across | n))
        ours[kept].point, ours[kept].value = ours[k].point + (0.5 - 0.5 * side) * height * n, height
        kept, least = kept + (height <= limit), min(least, height)
    if kept == 0 or least > gap + _LEVEL * size:
        ours[kept].point, ours[kept].value = point, gap
        kept, least = kept + 1, gap
    return ours, _choose(ours, kept, n, size, least, tipping) if kept > 1 else 1, n, side < 0.0


@routine
def coming_points(
    scratch: NarrowScratch,
    host: PlacedPart,
    visitor: PlacedPart,
    n: Vector,
    move: Vector,
    lean: Vector,
    lowest: float,
    limit: float,
) -> tuple[Items[ClipPoint], int, Vector]:
    """For a host whose nearest edge is covered: the visitor's lowest points that a move brings over it, with their
    heights, from `lowest` to `limit`, above its plane with the normal n; their number; and that normal.
    """
    ours, theirs, hulls, size = (
        scratch.vertices,
        scratch.vertices.after(RUN),
        scratch.hulls,
        min(host.reach, visitor.reach),
    )
    tipping = _tipping(lean, n)
    corners, across = feature(host, hulls, n, tipping, theirs)
    n = across if across | n > _ALIGNED else n
    count, kept, least = feature(visitor, hulls, -n, tipping, ours)[0], 0, math.inf
    if count == 0:
        far_below = visitor.center - 1e9 * visitor.reach * n
        count, ours[0].point = (
            1,
            nearest_on_arc(visitor, far_below) if visitor.kind == ARC else farthest(visitor, hulls, -n),
        )
    level = farthest(host, hulls, n) | n
    ours, count = _clip(theirs, corners, ours, count, scratch.vertices.after(2 * RUN), n, move, GRAZE * size)
    for k in range(count):
        height = (ours[k].point | n) - level
        ours[kept].point, ours[kept].value = ours[k].point, height
        kept, least = (kept + 1, min(least, height)) if lowest <= height <= limit else (kept, least)
    return ours, _choose(ours, kept, n, size, least, tipping) if kept > 1 else kept, n
