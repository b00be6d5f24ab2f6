"""A solid bounded by triangles."""

from __future__ import annotations

import hashlib
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.checks import Array
from polhode.engine.inertia.inertia import Inertia, tensor_of
from polhode.engine.inertia.shapes import Shape


class OpenMeshError(ValueError):
    """A surface that encloses no volume."""


class Mesh(Shape):
    """The solid within a closed surface: (n, 3) vertices in metres, and (m, 3) indices of triangles.

    Vertices at the same place are joined. Triangles that face inward are mended, with a warning, and an
    inward shell within an outward one is a cavity.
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
        points, triangles = _weld(points, triangles.astype(np.int64))
        self._keep(points, _face_outward(points, _wind_alike(points, triangles)))

    def _keep(self, vertices: Array, faces: NDArray[np.int64]) -> None:
        vertices.flags.writeable = faces.flags.writeable = False
        self._vertices, self._faces = vertices, faces
        self._key = hashlib.sha256(vertices.tobytes() + faces.tobytes()).digest()
        # Each triangle spans a tetrahedron with a point nearby: a far origin would cost digits.
        origin = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        corners = (vertices - origin)[faces]
        volumes, sums = _signed_volumes(corners), corners.sum(axis=1)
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


def _signed_volumes(corners: Array) -> Array:
    volumes: Array = (corners[:, 0] * np.cross(corners[:, 1], corners[:, 2])).sum(axis=1) / 6
    return volumes


def _weld(vertices: Array, faces: NDArray[np.int64]) -> tuple[Array, NDArray[np.int64]]:
    """Join vertices that coincide relative to the mesh's size; drop unused ones, and collapsed faces."""
    used, faces = np.unique(faces, return_inverse=True)
    vertices = vertices[used]
    cells = np.round((vertices - vertices.min(axis=0)) / (1e-9 * np.ptp(vertices, axis=0).max() or 1.0))
    order = np.lexsort(cells.T)
    first = np.r_[True, np.diff(cells[order], axis=0).any(axis=1)]
    joined = np.empty(len(order), np.int64)
    joined[order] = np.cumsum(first) - 1
    faces = joined[faces.reshape(-1, 3)]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    if not len(faces):
        raise OpenMeshError("The mesh is empty: none of its triangles has three different corners.")
    return vertices[order[first]], faces


def _edges(faces: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each side of each face: the number of its edge, and +1 or −1 for its direction."""
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(start, end) * (faces.max() + 1) + np.maximum(start, end)
    return np.unique(keys, return_inverse=True)[1], np.sign(end - start)


def _groups(links: tuple[Any, Any], size: int) -> NDArray[Any]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links[0]), bool), links), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _wind_alike(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """Check that the surface is closed, and make neighbouring triangles face the same way."""
    edge, direction = _edges(faces)
    if not np.bincount(edge, direction).any():
        return faces
    uses = np.bincount(edge)
    if (uses % 2).any():
        corner = vertices[faces.ravel()[np.argmax(uses[edge] % 2)]]
        raise OpenMeshError(
            f"The mesh is open, so it has no inside: {np.count_nonzero(uses % 2)} edges border a hole, "
            f"the first at {corner.tolist()}."
        )
    # Face f is node f as it is, and node n + f reversed. Link the versions that agree along each edge.
    paired = np.flatnonzero(uses[edge] == 2)
    one, other = paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2).T
    n, clash = len(faces), direction[one] == direction[other]
    group = _groups((np.r_[one // 3, one // 3 + n], np.r_[other // 3 + n * clash, other // 3 + n * ~clash]), 2 * n)
    votes = np.bincount(group[:n], minlength=group.max() + 1) + np.linspace(0, 0.5, group.max() + 1)
    flip = votes[group[:n]] < votes[group[n:]]
    faces = np.where(flip[:, None], faces[:, ::-1], faces)
    if np.bincount(*_edges(faces)).any():
        raise OpenMeshError("The mesh has no clear inside: its triangles cannot all be made to face outward.")
    warnings.warn(f"{flip.sum()} triangles of the mesh faced the wrong way, and were mended.", stacklevel=3)
    return faces


def _encloses(corners: Array, point: Array) -> bool:
    """Whether a closed shell winds round a point, by the solid angles of its triangles."""
    rays = corners - point
    a, b, c = np.moveaxis(rays / np.maximum(np.linalg.norm(rays, axis=2, keepdims=True), 1e-300), 1, 0)
    angles = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
    return bool(abs(angles.sum()) > 1.5 * np.pi)


def _face_outward(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """Reverse each outermost shell that is inside out, together with the shells within it."""
    corners = (vertices - vertices.mean(axis=0))[faces]
    shell = _groups((faces[:, :2].ravel(), faces[:, 1:].ravel()), len(vertices))[faces[:, 0]]
    volumes = np.bincount(shell, _signed_volumes(corners))
    if (volumes >= 0).all():
        return faces
    shells = np.split(corners[np.argsort(shell, kind="stable")], np.cumsum(np.bincount(shell))[:-1])
    real = np.array([k for k in np.argsort(-np.abs(volumes), kind="stable") if volumes[k]])
    low = np.array([shells[k].min(axis=(0, 1)) for k in real])
    high = np.array([shells[k].max(axis=(0, 1)) for k in real])
    flip = volumes < 0
    for rank, k in enumerate(real):
        around = real[:rank][((low[:rank] <= low[rank]) & (high[:rank] >= high[rank])).all(axis=1)]
        outermost = next((j for j in around if _encloses(shells[j], shells[k][0].mean(axis=0))), k)
        flip[k] = flip[outermost]
    if flip.any():
        warnings.warn("The mesh was inside out, and was mended.", stacklevel=3)
    return np.where(flip[shell][:, None], faces[:, ::-1], faces)
