"""Buttons and sliders, drawn anew in each frame. Drawing one also says what a press on it does."""

from collections.abc import Callable
from dataclasses import dataclass

import pygame

from polhode.systems import Sketch
from polhode.systems.render.text import DIM, INK, RULE, fitted, write

ACCENT, RAISED, HOVER = Sketch.BLUE, (37, 44, 60), (50, 60, 82)
Pixel = tuple[int, int]


@dataclass
class Area:
    name: str
    rect: pygame.Rect
    press: Callable[[Pixel], object]
    drags: bool = False  # whether `press` is called again as the mouse moves
    release: Callable[[Pixel], object] | None = None


class Ui:
    def __init__(self) -> None:
        self.surface = pygame.Surface((1, 1))
        self.size = 14  # of ordinary text; all lengths follow from it
        self.mouse: Pixel = (-1, -1)
        self.areas: list[Area] = []
        self.scroll = 0
        self.scroll_rect, self.scroll_limit = pygame.Rect(0, 0, 0, 0), 0
        self._held: tuple[str, float] | None = None  # a slider's value before it is let go

    def begin(self, surface: pygame.Surface) -> None:
        self.surface, self.areas, self.scroll_rect = surface, [], pygame.Rect(0, 0, 0, 0)
        self.size = min(26, max(11, min(surface.get_height() // 51, surface.get_width() // 88)))

    def area_at(self, pixel: Pixel) -> Area | None:
        return next((area for area in reversed(self.areas) if area.rect.collidepoint(pixel)), None)

    def wheel(self, steps: int) -> bool:
        """Scroll the panel, if the mouse is on it."""
        if inside := bool(self.scroll_rect.collidepoint(self.mouse)):
            self.scroll = min(max(self.scroll - 3 * self.size * steps, 0), self.scroll_limit)
        return inside

    def add(self, area: Area) -> bool:
        """Make the visible part of an area pressable. Returns whether the mouse is over it."""
        area.rect = area.rect.clip(self.surface.get_clip())
        self.areas.append(area)
        return bool(area.rect.collidepoint(self.mouse))

    def button(self, rect: pygame.Rect, text: str, action: Callable[[], object], *, name: str = "") -> None:
        over = self.add(Area(name or text, rect, lambda _: action()))
        pygame.draw.rect(self.surface, HOVER if over else RAISED, rect, border_radius=4)
        write(self.surface, fitted(text, self.size, rect.w - 4), self.size, center=rect.center)

    def toggle(self, rect: pygame.Rect, key: str, text: str, on: bool, action: Callable[[], object]) -> None:
        over, size = self.add(Area(text, rect, lambda _: action())), self.size
        box = pygame.Rect(rect.x, rect.centery - size * 5 // 8, size * 5 // 4, size * 5 // 4)
        pygame.draw.rect(self.surface, ACCENT if on else HOVER if over else RAISED, box, border_radius=3)
        write(self.surface, key, size - 3, (10, 14, 22) if on else DIM, bold=on, center=box.center)
        line = fitted(text, size - 1, rect.w - 2 * size)
        write(self.surface, line, size - 1, INK if on or over else DIM, midleft=(box.right + size // 2, rect.centery))

    def track(self, rect: pygame.Rect, fraction: float) -> None:
        x = rect.x + round(min(max(fraction, 0), 1) * rect.w)
        pygame.draw.rect(self.surface, RULE, (rect.x, rect.centery - 2, rect.w, 4), border_radius=2)
        pygame.draw.rect(self.surface, ACCENT, (rect.x, rect.centery - 2, x - rect.x, 4), border_radius=2)
        pygame.draw.rect(self.surface, INK, (x - 3, rect.centery - self.size // 2, 6, self.size), border_radius=2)

    def slider(
        self,
        rect: pygame.Rect,
        name: str,
        value: float,
        span: tuple[float, float, float],
        change: Callable[[float], object],
        *,
        live: bool,
    ) -> None:
        """`span` is (low, high, step), with step 0 for any value. Unless `live`, it changes on release."""
        (low, high, step), size = span, self.size
        bar = pygame.Rect(rect.x + 3, rect.bottom - size - 2, rect.w - 6, size)

        def at(pixel: Pixel) -> float:
            raw = min(max((pixel[0] - bar.x) / bar.w, 0), 1) * (high - low)
            return low + round(raw / step) * step if step else min(max(float(f"{low + raw:.3g}"), low), high)

        def press(pixel: Pixel) -> None:
            self._held = name, at(pixel)
            if live:
                change(at(pixel))

        def release(pixel: Pixel) -> None:
            self._held = None
            if not live:
                change(at(pixel))

        shown = self._held[1] if self._held and self._held[0] == name else value
        self.add(Area(name, bar.inflate(6, 6), press, drags=True, release=release))
        number = write(self.surface, f"{shown:.4g}" if not step else f"{shown:g}", size - 1, topright=rect.topright)
        write(self.surface, fitted(name, size - 1, rect.w - number.w - size), size - 1, DIM, topleft=rect.topleft)
        self.track(bar, (shown - low) / (high - low) if high > low else 0.5)
