"""Collects one view's geometry, and hands it to the rasteriser."""

import ctypes
from typing import Any

import numpy as np
import pygame

from polhode.engine.checks import Array
from polhode.systems.render import layers, raster, raster_setup
from polhode.systems.render.raster_setup import BACKDROP, OPAQUE, Paint
from polhode.systems.render.tessellate import Facets
from polhode.systems.render.view import View
from polhode.systems.runtime.threads import share, thread_count


def _plain(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float64)


class Painter:
    def __init__(self) -> None:
        self._triangles, self._count = np.empty((0, raster_setup.WIDTH)), 0
        self._spare: dict[str, Any] = {}

    def _ints(self, name: str, length: int) -> Any:
        """They are kept from frame to frame, since fresh memory costs more than the work that is done in it."""
        if len(self._spare.get(name, ())) <= length:
            self._spare[name] = np.empty(2 * length + 1, np.int64)
        return self._spare[name][:length]

    def _room(self, more: int) -> tuple[Array, int]:
        if self._count + more > len(self._triangles):
            old, self._triangles = self._triangles, np.empty((self._count * 2 + more, raster_setup.WIDTH))
            self._triangles[: self._count] = old[: self._count]
        return self._triangles, self._count

    def solids(
        self, view: View, mesh: Facets, matrices: Array, places: Array, paints: Array, layer: float = OPAQUE
    ) -> None:
        out, count = self._room(2 * len(places) * len(mesh.corners))
        corners, normals, colors, matrices, places, paints = map(_plain, (*mesh, matrices, places, paints))
        self._count = raster_setup.add_solids(
            out, count, view.lens, corners, normals, colors, matrices, places, paints, layer
        )

    def outlines(self, view: View, creases: Array, matrices: Array, places: Array, paint: Paint) -> None:
        placements, room = (_plain(matrices), _plain(places)), self._room(2 * len(places) * len(creases))
        self._count = raster_setup.add_outlines(*room, view.lens, creases, *placements, paint, BACKDROP)

    def flats(
        self, view: View, corners: Array, paint: tuple[float, ...], shades: Any = 1.0, layer: float = OPAQUE
    ) -> None:
        shading = _plain(np.broadcast_to(shades, (len(corners), 3)))
        red, green, blue, alpha = map(float, paint)
        self._count = raster_setup.add_flats(
            *self._room(2 * len(corners)), view.lens, _plain(corners), shading, (red, green, blue, alpha), layer
        )

    def lines(self, view: View, rows: Array, layer: float = OPAQUE) -> None:
        self._count = raster_setup.add_lines(*self._room(2 * len(rows)), view.lens, _plain(rows), layer)

    def flush(self, view: View, surface: pygame.Surface) -> None:
        """Paint all that was collected over the surface, and forget it."""
        if (
            surface.get_bytesize() == 4
            and surface.get_masks()[1] == 0xFF00
            and surface.get_masks()[0] in (0xFF, 0xFF0000)
        ):
            self._paint(surface, view.rect)
        else:
            copy = pygame.Surface(view.rect.size, depth=32)
            copy.blit(surface, (0, 0), view.rect)
            self._paint(copy, copy.get_rect())
            surface.blit(copy, view.rect)
        self._count = 0

    def _paint(self, surface: pygame.Surface, rect: pygame.Rect) -> None:
        triangles, root = self._triangles[: self._count], surface.get_abs_parent()
        extents = self._ints("extents", 4 * len(triangles)).reshape(-1, 4)
        starts = np.zeros(-(-rect.h // raster.BAND) + 3, np.int64)
        queue = self._ints("queue", raster.measure(triangles, rect.w, rect.h, extents))
        x, y = rect.move(surface.get_abs_offset()).topleft
        raster.sort_into_bands(np.argsort(triangles[:, raster_setup.ORDER], kind="stable"), extents, starts, queue)
        box, swap, threads = (
            (x, y, rect.w, rect.h),
            surface.get_masks()[0] == 0xFF,
            thread_count(min(4, rect.w * rect.h // 100_000)),
        )

        # Not surfarray: its arrays lock the surface for as long as they live, as in a traceback.
        pixels = ctypes.c_uint32 * (root.get_pitch() // 4) * root.get_height()

        def paint(k: int) -> None:
            line = raster.scratch(rect.w)
            raster.paint(image, box, swap, triangles, extents, starts, queue, line, line.ctypes.data, k, threads)

        root.lock()
        try:
            image = np.ctypeslib.as_array(pixels.from_address(root._pixels_address))
            before = image[y : y + rect.h, x : x + rect.w].copy() if surface.get_masks()[3] else None
            if before is not None:
                layers.premultiply(image, box)
            share(threads, paint)
            if before is not None:
                layers.restore(image, box, before)
        finally:
            root.unlock()
