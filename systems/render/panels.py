"""The flat parts of the picture: the legend, the live plots and the rotor's four numbers."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pygame

from polhode.engine import Drift, World
from polhode.engine.checks import Array
from polhode.engine.internal import Color, store_of
from polhode.systems.render.floor import BACKGROUND
from polhode.systems.render.painter import Painter
from polhode.systems.render.raster_setup import BACKDROP
from polhode.systems.render.tessellate import PLANE_COLORS
from polhode.systems.render.text import DIM, INK, PANEL, RULE, fitted, rendered, write
from polhode.systems.render.view import flat_view
from polhode.systems.sketch import Sketch

_PLANES = ("₂₃", "₃₁", "₁₂")


def draw_legend(
    surface: pygame.Surface, rect: pygame.Rect, notes: Sequence[tuple[str, Color | None]], size: int
) -> None:
    pitch = round(1.5 * size)
    for k, (text, color) in enumerate(notes[: max(0, rect.h // pitch - 1)]):
        x, y = rect.x + size, rect.y + size + k * pitch + pitch // 3
        line = fitted(text, size, rect.w - 4 * size)
        backing = pygame.Surface((rendered(line, size, INK).get_width() + 2 * size, pitch))
        backing.fill(BACKGROUND)
        backing.set_alpha(190)
        surface.blit(backing, (x - size // 3, y - pitch // 2))
        if color:
            pygame.draw.rect(surface, color, (x, y - size // 3, size * 3 // 4, size * 3 // 4), border_radius=2)
        write(surface, line, size, INK if color else DIM, midleft=(x + size * 5 // 4, y))


def draw_panels(
    surface: pygame.Surface, rect: pygame.Rect, names: Sequence[str], world: World, sketch: Sketch, size: int
) -> None:
    """Lay the chosen panels side by side in a strip."""
    panels = [(_spin_plot, 5.0), (_error_plot, 4.0)] * ("plots" in names) + [(_rotor_bars, 3.2)] * ("rotor" in names)
    surface.fill(PANEL, rect)
    edges = rect.x + np.cumsum([0, *(share for _, share in panels)]) * rect.w / sum(share for _, share in panels)
    for (draw, _), (left, right) in zip(panels, pairwise(edges), strict=True):
        cell = pygame.Rect(left, rect.y, right - left, rect.h).inflate(-2 * size, -size).clip(rect)
        if cell.w > 7 * size and cell.h > 3 * size:
            draw(surface.subsurface(cell), world, sketch, size)


def _chart(
    surface: pygame.Surface,
    size: int,
    title: str,
    keys: Sequence[tuple[str, Color]],
    times: Array,
    heights: Array,
    ticks: Sequence[str],
) -> None:
    """Curves whose `heights` run from 0 to 1, with three labels up the side."""
    x = 0
    for text, color in ((title, DIM), *keys):
        if x + rendered(text, size, color).get_width() <= surface.get_width():
            x = write(surface, text, size, color, topleft=(x, 0)).right + size
    area = pygame.Rect(3.6 * size, 2 * size, surface.get_width() - 3.6 * size - 1, surface.get_height() - 2.6 * size)
    for k, tick in enumerate(ticks):
        y = area.bottom - k * area.h // 2
        pygame.draw.line(surface, RULE, (area.x, y), (area.right, y))
        write(surface, tick, size - 2, DIM, midright=(area.x - 5, y))
    if len(times) > 1:
        span = max(times[-1] - times[0], min(5.0, 300 * float(np.median(np.diff(times)))))
        across = area.x + (times - times[0]) / span * area.w
        painter, view, curves = (Painter(), flat_view(surface.get_rect()), np.zeros((len(keys), len(times) - 1, 12)))
        for rows, curve, (_, color) in zip(curves, area.bottom - heights.T * area.h, keys, strict=True):
            rows[:, 0], rows[:, 1], rows[:, 3], rows[:, 4] = across[:-1], curve[:-1], across[1:], curve[1:]
            rows[:, 6:] = (size / 8, size / 8, *color, 1)
        painter.lines(view, curves.reshape(-1, 12), BACKDROP)
        painter.flush(view, surface)


def _spin_plot(surface: pygame.Surface, world: World, sketch: Sketch, size: int) -> None:
    if sketch.selected is None:
        return
    times, values = sketch.history("omega", world.body(sketch.selected).omega)
    largest = max(float(np.abs(values).max()), 1e-3)
    unit = 10 ** math.floor(math.log10(largest))
    top = next(step * unit for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15) if step * unit >= 1.02 * largest)
    keys = [(f"Ω{plane}", color) for plane, color in zip(_PLANES, PLANE_COLORS, strict=True)]
    _chart(surface, size, "rad/s", keys, times, 0.5 + 0.5 * values / top, (f"−{top:g}", "0", f"{top:g}"))


def _error_plot(surface: pygame.Surface, world: World, sketch: Sketch, size: int) -> None:
    version = store_of(world).settled().version  # bodies that come or go are no error
    if sketch._memory.get("drift", (None,))[0] != version:
        sketch._memory["drift"] = version, Drift(world)
    times, errors = sketch.history("errors", np.abs(sketch._memory["drift"][1].sample()))
    keys = [(f"energy {errors[-1, 0]:.0e}", Sketch.WHITE), (f"L {errors[-1, 1]:.0e}", Sketch.PINK)]
    _chart(surface, size, "error", keys, times, np.log10(np.clip(errors, 1e-16, 1)) / 16 + 1, ("10⁻¹⁶", "10⁻⁸", "1"))


def _rotor_bars(surface: pygame.Surface, world: World, sketch: Sketch, size: int) -> None:
    if sketch.selected is None:
        return
    width, pitch = min(surface.get_width(), 40 * size), (surface.get_height() - 1.6 * size) / 4
    write(surface, "rotor R", size, DIM, topleft=(0, 0))
    middle, half = (width - 1.5 * size) / 2, (width - 7 * size) / 2
    rows = zip(
        ("1", *(f"e{p}" for p in _PLANES)),
        (INK, *PLANE_COLORS),
        sketch.pose(sketch.selected)[0].to_array(),
        strict=True,
    )
    for k, (name, color, value) in enumerate(rows):
        y = 1.6 * size + (k + 0.5) * pitch
        write(surface, name, size, color, midleft=(0, y))
        surface.fill(RULE, (middle - half, y - 1, 2 * half, 2))
        surface.fill(color, (middle + min(0, value * half), y - pitch / 4, abs(value) * half + 1, pitch / 2))
        write(surface, f"{round(value, 2) + 0.0:+.2f}".replace("-", "−"), size, INK, midright=(width, y))
