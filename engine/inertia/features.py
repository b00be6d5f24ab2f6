"""A shape's exact surface, as features that each have one lowest point in any attitude."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from polhode.engine.algebra.elements import Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.inertia.compound import leaves
from polhode.engine.inertia.height_field import HeightField
from polhode.engine.inertia.hollow import Bowl, Tube
from polhode.engine.inertia.mesh import Mesh, hull_round
from polhode.engine.inertia.shapes import Box, Capsule, Cone, Cylinder, Disk, Ellipsoid, Rod, Shape, Sphere, Torus

# A feature is one row: an ellipsoid, with these semi-axes, whose centre may run round a ring in its e12
# plane. A corner is an ellipsoid of size zero. With a TOP of 0 in place of 1, it is only the lower half.
PLACE, ATTITUDE, SEMI_AXES, RING, TOP, WIDTH = 0, 3, 7, 10, 11, 12


@lru_cache(maxsize=64)
def features(shape: Shape) -> Array:
    """The features of a shape in its own axes, shape (n, WIDTH)."""
    blocks = []
    for part in leaves(shape):
        for points, semi_axes, ring in _simple_features(part.shape):
            places = (part.position + part.rotor.rotate(Vector.from_array(points))).to_array()
            top = not isinstance(part.shape, Bowl)
            blocks.append(
                np.column_stack([places, np.tile((*part.rotor.to_array(), *semi_axes, ring, top), (len(places), 1))])
            )
    return np.concatenate(blocks)


def _simple_features(shape: Shape) -> Iterator[tuple[Array, tuple[float, ...], float]]:
    sharp = (0.0, 0.0, 0.0)

    def on_axis(*heights: float) -> Array:
        return np.outer(heights, (0.0, 0.0, 1.0))

    match shape:
        case Box(x, y, z):
            yield np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * (x, y, z), sharp, 0.0
        case Sphere(radius):
            yield on_axis(0), (radius,) * 3, 0.0
        case Ellipsoid(x, y, z):
            yield on_axis(0), (x, y, z), 0.0
        case Cylinder(radius, height):
            yield on_axis(-height / 2, height / 2), sharp, radius
        case Capsule(radius, height):
            yield on_axis(-height / 2, height / 2), (radius,) * 3, 0.0
        case Disk(radius):
            yield on_axis(0), sharp, radius
        case Cone(radius, height):
            yield on_axis(-height / 4), sharp, radius
            yield on_axis(3 * height / 4), sharp, 0.0
        case Rod(length):
            yield on_axis(-length / 2, length / 2), sharp, 0.0
        case Torus(radius, tube_radius):
            yield on_axis(0), (tube_radius,) * 3, radius
        case Bowl(radius, thickness):
            yield on_axis(0), (radius + thickness,) * 3, 0.0
        case Tube(radius, thickness, length):
            yield on_axis(-length / 2, length / 2), sharp, radius + thickness
        case Mesh():
            yield hull_round(shape.vertices).vertices, sharp, 0.0
        case HeightField():
            yield shape.mesh.vertices, sharp, 0.0
        case _:
            raise ValueError(f"{shape} has no known surface. Build it as a Compound or a Mesh.")


@lru_cache(maxsize=1024)
def radius_of(shape: Shape) -> float:
    """That of a ball round the shape's origin which holds it."""
    rows = features(shape)
    bulge = rows[:, SEMI_AXES:RING].max(axis=1) + rows[:, RING]
    return float((np.sqrt(np.square(rows[:, PLACE:ATTITUDE]).sum(axis=1)) + bulge).max())


def reach(rows: Array, direction: Vector) -> float:
    """How far features extend from their origin along a unit direction."""
    local = (~Rotor.from_array(rows[:, ATTITUDE:SEMI_AXES])).rotate(direction)
    along = np.column_stack([local.x, local.y, np.minimum(local.z, rows[:, TOP] * abs(local.z))])
    ellipsoid = np.sqrt(np.square(along * rows[:, SEMI_AXES:RING]).sum(axis=1))
    ring = rows[:, RING] * np.sqrt(local.x**2 + local.y**2)
    return float(((Vector.from_array(rows[:, PLACE:ATTITUDE]) | direction) + ellipsoid + ring).max())
