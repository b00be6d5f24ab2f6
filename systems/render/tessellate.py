"""Triangles for drawing shapes. Physics never uses them."""

import math
from dataclasses import astuple
from functools import lru_cache
from typing import NamedTuple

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
    Part,
    Rod,
    Shape,
    Sphere,
    Torus,
    Tube,
)
from polhode.engine.checks import Array
from polhode.engine.internal import leaves
from polhode.systems.sketch import Sketch

PLANE_COLORS = (Sketch.ORANGE, Sketch.GREEN, Sketch.BLUE)
"""Of e23, e31 and e12: on faces, on the body's axes and in the plots."""

_STEPS = (1, 3, 8)  # in each eighth of a circle, for each level of detail
_MESH_TRIANGLES = (200, 4000, 30_000)
_LEVEL_TRIANGLES = 150_000  # of a static mesh. Buildings fall apart when they are thinned.


_LOWLAND, _HIGHLAND = np.array([74, 128, 112]), np.array([214, 196, 150])

TONE, OPACITY, TWO_SIDED = 3, 4, 5
"""The columns that follow a face's colour. The tone scales the colour of a body that has one of its own."""

Focus = tuple[Array, float]
"""A point, and the distance from it within which a large mesh is finest."""


class Facets(NamedTuple):
    corners: Array  # (n, 3, 3), anticlockwise from outside
    normals: Array  # (n, 3, 3)
    colors: Array  # (n, 6)


@lru_cache(maxsize=512)
def facets(shape: Shape, detail: int) -> Facets:
    """A shape's triangles, at a detail of 0, 1 or 2. Each is coloured by the plane that it most nearly lies in."""
    return joined([_painted(part, detail, None) for part in leaves(shape)])


@lru_cache(maxsize=512)
def creases(shape: Shape, detail: int) -> Array | None:
    """If it is convex round its origin: each edge's two ends, and the normals of the faces that meet there."""
    if not isinstance(shape, Box | Sphere | Ellipsoid | Cylinder | Capsule | Cone | Disk | Rod):
        return None
    corners = facets(shape, detail).corners
    points = corners.reshape(-1, 3)
    vertices = np.unique((points / np.abs(points).max(axis=0)).round(9) + 0.0, axis=0, return_inverse=True)[1]
    starts = vertices.reshape(-1, 3)
    real = (starts != np.roll(starts, 1, axis=1)).all(axis=1)
    corners, starts, ends = corners[real], starts[real], np.roll(starts[real], -1, axis=1)
    one, other = (
        np.argsort(np.minimum(starts, ends) * len(points) + np.maximum(starts, ends), axis=None).reshape(-1, 2).T
    )
    normals, following = _flat(corners)[1].reshape(-1, 3), np.roll(corners, -1, axis=1).reshape(-1, 3)
    return np.stack([corners.reshape(-1, 3)[one], following[one], normals[one], normals[other]], axis=1)


def facets_near(shape: Shape, point: Array, radius: float) -> Facets:
    """The same at the finest detail, which a large mesh spends round a point."""
    own = [(part, (point - part.position.to_array()) @ part.rotor.to_matrix()) for part in leaves(shape)]
    return joined([_painted(part, 2, (at, radius)) for part, at in own])


def is_large(shape: Shape) -> bool:
    """Whether it has more triangles than are drawn."""
    simple = [part.shape for part in leaves(shape)]
    counts = [
        len(each.faces) if isinstance(each, Mesh) else 2 * each.heights.size
        for each in simple
        if isinstance(each, Mesh | HeightField)
    ]
    return max(counts, default=0) > _MESH_TRIANGLES[-1]


def joined(parts: list[Facets]) -> Facets:
    return Facets(*map(np.concatenate, zip(*parts, strict=True)))


def _painted(part: Part, detail: int, focus: Focus | None) -> Facets:
    shape, matrix = part.shape, part.rotor.to_matrix().T
    points, directions = _simple(shape, detail, focus)
    # An ellipsoid is coloured as the ball that it is stretched from, so that the seams follow its triangles.
    stretch = np.array(astuple(shape)) if isinstance(shape, Ellipsoid) else 1.0
    facing = (directions * stretch).sum(axis=1) @ matrix * (1, 1 + 1e-9, 1 + 2e-9)
    plane, rows = np.abs(facing).argmax(axis=1), np.ones((len(points), 6))
    colors, front = np.array(PLANE_COLORS, float)[plane], facing[np.arange(len(plane)), plane] > 0
    rows[:, :TONE] = np.where(front[:, None], colors, 0.5 * colors + 0.5 * 250)  # a plane's far side is paler
    rows[:, TONE] = np.array([0.82, 0.92, 1.0])[plane]
    rows[:, TWO_SIDED] = isinstance(shape, HeightField) or (isinstance(shape, Mesh) and not shape.solid)
    if isinstance(shape, HeightField):
        share = (points[..., 2].mean(axis=1) - shape.heights.min()) / (np.ptp(shape.heights) or 1.0)
        rows[:, :TONE], rows[:, TONE] = _LOWLAND + share[:, None] * (_HIGHLAND - _LOWLAND), 0.75 + 0.25 * share
    if part.color:
        rows[:, :TONE] = part.color
    return Facets(points @ matrix + part.position.to_array(), directions @ matrix, rows)


@lru_cache(maxsize=512)
def bounds(shape: Shape) -> Array:
    """A few of the shape's outermost points."""
    points = facets(shape, 1).corners.reshape(-1, 3)
    directions = np.indices((3, 3, 3)).reshape(3, -1) - 1
    return np.asarray(points[np.unique((points @ directions).argmax(axis=0))])


def _simple(shape: Shape, detail: int, focus: Focus | None = None) -> tuple[Array, Array]:
    steps = _STEPS[detail]
    match shape:
        case Box(x, y, z):
            return _flat(_cube(np.array([-1.0, 1.0])) * (x / 2, y / 2, z / 2))
        case Sphere(radius):
            return _simple(Ellipsoid(radius, radius, radius), detail)
        case Ellipsoid(x, y, z):
            unit = _unit(_cube(np.tan(np.linspace(-math.pi / 4, math.pi / 4, 2 * steps + 1))))
            return unit * (x, y, z), _unit(unit / (x, y, z))
        case Cylinder(r, h):
            return _turned([(0, -h / 2), (r, -h / 2), (r, h / 2), (0, h / 2)], steps)
        case Capsule(r, h):
            up = np.linspace(0, math.pi / 2, 2 * steps + 1)
            cap = np.column_stack([np.cos(up), np.sin(up)])
            outward = np.concatenate([cap[::-1] * (1, -1), cap])
            shift = np.outer(np.repeat((-h / 2, h / 2), len(cap)), (0, 1))
            return _lathe(r * outward + shift, steps), _lathe(outward, steps)
        case Disk(radius):
            return _simple(Cylinder(radius, radius / 40), detail)
        case Rod(length):
            return _simple(Cylinder(length / 90, length), detail)
        case Cone(r, h):
            return _turned([(0, -h / 4), (r, -h / 4), (0, 3 * h / 4)], steps)
        case Torus(radius, tube):
            around = np.linspace(0, math.tau, 8 * ((steps + 1) // 2) + 1)
            outward = np.column_stack([np.cos(around), np.sin(around)])
            return _lathe(tube * outward + (radius, 0), steps), _lathe(outward, steps)
        case Tube(r, wall, h):
            return _turned([(r, -h / 2), (r + wall, -h / 2), (r + wall, h / 2), (r, h / 2), (r, -h / 2)], steps)
        case Bowl(r, wall):
            up = np.linspace(0, math.pi / 2, 2 * steps + 1)
            arc, rim = np.column_stack([np.sin(up), -np.cos(up)]), _turned([(r + wall, 0), (r, 0)], steps)
            corners = _lathe((r + wall) * arc, steps), _lathe(r * arc[::-1], steps), rim[0]
            return np.concatenate(corners), np.concatenate([_lathe(arc, steps), _lathe(-arc[::-1], steps), rim[1]])
        case HeightField():
            grid = _sampled(shape, _MESH_TRIANGLES[detail], focus)
            return _triangles(grid), _triangles(_unit(np.cross(np.gradient(grid, axis=0), np.gradient(grid, axis=1))))
        case Mesh():
            return _flat(_thinned(shape, _LEVEL_TRIANGLES if focus else _MESH_TRIANGLES[detail], focus))
    raise ValueError(f"{shape} has no known surface. Build it as a Compound or a Mesh.")


def _unit(vectors: Array) -> Array:
    result: Array = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return result


def _flat(corners: Array) -> tuple[Array, Array]:
    normals = _unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    return corners, np.repeat(normals[:, None], 3, axis=1)


def _triangles(grid: Array) -> Array:
    """Two for each cell of a grid of points, facing along (first index) × (second index)."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


def _cube(cuts: Array) -> Array:
    u, v = np.meshgrid(cuts, cuts, indexing="ij")
    top = _triangles(np.stack([u, v, np.ones_like(u)], axis=-1))
    return np.concatenate([np.roll(face, k, axis=-1) for face in (top, -top[:, ::-1]) for k in range(3)])


def _lathe(profile: Array, steps: int) -> Array:
    """Sweep (radius, z) pairs round the z axis."""
    angle = np.linspace(0, math.tau, 8 * steps + 1)[:, None]
    radius, z = profile.T
    return _triangles(np.stack([radius * np.cos(angle), radius * np.sin(angle), z + 0 * angle], axis=-1))


def _turned(profile: list[tuple[float, float]], steps: int) -> tuple[Array, Array]:
    """A solid of revolution with sharp rims."""
    strips = [np.array(profile[k : k + 2], float) for k in range(len(profile) - 1)]
    corners = np.concatenate([_lathe(strip, steps) for strip in strips])
    outward = [_unit((strip[1] - strip[0])[::-1] * (1, -1)) for strip in strips]
    normals = np.concatenate([_lathe(np.array([normal, normal]), steps) for normal in outward])
    real = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).any(axis=1)
    return corners[real], normals[real]


def _warped(points: Array, focus: Focus | None) -> Array:
    """Coordinates in which even steps are fine at the focus, and grow with the distance from it."""
    return points if focus is None else np.arcsinh((points - focus[0]) / focus[1])


def _sampled(field: HeightField, limit: int, focus: Focus | None) -> Array:
    """Its grid of points; if they are too many, some of its rows and columns."""
    chosen, places = [], []
    for axis, (count, step) in enumerate(zip(field.heights.shape, field.spacing, strict=True)):
        along = step * (np.arange(count) - (count - 1) / 2)
        even = _warped(along, focus and (focus[0][axis], focus[1]))
        some = np.searchsorted(even, np.linspace(even[0], even[-1], math.isqrt(limit // 2)))
        chosen.append(np.unique(some) if 2 * field.heights.size > limit else np.arange(count))
        places.append(along[chosen[-1]])
    return np.stack([*np.meshgrid(*places, indexing="ij"), field.heights[np.ix_(*chosen)]], axis=-1)


def _thinned(mesh: Mesh, limit: int, focus: Focus | None) -> Array:
    """The mesh's triangles; if there are too many, those left when the vertices in each cell of a grid merge."""
    vertices, faces, cells = mesh.vertices, mesh.faces, math.sqrt(limit / 2)
    while len(faces) > limit:
        even = _warped(vertices, focus)
        grid = ((even - even.min(axis=0)) * (cells / np.ptp(even, axis=0).max())).astype(np.int64)
        _, cell, counts = np.unique(grid @ (1 << 40, 1 << 20, 1), return_inverse=True, return_counts=True)
        vertices = np.column_stack([np.bincount(cell, along) / counts for along in vertices.T])
        faces = cell[faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        cells *= 0.75
    return vertices[faces] if len(faces) else mesh.vertices[mesh.faces[:limit]]
