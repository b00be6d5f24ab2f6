"""Terrain: a height at each point of a grid."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.checks import Array
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.mesh import MAX_TRIANGLES, Mesh, unchecked_mesh
from polhode.engine.inertia.shapes import Shape


class HeightField(Shape):
    """Terrain. `heights[i, j]` is z at the i-th x and the j-th y of a grid that is centred on the origin.

    `spacing` is the grid's, in metres, or a pair for x and y. Each cell is two triangles, which meet on the diagonal
    from [i, j] to [i + 1, j + 1]. It is solid down to its lowest height, and is for `Static` and `Kinematic` bodies.
    """

    def __init__(self, heights: ArrayLike, spacing: float | tuple[float, float] = 1.0) -> None:
        shape = getattr(heights, "shape", ())
        if len(shape) == 2:  # before any copy is made
            _check_size(shape)
        self._heights = checks.array("A HeightField's heights", heights)
        _check_size(self._heights.shape)
        steps = checks.positive_array("A HeightField's spacing", spacing)
        if steps.shape not in ((), (2,)):
            raise ValueError(f"A HeightField's spacing is a number, or one for x and y, not {checks.brief(spacing)}.")
        self._heights.flags.writeable = False
        self._spacing = float(steps.flat[0]), float(steps.flat[-1])
        self._key = hashlib.sha256(
            repr((self._heights.shape, self._spacing)).encode() + self._heights.tobytes()
        ).digest()

    @property
    def heights(self) -> Array:
        """`heights[i, j]` is at the i-th x and the j-th y, in m."""
        return self._heights

    @property
    def spacing(self) -> tuple[float, float]:
        """Of the grid, along x and along y, in m."""
        return self._spacing

    @cached_property
    def mesh(self) -> Mesh:
        """Its triangles."""
        xs, ys = (
            (np.arange(n) - (n - 1) / 2) * step for n, step in zip(self._heights.shape, self._spacing, strict=True)
        )
        points = np.stack([*np.meshgrid(xs, ys, indexing="ij"), self._heights], axis=-1)
        grid = np.arange(self._heights.size).reshape(self._heights.shape)
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        return unchecked_mesh(points.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3), solid=False)

    @property
    def volume(self) -> float:
        return 0.0

    def _inertia(self, mass: float) -> Inertia:
        return self.mesh.inertia(mass=mass)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeightField) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __deepcopy__(self, memo: Any) -> HeightField:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return HeightField, (self._heights, self._spacing)

    def __repr__(self) -> str:
        return f"<HeightField of {' × '.join(map(str, self._heights.shape))} heights, {self._key.hex()[:16]}>"


def _check_size(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or min(shape) < 2:
        raise ValueError(f"A HeightField needs a grid of at least 2 × 2 heights, not an array of shape {shape}.")
    if (triangles := 2 * (shape[0] - 1) * (shape[1] - 1)) > MAX_TRIANGLES:
        raise ValueError(
            f"A HeightField of {shape[0]:,} × {shape[1]:,} heights has {triangles:,} triangles, "
            f"and the limit is {MAX_TRIANGLES:,}."
        )
