"""A camera's projection onto one rectangle of the screen."""

import math
from dataclasses import dataclass

import numpy as np
import pygame

from polhode.engine.checks import Array
from polhode.systems.camera import Camera

_DISTANCE = 4.5  # from the eye to the target, in the camera's radii

# Each plane with its first axis to the right and its second upward.
_PLANES = (("e₁₂   x → y", (0, 1, 2)), ("e₂₃   y → z", (1, 2, 0)), ("e₃₁   z → x", (2, 0, 1)))


@dataclass(frozen=True)
class View:
    rect: pygame.Rect
    lens: Array  # as raster_setup describes it
    title: str = ""

    def project(self, points: Array) -> tuple[Array, Array]:
        """The pixels of (n, 3) points, and the pixels for each metre there, which is zero behind the eye."""
        seen, (focal, near, _) = (points - self.lens[3]) @ self.lens[:3].T, self.lens[4]
        zoom = (
            np.where(-seen[:, 2] > near, focal / np.maximum(-seen[:, 2], near), 0.0)
            if near
            else np.full(len(seen), focal)
        )
        return self._center + seen[:, :2] * (1, -1) * zoom[:, None], zoom

    def ray(self, pixel: tuple[float, float]) -> tuple[Array, Array]:
        """A point on the line of sight through a pixel, and the line's unit direction."""
        (right, up, back, eye), (focal, near, _) = self.lens[:4], self.lens[4]
        x, y = (np.array(pixel) - self._center) / focal
        if not near:
            return eye + x * right - y * up, -back
        direction = x * right - y * up - back
        return eye, direction / np.linalg.norm(direction)

    @property
    def _center(self) -> Array:
        return np.array([self.rect.x + self.rect.w / 2, self.rect.y + self.rect.h / 2])


def _view(camera: Camera, rect: pygame.Rect, axes: Array, perspective: bool, title: str = "") -> View:
    radius = camera.radius or 1.0
    pixels, distance = max(1, min(rect.size)) / 2 / radius, _DISTANCE * radius * perspective
    eye = camera.target.to_array() + distance * axes[2]
    return View(rect, np.array([*axes, eye, (pixels * (distance or 1.0), 0.02 * distance, 0.0)]), title)


def views(camera: Camera, rect: pygame.Rect) -> list[View]:
    """One view, or four for the split projection. The first is the one that orbits."""
    flat = np.array([math.cos(camera.azimuth), math.sin(camera.azimuth), 0.0])
    back = math.cos(camera.elevation) * flat + (0, 0, math.sin(camera.elevation))
    right = np.array([-flat[1], flat[0], 0.0])
    axes = np.array([right, np.cross(back, right), back])
    if camera.projection != "split":
        return [_view(camera, rect, axes, camera.projection == "perspective")]
    w, h = rect.w // 2, rect.h // 2
    first, *others = (pygame.Rect(rect.x + k % 2 * w, rect.y + k // 2 * h, w, h) for k in range(4))
    planes = [
        _view(camera, cell, np.eye(3)[list(order)], False, title)
        for cell, (title, order) in zip(others, _PLANES, strict=True)
    ]
    return [_view(camera, first, axes, True), *planes]


def flat_view(rect: pygame.Rect) -> View:
    """A view in which x and y are pixels."""
    return View(
        rect,
        np.array([(1, 0, 0), (0, -1, 0), (0, 0, -1), (rect.x + rect.w / 2, rect.y + rect.h / 2, 0), (1, 0, 0)], float),
    )
