"""A solid bounded by triangles, or a sheet of them."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.checks import Array
from polhode.engine.inertia.inertia import Inertia, tensor_of
from polhode.engine.inertia.mending import (
    OpenMeshError,
    areas_of,
    closed,
    distinct,
    face_outward,
    one_sided,
    signed_volumes,
    weld,
    wind_alike,
)
from polhode.engine.inertia.overlaps import united
from polhode.engine.inertia.shapes import Shape

MAX_TRIANGLES = 5_000_000
_SHEET = 1e-7  # of its length: the thickness that the hull of a flat mesh is given


class Mesh(Shape):
    """The solid within a closed surface: (n, 3) vertices in metres, and (m, 3) indices of triangles.

    Vertices at the same place are joined, and two-sided triangles count once.
    An inward shell within an outward one is a cavity. With a warning,
    tiny holes are closed, triangles that face inward are turned, and solids that overlap are united.

    With `solid=False` it is only those triangles, open or not, as a game's level is. It then has no volume, its mass
    is spread over its area, and it is drawn and touched from both sides.
    """

    _solid = True
    _pieces: tuple[Mesh, ...] = ()  # see pieces.py

    def __init__(self, vertices: ArrayLike, faces: ArrayLike, *, solid: bool = True) -> None:
        points, triangles = checks.array("A mesh's vertices", vertices, (3,)), np.asarray(faces)
        if points.ndim != 2 or triangles.ndim != 2 or triangles.shape[1] != 3 or not triangles.size:
            raise ValueError(f"A mesh needs (n, 3) vertices and (m, 3) faces, not {points.shape}, {triangles.shape}.")
        if len(triangles) > MAX_TRIANGLES and not solid:
            raise ValueError(f"The mesh has {len(triangles):,} triangles, and the limit is {MAX_TRIANGLES:,}.")
        if triangles.dtype.kind not in "iu" or triangles.min() < 0 or triangles.max() >= len(points):
            raise ValueError(
                f"A mesh's faces must index its {len(points)} vertices, "
                f"not run from {triangles.min()} to {triangles.max()}."
            )
        points, triangles = weld(points, triangles.astype(np.int64))
        if checks.instance("solid", solid, bool):
            self._keep(
                *united(points, face_outward(points, wind_alike(points, closed(points, one_sided(points, triangles)))))
            )
        else:
            self._keep(points, distinct(points, triangles), solid=False)

    def _keep(self, vertices: Array, faces: NDArray[np.int64], *, solid: bool = True) -> None:
        vertices.flags.writeable = faces.flags.writeable = False
        self._vertices, self._faces, self._solid = vertices, faces, solid
        self._key = hashlib.sha256(vertices.tobytes() + faces.tobytes() + b"sheet" * (not solid)).digest()
        self._volume = float(signed_volumes(self._corners()[1]).sum()) if solid else 0.0
        if solid and self._volume <= 1e-14 * np.ptp(vertices, axis=0).max() ** 3:
            raise OpenMeshError(f"The mesh is flat: its volume is {self._volume:g}.")

    def _corners(self) -> tuple[Array, Array]:
        """A point nearby, and each triangle's corners from there: a far origin would cost digits."""
        origin = (self._vertices.min(axis=0) + self._vertices.max(axis=0)) / 2
        return origin, (self._vertices - origin)[self._faces]

    @cached_property
    def _unit_inertia(self) -> Inertia:
        """A sum over simplices: the triangles, or the tetrahedra that they span with the point."""
        origin, corners = self._corners()
        sizes, order = (signed_volumes(corners), 4) if self._solid else (areas_of(corners), 3)
        whole, sums = float(sizes.sum()), corners.sum(axis=1)
        center = (sizes[:, None] * sums).sum(axis=0) / (order * whole)
        second = np.einsum("n,nki,nkj->ij", sizes, corners, corners) + np.einsum("n,ni,nj->ij", sizes, sums, sums)
        spread = second / (order * (order + 1) * whole) - np.outer(center, center)
        return Inertia._of(tensor_of(spread), 1.0, Vector.from_array(origin + center))

    @classmethod
    def hull(cls, points: ArrayLike) -> Mesh:
        """The convex hull of (n, 3) points."""
        from scipy.spatial import ConvexHull, QhullError

        cloud = checks.array("A hull's points", points, (3,))
        try:
            hull = ConvexHull(cloud)
        except (QhullError, ValueError):
            raise ValueError(f"These {len(cloud)} points lie in one plane, so their hull has no volume.") from None
        faces = hull.simplices.astype(np.int64)
        a, b, c = np.moveaxis(cloud[faces], 1, 0)
        inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
        faces[inward] = faces[inward, ::-1]
        used, faces = np.unique(faces, return_inverse=True)
        mesh = object.__new__(cls)
        mesh._keep(cloud[used], faces.reshape(-1, 3))
        return mesh

    @property
    def vertices(self) -> Array:
        """(n, 3): its corners, in m."""
        return self._vertices

    @property
    def faces(self) -> NDArray[np.int64]:
        """Triangles, anticlockwise seen from outside."""
        return self._faces

    @property
    def solid(self) -> bool:
        """Whether it has an inside. Else it is only its triangles."""
        return self._solid

    @property
    def volume(self) -> float:
        return self._volume

    def _inertia(self, mass: float) -> Inertia:
        return self._unit_inertia.with_mass(mass)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __deepcopy__(self, memo: Any) -> Mesh:
        return self

    def __repr__(self) -> str:
        return f"<Mesh of {len(self._faces)} triangles, {self._key.hex()[:16]}>"


def unchecked_mesh(vertices: Array, faces: NDArray[Any], *, solid: bool = True) -> Mesh:
    """The triangles as they are: those that were a Mesh before, or that are only to be drawn."""
    mesh = object.__new__(Mesh)
    mesh._keep(vertices.astype(np.float64), faces.astype(np.int64), solid=solid)
    return mesh


def hull_round(points: Array) -> Mesh:
    """The convex hull of any points, flat ones too."""
    try:
        return Mesh.hull(points)
    except ValueError:
        blur = _SHEET * np.ptp(points, axis=0).max() * np.vstack([np.zeros(3), np.eye(3)])
        return Mesh.hull((points[:, None] + blur).reshape(-1, 3))
