"""The mouse and the keys."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pygame

from polhode.app.sandbox.hand import Grip
from polhode.app.sandbox.sandbox import Sandbox
from polhode.app.sandbox.widgets import Area, Ui
from polhode.engine import Pivot, Vector
from polhode.systems.render.figures import Figures
from polhode.systems.render.system import view_at


class Binding(NamedTuple):
    keys: tuple[int, ...]
    shown: str
    text: str
    action: Callable[[Sandbox], object]


BINDINGS = (
    Binding((pygame.K_SPACE,), "Space", "pause, or go on", Sandbox.toggle_pause),
    Binding((pygame.K_RIGHT, pygame.K_PERIOD), "→", "one tick on", lambda box: box.step(1)),
    Binding((pygame.K_LEFT, pygame.K_COMMA), "←", "one tick back", lambda box: box.step(-1)),
    Binding(
        (pygame.K_UP, pygame.K_EQUALS, pygame.K_PLUS, pygame.K_KP_PLUS), "↑", "faster", lambda box: box.pacer.shift(1)
    ),
    Binding((pygame.K_DOWN, pygame.K_MINUS, pygame.K_KP_MINUS), "↓", "slower", lambda box: box.pacer.shift(-1)),
    Binding((pygame.K_r,), "R", "reset", Sandbox.reset),
    Binding((pygame.K_TAB,), "Tab", "choose a scene", lambda box: box.toggle_dialog("scenes")),
    Binding((pygame.K_n,), "N", "add a body", Sandbox.add_body),
    Binding((pygame.K_t,), "T", "throw a ball at the pointer", Sandbox.throw),
    Binding((pygame.K_DELETE, pygame.K_BACKSPACE), "Delete", "remove the selected body", Sandbox.remove_body),
    Binding((pygame.K_v,), "V", "perspective, flat or split", Sandbox.next_projection),
    Binding((pygame.K_f,), "F", "frame all the bodies", lambda box: box.render.frame(box.world)),
    Binding((pygame.K_g,), "G", "follow the selected body", Sandbox.toggle_follow),
    Binding((pygame.K_h,), "H", "hide or show the panel", Sandbox.toggle_panel),
    Binding((pygame.K_F1,), "F1", "this help", lambda box: box.toggle_dialog("help")),
    Binding((pygame.K_F5,), "F5", "save a recording", Sandbox.save_recording),
    Binding((pygame.K_F12,), "F12", "save a screenshot", Sandbox.screenshot),
    Binding((pygame.K_ESCAPE,), "Esc", "close, or quit", Sandbox.escape),
)
GESTURES = (
    ("drag", "orbit"),
    ("right-drag", "pan"),
    ("wheel", "zoom"),
    ("click", "select a body"),
    ("drag a body", "pull or flick it"),
    ("drop a file", "load a mesh or a scene"),
    ("Q / A", "torque ± in the body's e₂₃"),
    ("W / S", "torque ± in the body's e₃₁"),
    ("E / D", "torque ± in the body's e₁₂"),
    ("1 … 0, B, P, O", "overlays"),
)
OVERLAY_KEYS = {
    "1": ("omega", "Ω plane"),
    "2": ("momentum", "L plane"),
    "3": ("torque", "torque plane"),
    "4": ("duals", "dual arrows"),
    "5": ("frame", "body frame"),
    "6": ("trails", "trails"),
    "7": ("poinsot", "Poinsot"),
    "8": ("sphere", "L sphere"),
    "9": ("ghost", "exact ghost"),
    "0": ("contact", "contact"),
    "b": ("forces", "forces"),
    "p": ("plots", "plots"),
    "o": ("rotor", "rotor"),
}
_TWISTS = {ord(key): (k // 2, -1 if k % 2 else 1) for k, key in enumerate("qawsed")}


def _latin(event: pygame.event.Event) -> int:
    """On a layout with another alphabet, a letter key counts by its place on the keyboard."""
    place: int = getattr(event, "scancode", 0)
    if pygame.KSCAN_A <= place <= pygame.KSCAN_Z and not pygame.K_a <= event.key <= pygame.K_z:
        return pygame.K_a + place - pygame.KSCAN_A
    return int(event.key)


class Controls:
    def __init__(self, box: Sandbox, ui: Ui) -> None:
        self._box, self._ui = box, ui
        self._drag: Callable[[tuple[int, int], tuple[int, int]], object] | None = None
        self._area: Area | None = None
        self._pressed_at = (0, 0)

    def handle(self, event: pygame.event.Event) -> None:
        box = self._box
        if event.type == pygame.QUIT or (
            not box.ready and event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
        ):
            box.running = False
        elif box.ready:
            with box.guard():
                self._dispatch(event)

    def _dispatch(self, event: pygame.event.Event) -> None:
        box = self._box
        match event.type:
            case pygame.KEYDOWN:
                self._key(_latin(event))
            case pygame.KEYUP:
                box.hand.twists.pop(_latin(event), None)
            case pygame.MOUSEBUTTONDOWN if event.button <= 3:
                self._press(event.pos, event.button)
            case pygame.MOUSEMOTION:
                self._ui.mouse = box.mouse = event.pos
                if self._drag:
                    self._drag(event.pos, event.rel)
            case pygame.MOUSEBUTTONUP if event.button <= 3:
                area, self._area, self._drag, box.hand.grip = self._area, None, None, None
                if area and area.release:
                    area.release(event.pos)
            case pygame.MOUSEWHEEL:
                if not self._ui.wheel(event.y) and box.render.camera.radius:
                    box.render.camera.radius = min(max(box.render.camera.radius * 0.88**event.y, 1e-12), 1e15)
            case pygame.DROPFILE:
                box.open(event.file)
            case pygame.WINDOWFOCUSLOST:
                box.hand.let_go()

    def _key(self, key: int) -> None:
        box = self._box
        if key in _TWISTS and box.selected is not None:
            box.hand.twist(box.world, key, box.selected, *_TWISTS[key])
        elif 0 < key < 128 and chr(key) in OVERLAY_KEYS:
            box.toggle_overlay(OVERLAY_KEYS[chr(key)][0])
        for binding in BINDINGS:
            if key in binding.keys:
                binding.action(box)

    def _press(self, pixel: tuple[int, int], button: int) -> None:
        box, self._pressed_at = self._box, pixel
        view = view_at(box.render, pixel)
        if area := self._ui.area_at(pixel):
            if button == 1:
                self._area, self._drag = area, (lambda at, _: area.press(at)) if area.drags else None
                area.press(pixel)
        elif view is None:
            return
        elif button != 1:
            self._drag = self._pan
        elif hit := box.render.pick(box.world, pixel):
            box.render.selected = hit[0]
            size = float(Figures(box.world).sizes([box.world.bodies.row(hit[0])])[0])
            box.hand.grip, self._drag = Grip(*hit, view, size), self._pull
        else:
            self._drag = self._orbit

    def _orbit(self, pixel: tuple[int, int], moved: tuple[int, int]) -> None:
        camera = self._box.render.camera
        camera.azimuth -= 0.007 * moved[0]
        camera.elevation = min(max(camera.elevation + 0.007 * moved[1], -math.pi / 2), math.pi / 2)

    def _pan(self, pixel: tuple[int, int], moved: tuple[int, int]) -> None:
        camera = self._box.render.camera
        if view := view_at(self._box.render, self._pressed_at):
            zoom = view.project(camera.target.to_array()[None])[1][0]
            camera.target += Vector.from_array((moved[1] * view.lens[1] - moved[0] * view.lens[0]) / zoom)
            camera.follow = False

    def _pull(self, pixel: tuple[int, int], moved: tuple[int, int]) -> None:
        if self._box.hand.busy or math.dist(pixel, self._pressed_at) > 4:  # a click only selects
            self._box.hand.move(self._box.world, pixel)
            if len(self._box.world.bodies) == 1 and not self._box.world.find(Pivot):
                self._box.render.camera.follow = True  # a flicked body would leave an empty view behind
