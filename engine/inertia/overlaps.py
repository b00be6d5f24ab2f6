"""Solids that overlap within one mesh. The volume integrals would count what they share twice."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.inertia.mending import edges, encloses, groups, signed_volumes

Faces = NDArray[np.int64]
_NOTICED = 1e-4  # of the volume, in the estimate by rays
# Rays run along the last of these axes, which is parallel to no face or edge that a designer would draw.
_ASKEW = np.linalg.qr([[0.83, -0.31, 0.47], [0.22, 0.91, 0.29], [-0.53, -0.17, 0.79]])[0]


def united(vertices: Array, faces: Faces) -> tuple[Array, Faces]:
    """The union of a closed surface's solids. One with no overlap comes back as it is."""
    centred = vertices - vertices.mean(axis=0)
    shells = _shells(faces, len(vertices))
    volume = signed_volumes(centred[faces]).sum()
    if len(shells) > 1 and volume > 0 and (union := _union(centred, shells)):
        shared = 1 - signed_volumes(union[0][union[1]]).sum() / volume
        if shared > 1e-6:
            message = f"The mesh's solids overlap, by {shared:.2%} of their volumes' sum. Their union is used."
            warnings.warn(message, stacklevel=3)
            vertices, (centred, faces) = union[0] + vertices.mean(axis=0), union
    if (excess := _counted_again(centred, faces)) > _NOTICED:
        warnings.warn(
            f"The mesh overlaps itself, and no union could be made: about {excess:.2%} of its volume is counted "
            "twice, or inside out. Unite its solids in a CAD program.",
            stacklevel=3,
        )
    return vertices, faces


def _shells(faces: Faces, count: int) -> list[Faces]:
    """Solids that share corners are one connected piece, but a file lists them one after another. So cut the list
    wherever the triangles so far are closed, which is where a random sum over their edges cancels.
    """
    edge, direction = edges(faces)
    marks = np.random.default_rng(0).integers(1 << 62, size=edge.max() + 1)[edge] * direction
    ends = np.cumsum(marks.reshape(-1, 3).sum(axis=1)) == 0
    corners = np.unique(faces + count * (np.cumsum(ends) - ends)[:, None], return_inverse=True)[1].reshape(-1, 3)
    shell = groups((corners[:, :2].ravel(), corners[:, 1:].ravel()), corners.max() + 1)[corners[:, 0]]
    return np.split(faces[np.argsort(shell, kind="stable")], np.cumsum(np.bincount(shell))[:-1])


def _union(vertices: Array, shells: list[Faces]) -> tuple[Array, Faces] | None:
    """None if that cannot be made."""
    import manifold3d

    def solid(faces: Faces) -> Any:
        used, own = np.unique(faces, return_inverse=True)
        return manifold3d.Manifold(manifold3d.Mesh64(vertices[used], own.reshape(-1, 3).astype(np.uint64)))

    volumes = np.array([signed_volumes(vertices[faces]).sum() for faces in shells])
    volumes[np.abs(volumes) < 1e-12 * volumes.max()] = 0.0  # sheets with two sides
    low, high = (np.array([end(vertices[faces], axis=(0, 1)) for faces in shells]) for end in (np.min, np.max))
    solids = {k: solid(shells[k]) for k in np.flatnonzero(volumes > 0).tolist()}
    for k in np.flatnonzero(volumes < 0).tolist():  # a cavity is of the least solid round it, the latest of equals
        around = np.flatnonzero((volumes >= -volumes[k]) & (low <= low[k]).all(axis=1) & (high >= high[k]).all(axis=1))
        owners = [j for j in around.tolist() if encloses(vertices[shells[j]], vertices[shells[k][0]].mean(axis=0))]
        if not owners:
            return None
        solids[min(owners, key=lambda j: (f"{volumes[j] / volumes.max():020.12f}", j > k, abs(j - k)))] -= solid(
            shells[k][:, ::-1]
        )
    whole = manifold3d.Manifold.batch_boolean(list(solids.values()), manifold3d.OpType.Add)
    if whole.is_empty() or any(each.status() != manifold3d.Error.NoError for each in (whole, *solids.values())):
        return None
    mesh = whole.to_mesh64()
    return np.array(mesh.vert_properties[:, :3], float), np.array(mesh.tri_verts, np.int64)


def _counted_again(vertices: Array, faces: Faces) -> float:
    """The fraction of the volume that the surface winds round twice, or backward, along a grid of rays."""
    points = vertices @ (_ASKEW * np.sign(np.linalg.det(_ASKEW)))
    corners = ((points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-300))[faces]
    for side in (64, 16, 4):  # coarser if many triangles are large
        first = np.ceil(corners[..., :2].min(axis=1) * side - 0.4142).astype(int)
        spans = np.floor(corners[..., :2].max(axis=1) * side - 0.4142).astype(int) + 1 - first
        if (counts := spans.prod(axis=1)).sum() < 3_000_000:
            break
    face = np.repeat(np.arange(len(faces)), counts)
    rays = first[face] + np.column_stack(
        np.divmod(np.arange(len(face)) - (np.cumsum(counts) - counts)[face], spans[face, 1])
    )
    x, y = np.moveaxis(corners[face, :, :2] - (rays[:, None] + 0.4142) / side, 2, 0)
    weights = np.roll(x, -1, axis=1) * np.roll(y, 1, axis=1) - np.roll(y, -1, axis=1) * np.roll(x, 1, axis=1)
    hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
    depths = (weights * corners[face, :, 2]).sum(axis=1)[hit] / weights.sum(axis=1)[hit]
    ray, entering = (rays @ (side, 1))[hit], -np.sign(weights[hit, 0])
    order = np.lexsort((depths, ray))
    order = order[np.bincount(ray, entering)[ray[order]] == 0]  # not a ray that met an edge exactly
    winding, lengths = np.cumsum(entering[order])[:-1], np.diff(depths[order])
    return float((np.abs(winding - (winding > 0)) @ lengths) / ((np.abs(winding) @ lengths) or 1.0))
