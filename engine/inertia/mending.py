"""Makes triangles into a closed surface that faces outward."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array

_SMALL_HOLES = 1e-4  # of the surface, all together
_MOST_RIM_EDGES = 30_000
_SLIVER = 1e-9  # of its length: the normal of a narrower triangle would be mostly rounding


class OpenMeshError(ValueError):
    """A surface that encloses no volume."""


def signed_volumes(corners: Array) -> Array:
    volumes: Array = (corners[:, 0] * np.cross(corners[:, 1], corners[:, 2])).sum(axis=1) / 6
    return volumes


def weld(vertices: Array, faces: NDArray[np.int64]) -> tuple[Array, NDArray[np.int64]]:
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


def edges(faces: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each side of each face: the number of its edge, and +1 or −1 for its direction."""
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(start, end) * (faces.max() + 1) + np.maximum(start, end)
    return np.unique(keys, return_inverse=True)[1], np.sign(end - start)


def groups(links: tuple[Any, Any], size: int) -> NDArray[Any]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links[0]), bool), links), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _loops(starts: list[int], ends: list[int]) -> Iterator[list[int]]:
    """The rims that these edges make, each run against them where they agree."""
    onward: dict[int, list[int]] = {}
    for start, end in (*zip(starts, ends, strict=True), *zip(ends, starts, strict=True)):
        onward.setdefault(start, []).append(end)  # the last is taken first
    for first in onward:
        path, places = [first], {first: 0}
        while onward[path[-1]]:
            vertex = onward[path[-1]].pop()
            onward[vertex].remove(path[-1])
            if vertex in places:
                loop, path = path[places[vertex] :], path[: places[vertex] + 1]
                yield loop
                for each in loop[1:]:
                    del places[each]
            else:
                places[vertex] = len(path)
                path.append(vertex)


def areas_of(corners: Array) -> Array:
    a, b, c = np.moveaxis(corners, -2, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=-1) / 2  # type: ignore[no-any-return]


def have_area(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which triangles are wide enough to have a normal."""
    a, b, c = (np.ascontiguousarray(vertices.T)[:, corner] for corner in faces.T)
    u, v = b - a, c - a
    longest = np.maximum(np.square(u).sum(axis=0), np.square(v).sum(axis=0))
    result: NDArray[np.bool_] = np.square(np.cross(u, v, axis=0)).sum(axis=0) > (_SLIVER * longest) ** 2
    return result


def distinct(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """The triangles that have an area, each once."""
    faces = faces[have_area(vertices, faces)]
    if not len(faces):
        raise ValueError("The mesh is empty: none of its triangles has an area.")
    low, middle, high = np.sort(faces, axis=1).T
    order = np.lexsort((high, low * len(vertices) + middle))
    first = np.r_[True, np.diff(low[order]) | np.diff(middle[order]) | np.diff(high[order]) != 0]
    return np.asarray(faces[np.sort(order[first > 0])])


def one_sided(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """Some programs write each triangle twice, once for each side. Of a closed shell that is all so, keep the first."""
    corners = np.sort(faces, axis=1)
    order = np.lexsort((corners[:, 2], corners[:, 0] * len(vertices) + corners[:, 1]))
    same = ~np.diff(corners[order], axis=0).any(axis=1)
    fronts, backs = order[:-1][same], order[1:][same]
    if not len(fronts):
        return faces
    shell = groups((faces[:, :2].ravel(), faces[:, 1:].ravel()), len(vertices))[faces[:, 0]]
    winding, edge = np.sign(np.roll(faces, -1, axis=1) - faces).sum(axis=1), edges(faces[fronts])[0]
    unfit = (np.bincount(edge)[edge] % 2).reshape(-1, 3).any(axis=1) | (winding[fronts] == winding[backs])
    doubled = 2 * np.bincount(shell[fronts], minlength=shell.max() + 1) == np.bincount(shell)
    doubled[shell[fronts[unfit]]] = False
    return np.delete(faces, backs[doubled[shell[backs]]], axis=0)


def closed(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """Fill the holes, if together they are tiny. Cutting off the least corner each time sews up a crack."""
    edge = edges(faces)[0]
    rim = np.flatnonzero(np.bincount(edge)[edge] % 2)
    rim = rim[np.unique(edge[rim], return_index=True)[1]]
    if not 0 < len(rim) <= _MOST_RIM_EDGES:
        return faces
    whole, filled, patches, holes = areas_of(vertices[faces]).sum(), 0.0, [], 0
    for loop in _loops(faces.ravel()[rim].tolist(), np.roll(faces, -1, axis=1).ravel()[rim].tolist()):
        ears, holes = np.column_stack([np.roll(loop, 1), loop, np.roll(loop, -1)]), holes + 1
        areas = areas_of(vertices[ears])
        while len(ears) > 2:
            k = int(areas.argmin())
            if (filled := filled + areas[k]) > _SMALL_HOLES * whole:
                return faces
            patches.append(ears[k].copy())
            ears[k - 1, 2], ears[(k + 1) % len(ears), 0] = ears[k, 2], ears[k, 0]
            areas[[k - 1, (k + 1) % len(ears)]] = areas_of(vertices[ears[[k - 1, (k + 1) % len(ears)]]])
            ears, areas = np.delete(ears, k, axis=0), np.delete(areas, k)
    message = (
        f"The mesh had {holes} small hole{'s' * (holes > 1)}, {filled / (whole or 1):.1g} of its area, now closed."
    )
    warnings.warn(message, stacklevel=3)
    return np.concatenate([faces, patches])


def wind_alike(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """Check that the surface is closed, and make neighbouring triangles face the same way."""
    edge, direction = edges(faces)
    if not np.bincount(edge, direction).any():
        return faces
    uses = np.bincount(edge)
    if (uses % 2).any():
        corner = vertices[faces.ravel()[np.argmax(uses[edge] % 2)]]
        raise OpenMeshError(
            f"The mesh is open, so it has no inside: {np.count_nonzero(uses % 2)} edges border a hole, "
            f"the first at {corner.tolist()}. For a level or a sheet, set solid=False."
        )
    # Face f is node f as it is, and node n + f reversed. Link the versions that agree along each edge.
    paired = np.flatnonzero(uses[edge] == 2)
    one, other = paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2).T
    n, clash = len(faces), direction[one] == direction[other]
    group = groups((np.r_[one // 3, one // 3 + n], np.r_[other // 3 + n * clash, other // 3 + n * ~clash]), 2 * n)
    votes = np.bincount(group[:n], minlength=group.max() + 1) + np.linspace(0, 0.5, group.max() + 1)
    flip = votes[group[:n]] < votes[group[n:]]
    faces = np.where(flip[:, None], faces[:, ::-1], faces)
    if np.bincount(*edges(faces)).any():
        raise OpenMeshError("The mesh has no clear inside: its triangles cannot all be made to face outward.")
    warnings.warn(f"{flip.sum()} triangles of the mesh faced the wrong way, and were mended.", stacklevel=3)
    return faces


def encloses(corners: Array, point: Array) -> bool:
    """Whether a closed shell winds round a point, by the solid angles of its triangles."""
    rays = corners - point
    a, b, c = np.moveaxis(rays / np.maximum(np.linalg.norm(rays, axis=2, keepdims=True), 1e-300), 1, 0)
    angles = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
    return bool(abs(angles.sum()) > 1.5 * np.pi)


def face_outward(vertices: Array, faces: NDArray[np.int64]) -> NDArray[np.int64]:
    """Reverse each outermost shell that is inside out, together with the shells within it."""
    corners = (vertices - vertices.mean(axis=0))[faces]
    shell = groups((faces[:, :2].ravel(), faces[:, 1:].ravel()), len(vertices))[faces[:, 0]]
    volumes = np.bincount(shell, signed_volumes(corners))
    if (volumes >= 0).all():
        return faces
    shells = np.split(corners[np.argsort(shell, kind="stable")], np.cumsum(np.bincount(shell))[:-1])
    real = np.array([k for k in np.argsort(-np.abs(volumes), kind="stable") if volumes[k]])
    low = np.array([shells[k].min(axis=(0, 1)) for k in real])
    high = np.array([shells[k].max(axis=(0, 1)) for k in real])
    flip = volumes < 0
    for rank, k in enumerate(real):
        around = real[:rank][((low[:rank] <= low[rank]) & (high[:rank] >= high[rank])).all(axis=1)]
        outermost = next((j for j in around if encloses(shells[j], shells[k][0].mean(axis=0))), k)
        flip[k] = flip[outermost]
    if flip.any():
        warnings.warn("The mesh was inside out, and was mended.", stacklevel=3)
    return np.where(flip[shell][:, None], faces[:, ::-1], faces)
