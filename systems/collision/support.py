"""A part in space, and what it shows in a direction: its farthest point, and the face or edge there."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from polhode.engine import Rotor, Vector
from polhode.engine.internal import MAX_POINTS, ManifoldPoint, Record, parts_of, schema_of, where
from polhode.systems.collision.convex_parts import (
    BOX,
    CONE,
    CYLINDER,
    DOME,
    ELLIPSOID,
    HULL,
    MOST_CORNERS,
    SEGMENT,
    TRIANGLE,
    ConvexCore,
    ConvexPart,
    Hulls,
)
from polhode.systems.collision.surface import corners_of, surface_at
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arguments import Scratch
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.team import MOST_THREADS
from polhode.systems.runtime.tile import Items

RUN = 2 * MOST_CORNERS + 8
"""The room for one polygon among the `NarrowScratch`'s vertices."""

FLAT = 2e-3
"""Below this tilt, in radians, a rim's lowest point leaps about, so the rim stands on fixed points instead."""

_RIM = 16
_COSINE, _SINE = round(math.cos(math.tau / _RIM), 13), round(math.sin(math.tau / _RIM), 13)
_COPIED = tuple(schema_of(ConvexCore).columns)


class PlacedPart(ConvexCore):
    center: Vector
    x: Vector
    y: Vector
    z: Vector
    feature: int  # as a manifold has it

    # A triangle's. Its axes stay those of its mesh.
    first: Vector
    second: Vector
    third: Vector
    normal: Vector


class ClipPoint(Record):
    point: Vector
    source: Vector  # in a simplex, the first part's share of the point
    value: float


class NarrowScratch(NamedTuple):
    """What one thread measures with: the two parts and two spares, three polygons, and a manifold's last points."""

    placed: Items[PlacedPart]
    vertices: Items[ClipPoint]
    old_points: Items[ManifoldPoint]
    hulls: Hulls


_SCRATCH = {PlacedPart: 5, ClipPoint: 3 * RUN, ManifoldPoint: MAX_POINTS + 1}  # a spare keeps threads' apart


def narrow_scratch(hulls: Hulls) -> NarrowScratch:
    """With room for each thread of a team."""
    rooms = (Scratch(schema_of(record), MOST_THREADS * length) for record, length in _SCRATCH.items())
    return cast(Any, NarrowScratch)(*rooms, hulls)


@formula
def scratch_of(scratch: Any, thread: int) -> NarrowScratch:
    rooms = (room.after(thread * length) for room, length in zip(scratch, _SCRATCH.values(), strict=False))
    return cast(Any, NarrowScratch)(*rooms, scratch.hulls)


@formula
def cross(a: Vector, b: Vector) -> Vector:
    return (a ^ b).dual()


@formula
def each_of(function: Any, *vectors: Vector) -> Vector:
    return Vector(*map(function, *map(parts_of, vectors)))


@formula
def axes_of(rotor: Rotor) -> tuple[Vector, Vector, Vector]:
    x, y = rotor.rotate(Vector(1, 0, 0)), rotor.rotate(Vector(0, 1, 0))
    return x, y, cross(x, y)


@formula
def place(placed: PlacedPart, part: ConvexPart, rotor: Rotor, position: Vector) -> None:
    for name in _COPIED:
        setattr(placed, name, getattr(part, name))
    placed.center = position + rotor.rotate(part.place)
    placed.x, placed.y, placed.z = axes_of(rotor * part.attitude)


@formula
def inward(placed: PlacedPart, v: Vector) -> Vector:
    return Vector(v | placed.x, v | placed.y, v | placed.z)


@formula
def outward(placed: PlacedPart, v: Vector) -> Vector:
    return v.x * placed.x + v.y * placed.y + v.z * placed.z


@formula
def take_triangle(placed: PlacedPart, triangle: int) -> None:
    """Narrow a placed mesh down to one triangle. Its normal and its sides' count as its faces."""
    a, b, c = corners_of(surface_at(placed.surface), triangle)
    first, second, third = (placed.center + outward(placed, corner) for corner in (a, b, c))
    placed.first, placed.second, placed.third, placed.center = first, second, third, (first + second + third) / 3.0
    placed.normal, placed.feature = outward(placed, cross(b - a, c - a).normalized()), triangle
    placed.last_face = placed.first_face + 4


@formula
def signed(size: float, sign: float) -> float:
    return where(sign < 0.0, -size, size)


@formula
def _corner(half: Vector, d: Vector) -> Vector:
    return Vector(signed(half.x, d.x), signed(half.y, d.y), signed(half.z, d.z))


@formula
def _radial(d: Vector, least: float) -> Vector:
    level = np.sqrt(d.x * d.x + d.y * d.y)
    return either(level > least, Vector(d.x, d.y, 0.0) * (1.0 / (level + 1e-300)), Vector(1, 0, 0))


@formula
def stretched(half: Vector, v: Vector) -> Vector:
    return Vector(half.x * v.x, half.y * v.y, half.z * v.z)


@routine
def _farthest_curved(placed: ConvexCore, hulls: Hulls, d: Vector) -> Vector:
    half = placed.half
    if placed.kind == ELLIPSOID:
        return stretched(half, stretched(half, d).normalized())
    if placed.kind == DOME:
        return half.x * (d.normalized() if d.z < 0.0 else _radial(d, 0.0))
    if placed.kind == HULL:
        best, most = 0, -math.inf
        for k in range(placed.first_vertex, placed.last_vertex):
            along = hulls.vertices[k].point | d
            best, most = (k, along) if along > most else (best, most)
        return hulls.vertices[best].point
    rim, up = half.x * _radial(d, 0.0), Vector(0.0, 0.0, half.z)
    if placed.kind == CONE:
        return up if (rim - 2.0 * up) | d < 0.0 else rim - up
    return rim + signed(1.0, d.z) * up


def farthest_within(core: ConvexCore, hulls: Hulls, d: Vector) -> Vector:
    """The support point, in the core's own axes."""
    return _corner(core.half, d) if core.kind <= BOX else _farthest_curved(core, hulls, d)


def farthest(placed: PlacedPart, hulls: Hulls, direction: Vector) -> Vector:
    """The core's support point."""
    if placed.kind == TRIANGLE:
        best = placed.first if (placed.first - placed.second) | direction >= 0.0 else placed.second
        return best if (best - placed.third) | direction >= 0.0 else placed.third
    return placed.center + outward(placed, farthest_within(placed, hulls, inward(placed, direction)))


@formula
def box_normal(d: Vector) -> Vector:
    """That of the face which most nearly faces d, in a box's own axes."""
    x, y, z = abs(d.x), abs(d.y), abs(d.z)
    first, second = (x >= y) & (x >= z), (y > x) & (y >= z)
    return _corner(Vector(1.0 * first, 1.0 * second, 1.0 - first - second), d)


@formula
def _box_face(half: Vector, d: Vector, out: Items[ClipPoint]) -> Vector:
    normal = box_normal(d)
    u = Vector(normal.z, normal.x, normal.y)
    middle, u, v = (stretched(half, each) for each in (normal, u, cross(normal, u)))
    for k, point in enumerate((middle + u + v, middle - u + v, middle - u - v, middle + u - v)):
        out[k].point = point
    return normal


def _round_feature(placed: PlacedPart, d: Vector, tipping: Vector, out: Items[ClipPoint]) -> tuple[int, Vector]:
    """A rim's first corner is its farthest point, unless it lies so nearly flat that this would leap about. Then it is
    the one over which the loads would tip it.
    """
    radius = placed.half.x
    up = Vector(0.0, 0.0, 0.0 if placed.kind == DOME else placed.half.z)
    spoke = _radial(d if d.x * d.x + d.y * d.y > FLAT * FLAT else tipping, FLAT)
    cone = placed.kind == CONE
    normal = Vector(0.0, 0.0, -1.0 if cone else signed(1.0, d.z))
    side = (2.0 * up.z * spoke + Vector(0.0, 0.0, radius)).normalized() if cone else spoke
    if side | d > normal | d:
        out[0].point, out[1].point = radius * spoke - up, up + (0.0 if cone else radius) * spoke
        return 2 if up.z > 0.0 else 0, Vector()
    for k in range(_RIM):
        out[k].point = radius * spoke + normal.z * up
        spoke = _COSINE * spoke + _SINE * cross(normal, spoke)
    return _RIM, normal


def facing(hulls: Hulls, first: int, last: int, d: Vector) -> int:
    """Of a run of faces, the one that most nearly faces a direction."""
    best = first
    for k in range(first, last):
        best = k if hulls.faces[k].normal | d > hulls.faces[best].normal | d else best
    return best


@routine
def feature(
    placed: PlacedPart, hulls: Hulls, direction: Vector, tipping: Vector, out: Items[ClipPoint]
) -> tuple[int, Vector]:
    """The face or the edge that most nearly faces a direction: its number of corners, and a face's normal.

    A core that has neither there gives none.
    """
    if placed.kind == TRIANGLE:
        front = placed.normal | direction >= 0.0
        out[0].point, out[2 - front].point, out[1 + front].point = placed.first, placed.second, placed.third
        return 3, placed.normal if front else -placed.normal
    d, count, normal = inward(placed, direction), 0, Vector()
    if placed.kind == BOX:
        count, normal = 4, _box_face(placed.half, d, out)
    elif placed.kind == SEGMENT:
        count, out[0].point, out[1].point = 2, placed.half, -placed.half
    elif placed.kind == CYLINDER or placed.kind == CONE or (placed.kind == DOME and d.z > 0.0):
        count, normal = _round_feature(placed, d, inward(placed, tipping), out)
    elif placed.kind == HULL:
        best = facing(hulls, placed.first_face, placed.last_face, d)
        count, normal = hulls.faces[best].count, hulls.faces[best].normal
        for k in range(count):
            out[k].point = hulls.vertices[placed.first_vertex + hulls.faces[best].start + k].point
    for k in range(count):
        out[k].point = placed.center + outward(placed, out[k].point)
    return count, outward(placed, normal)
