"""A piece in space, and what it shows in a direction: its farthest point, and the face or edge there."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from polhode.engine import Rotor, Vector
from polhode.engine.internal import Record, schema_of, where
from polhode.systems.collision.convex_parts import (
    BOX,
    CONE,
    CYLINDER,
    ELLIPSOID,
    HULL,
    MOST_CORNERS,
    SEGMENT,
    Core,
    Hulls,
    Piece,
)
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.contact.surface import FLAT
from polhode.systems.runtime.arguments import Scratch
from polhode.systems.runtime.inertia import either
from polhode.systems.runtime.tile import Items

RUN = 2 * MOST_CORNERS + 8
"""The room for one polygon among the `Bench`'s marks."""

_RIM = 16
_COSINE, _SINE = round(math.cos(math.tau / _RIM), 13), round(math.sin(math.tau / _RIM), 13)
_COPIED = tuple(schema_of(Core).columns)


class Solid(Core):
    center: Vector
    x: Vector
    y: Vector
    z: Vector


class Mark(Record):
    point: Vector
    source: Vector  # in a simplex, the first solid's share of the point
    value: float


class Bench(NamedTuple):
    """What one thread measures with: the two solids and a spare, and three polygons."""

    solids: Items[Solid]
    marks: Items[Mark]
    hulls: Hulls


def bench_for(hulls: Hulls) -> Bench:
    return cast(Any, Bench)(Scratch(schema_of(Solid), 3), Scratch(schema_of(Mark), 3 * RUN), hulls)


@formula
def cross(a: Vector, b: Vector) -> Vector:
    return (a ^ b).dual()


@formula
def axes_of(rotor: Rotor) -> tuple[Vector, Vector, Vector]:
    x, y = rotor.rotate(Vector(1, 0, 0)), rotor.rotate(Vector(0, 1, 0))
    return x, y, cross(x, y)


@formula
def place(solid: Solid, piece: Piece, rotor: Rotor, position: Vector) -> None:
    for name in _COPIED:
        setattr(solid, name, getattr(piece, name))
    solid.center = position + rotor.rotate(piece.place)
    solid.x, solid.y, solid.z = axes_of(rotor * piece.attitude)


@formula
def inward(solid: Solid, v: Vector) -> Vector:
    return Vector(v | solid.x, v | solid.y, v | solid.z)


@formula
def outward(solid: Solid, v: Vector) -> Vector:
    return v.x * solid.x + v.y * solid.y + v.z * solid.z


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
def _stretched(half: Vector, v: Vector) -> Vector:
    return Vector(half.x * v.x, half.y * v.y, half.z * v.z)


@routine
def _farthest_curved(solid: Solid, hulls: Hulls, d: Vector) -> Vector:
    half = solid.half
    if solid.kind == ELLIPSOID:
        return _stretched(half, _stretched(half, d).normalized())
    if solid.kind == HULL:
        best, most = 0, -math.inf
        for k in range(solid.first_vertex, solid.last_vertex):
            along = hulls.vertices[k].point | d
            best, most = (k, along) if along > most else (best, most)
        return hulls.vertices[best].point
    rim, up = half.x * _radial(d, 0.0), Vector(0.0, 0.0, half.z)
    if solid.kind == CONE:
        return up if (rim - 2.0 * up) | d < 0.0 else rim - up
    return rim + signed(1.0, d.z) * up


def farthest(solid: Solid, hulls: Hulls, direction: Vector) -> Vector:
    """The core's support point."""
    d = inward(solid, direction)
    point = _corner(solid.half, d) if solid.kind <= BOX else _farthest_curved(solid, hulls, d)
    return solid.center + outward(solid, point)


@formula
def box_normal(d: Vector) -> Vector:
    """That of the face which most nearly faces d, in a box's own axes."""
    x, y, z = abs(d.x), abs(d.y), abs(d.z)
    first, second = (x >= y) & (x >= z), (y > x) & (y >= z)
    return _corner(Vector(1.0 * first, 1.0 * second, 1.0 - first - second), d)


@formula
def _box_face(half: Vector, d: Vector, out: Items[Mark]) -> Vector:
    normal = box_normal(d)
    u = Vector(normal.z, normal.x, normal.y)
    middle, u, v = (_stretched(half, each) for each in (normal, u, cross(normal, u)))
    for k, point in enumerate((middle + u + v, middle - u + v, middle - u - v, middle + u - v)):
        out[k].point = point
    return normal


def _round_feature(solid: Solid, d: Vector, out: Items[Mark]) -> tuple[int, Vector]:
    """A rim's first corner is its farthest point, unless it lies so nearly flat that this would leap about."""
    radius, up, spoke = solid.half.x, Vector(0.0, 0.0, solid.half.z), _radial(d, FLAT)
    cone = solid.kind == CONE
    normal = Vector(0.0, 0.0, -1.0 if cone else signed(1.0, d.z))
    side = (2.0 * up.z * spoke + Vector(0.0, 0.0, radius)).normalized() if cone else spoke
    if side | d > normal | d:
        out[0].point, out[1].point = radius * spoke - up, up + (0.0 if cone else radius) * spoke
        return 2 if up.z > 0.0 else 0, Vector()
    for k in range(_RIM):
        out[k].point = radius * spoke + normal.z * up
        spoke = _COSINE * spoke + _SINE * cross(normal, spoke)
    return _RIM, normal


@routine
def feature(solid: Solid, hulls: Hulls, direction: Vector, out: Items[Mark]) -> tuple[int, Vector]:
    """The face or the edge that most nearly faces a direction: its number of corners, and a face's normal.

    A core that has neither there gives none.
    """
    d, count, normal = inward(solid, direction), 0, Vector()
    if solid.kind == BOX:
        count, normal = 4, _box_face(solid.half, d, out)
    elif solid.kind == SEGMENT:
        count, out[0].point, out[1].point = 2, solid.half, -solid.half
    elif solid.kind == CYLINDER or solid.kind == CONE:
        count, normal = _round_feature(solid, d, out)
    elif solid.kind == HULL:
        best = solid.first_face
        for k in range(solid.first_face, solid.last_face):
            best = k if hulls.faces[k].normal | d > hulls.faces[best].normal | d else best
        count, normal = hulls.faces[best].count, hulls.faces[best].normal
        for k in range(count):
            out[k].point = hulls.vertices[solid.first_vertex + hulls.faces[best].start + k].point
    for k in range(count):
        out[k].point = solid.center + outward(solid, out[k].point)
    return count, outward(solid, normal)
