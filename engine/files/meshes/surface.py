"""What each mesh reader gives, and the limit that they share."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.inertia.mesh import MAX_TRIANGLES

MAX_PLACEMENTS = 100_000
Faces = NDArray[np.int64]


class Surface(NamedTuple):
    vertices: Array
    faces: Faces
    metres: float | None = None  # in one of its units, if the file says


def check_size(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ValueError(f"It has {triangles:,} triangles, and the limit is {MAX_TRIANGLES:,}.")


def check_placements(count: int) -> None:
    """A few parts that each hold many copies of the next would fill any memory."""
    if count > MAX_PLACEMENTS:
        raise ValueError(f"It places its parts over {MAX_PLACEMENTS:,} times, or within themselves.")


def fans(counts: NDArray[Any], corners: NDArray[Any]) -> Faces:
    """Runs of so many corners, each as a fan of triangles."""
    pieces = np.maximum(counts.astype(np.int64) - 2, 0)
    check_size(int(pieces.sum()))
    first = np.repeat(np.cumsum(counts) - counts, pieces).astype(np.int64)
    step = np.arange(len(first)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    return corners[np.column_stack([first, first + step + 1, first + step + 2])].astype(np.int64)


def polygons(vertices: Array, counts: NDArray[Any], corners: NDArray[Any]) -> Faces:
    """Polygons as triangles. A fan serves, unless it would fold back over a hollow corner."""
    faces, pieces = fans(counts, corners), np.maximum(counts - 2, 0)
    if faces.size and not 0 <= faces.min() <= faces.max() < len(vertices):
        raise ValueError(f"A face names a vertex that is not among its {len(vertices)}.")
    if pieces.max(initial=0) < 2:
        return faces
    owner, a = np.repeat(np.arange(len(counts)), pieces), vertices[faces[:, 0]]
    areas = np.cross(vertices[faces[:, 1]] - a, vertices[faces[:, 2]] - a)
    normals = np.column_stack([np.bincount(owner, areas[:, k], len(counts)) for k in range(3)])
    folded = (areas * normals[owner]).sum(axis=1) < -1e-9 * np.square(normals[owner]).sum(axis=1)
    ends, last = np.cumsum(counts), np.cumsum(pieces)
    for k in np.unique(owner[folded]).tolist():
        import manifold3d

        ring, axis = corners[ends[k] - counts[k] : ends[k]].astype(np.int64), int(np.abs(normals[k]).argmax())
        flat = vertices[ring][:, [(axis + 1) % 3, (axis + 2) % 3]] * (1, np.sign(normals[k, axis]))
        if len(cut := manifold3d.triangulate([flat], allow_convex=False)) == pieces[k]:
            faces[last[k] - pieces[k] : last[k]] = ring[cut]
    return faces


def strip(corners: Faces) -> Faces:
    k = np.arange(max(0, len(corners) - 2))
    return corners[np.column_stack([k, k + 1 + k % 2, k + 2 - k % 2])]


def assembled(parts: Iterable[tuple[Array, Surface]], metres: float | None = None) -> Surface:
    """Parts, each placed by a 4×4 matrix."""
    placed = list(parts)
    check_size(sum(len(part.faces) for _, part in placed))
    check_size(sum(len(part.vertices) for _, part in placed) // 3)
    vertices, faces, offset = [np.zeros((0, 3))], [np.zeros((0, 3), np.int64)], 0
    for matrix, part in placed:
        if part.faces.size and not 0 <= part.faces.min() <= part.faces.max() < len(part.vertices):
            raise ValueError(f"A triangle names a vertex that is not among its part's {len(part.vertices)}.")
        vertices.append(np.einsum("ij,nj->ni", matrix[:3, :3], part.vertices) + matrix[:3, 3])
        faces.append((part.faces[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else part.faces) + offset)
        offset += len(part.vertices)
    return Surface(np.concatenate(vertices), np.concatenate(faces), metres)
