"""The signed distance between two cores, with its normal and its point.

An overlap is measured by moving one core just clear along a guess at the normal, and taking the normal of the gap
as the next guess. That climbs to the nearest way out, and is as exact for curved shapes as for flat ones; an
expanding polytope would only approach them. From the last normal, it also keeps thin shapes on their own sides.
"""

import math

import numpy as np

from polhode.engine import Vector
from polhode.systems.collision.convex_parts import ARC, ARC_END, BOX, HULL, PLANE, POINT, TRIANGLE
from polhode.systems.collision.gjk import nearest
from polhode.systems.collision.support import (
    NarrowScratch,
    PlacedPart,
    box_normal,
    cross,
    each_of,
    farthest,
    inward,
    outward,
    signed,
)
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arithmetic import clamp, larger, smaller

Distance = tuple[float, Vector, Vector]
"""Between the cores; the normal, toward the first; and the first's nearest point."""

_END_RISE = 0.2  # of the ring's radius, for each unit of slope
_ON_EDGE = 1e-12  # of a triangle's size: a point on the edge between two is over both, whatever the rounding
KEEPS_SIDE = 0.25  # of the smaller part's radius: an overlap as deep as a trial's turn can make keeps its side
_PARALLEL = 1e-4  # the square of the sine below which two edges give no trustworthy normal
_BLUR = 1e-3  # an overlap is an error itself. So the deeper it is, the less exactly its normal is sought.
_FACES = 64  # of a hull, that are tried as a first guess


@routine
def apart(scratch: NarrowScratch, a: PlacedPart, b: PlacedPart, n: Vector) -> float:
    """The gap between the cores along a direction."""
    return (farthest(a, scratch.hulls, -n) - farthest(b, scratch.hulls, n)) | n


def _axis(scratch: NarrowScratch, placed: PlacedPart, other: PlacedPart, k: int) -> Vector:
    between = other.center - placed.center
    if k < 3:
        return placed.x if k == 0 else placed.y if k == 1 else placed.z
    if k < 6:
        return between if k == 3 else between - (between | placed.z) * placed.z if k == 4 else cross(placed.z, other.z)
    if placed.kind == TRIANGLE:
        edge = placed.second - placed.first if k == 7 else placed.third - (placed.second if k == 8 else placed.first)
        return placed.reach * (placed.normal if k == 6 else cross(edge, placed.normal).normalized())
    return outward(placed, scratch.hulls.faces[placed.first_face + k - 6].normal)


@routine
def best_axis(scratch: NarrowScratch, a: PlacedPart, b: PlacedPart, move: Vector) -> tuple[float, Vector]:
    """Among the cores' own axes, the one along which they stay farthest apart while `a` makes a straight move."""
    most, best = -math.inf, a.z
    for placed, other in ((a, b), (b, a)):
        for k in range(6 + min(_FACES, placed.last_face - placed.first_face)):
            axis = _axis(scratch, placed, other, k)
            for side in range(2 if axis | axis > 1e-20 * placed.reach * placed.reach else 0):
                n = (1.0 - 2.0 * side) * axis.normalized()
                room = apart(scratch, a, b, n) + smaller(0.0, move | n)
                most, best = (room, n) if room > most else (most, best)
    return most, best


@formula
def _over_face(box: PlacedPart, normal: Vector, point: Vector) -> tuple[float, bool]:
    """A point's height above a face, whose normal is in the box's axes, and whether it is over that face."""
    p, half = inward(box, point - box.center), box.half
    over = True
    for along, size, out in zip((p.x, p.y, p.z), (half.x, half.y, half.z), (normal.x, normal.y, normal.z), strict=True):
        over = over & ((abs(along) <= size) | (out != 0.0))
    return (p | normal) - abs(half | normal), over


@formula
def _edge_across(box: PlacedPart, direction: Vector) -> Vector:
    """The axis that lies most nearly across a direction, in the box's own axes."""
    d = inward(box, direction)
    return each_of(abs, box_normal(Vector(d.y * d.z, d.z * d.x, d.x * d.y)))


@formula
def _across_edges(a: PlacedPart, b: PlacedPart, guess: Vector) -> tuple[float, Vector, Vector, bool]:
    """The `Distance` between the lines of the two boxes' edges that face each other along a guess; and whether it is
    between the edges themselves.
    """
    ours, theirs = _edge_across(a, guess), _edge_across(b, guess)
    u, v = outward(a, ours), outward(b, theirs)
    square = cross(u, v) | cross(u, v)
    inverse = 1.0 / larger(square, _PARALLEL)
    n = signed(np.sqrt(inverse), cross(u, v) | guess) * cross(u, v)
    start, other = (
        box.center + outward(box, each_of(lambda h, e, d: signed(h - h * e, d), box.half, edge, inward(box, out)))
        for box, edge, out in ((a, ours, -n), (b, theirs, n))
    )
    between = other - start
    s, t = (inverse * (cross(between, each) | cross(u, v)) for each in (v, u))
    crossed = (square > _PARALLEL) & (abs(s) <= (a.half | ours)) & (abs(t) <= (b.half | theirs))
    return -(between | n), n, start + s * u, crossed


@formula
def is_over(triangle: PlacedPart, point: Vector, up: Vector) -> bool:
    """As seen along `up`, which is on the side of its normal."""
    a, b, c = triangle.first, triangle.second, triangle.third
    over = True
    for start, end in ((a, b), (b, c), (c, a)):
        over = over & (cross(end - start, point - start) | up >= -_ON_EDGE * ((end - start) | (end - start)))
    return over


@routine
def _climb(scratch: NarrowScratch, a: PlacedPart, b: PlacedPart, n: Vector) -> Distance:
    size, gap, point = min(a.reach, b.reach), 0.0, a.center
    for _ in range(20):
        room = apart(scratch, a, b, n)
        shift = (0.0 if room > 1e-4 * size else 1e-3 * size - room) * n
        depth = larger(0.0, -room - 1e-3 * size)
        gap, normal, point = nearest(scratch, a, b, shift, n, _BLUR * _BLUR * depth)
        gap, turn, n = gap - (shift | normal), normal - n, normal
        if room > 1e-4 * size or turn | turn < (1e-4 if max(a.kind, b.kind) <= HULL else 1e-13) + _BLUR * depth / size:
            break
    return gap, n, point


@routine
def convex_distance(scratch: NarrowScratch, a: PlacedPart, b: PlacedPart, guess: Vector, known: bool) -> Distance:
    if b.kind == PLANE:
        point = farthest(a, scratch.hulls, -b.half)
        return (point - b.center) | b.half, b.half, point
    if a.kind == POINT and b.kind == POINT:
        gap = abs(a.center - b.center)
        return gap, (a.center - b.center) / gap if gap > 0.0 else guess, a.center
    size = min(a.reach, b.reach)
    for flat, other, side in ((b, a, 1.0), (a, b, -1.0)):  # most often a point lies over a face, and that settles it
        if flat.kind == BOX:
            facing = box_normal(inward(flat, side * guess))
            n = outward(flat, facing)
            point = farthest(other, scratch.hulls, -n)
            gap, over = _over_face(flat, facing, point)
            if over and gap > (-KEEPS_SIDE * size if known and side * (n | guess) > 0.999 else 0.0):
                return gap, side * n, point if side > 0.0 else point - gap * n
        elif flat.kind == TRIANGLE:
            n = signed(1.0, (side * guess if known else other.center - flat.center) | flat.normal) * flat.normal
            point = farthest(other, scratch.hulls, -n)
            gap = (point - flat.center) | n
            if gap > (-KEEPS_SIDE * size if known and side * (n | guess) > 0.999 else 0.0) and is_over(
                flat, point, flat.normal
            ):
                return gap, side * n, point if side > 0.0 else point - gap * n
    if a.kind == BOX and b.kind == BOX:  # and otherwise two edges cross
        gap, n, point, crossed = _across_edges(a, b, guess)
        if crossed and gap > (-KEEPS_SIDE * size if known and n | guess > 0.99 else 0.0):
            return gap, n, point
    found = _climb(scratch, a, b, guess) if known else nearest(scratch, a, b, Vector(), guess, 0.0)
    if found[0] <= (-KEEPS_SIDE if known else 1e-9) * size:
        fresh = _climb(scratch, a, b, best_axis(scratch, a, b, Vector())[1])
        return fresh if fresh[0] > found[0] or not known else found
    return found


@formula
def _along_arc(arc: PlacedPart, t: float) -> tuple[Vector, Vector]:
    """A point and its tangent. t is the tangent of half its angle from the middle."""
    cosine, sine = (1.0 - t * t) / (1.0 + t * t), 2.0 * t / (1.0 + t * t)
    point = Vector(arc.half.x + arc.ring * (cosine - 1.0), arc.ring * sine, 0.0)
    return arc.center + outward(arc, point), outward(arc, Vector(-sine, cosine, 0.0))


@formula
def nearest_on_arc(arc: PlacedPart, point: Vector) -> Vector:
    p = inward(arc, point - arc.center) + Vector(arc.ring - arc.half.x, 0.0, 0.0)
    return _along_arc(arc, clamp(p.y / (np.sqrt(p.x * p.x + p.y * p.y) + p.x + 1e-300), -ARC_END, ARC_END))[0]


@formula
def make_point(placed: PlacedPart, center: Vector, like: PlacedPart) -> None:
    placed.kind = POINT
    placed.half = Vector()
    placed.center = center
    placed.reach = like.reach
    placed.first_face = 0
    placed.last_face = 0
    placed.x, placed.y, placed.z = like.x, like.y, like.z


@routine
def _from_arc(
    scratch: NarrowScratch, arc: PlacedPart, other: PlacedPart, t: float, guess: Vector
) -> tuple[Distance, float]:
    """The distance from one point of an arc, and its slope along the arc."""
    point, tangent = _along_arc(arc, t)
    if other.kind == ARC:
        between = point - nearest_on_arc(other, point)
        found = abs(between), between.normalized() if abs(between) > 0.0 else guess, point
    else:
        make_point(scratch.placed[2], point, arc)
        found = convex_distance(scratch, scratch.placed[2], other, guess, False)
    return found, found[1] | tangent


@routine
def _arc(scratch: NarrowScratch, arc: PlacedPart, other: PlacedPart, guess: Vector) -> Distance:
    """At an end, or else where the slope is zero, by the Illinois method.

    An end past which the ring comes still nearer is no contact, since the next arc has that. It counts as farther than
    it is, or a rolling ring would graze with each end in turn.
    """
    low, high = -ARC_END, ARC_END
    found, falling = _from_arc(scratch, arc, other, low, guess)
    last, rising = _from_arc(scratch, arc, other, high, guess)
    found, slope = (last, -rising) if last[0] < found[0] else (found, falling)
    found = found[0] + _END_RISE * arc.ring * larger(0.0, slope), found[1], found[2]
    for turn in range(40 if falling < -1e-9 and rising > 1e-9 else 0):
        t = (low * rising - high * falling) / (rising - falling)
        found, slope = _from_arc(scratch, arc, other, t, found[1])
        if abs(slope) < 1e-9 or (found[0] < 0.0 and turn > 1):  # deep inside, the slope may leap past zero
            break
        low, falling, high, rising = (low, 0.5 * falling, t, slope) if slope > 0.0 else (t, slope, high, 0.5 * rising)
    return found


def distance(scratch: NarrowScratch, guess: Vector, known: bool) -> Distance:
    """Between the scratch's two parts. If the `guess` is `known` to be near the normal, an overlap goes that way."""
    a, b = scratch.placed[0], scratch.placed[1]
    if a.kind == ARC:
        return _arc(scratch, a, b, guess)
    if b.kind == ARC:
        gap, n, point = _arc(scratch, b, a, -guess)
        return gap, -n, point - gap * n
    return convex_distance(scratch, a, b, guess, known)
