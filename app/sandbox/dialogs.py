"""What covers the scene for a while: the help, the scene picker, and messages."""

from functools import cache, partial

import pygame

from polhode.app import catalog
from polhode.app.sandbox.controls import BINDINGS, GESTURES
from polhode.app.sandbox.sandbox import Sandbox
from polhode.app.sandbox.widgets import ACCENT, HOVER, RAISED, Area, Ui
from polhode.engine.internal import Color
from polhode.systems.render.text import DIM, INK, PANEL, RULE, fitted, rendered, wrapped, write

_PRIMER = (
    "A bivector is a piece of a plane, with a size and a sense of turning. Each disc here is one: it lies in the "
    "plane of the turn, its area is the size, and its arrows are the sense. Ω is how the body turns, L is what "
    "it keeps, and the torque T is what changes L. The textbooks' arrows (key 4) are only their normals."
)


def _sheet(ui: Ui, box: Sandbox, title: str, width: int, height: int) -> pygame.Rect:
    """Dim the window and lay a sheet on it, sized in text heights. Returns the room below its title."""
    whole, size = ui.surface.get_rect(), ui.size
    ui.surface.fill((110, 110, 110), special_flags=pygame.BLEND_RGB_MULT)
    ui.add(Area("outside", whole, lambda _: box.escape()))
    rect = pygame.Rect(0, 0, min(width * size, whole.w - size), min(height * size, whole.h - size))
    rect.center = whole.center
    pygame.draw.rect(ui.surface, PANEL, rect, border_radius=8)
    pygame.draw.rect(ui.surface, RULE, rect, 1, border_radius=8)
    write(ui.surface, title, size + 4, bold=True, topleft=(rect.x + 1.5 * size, rect.y + size))
    return pygame.Rect(rect.x + 1.5 * size, rect.y + 3.2 * size, rect.w - 3 * size, rect.h - 4.2 * size)


def draw_help(ui: Ui, box: Sandbox) -> None:
    room, size = _sheet(ui, box, "What you are looking at", 56, 34), ui.size
    y = room.y
    for line in wrapped(_PRIMER, size, room.w):
        y = write(ui.surface, line, size, topleft=(room.x, y)).bottom + 2
    rows = [*GESTURES, *((binding.shown, binding.text) for binding in BINDINGS)]
    down = -(-len(rows) // 2)
    pitch = max(size, (room.bottom - y - size) / down)
    for k, (keys, text) in enumerate(rows):
        x, top = room.x + k // down * room.w // 2, y + size + k % down * pitch
        if top + size <= room.bottom + 2:
            write(ui.surface, keys, size, ACCENT, topleft=(x, top))
            write(ui.surface, fitted(text, size, room.w // 2 - 8 * size), size, topleft=(x + 7.5 * size, top))


@cache
def _summaries() -> dict[str, str]:
    return {name: catalog.describe(path)[0] for name, path in catalog.built_in().items()}


def draw_scenes(ui: Ui, box: Sandbox) -> None:
    room, size, scenes = _sheet(ui, box, "Scenes", 96, 46), ui.size, _summaries()
    width, height = room.w // 5, room.h // -(-len(scenes) // 5)
    for k, (name, summary) in enumerate(scenes.items()):
        card = pygame.Rect(room.x + k % 5 * width, room.y + k // 5 * height, width, height).inflate(
            -size // 2, -size // 2
        )
        over = ui.add(Area(name, card, partial(lambda name, _: box.open(name), name)))
        pygame.draw.rect(ui.surface, HOVER if over else RAISED, card, border_radius=6)
        inside = card.inflate(-size * 3 // 2, -size)
        color = ACCENT if name == box.title else INK
        y = (
            write(ui.surface, fitted(name, size, inside.w, True), size, color, bold=True, topleft=inside.topleft).bottom
            + 3
        )
        lines = wrapped(summary, size - 1, inside.w)
        for j, line in enumerate(lines):
            if y + size <= card.bottom:
                if y + 2.3 * size > card.bottom:  # the last that there is room for
                    line = fitted(" ".join(lines[j:]), size - 1, inside.w)
                y = write(ui.surface, line, size - 1, DIM, topleft=(inside.x, y)).bottom + 1


def draw_notice(ui: Ui, text: str, fill: Color, room: pygame.Rect) -> pygame.Rect:
    """A message at the foot of `room`. Returns the room that is left above it."""
    size = ui.size
    lines = wrapped(text, size, max(room.w - 4 * size, size))[:8]
    rect = pygame.Rect(
        0, 0, max(rendered(line, size, INK).get_width() for line in lines) + 2 * size, (1.35 * len(lines) + 1) * size
    )
    rect.midbottom = room.centerx, room.bottom - size // 2
    pygame.draw.rect(ui.surface, fill, rect, border_radius=6)
    for k, line in enumerate(lines):
        write(ui.surface, line, size, topleft=(rect.x + size, rect.y + (0.55 + 1.35 * k) * size))
    return pygame.Rect(room.x, room.y, room.w, rect.top - room.y)
