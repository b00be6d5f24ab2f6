"""The bodies of a world, as they stand in one frame."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine import Box, Collider, Kinematic, Rotor, Shape, Sphere, Vector, Visual, World
from polhode.engine.checks import Array
from polhode.engine.internal import Core, Table, compose, element_of, reverse, schema_of, store_of
from polhode.systems.render.tessellate import TWO_SIDED, bounds, facets

_CORE, _SHAPES = schema_of(Core), [schema_of(kind)["shape"] for kind in (Visual, Collider)]
_UNIT_BOX, _DOT = Box(1, 1, 1), Sphere(0.5)


class Poses(NamedTuple):
    """A copy of where the bodies were at one tick."""

    tick: int
    entities: NDArray[np.int64]
    rotors: Array
    positions: Array

    @classmethod
    def of(cls, world: World) -> "Poses":
        bodies = world.bodies
        return cls(world.tick, bodies.entity.copy(), bodies.rotor.copy(), bodies.position.copy())


def paints_of(table: Table) -> Array:
    """Each slot's red, green, blue and opacity. With no colour, the red is below zero."""
    packed = table.view(schema_of(Visual)["paint"])[0] - 1
    return np.column_stack([packed >> 16, packed >> 8 & 255, packed & 255, np.ones(table.size)])


class Figures:
    """Each body's shape and placement, `lag` of a tick before the present if the poses `before` allow."""

    def __init__(self, world: World, before: Poses | None = None, lag: float = 0.0) -> None:
        table, (tick, self.entities, rotors, self.positions) = store_of(world).settled(), Poses.of(world)
        self._world, self.time = world, world.time
        if before and lag and before.tick == tick - 1 and np.array_equal(before.entities, self.entities):
            rotors += lag * (before.rotors - rotors)
            rotors /= np.linalg.norm(rotors, axis=1, keepdims=True)
            self.positions += lag * (before.positions - self.positions)
            self.time -= lag * world.dt
        self._rotors = rotors
        visual, collider = (table.view(column)[0] for column in _SHAPES)
        visuals, colliders = (table.pools[column].shapes if column in table.pools else [None] for column in _SHAPES)
        self._shapes = [_UNIT_BOX, _DOT, *visuals[1:], *colliders[1:]]
        pointlike = ~table.view(_CORE["moments"]).any(axis=0)
        self._kinds = np.where(
            visual, visual + 1, np.where(collider, collider + len(self._shapes) - len(colliders), pointlike)
        )

        shaped = self._kinds > 1
        axes = np.where(shaped, table.view(_CORE["axes"]), np.array([[1.0], [0], [0], [0]]))
        own: Any = compose(tuple(rotors.T), reverse(tuple(axes)))
        self.matrices = element_of(Rotor, own).to_matrix()
        if not shaped.all():
            self.matrices[~shaped] *= _stand_in_sizes(world)[~shaped, None, :]
        self.origins = self.positions - np.einsum("nij,jn->ni", self.matrices, table.view(_CORE["center"]) * shaped)
        self.paints, self.kinematic = paints_of(table), table.having(schema_of(Kinematic))

    def groups(self) -> Iterator[tuple[Shape, NDArray[np.intp]]]:
        """Each shape, with the rows of the bodies that have it."""
        order = np.argsort(self._kinds, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self._kinds[order])) + 1) if len(order) else ():
            yield self.shape(rows[0]), rows

    def shape(self, row: int) -> Shape:
        return self._shapes[self._kinds[row]]  # type: ignore[no-any-return]

    def pose(self, entity: int) -> tuple[Rotor, Vector]:
        row = self._world.bodies.row(entity)
        return element_of(Rotor, self._rotors[row]), element_of(Vector, self.positions[row])

    def sizes(self, rows: Any) -> Array:
        """How far some bodies of one shape reach from their centres of mass."""
        points = bounds(self.shape(rows[0])) @ self.matrices[rows].transpose(0, 2, 1)
        reach: Array = np.linalg.norm(points + (self.origins - self.positions)[rows, None], axis=2).max(axis=1)
        return reach

    def all_sizes(self) -> Array:
        sizes = np.zeros(len(self.entities))
        for _, rows in self.groups():
            sizes[rows] = self.sizes(rows)
        return sizes

    def hit(self, origin: Array, direction: Array) -> tuple[int, Vector] | None:
        """The nearest entity on a line of sight, and the body point where the line meets it."""
        best: tuple[float, int] = (np.inf, -1)
        off_line = np.linalg.norm(np.cross(self.positions - origin, direction), axis=1)
        for row in np.flatnonzero(off_line <= 1.1 * self.all_sizes()).tolist():
            mesh = facets(self.shape(row), 1)
            a, b, c = np.moveaxis(mesh.corners @ self.matrices[row].T + self.origins[row] - origin, 1, 0)
            # The line pierces a face if it passes all three edges on the same side.
            sides = np.array([np.cross(p, q) @ direction for p, q in ((a, b), (b, c), (c, a))])
            pierced = (sides <= 0).all(axis=0) & (sides.sum(axis=0) < 0)
            pierced |= (sides >= 0).all(axis=0) & (sides.sum(axis=0) > 0) & (mesh.colors[:, TWO_SIDED] > 0)
            distances = (a * np.cross(b, c)).sum(axis=1)[pierced] / sides.sum(axis=0)[pierced]
            best = min(best, (distances.min(initial=np.inf), row))
        distance, row = best
        if row < 0:
            return None
        rotor, position = self.pose(self.entities[row])
        return int(self.entities[row]), (~rotor).rotate(Vector.from_array(origin + distance * direction) - position)


def _stand_in_sizes(world: World) -> Array:
    """For each body, the edges of the solid box with its moments; for a point, a dot that shows."""
    bodies = world.bodies
    spread = bodies.moments.sum(axis=1, keepdims=True) - 2 * bodies.moments
    edges = np.sqrt(6 * np.maximum(spread, 0) / bodies.mass[:, None])
    longest = edges.max(axis=1, keepdims=True)
    return np.where(longest > 0, np.maximum(edges, longest / 50), 0.06 * (np.abs(bodies.position).max() or 1.0))
