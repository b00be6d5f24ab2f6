"""The shapes of colliders, as features that each have one lowest point. Points here are in a shape's own axes."""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Collider, Rotor, Vector
from polhode.engine.internal import (
    ATTITUDE,
    PLACE,
    RING,
    RING_POINTS,
    SEMI_AXES,
    WIDTH,
    Table,
    element_of,
    features,
    radius_of,
    schema_of,
)
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid, vector_at

FLAT = 2e-3
"""Below this tilt a ring's lowest point leaps about, so the ring stands on its fixed points instead."""

FIRST, LAST, RADIUS, SIZE = range(4)


class Surfaces(NamedTuple):
    features: Any
    shapes: Any  # for each: its first feature, one past its last, its radius round its origin, and round its middle


def surfaces_of(table: Table) -> Surfaces:
    pool = table.pools[schema_of(Collider)["shape"]].shapes
    blocks = [np.zeros((0, WIDTH)) if shape is None else features(shape) for shape in pool]
    shapes, first = np.zeros((len(blocks), 4)), 0
    for number, rows in enumerate(blocks):
        if len(rows):
            places, bulge = rows[:, PLACE:ATTITUDE], rows[:, SEMI_AXES:RING].max(axis=1) + rows[:, RING]
            middle = (places.min(axis=0) + places.max(axis=0)) / 2
            size = (np.sqrt(np.square(places - middle).sum(axis=1)) + bulge).max()
            shapes[number] = first, first + len(rows), radius_of(pool[number]), size
            first += len(rows)
    return Surfaces(np.concatenate(blocks), shapes)


@formula
def _attitude(rows: Grid, f: int) -> Rotor:
    return element_of(Rotor, [rows[f, ATTITUDE + k] for k in range(4)])


@formula
def _stretched(semi_axes: Vector, v: Vector) -> Vector:
    return Vector(semi_axes.x * v.x, semi_axes.y * v.y, semi_axes.z * v.z)


@routine
def _curved_offset(rows: Grid, f: int, down: Vector) -> Vector:
    d, offset = (~_attitude(rows, f)).rotate(down), Vector()
    if rows[f, SEMI_AXES] > 0.0:  # an ellipsoid's support point: A²d/|A d|
        semi_axes = vector_at(rows, f, SEMI_AXES)
        offset = _stretched(semi_axes, _stretched(semi_axes, d).normalized())
    level = Vector(d.x, d.y, 0.0)
    if rows[f, RING] > 0.0 and abs(level) > 0.0:
        offset += rows[f, RING] * level.normalized()
    return _attitude(rows, f).rotate(offset)


def lowest(rows: Grid, f: int, down: Vector) -> Vector:
    """A feature's lowest point."""
    if rows[f, SEMI_AXES] == 0.0 and rows[f, RING] == 0.0:
        return vector_at(rows, f, PLACE)
    return vector_at(rows, f, PLACE) + _curved_offset(rows, f, down)


@formula
def tilt(rows: Grid, f: int, down: Vector) -> float:
    """The sine of a ring's angle to the level."""
    return abs(_attitude(rows, f).rotate(Vector(0, 0, 1)) ^ down)


@formula
def curving(rows: Grid, f: int, down: Vector, moving: Vector) -> tuple[float, float]:
    """As `down` changes at the rate `moving`: how fast an ellipsoid's lowest point goes round it, in rad/s; and
    the second derivative of its height.
    """
    inward, semi_axes = ~_attitude(rows, f), vector_at(rows, f, SEMI_AXES)
    d, u = _stretched(semi_axes, inward.rotate(down)), _stretched(semi_axes, inward.rotate(moving))
    rate = abs(u ^ d) / (d | d)
    return rate, rate * rate * abs(d)


def next_feature(rows: Grid, f: int, down: Vector) -> tuple[int, int]:
    """The first feature from f on that stands for the shape in this attitude, and where to go on from."""
    if rows[f, RING] == 0.0:
        return f, f + 1
    return (f + 1, f + 2) if tilt(rows, f, down) < FLAT else (f, f + 1 + RING_POINTS)
