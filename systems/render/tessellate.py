"""Triangles for drawing shapes. Physics never uses them."""

import math
from dataclasses import astuple
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polhode.engine import Box, Capsule, Cone, Cylinder, Disk, Ellipsoid, Mesh, Rod, Shape, Sphere, Torus
from polhode.engine.checks import Array
from polhode.engine.internal import leaves
from polhode.systems.sketch import Sketch

PLANE_COLORS = (Sketch.ORANGE, Sketch.GREEN, Sketch.BLUE)
"""Of e23, e31 and e12: on faces, on the body's axes and in the plots."""

_STEPS = (1, 3, 8)  # in each eighth of a circle, for each level of detail
_MESH_TRIANGLES = (200, 4000, 30_000)


class Facets(NamedTuple):
    corners: Array  # (n, 3, 3), anticlockwise from outside
    normals: Array  # (n, 3, 3)
    colors: Array  # (n, 4): a colour, and the tone for a body that has a colour of its own


@lru_cache(maxsize=512)
def facets(shape: Shape, detail: int) -> Facets:
    """A shape's triangles, at a detail of 0, 1 or 2. Each is coloured by the plane that it most nearly lies in."""
    corners, normals, facings, paints = [], [], [], []
    for part in leaves(shape):
        points, directions = _simple(part.shape, detail)
        matrix = part.rotor.to_matrix().T
        corners.append(points @ matrix + part.position.to_array())
        normals.append(directions @ matrix)
        paints.append(np.tile(part.color or (-1, -1, -1), (len(points), 1)))
        # An ellipsoid is coloured as the ball that it is stretched from, so that the seams follow its triangles.
        stretch = np.array(astuple(part.shape)) if isinstance(part.shape, Ellipsoid) else 1.0
        facings.append((directions * stretch).sum(axis=1) @ matrix)
    facing = np.concatenate(facings) * (1, 1 + 1e-9, 1 + 2e-9)
    plane = np.abs(facing).argmax(axis=1)
    front = facing[np.arange(len(plane)), plane] > 0
    colors = np.array(PLANE_COLORS, float)[plane]
    colors = np.where(front[:, None], colors, 0.5 * colors + 0.5 * 250)  # a plane's far side is paler
    colors = np.where((paint := np.concatenate(paints)) < 0, colors, paint)
    tones = np.array([0.82, 0.92, 1.0])[plane]
    return Facets(np.concatenate(corners), np.concatenate(normals), np.column_stack([colors, tones]))


@lru_cache(maxsize=512)
def bounds(shape: Shape) -> Array:
    """A few of the shape's outermost points."""
    points = facets(shape, 1).corners.reshape(-1, 3)
    directions = np.indices((3, 3, 3)).reshape(3, -1) - 1
    return np.asarray(points[np.unique((points @ directions).argmax(axis=0))])


def _simple(shape: Shape, detail: int) -> tuple[Array, Array]:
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
        case Mesh():
            return _flat(_thinned(shape, _MESH_TRIANGLES[detail]))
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


def _thinned(mesh: Mesh, limit: int) -> Array:
    """The mesh's triangles; if there are too many, those left when the vertices in each cell of a grid merge."""
    vertices, faces, cells = mesh.vertices, mesh.faces, math.sqrt(limit / 2)
    while len(faces) > limit:
        grid = ((vertices - vertices.min(axis=0)) * (cells / np.ptp(mesh.vertices, axis=0).max())).astype(np.int64)
        _, cell, counts = np.unique(grid @ (1 << 40, 1 << 20, 1), return_inverse=True, return_counts=True)
        vertices = np.column_stack([np.bincount(cell, along) / counts for along in vertices.T])
        faces = cell[faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        cells *= 0.75
    return vertices[faces] if len(faces) else mesh.vertices[mesh.faces[:limit]]
