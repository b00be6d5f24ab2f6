"""A solid bounded by triangles."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.checks import Array
from polhode.engine.inertia.inertia import Inertia, tensor_of
from polhode.engine.inertia.mending import OpenMeshError, closed, face_outward, signed_volumes, weld, wind_alike
from polhode.engine.inertia.overlaps import united
from polhode.engine.inertia.shapes import Shape


class Mesh(Shape):
    """The solid within a closed surface: (n, 3) vertices in metres, and (m, 3) indices of triangles.

    Vertices at the same place are joined. An inward shell within an outward one is a cavity. With a warning,
    tiny holes are closed, triangles that face inward are turned, and solids that overlap are united.
    """

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        points, triangles = checks.array("A mesh's vertices", vertices, (3,)), np.asarray(faces)
        if points.ndim != 2 or triangles.ndim != 2 or triangles.shape[1] != 3 or not triangles.size:
            raise ValueError(f"A mesh needs (n, 3) vertices and (m, 3) faces, not {points.shape}, {triangles.shape}.")
        if triangles.dtype.kind not in "iu" or triangles.min() < 0 or triangles.max() >= len(points):
            raise ValueError(
                f"A mesh's faces must index its {len(points)} vertices, "
                f"not run from {triangles.min()} to {triangles.max()}."
            )
        points, triangles = weld(points, triangles.astype(np.int64))
        self._keep(*united(points, face_outward(points, wind_alike(points, closed(points, triangles)))))

    def _keep(self, vertices: Array, faces: NDArray[np.int64]) -> None:
        vertices.flags.writeable = faces.flags.writeable = False
        self._vertices, self._faces = vertices, faces
        self._key = hashlib.sha256(vertices.tobytes() + faces.tobytes()).digest()
        # Each triangle spans a tetrahedron with a point nearby: a far origin would cost digits.
        origin = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        corners = (vertices - origin)[faces]
        volumes, sums = signed_volumes(corners), corners.sum(axis=1)
        self._volume = float(volumes.sum())
        if self._volume <= 1e-14 * np.ptp(vertices, axis=0).max() ** 3:
            raise OpenMeshError(f"The mesh is flat: its volume is {self._volume:g}.")
        center = (volumes[:, None] * sums).sum(axis=0) / (4 * self._volume)
        second = np.einsum("n,nki,nkj->ij", volumes, corners, corners) + np.einsum("n,ni,nj->ij", volumes, sums, sums)
        spread = second / (20 * self._volume) - np.outer(center, center)
        self._unit_inertia = Inertia._of(tensor_of(spread), 1.0, Vector.from_array(origin + center))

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
        return self._vertices

    @property
    def faces(self) -> NDArray[np.int64]:
        """Triangles, anticlockwise seen from outside."""
        return self._faces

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


def unchecked_mesh(vertices: Array, faces: NDArray[Any]) -> Mesh:
    """The triangles as they are: those that were a Mesh before, or that are only to be drawn."""
    mesh = object.__new__(Mesh)
    mesh._keep(vertices.astype(np.float64), faces.astype(np.int64))
    return mesh
