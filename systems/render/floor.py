"""The grid that gives depth; with a Ground, the table and the shadows on it."""

import math
from functools import lru_cache

import numpy as np

from polhode.engine import Ground, Rotor, Vector
from polhode.engine.checks import Array
from polhode.systems.camera import Camera
from polhode.systems.render.painter import Painter
from polhode.systems.render.raster_setup import BACKDROP
from polhode.systems.render.view import View
from polhode.systems.sketch import convex_triangles

BACKGROUND = (18, 22, 31)
SHADOW = (22, 27, 38, 1.0)
_TABLE_GAIN = 2.5  # how much brighter than the background the table is
_GRID = (120, 136, 165)
_RIM = np.linspace(0, math.tau, 33)


def light_over(normal: Vector) -> Array:
    """Toward the light that casts shadows on a floor: high above it, and to one side."""
    up, slant = normal.to_array(), np.array([-0.45, -0.1, 0.0])
    return np.asarray(up + slant - up * (slant @ up))


def flattened(light: Array, normals: Array, points: Array, matrices: Array, places: Array) -> tuple[Array, Array]:
    """Placements cast along the light onto one plane, or onto one for each."""
    across = normals / (normals @ light)[..., None]
    heights = ((places - points) * across).sum(axis=1, keepdims=True)
    return (np.eye(3) - light[:, None] * across[..., None, :]) @ matrices, places - heights * light


def shadow_of(ground: Ground, matrices: Array, places: Array) -> tuple[Array, Array]:
    return flattened(light_over(ground.normal), ground.normal.to_array(), ground.point.to_array(), matrices, places)


@lru_cache(maxsize=4)
def _axes(normal: Vector) -> Array:
    return Rotor.between(Vector(0, 0, 1), normal).to_matrix().T[:2]


def draw_floor(painter: Painter, view: View, camera: Camera, ground: Ground, *, solid: bool) -> None:
    """A patch of the plane round the camera's target that fades out toward its rim."""
    reach = 2.3 * (camera.radius or 1.0)
    axes, origin = _axes(ground.normal), ground.point.to_array()
    middle = axes @ (camera.target.to_array() - origin)
    if solid:
        ring = np.column_stack([np.cos(_RIM), np.sin(_RIM)])
        inner, outer = (origin + (middle + fraction * reach * ring) @ axes for fraction in (0.45, 1))
        for corners, shades in (
            (inner[convex_triangles(len(ring) - 1).T], (_TABLE_GAIN,) * 3),
            ((inner[:-1], outer[:-1], outer[1:]), (_TABLE_GAIN, 1, 1)),
            ((inner[:-1], outer[1:], inner[1:]), (_TABLE_GAIN, 1, _TABLE_GAIN)),
        ):
            painter.flats(view, np.stack([*corners], axis=1), (*(c + 0.5 for c in BACKGROUND), 1.0), shades, BACKDROP)
    decade = 10 ** math.floor(math.log10(reach / 5))
    pitch = max(step * decade for step in (1, 2, 5) if step * decade <= reach / 4.99)
    count = math.ceil(reach / pitch)
    nodes = (np.indices((2 * count + 1,) * 2).reshape(2, -1).T - count + np.round(middle / pitch)) * pitch
    starts, ends = (np.vstack([nodes, nodes]), np.vstack([nodes + np.array([pitch, 0]), nodes + np.array([0, pitch])]))
    fade = 1 - np.square((starts + ends) / 2 - middle).sum(axis=1) / reach**2
    rows = np.column_stack(
        [origin + starts @ axes, origin + ends @ axes, np.tile((1, 1, *_GRID), (len(fade), 1)), 0.32 * fade**2]
    )
    painter.lines(view, rows[fade > 0.1], BACKDROP)
