"""A picture of a part, with its centre of mass and its principal planes."""

from itertools import product
from pathlib import Path

import numpy as np
import pygame

from polhode.engine import Bivector, Inertia, RigidBody, Rotor, Shape, Vector, World
from polhode.engine.files.disk import atomic_write
from polhode.systems import Camera, Sketch
from polhode.systems.render import RenderSystem

_PLANES = {"I₂₃": Bivector(e23=1), "I₃₁": Bivector(e31=1), "I₁₂": Bivector(e12=1)}
_COLORS = (Sketch.ORANGE, Sketch.GREEN, Sketch.BLUE)


def portrait(
    path: Path, inertia: Inertia, shape: Shape, place: tuple[Vector, Rotor], reach: float, notes: list[str]
) -> None:
    """The shape is drawn at `place` in the file's axes. It lies within `reach` of the centre of mass."""
    body, center = RigidBody.from_inertia(inertia), inertia.center
    # From a side on which no principal plane is seen edge on, as near as can be to the usual view.
    sides = (body.axes.rotate(Vector(0.58 * x, 0.68 * y, 0.45 * z)) for x, y, z in product((1, -1), repeat=3))
    eye = max(sides, key=lambda side: float(side | Vector(0.5, -0.7, 0.5))).normalized()

    def overlay(_: World, sketch: Sketch) -> None:
        sketch.solid(shape, *place, (190, 197, 210))
        sketch.label(center, "●", sketch.PINK)  # text shows through the part
        for note in notes:
            sketch.note(note)
        sketch.note("centre of mass", sketch.PINK)
        for (name, plane), color, moment in zip(_PLANES.items(), _COLORS, body.moments.to_array(), strict=True):
            sketch.plane(body.axes.rotate(plane), center, color, scale=np.pi * (1.08 * reach) ** 2, label=name)
            sketch.note(f"{name} = {moment:.4g} kg m²", color)
        corner = center + reach * (1.45 * Vector(-eye.y, eye.x, 0).normalized() - Vector(0, 0, 0.9))
        for name, axis in zip("xyz", np.eye(3), strict=True):
            sketch.arrow(corner, corner + Vector.from_array(0.28 * reach * axis), sketch.GREY, label=name)

    surface = pygame.Surface((1100, 800), depth=32)
    camera = Camera(target=center, radius=1.35 * reach, azimuth=np.arctan2(eye.y, eye.x), elevation=np.arcsin(eye.z))
    RenderSystem(surface, camera=camera, overlays=[overlay], grid=False).draw(World())
    with atomic_write(path) as file:
        pygame.image.save(surface, file, "png")
