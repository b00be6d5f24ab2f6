"""The render system."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pygame

from polhode.engine import CentralForce, Ground, Pivot, Vector, World, checks
from polhode.engine.checks import Array
from polhode.engine.internal import Color, Observer, ground_of, schema_of, store_of
from polhode.systems.camera import Camera
from polhode.systems.render import floor, labels, panels, text
from polhode.systems.render.figures import Figures, Poses
from polhode.systems.render.joints import anchors, draw_joints
from polhode.systems.render.level import Level, look_of
from polhode.systems.render.overlays import DRAWN, PANELS, Overlay
from polhode.systems.render.painter import Painter
from polhode.systems.render.raster_setup import BACKDROP, DECAL, LEVEL, OPAQUE
from polhode.systems.render.tessellate import Facets, bounds, creases, facets
from polhode.systems.render.view import View, views
from polhode.systems.sketch import Sketch

_ANCHOR = schema_of(Pivot)["anchor"]
_TRIANGLE_BUDGET = 150_000  # for the bodies of one shape
_IN_PLACE = np.eye(3)[None], np.zeros((1, 3))
_OWN_COLORS = np.array([[-1.0, 0, 0, 1]])
_GLASS = 0.36  # the opacity of a body whose forces are drawn
_SHADOW_OPACITY = 0.42
_SHADOW_DEPTH = 1.5  # in a body's radii: how far the level may curve away from its shadow, and still be shaded
_SURROUNDINGS = 8  # a level is framed whole if it is at most this many times the size of the bodies' picture


class RenderSystem(Observer):
    """Draws a world onto any pygame Surface. It never changes the world.

    Among a world's systems it draws at the end of each `step` or `advance`; or call `draw` yourself. `overlays` are
    built-in names, or functions of the world and a `Sketch`. With `background=None` it draws over what is
    there. All the arguments are attributes that you may change between frames.
    """

    def __init__(
        self,
        surface: pygame.Surface,
        *,
        camera: Camera | None = None,
        overlays: Iterable[str | Overlay] = (),
        selected: int | None = None,
        background: Color | None = floor.BACKGROUND,
        grid: bool = True,
        legend: bool = True,
    ) -> None:
        self.surface = checks.instance("surface", surface, pygame.Surface)
        """What it draws on."""
        self.camera = Camera() if camera is None else checks.instance("camera", camera, Camera)
        """Where the world is seen from."""
        self.overlays = [overlays] if isinstance(overlays, str) else list(overlays)
        """A list of built-in names, and of functions of the world and a `Sketch`."""
        self.selected = selected
        """The entity that overlays are about. With None, it is the first body."""
        self.background = background
        """The colour that it clears to; with None it draws over what is there."""
        self.grid = grid
        """Whether it draws the floor."""
        self.legend = legend
        """Whether it lists what the overlays show."""
        self._painter = Painter()
        self._views: list[View] = []
        self._before: Poses | None = None
        self._floor: Ground | None = None
        self._level: Level | None = None
        self._memory: dict[Any, Any] = {}
        self._last: tuple[int, int | None, int] = (0, None, 0)  # the world, selection and tick last drawn
        self._check_overlays()

    def _check_overlays(self) -> None:
        for overlay in self.overlays:
            if not callable(overlay) and overlay not in (*DRAWN, *PANELS):
                raise ValueError(f"An overlay is a function or one of {', '.join([*DRAWN, *PANELS])}, not {overlay!r}.")

    def process(self, world: World) -> None:
        """Draw the world, as it does by itself among a world's systems."""
        frame = store_of(world).frame
        self.draw(world, lag=max(0.0, 1 - frame.remainder / world.dt) if frame.is_open else 0.0)

    def remember(self, world: World) -> None:
        """Call this before the last tick of a frame, so that `draw` can show an instant within that tick."""
        self._before = Poses.of(world)

    def restart_overlays(self) -> None:
        """Start trails, plots and the ghost anew, as you would after editing a body."""
        self._memory = {}

    def frame(self, world: World) -> None:
        """Aim the camera so that it shows all the bodies, the points that they move about, and the level round them."""
        figures, table = Figures(world), store_of(world).settled()
        points, sizes = [figures.positions], [figures.all_sizes() * (1.7 if table.size < 3 else 1.0)]
        for column in (_ANCHOR, schema_of(CentralForce)["center"]):
            if (having := table.having(column.block)).any():
                points.append(table.view(column).T[having])
                sizes.append(np.linalg.norm(points[-1] - figures.positions[having], axis=1) + sizes[0][having])
        for entity, anchor in anchors(world):
            row = world.bodies.row(entity)
            points.append(anchor.to_array()[None])
            sizes.append(np.linalg.norm(points[-1] - figures.positions[row], axis=1) + sizes[0][row])
        if (ground := ground_of(world)) is not None:
            points.append(floor.shadow_of(ground, figures.matrices, figures.positions)[1])
            sizes.append(sizes[0])
        point, size = np.concatenate(points), np.concatenate(sizes)
        middle, radius = _ball_round(point, size)
        if len(box := self._level_of(world).box):
            whole = _ball_round(np.vstack([point, box]), np.r_[size, np.zeros(len(box))])
            middle, radius = whole if whole[1] <= _SURROUNDINGS * radius or not len(point) else (middle, 3 * radius)
        self.camera.target, self.camera.radius = Vector.from_array(middle), radius
        self._floor = None

    def pick(self, world: World, pixel: tuple[float, float]) -> tuple[int, Vector] | None:
        """The entity at a pixel of the last drawing, and the body point there."""
        view = view_at(self, pixel)
        return Figures(world).hit(*view.ray(pixel)) if view else None

    def draw(self, world: World, *, lag: float = 0.0) -> None:
        """Draw the present state; or, after `remember`, the state `lag` of a tick (0 to 1) before it."""
        self._check_overlays()
        figures = Figures(world, self._before, checks.number("lag", lag, least=0, most=1))
        target, clip = self.surface, self.surface.get_clip()
        if clip == target.get_rect():
            return self._draw(world, figures)
        self.surface = target.copy()  # neither the rasteriser nor a subsurface heeds a clip
        self.surface.set_clip(None)
        try:
            self._draw(world, figures)
            target.fill((0, 0, 0, 0), clip)
            target.blit(self.surface, clip, clip, pygame.BLEND_RGBA_ADD)
        finally:
            self.surface = target

    def _draw(self, world: World, figures: Figures) -> None:
        if self.camera.radius is None and (len(figures.entities) or store_of(world).statics.size):
            self.frame(world)
        whole = self.surface.get_rect()
        size = min(22, max(12, min(whole.h // 45, whole.w // 62)))
        strip = [name for name in PANELS if name in self.overlays and whole.h >= 24 * size]
        scene = pygame.Rect(0, 0, whole.w, whole.h - 9 * size * bool(strip))
        sketch = self._sketch(world, figures)
        if self.camera.follow and sketch.selected is not None:
            self._follow(figures.pose(sketch.selected)[1])
        self._views = [view for view in views(self.camera, scene) if min(view.rect.size) > 0]
        if self.background is not None:
            self.surface.fill(self.background, scene)
        for view in self._views:
            self._draw_view(view, world, figures, sketch)
            self._annotate(view, sketch, size)
        if self.legend and self._views:
            panels.draw_legend(self.surface, self._views[0].rect, sketch._notes, size - 3 * (len(self._views) > 1))
        if strip:
            panels.draw_panels(
                self.surface, pygame.Rect(0, scene.h, whole.w, whole.h - scene.h), strip, world, sketch, size
            )

    def _follow(self, position: Vector) -> None:
        """Drag the target on a leash, so that small motions show against a still background."""
        away, leash = position - self.camera.target, 0.3 * (self.camera.radius or 1.0)
        if away.modulus() > leash:
            self.camera.target += away * (1 - leash / away.modulus())

    def _sketch(self, world: World, figures: Figures) -> Sketch:
        selected = subject(world, self.selected)
        if (id(world), selected) != self._last[:2] or world.tick < self._last[2]:
            self.restart_overlays()
        self._last = id(world), selected, world.tick
        sketch = Sketch(figures.time, selected, figures.pose, self.camera.radius or 1.0, self._memory)
        if selected is not None:
            row = world.bodies.row(selected)
            sketch._size = float(figures.sizes([row])[0])
            sketch._figure = figures.shape(row), figures.matrices[row], figures.origins[row]
        draw_joints(world, figures, sketch)
        with world.active():
            for overlay in [DRAWN[name] for name in DRAWN if name in self.overlays] + self.overlays:
                if callable(overlay):
                    overlay(world, sketch)
        if sketch._glassy and selected is not None:
            figures.paints[world.bodies.row(selected), 3] *= _GLASS
        return sketch

    def _draw_view(self, view: View, world: World, figures: Figures, sketch: Sketch) -> None:
        painter, ground, level = self._painter, ground_of(world), self._level_of(world)
        if self.grid and (ground or not view.title):
            if self._floor is None:
                height = min(_floor_height(world, figures, self.camera), level.box[:, 2].min(initial=np.inf))
                self._floor = Ground(point=Vector(0, 0, height))
            floor.draw_floor(painter, view, self.camera, ground or self._floor, solid=ground is not None)
        for mesh in level.meshes(self.camera):
            self._cast_shadows(view, ground, mesh, None, *_IN_PLACE)
            painter.solids(view, mesh, *_IN_PLACE, _OWN_COLORS, LEVEL)
        zoom, (shading, flats, feet) = view.project(figures.positions)[1], level.shadows(world, figures)
        for shape, rows in figures.groups():
            size = figures.sizes(rows[:1])[0]
            detail = _detail(shape, zoom[rows].max() * size, len(rows))
            mesh = facets(shape, detail)
            self._cast_shadows(
                view, ground, mesh, creases(shape, detail), figures.matrices[rows], figures.origins[rows]
            )
            for some, layer in ((rows[figures.kinematic[rows]], LEVEL), (rows[~figures.kinematic[rows]], OPAQUE)):
                if len(some):
                    placement = figures.matrices[some], figures.origins[some]
                    painter.solids(view, mesh, *placement, figures.paints[some], layer)
            if len(some := rows[shading[rows]]):
                paints = np.tile((_SHADOW_DEPTH * size, 0, 0, _SHADOW_OPACITY), (len(some), 1))
                painter.solids(view, mesh, flats[some], feet[some], paints, DECAL)
        self._draw_sketch(view, sketch)

    def _draw_sketch(self, view: View, sketch: Sketch) -> None:
        """With all that the painter has collected."""
        painter = self._painter
        for shape, alike in groupby(sketch._solids, key=lambda solid: solid[0]):
            matrices, places, paints = map(np.array, list(zip(*alike, strict=True))[1:])
            pixels = view.project(places)[1].max() * np.linalg.norm(bounds(shape) @ matrices.mT, axis=2).max()
            painter.solids(view, facets(shape, _detail(shape, pixels, len(places))), matrices, places, paints)
        for corners, paint in sketch._triangles:
            painter.flats(view, corners, paint)
        if sketch._segments:
            painter.lines(view, np.concatenate(sketch._segments))
        painter.flush(view, self.surface)
        if sketch._front:
            self._draw_sketch(view, sketch._front)

    def _cast_shadows(
        self, view: View, ground: Ground | None, mesh: Facets, edges: Array | None, matrices: Array, places: Array
    ) -> None:
        """On the ground. Given its `creases`, a shadow needs only its outline."""
        if ground and self.grid:
            flat = floor.shadow_of(ground, matrices, places)
            if edges is None:
                self._painter.solids(view, mesh, *flat, np.tile(floor.SHADOW, (len(places), 1)), BACKDROP)
            else:
                self._painter.outlines(view, edges, *flat, floor.SHADOW)

    def _level_of(self, world: World) -> Level:
        if self._level is None or self._level.look != look_of(store_of(world)):
            self._level = Level(store_of(world))
        return self._level

    def _annotate(self, view: View, sketch: Sketch, size: int) -> None:
        cell = self.surface.subsurface(view.rect)
        labels.draw_labels(cell, view, sketch._labels, size)
        if len(self._views) > 1:
            pygame.draw.rect(cell, text.RULE, cell.get_rect().inflate(1, 1), 1)
            text.write(cell, view.title, size, text.DIM, topleft=(size, size // 2))


def subject(world: World, selected: int | None) -> int | None:
    """The selected entity if it is still there, or else the first."""
    slots = store_of(world).settled().slots
    return selected if selected in slots else int(world.bodies.entity.min()) if slots else None


def views_of(render: RenderSystem) -> list[View]:
    """Those of its last drawing."""
    return render._views


def view_at(render: RenderSystem, pixel: tuple[float, float]) -> View | None:
    return next((view for view in render._views if view.rect.collidepoint(pixel)), None)


def _ball_round(points: Array, sizes: Array) -> tuple[Array, float]:
    if not len(points):
        return np.zeros(3), 1.0
    middle = ((points - sizes[:, None]).min(axis=0) + (points + sizes[:, None]).max(axis=0)) / 2
    return middle, float((np.linalg.norm(points - middle, axis=1) + sizes).max())


def _floor_height(world: World, figures: Figures, camera: Camera) -> float:
    """Where to put the grid when there is no Ground: at a pivot, or else clear of the bodies."""
    table = store_of(world).settled()
    if (pivoted := table.having(_ANCHOR.block)).any():
        return float(table.view(_ANCHOR)[2, pivoted].min())
    if anchors(world):  # it may swing anywhere within the picture
        return float(camera.target.z - (camera.radius or 1.0))
    lowest = (figures.positions[:, 2] - 1.4 * figures.all_sizes()).min(initial=camera.target.z)
    return float(min(lowest, camera.target.z - 0.6 * (camera.radius or 1.0) * (table.size < 3)))


def _detail(shape: Any, pixels: float, count: int) -> int:
    """The finest level that the size on screen deserves, and that so many bodies can afford."""
    detail = 0 if pixels < 7 else 1 if pixels < 45 else 2
    while detail and count * len(facets(shape, detail).corners) > _TRIANGLE_BUDGET:
        detail -= 1
    return detail
