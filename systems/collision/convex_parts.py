"""Cuts shapes into the parts that compiled code measures. A part is a convex core, with a margin of even thickness.

The exceptions are a concave mesh, which stands for each of its triangles in turn, and the lining of a bowl or a tube.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary
from zlib import crc32

import numpy as np

from polhode.engine import (
    Bowl,
    Box,
    Capsule,
    Cone,
    Cylinder,
    Disk,
    Ellipsoid,
    HeightField,
    Mesh,
    Rod,
    Rotor,
    Shape,
    Sphere,
    Torus,
    Tube,
    Vector,
)
from polhode.engine.internal import Record, array_of, hull_round, known_pieces, leaves, schema_of
from polhode.engine.internal import concave as concavity
from polhode.systems.collision.surface import laid_out
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arguments import Shared
from polhode.systems.runtime.tile import Items

POINT, SEGMENT, BOX, TRIANGLE, HULL, ELLIPSOID, DOME, CYLINDER, CONE, ARC, PLANE, LINING = range(12)
ANY, OUTLINE, PIECE = range(3)
"""A part's role. A concave mesh that can be pushed meets the ground by its hull, and other meshes by its pieces."""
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
    ring: float  # an arc's radius: it lies in e12, and bulges along x. The inner radius of a bowl or a tube.
    wall: float  # the thickness of the bowl or the tube that it is part of
    spherical: float  # 1 for a bowl's, and 0 for a tube's
    surface: int  # the address of a mesh's
    solid: bool  # whether that is a height field
    first_vertex: int  # a hull's rows in the `Hulls`
    last_vertex: int
    first_face: int
    last_face: int


class ConvexPart(ConvexCore):
    place: Vector
    attitude: Rotor
    role: int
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
    held: tuple[Any, ...] = ()  # the arrays of its surfaces


Placed = tuple[Decomposition, Vector, Rotor]


@formula
def is_flat(part: ConvexCore) -> bool:
    return (part.kind == BOX) | (part.kind == HULL) | (part.kind == PLANE) | (part.kind == TRIANGLE)


def end_to_end(arrays: list[Any]) -> Any:
    """As plain words, which numpy joins far sooner. A read of eight words may pass the end."""
    return np.concatenate([*(each.view(np.int64) for each in arrays), np.zeros(8, np.int64)])[:-8].view(arrays[0].dtype)


def hulls_only(hulls: Any) -> Decomposition:
    return _NOTHING._replace(vertices=hulls.vertices.array, faces=hulls.faces.array)


def joined(decompositions: Sequence[Decomposition]) -> tuple[Any, Hulls]:
    """The parts of several cuts end to end, and the hulls that they name."""
    parts, vertices, faces = (end_to_end([each[k] for each in (_NOTHING, *decompositions)]) for k in range(3))
    for field, names in ((1, ("first_vertex", "last_vertex")), (2, ("first_face", "last_face"))):
        starts = [0, *accumulate(len(each[field]) for each in decompositions)]
        for name in names if starts[-1] else ():
            parts[name] += np.repeat(starts[:-1], [len(each.parts) for each in decompositions])
    return parts, cast(Any, Hulls)(Shared(schema_of(HullVertex), vertices), Shared(schema_of(HullFace), faces))


_NOTHING = Decomposition(array_of(ConvexPart, 0), array_of(HullVertex, 0), array_of(HullFace, 0))


_KNOWN = WeakKeyDictionary[Shape, dict[Any, Decomposition]]()


def decompose(shape: Shape | None, *, concave: bool | None, pushed: bool = False, cut: bool = False) -> Decomposition:
    """In the shape's own axes. A concave mesh that is `pushed` also has its outline, and if it is `cut` its pieces."""
    if shape is None:
        return _NOTHING
    known = _KNOWN.setdefault(shape, {})
    if None in known:  # it has no mesh, so nothing else matters
        return known[None]
    meshes = [leaf.shape for leaf in leaves(shape) if isinstance(leaf.shape, Mesh)]
    variant = (concave, pushed, pushed and cut and tuple(map(known_pieces, meshes))) if meshes else None
    if variant not in known:
        known[variant] = _decomposed(shape, concave, pushed, cut)
    return known[variant]


def _decomposed(shape: Shape, concave: bool | None, pushed: bool, cut: bool) -> Decomposition:
    decompositions = []
    for leaf in leaves(shape):
        by_triangles = concavity.is_by_triangles(leaf.shape, concave)
        for each, place, attitude in _concave(leaf.shape, pushed, cut) if by_triangles else _simple(leaf.shape):
            each.parts["place"] = (leaf.position + leaf.rotor.rotate(place)).to_array()
            each.parts["attitude"] = (leaf.rotor * attitude).to_array()
            decompositions.append(each)
    parts, hulls = cast(Any, joined(decompositions))
    held = tuple(array for each in decompositions for array in each.held)
    parts["number"], parts["key"] = np.arange(len(parts)), crc32(repr(shape).encode() + b"concave" * bool(held))
    return Decomposition(parts, hulls.vertices.array, hulls.faces.array, held)


@lru_cache(maxsize=4)
def plane(normal: Vector) -> Decomposition:
    result = _part(PLANE, normal.to_array(), reach=1e30)
    result.parts["attitude"], result.parts["key"] = Rotor().to_array(), crc32(repr(normal).encode())
    return result


def _part(kind: int, half: Any, margin: float = 0.0, reach: float | None = None, ring: float = 0.0) -> Decomposition:
    row = array_of(ConvexPart, 1)
    row["kind"], row["half"], row["margin"], row["ring"] = kind, half, margin, ring
    row["reach"] = margin + (abs(Vector(*half)) if reach is None else reach)
    return _NOTHING._replace(parts=row)


def _walled(part: Decomposition, radius: float, wall: float, spherical: float) -> Decomposition:
    part.parts["ring"], part.parts["wall"], part.parts["spherical"] = radius, wall, spherical
    return part


def _ring(r: float, tube: float) -> Iterator[Placed]:
    depth = r * (1 - _COSINE) / 2
    for angle in np.arange(_ARCS) * math.pi / _ARCS:
        turn = Rotor(scalar=round(math.cos(angle), 13), e12=-round(math.sin(angle), 13))
        yield _part(ARC, (depth, r * _SINE, 0), tube, ring=r), turn.rotate(Vector(r - depth, 0, 0)), turn


def _middle(points: Any) -> Any:
    return (points.min(axis=0) + points.max(axis=0)) / 2


def _hull_of(hull: Mesh, role: int) -> Placed:
    found = _hull(hull.vertices - _middle(hull.vertices), hull.faces)
    found.parts["role"] = role
    return found, Vector.from_array(_middle(hull.vertices)), Rotor()


def _concave(shape: Any, pushed: bool, cut: bool) -> Iterator[Placed]:
    mesh = shape.mesh if isinstance(shape, HeightField) else shape
    points = mesh.vertices - (middle := _middle(mesh.vertices))
    part, held = (
        _part(TRIANGLE, points.max(axis=0), reach=abs(Vector.from_array(points)).max()),
        laid_out(points, mesh.faces),
    )
    part.parts["surface"], part.parts["solid"] = held[0].ctypes.data, mesh is not shape
    yield part._replace(held=held), Vector.from_array(middle), Rotor()
    if pushed:
        yield _hull_of(hull_round(mesh.vertices), OUTLINE)
        yield from (_hull_of(piece, PIECE) for piece in known_pieces(mesh) if cut)


def _simple(shape: Shape) -> Iterator[Placed]:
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
            yield from _ring(r, tube)
        case Bowl(r, wall):
            yield _walled(_part(DOME, (r + wall,) * 3, reach=r + wall), r, wall, 1), middle, upright
            yield _walled(_part(LINING, (r,) * 3, reach=r), r, wall, 1), middle, upright
            yield from ((_walled(arc, r, wall, 1), place, turn) for arc, place, turn in _ring(r, 0))
        case Tube(r, wall, length):
            for kind, radius in ((CYLINDER, r + wall), (LINING, r)):
                part = _part(kind, (radius, radius, length / 2), reach=abs(Vector(radius, 0, length / 2)))
                yield _walled(part, r, wall, 0), middle, upright
            for end in (upright, Rotor(scalar=0, e23=1)):
                for arc, place, turn in _ring(r, 0):
                    yield _walled(arc, r, wall, 0), end.rotate(place + Vector(0, 0, length / 2)), end * turn
        case Mesh():
            yield _hull_of(hull_round(shape.vertices), ANY)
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
