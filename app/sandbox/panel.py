"""The side panel: what the scene is, its parameters, the body's moments and the overlays."""

import math
from functools import partial
from typing import Any

import pygame

from polhode.app.sandbox.controls import OVERLAY_KEYS
from polhode.app.sandbox.sandbox import Sandbox
from polhode.app.sandbox.widgets import Area, Ui
from polhode.app.scene import Scene
from polhode.engine import RigidBody
from polhode.systems.render.text import DIM, INK, PANEL, RULE, fitted, wrapped, write


class _Column:
    """Hands out rows from the top down."""

    def __init__(self, ui: Ui, rect: pygame.Rect) -> None:
        self._ui, self.x, self.y, self.width = (
            ui,
            rect.x + ui.size,
            rect.y + ui.size - ui.scroll,
            rect.w - 2 * ui.size,
        )

    def row(self, height: float) -> pygame.Rect:
        rect = pygame.Rect(self.x, self.y, self.width, round(height * self._ui.size))
        self.y = rect.bottom
        return rect

    def heading(self, text: str) -> None:
        rect = self.row(2.3)
        self._ui.surface.fill(RULE, (rect.x, rect.y + self._ui.size // 2, rect.w, 1))
        write(self._ui.surface, text.upper(), self._ui.size - 4, DIM, bold=True, bottomleft=(rect.x, rect.bottom - 4))


def draw_panel(ui: Ui, box: Sandbox, rect: pygame.Rect) -> None:
    surface, size, scene = ui.surface, ui.size, box.session.scene
    surface.fill(PANEL, rect)
    surface.fill(RULE, (rect.x, rect.y, 1, rect.h))
    surface.set_clip(rect)
    ui.add(Area("panel", rect, lambda _: None))
    column = _Column(ui, rect)
    write(surface, fitted(box.title, size + 5, column.width, True), size + 5, bold=True, topleft=column.row(2).topleft)
    for k, paragraph in enumerate((scene.description if scene else "").splitlines()):
        for line in wrapped(paragraph, size - 1, column.width):
            write(surface, line, size - 1, DIM if k else INK, topleft=column.row(1.22).topleft)
        column.row(0.35)
    _overlays(ui, box, column)
    _solver(ui, box, column)
    if scene:
        _parameters(ui, box, scene, column)
    _moments(ui, box, column)
    ui.scroll_rect, ui.scroll_limit = rect, max(0, column.y + ui.scroll + size // 2 - rect.bottom)
    ui.scroll = min(ui.scroll, ui.scroll_limit)
    if ui.scroll_limit:
        share = rect.h / (rect.h + ui.scroll_limit)
        surface.fill(DIM, (rect.right - 4, rect.y + ui.scroll * share, 3, rect.h * share))
    surface.set_clip(None)


def _overlays(ui: Ui, box: Sandbox, column: _Column) -> None:
    column.heading("Overlays")
    choices: list[tuple[str, Any, str]] = [(key.upper(), name, text) for key, (name, text) in OVERLAY_KEYS.items()]
    if own := box.session.scene and getattr(box.session.scene.module, "overlay", None):
        choices.append(("", own, "scene's own"))
    for pair in zip(choices[::2], [*choices[1::2], None], strict=False):
        rect = column.row(1.55)
        for k, choice in enumerate(filter(None, pair)):
            cell = pygame.Rect(rect.x + k * rect.w // 2, rect.y, rect.w // 2, rect.h)
            ui.toggle(
                cell, choice[0], choice[2], choice[1] in box.render.overlays, partial(box.toggle_overlay, choice[1])
            )


def _solver(ui: Ui, box: Sandbox, column: _Column) -> None:
    if not (meter := box.session.meter).ticks:
        return
    stats = meter.shown
    column.heading("Solver, each tick")
    means = {name: f"{getattr(stats, name) / meter.ticks:.1f}" for name in ("substeps", "iterations", "impacts")}
    cells = list((means | {"overlap": f"{1000 * stats.overlap:.2f} mm"}).items())
    for pair in (cells[:2], cells[2:]):
        rect = column.row(1.35)
        for k, (name, text) in enumerate(pair):
            left = rect.x + k * (rect.w + ui.size) // 2
            write(ui.surface, name, ui.size - 1, DIM, topleft=(left, rect.y))
            write(ui.surface, text, ui.size - 1, INK, topright=(left + (rect.w - ui.size) // 2, rect.y))


def _span(scene: Scene, name: str, value: float) -> tuple[float, float, float]:
    """From the scene's RANGES; or else from zero to twice the default."""
    default, whole = scene.defaults.get(name) or 0, scene.kind(name) is int
    guess = sorted((0, 2 * default)) if default else (0, 10) if whole else (-1, 1)
    low, high, *step = getattr(scene.module, "RANGES", {}).get(name, guess)
    return min(low, value), max(high, value), step[0] if step else int(whole)


def _parameters(ui: Ui, box: Sandbox, scene: Scene, column: _Column) -> None:
    values = {
        name: v
        for name, v in (scene.defaults | scene.settings).items()
        if isinstance(v, int | float) and math.isfinite(v)
    }
    if values:
        column.heading("Parameters")
    for name, value in values.items():
        change = partial(_restart_with, box, name)
        if isinstance(value, bool):
            ui.toggle(column.row(1.6), "", name, value, partial(change, not value))
        else:
            ui.slider(column.row(2.35), name, value, _span(scene, name, value), change, live=False)


def _restart_with(box: Sandbox, name: str, value: float) -> None:
    box.reset(**{name: value})


def _moments(ui: Ui, box: Sandbox, column: _Column) -> None:
    if (entity := box.selected) is None or not box.world.has(entity, RigidBody):
        return
    moments = box.world.get(entity, RigidBody).moments.to_array().tolist()
    column.heading(f"Moments of body {entity}")

    def change(plane: int, value: float) -> None:
        box.do(
            {"do": "moments", "entity": entity, "moments": [value if k == plane else m for k, m in enumerate(moments)]}
        )

    for plane, name in enumerate(("I₂₃", "I₃₁", "I₁₂")):
        a, b = moments[plane - 1], moments[plane - 2]  # the triangle inequality sets the slider's ends
        span = max(abs(a - b), (a + b) / 100), a + b, 0
        ui.slider(column.row(2.35), f"{name}  (kg m²)", moments[plane], span, partial(change, plane), live=True)
