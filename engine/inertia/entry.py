"""Where a ray enters a shape, in closed form. A mesh counts as its hull, as it does in contact."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from polhode.engine.algebra.elements import Vector
from polhode.engine.checks import Array
from polhode.engine.inertia.compound import leaves
from polhode.engine.inertia.mesh import Mesh
from polhode.engine.inertia.shapes import Box, Capsule, Cone, Cylinder, Disk, Ellipsoid, Shape, Sphere, Torus

Crossing = tuple[float, Vector]  # the distance, and an outward normal of any length


def entry(shape: Shape, start: Vector, along: Vector) -> Crossing | None:
    """The distance along a unit direction, and the unit normal there. None if the ray misses, or starts inside."""
    found = []
    for part in leaves(shape):
        p, d = (~part.rotor).rotate(start - part.position), (~part.rotor).rotate(along)
        ahead = [(t, n) for t, n in _crossings(part.shape, p, d) if t >= 0 and n | d]
        if ahead:
            t, normal = min(ahead, key=lambda crossing: (crossing[0], crossing[1] | d))
            if normal | d > 0:
                return None
            found.append((float(t), part.rotor.rotate(normal).normalized()))
    return min(found, key=lambda crossing: crossing[0], default=None)


def _crossings(shape: Shape, p: Vector, d: Vector) -> Iterator[Crossing]:
    """Every place at which the line passes through the surface. A Rod has none."""
    match shape:
        case Sphere(r):
            yield from _quadric(p, d, (1, 1, 1), r * r)
        case Ellipsoid(x, y, z):
            yield from _quadric(p, d, (1 / x**2, 1 / y**2, 1 / z**2), 1.0)
        case Cylinder(r, h):
            yield from _quadric(p, d, (1, 1, 0), r * r, -h / 2, h / 2)
            yield from (*_cap(p, d, r, -h / 2, -1), *_cap(p, d, r, h / 2, 1))
        case Capsule(r, h):
            yield from _quadric(p, d, (1, 1, 0), r * r, -h / 2, h / 2)
            yield from _quadric(p - Vector(0, 0, h / 2), d, (1, 1, 1), r * r, low=0.0)
            yield from _quadric(p + Vector(0, 0, h / 2), d, (1, 1, 1), r * r, high=0.0)
        case Disk(r):
            yield from _cap(p, d, r, 0.0, -d.z)
        case Cone(r, h):
            for t, normal in _quadric(p - Vector(0, 0, 3 * h / 4), d, (1, 1, -((r / h) ** 2)), 0.0, -h, 0.0):
                yield t, normal if abs(normal) else Vector(0, 0, 1)
            yield from _cap(p, d, r, -h / 4, -1)
        case Torus(r, tube):
            yield from _torus(p / r, d, tube / r, r)
        case Box() | Mesh():
            normals, levels = _planes(shape)
            heights, rates = normals @ p.to_array() - levels, normals @ d.to_array()
            with np.errstate(divide="ignore", invalid="ignore"):
                times = -heights / rates
            first, last = np.where(rates < 0, times, -np.inf).argmax(), np.where(rates > 0, times, np.inf).argmin()
            if times[first] <= times[last] and not ((rates == 0) & (heights > 0)).any():
                yield from ((times[k], Vector.from_array(normals[k])) for k in (first, last))


def _quadric(
    p: Vector, d: Vector, weights: tuple[float, ...], level: float, low: float = -math.inf, high: float = math.inf
) -> Iterator[Crossing]:
    """Of Σ w x² = level, between two heights."""

    def weighted(v: Vector) -> Vector:
        return Vector(weights[0] * v.x, weights[1] * v.y, weights[2] * v.z)

    a, b, c = d | weighted(d), p | weighted(d), (p | weighted(p)) - level
    if b * b >= a * c:
        q = -b - math.copysign(math.sqrt(b * b - a * c), b)
        for t in (top / bottom for top, bottom in ((q, a), (c, q)) if bottom):
            if low <= p.z + t * d.z <= high:
                yield t, weighted(p + t * d)


def _cap(p: Vector, d: Vector, radius: float, height: float, facing: float) -> Iterator[Crossing]:
    if d.z and math.hypot(p.x + (t := (height - p.z) / d.z) * d.x, p.y + t * d.y) <= radius:
        yield t, Vector(0, 0, facing)


def _torus(p: Vector, d: Vector, tube: float, scale: float) -> Iterator[Crossing]:
    """Of (|x|² + 1 − tube²)² = 4(x² + y²)."""
    square = np.polynomial.Polynomial([(p | p) + 1 - tube * tube, 2 * (p | d), 1])
    level = np.polynomial.Polynomial([p.x**2 + p.y**2, 2 * (p.x * d.x + p.y * d.y), d.x**2 + d.y**2])
    for root in (square**2 - 4 * level).roots():
        x = p + float(root.real) * d
        if not root.imag and (x.x or x.y):
            yield scale * float(root.real), x - Vector(x.x, x.y, 0).normalized()


@lru_cache(maxsize=64)
def _planes(shape: Box | Mesh) -> tuple[Array, Array]:
    """Outward normals n, and n·x on each face."""
    if isinstance(shape, Box):
        return np.vstack([np.eye(3), -np.eye(3)]), np.array([shape.x, shape.y, shape.z] * 2) / 2
    hull = Mesh.hull(shape.vertices)
    a, b, c = np.moveaxis(hull.vertices[hull.faces], 1, 0)
    normals = np.cross(b - a, c - a)
    return normals, (normals * a).sum(axis=1)
