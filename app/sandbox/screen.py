"""The window's layout: the scene, the side panel and the timeline."""

from functools import partial

import pygame

from polhode.app.sandbox import dialogs
from polhode.app.sandbox.panel import draw_panel
from polhode.app.sandbox.sandbox import Sandbox
from polhode.app.sandbox.widgets import HOVER, Area, Pixel, Ui
from polhode.systems.compiler import progress
from polhode.systems.render.floor import BACKGROUND
from polhode.systems.render.system import views_of
from polhode.systems.render.text import DIM, INK, PANEL, RULE, write

_LIMITED = "The solver ran out of a budget, so this motion is less exact. SolverSettings can give it more."
_ERROR, _WARNING = (122, 48, 34), (104, 80, 20)


def draw(ui: Ui, box: Sandbox, surface: pygame.Surface) -> None:
    ui.begin(surface)
    whole, size = surface.get_rect(), ui.size
    room = whole
    if box.ready:
        bar = pygame.Rect(0, whole.h - 3 * size, whole.w, 3 * size).clip(whole)
        side = 22 * size if box.show_panel and whole.w >= 50 * size else 0
        _draw_scene(box, surface.subsurface((0, 0, whole.w - side, bar.top)))
        if side:
            with box.guard():  # a scene's RANGES may be malformed
                draw_panel(ui, box, pygame.Rect(whole.w - side, 0, side, bar.top))
            surface.set_clip(None)
        _draw_bar(ui, box, bar)
        room = pygame.Rect(0, 0, whole.w - side, max((view.rect.bottom for view in views_of(box.render)), default=0))
    else:
        surface.fill(BACKGROUND)
        write(surface, "Polhode", 3 * size, bold=True, midbottom=whole.center)
        track = pygame.Rect(0, 0, 16 * size, size // 3)
        track.midtop = whole.centerx, whole.centery + size
        for color, part in ((RULE, 1.0), (INK, wait.done if (wait := progress.current()) else 0.0)):
            pygame.draw.rect(surface, color, (*track.topleft, round(part * track.w), track.h), border_radius=size)
        room = pygame.Rect(0, 0, whole.w, whole.centery + 6 * size)
    for text, fill in notices(box):
        room = dialogs.draw_notice(ui, text, fill, room)
    if box.dialog:
        (dialogs.draw_help if box.dialog == "help" else dialogs.draw_scenes)(ui, box)


def notices(box: Sandbox) -> list[tuple[str, tuple[int, int, int]]]:
    waited = box.loader.waited if box.loader else 0.0
    possible = (
        (box.error, _ERROR, box.error),
        (
            f"Slowed to {box.pacer.kept_up:.0%} of the chosen speed: the computer cannot keep up.",
            _WARNING,
            box.pacer.kept_up < 0.85 and not box.paused,
        ),
        (_LIMITED, _WARNING, box.session.meter.shown.limited),
        (box.session.recording.notice, HOVER, box.session.recording.notice and box.session.playing),
        (box.toast, HOVER, box.toast_left > 0),
        (
            str(progress.current() or "Loading…"),
            HOVER,
            waited > 0.25 or not box.ready,
        ),
    )
    return [(text, fill) for text, fill, shown in possible if shown]


def _draw_scene(box: Sandbox, surface: pygame.Surface) -> None:
    render, overlays, follow = box.render, box.render.overlays, box.render.camera.follow
    render.surface, render.overlays = surface, [*overlays, box.hand.overlay]
    render.camera.follow = follow and not box.hand.grip  # or a pull would chase its own view
    drawn = False
    with box.guard():
        render.draw(box.world, lag=box.pacer.lag)
        drawn = True
    # An overlay that raises would do so in every frame: the scene's own goes first, then all.
    render.overlays = (
        overlays if drawn else [o for o in overlays if isinstance(o, str) and any(map(callable, overlays))]
    )
    render.camera.follow = follow
    if len(box.world.bodies) > 1 and (entity := box.selected) is not None:
        for view in views_of(render):
            (pixel,), (zoom,) = view.project(box.world.body(entity).position.to_array()[None])
            if zoom and view.rect.collidepoint(pixel.clip(-1, 1e5).tolist()):
                pygame.draw.circle(surface, BACKGROUND, pixel, 6)
                pygame.draw.circle(surface, INK, pixel, 4)


def _draw_bar(ui: Ui, box: Sandbox, bar: pygame.Rect) -> None:
    size, speed, session = ui.size, box.pacer.speed, box.session
    ui.surface.fill(PANEL, bar)
    ui.surface.fill(RULE, (bar.x, bar.y, bar.w, 1))
    ui.add(Area("bar", bar, lambda _: None))
    left, right = size // 2, bar.w - size // 2

    def cell(x: float, width: float) -> pygame.Rect:
        return pygame.Rect(x, bar.y + size // 2, width * size, 2 * size)

    for text, width, action in (
        ("Scenes", 4.6, partial(box.toggle_dialog, "scenes")),
        ("Play" if box.paused else "Pause", 4.2, box.toggle_pause),
        ("Step", 3.6, partial(box.step, 1)),
        ("Reset", 4, box.reset),
        ("−", 1.8, partial(box.pacer.shift, -1)),
        (f"{speed:g}×" if speed >= 1 else f"1/{1 / speed:g}×", 3.2, None),
        ("+", 1.8, partial(box.pacer.shift, 1)),
    ):
        rect = cell(left, width)
        if action:
            ui.button(rect, text, action)
        else:
            write(ui.surface, text, size, center=rect.center)
        left = rect.right + size // 3
    for text, width, action in (("Help", 3.6, partial(box.toggle_dialog, "help")), ("View", 3.6, box.next_projection)):
        if right - (width + 12) * size > left:
            ui.button(cell(right - width * size, width), text, action)
            right -= round(width * size) + size // 3
    line = pygame.Rect(left + size, bar.y, right - left - 7 * size, bar.h)
    if line.w > size:
        length = session.recording.end - session.start

        def scrub(pixel: Pixel) -> None:
            box.seek(session.start + round((pixel[0] - line.x) / line.w * length))

        ui.add(Area("timeline", line.inflate(size, 0), scrub, drags=True))
        ui.track(line, (box.world.tick - session.start) / max(length, 1))
        write(
            ui.surface,
            f"{box.world.time:.{2 if box.world.time < 1e3 else 0}f} s",
            size,
            DIM,
            midright=(right - size // 2, bar.centery),
        )
