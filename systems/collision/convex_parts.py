"""Cuts shapes into the parts that compiled code measures. A part is a convex core, with a margin of even thickness."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, cast
from zlib import crc32

import numpy as np

from polhode.engine import Box, Capsule, Cone, Cylinder, Disk, Ellipsoid, Mesh, Rod, Rotor, Shape, Sphere, Torus, Vector
from polhode.engine.internal import Record, array_of, leaves, schema_of
from polhode.systems.runtime.arguments import Shared
from polhode.systems.runtime.tile import Items

POINT, SEGMENT, BOX, HULL, ELLIPSOID, CYLINDER, CONE, ARC, PLANE = range(9)
MOST_CORNERS = 32  # of a face

# A torus is not convex, so it is arcs of its ring, each with its own nearest point. Each overlaps half of the next,
# so that a rolling ring has one arc that bears it through a whole substep. Rounded, for every machine alike.
_ARCS = 16
_SINE, _COSINE, ARC_END = (round(x, 13) for x in (math.sin(math.pi / 8), math.cos(math.pi / 8), math.tan(math.pi / 16)))


class ConvexCore(Record):
    kind: int
    half: Vector  # the half edges of a box round the core, whose middle is the origin; for a plane, its normal
    margin: float
    reach: float  # the radius of a ball round the origin that holds it, margin and all
    ring: float  # an arc's radius. It lies in e12, and bulges along x.
    first_vertex: int  # a hull's rows in the `Hulls`
    last_vertex: int
    first_face: int
    last_face: int


class ConvexPart(ConvexCore):
    place: Vector
    attitude: Rotor
    number: int  # within its shape
    key: int  # a hash of the shape


class HullVertex(Record):
    point: Vector


class HullFace(Record):
    normal: Vector
    start: int  # its corners, anticlockwise, counted from the hull's first vertex
    count: int


class Hulls(NamedTuple):
    vertices: Items[HullVertex]
    faces: Items[HullFace]


class Decomposition(NamedTuple):
    parts: Any
    vertices: Any
    faces: Any


def are_neighbouring_arcs(a: ConvexPart, b: ConvexPart) -> bool:
    """Of two parts of one body. Their middles are then about half an arc's length apart."""
    return a.kind == ARC and b.kind == ARC and 0.0 < abs(a.place - b.place) < 1.5 * a.half.y


def joined(decompositions: Sequence[Decomposition]) -> tuple[Any, Hulls]:
    """The parts of several cuts end to end, and the hulls that they name."""
    parts, vertices, faces = (np.concatenate(each) for each in zip(*decompositions, _NOTHING, strict=True))
    for field, names in ((1, ("first_vertex", "last_vertex")), (2, ("first_face", "last_face"))):
        starts = np.cumsum([0, *(len(decompose[field]) for decompose in decompositions)])[:-1]
        for name in names:
            parts[name] += np.repeat(starts, [len(decompose.parts) for decompose in decompositions])
    return parts, cast(Any, Hulls)(Shared(schema_of(HullVertex), vertices), Shared(schema_of(HullFace), faces))


_NOTHING = Decomposition(array_of(ConvexPart, 0), array_of(HullVertex, 0), array_of(HullFace, 0))


@lru_cache(maxsize=1024)
def decompose(shape: Shape | None) -> Decomposition:
    """In the shape's own axes."""
    decompositions = []
    for leaf in leaves(shape) if shape else ():
        for each, place, attitude in _simple(leaf.shape):
            each.parts["place"] = (leaf.position + leaf.rotor.rotate(place)).to_array()
            each.parts["attitude"] = (leaf.rotor * attitude).to_array()
            decompositions.append(each)
    parts, hulls = cast(Any, joined(decompositions))
    parts["number"], parts["key"] = np.arange(len(parts)), crc32(repr(shape).encode())
    return Decomposition(parts, hulls.vertices.array, hulls.faces.array)


def plane(normal: Vector) -> Decomposition:
    result = _part(PLANE, normal.to_array(), reach=1e30)
    result.parts["attitude"], result.parts["key"] = Rotor().to_array(), crc32(repr(normal).encode())
    return result


def _part(kind: int, half: Any, margin: float = 0.0, reach: float | None = None, ring: float = 0.0) -> Decomposition:
    row = array_of(ConvexPart, 1)
    row["kind"], row["half"], row["margin"], row["ring"] = kind, half, margin, ring
    row["reach"] = margin + (abs(Vector(*half)) if reach is None else reach)
    return _NOTHING._replace(parts=row)


def _simple(shape: Shape) -> Iterator[tuple[Decomposition, Vector, Rotor]]:
    middle, upright = Vector(), Rotor()
    match shape:
        case Sphere(r):
            yield _part(POINT, (0, 0, 0), r), middle, upright
        case Capsule(r, h):
            yield _part(SEGMENT, (0, 0, h / 2), r), middle, upright
        case Rod(length):
            yield _part(SEGMENT, (0, 0, length / 2)), middle, upright
        case Box(x, y, z):
            yield _part(BOX, (x / 2, y / 2, z / 2)), middle, upright
        case Ellipsoid(x, y, z):
            yield _part(ELLIPSOID, (x, y, z), reach=max(x, y, z)), middle, upright
        case Cylinder(r, h):
            yield _part(CYLINDER, (r, r, h / 2), reach=abs(Vector(r, 0, h / 2))), middle, upright
        case Disk(r):
            yield _part(CYLINDER, (r, r, 0), reach=r), middle, upright
        case Cone(r, h):
            yield _part(CONE, (r, r, h / 2), reach=abs(Vector(r, 0, h / 2))), Vector(0, 0, h / 4), upright
        case Torus(r, tube):
            depth = r * (1 - _COSINE) / 2
            for angle in np.arange(_ARCS) * math.pi / _ARCS:
                turn = Rotor(scalar=round(math.cos(angle), 13), e12=-round(math.sin(angle), 13))
                yield _part(ARC, (depth, r * _SINE, 0), tube, ring=r), turn.rotate(Vector(r - depth, 0, 0)), turn
        case Mesh():
            hull = Mesh.hull(shape.vertices)
            centre = (hull.vertices.min(axis=0) + hull.vertices.max(axis=0)) / 2
            yield _hull(hull.vertices - centre, hull.faces), Vector.from_array(centre), upright
        case _:
            raise ValueError(f"{shape} has no known surface. Build it as a Compound or a Mesh.")


def _hull(points: Any, triangles: Any) -> Decomposition:
    """Triangles in one plane become one face."""
    a, b, c = (Vector.from_array(points[triangles[:, k]]) for k in range(3))
    areas = ((b - a) ^ (c - a)).dual()
    triangles, areas = triangles[abs(areas) > 0], areas[abs(areas) > 0]
    planes = np.unique(np.floor(areas.normalized().to_array() * 1e4 + 0.4137), axis=0, return_inverse=True)[1].ravel()
    order, areas = np.argsort(planes, kind="stable"), areas.to_array()
    groups = np.split(order, np.flatnonzero(np.diff(planes[order])) + 1)
    faces, corners = array_of(HullFace, len(groups)), list(range(len(points)))
    for face, group in zip(faces, groups, strict=True):
        normal, around = Vector.from_array(areas[group].sum(axis=0)).normalized(), triangles[group[0]]
        if len(group) > 1:
            around = np.unique(triangles[group])
            spokes = Vector.from_array(points[around] - points[around].mean(axis=0))
            around = around[np.argsort(np.arctan2((spokes[0] ^ spokes).dual() | normal, spokes[0] | spokes))]
            around = around[:: -(-len(around) // MOST_CORNERS)]
        face["normal"], face["start"], face["count"] = normal.to_array(), len(corners), len(around)
        corners += around.tolist()
    vertices = array_of(HullVertex, len(corners))
    vertices["point"] = points[corners]
    row = _part(HULL, points.max(axis=0), reach=abs(Vector.from_array(points)).max()).parts
    row["last_vertex"], row["last_face"] = len(points), len(faces)
    return Decomposition(row, vertices, faces)
