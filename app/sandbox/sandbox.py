"""The sandbox's state, and all that can be done to it. `controls` feeds it events, and `screen` draws it."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, get_args

import pygame

from polhode.app import messages
from polhode.app.commands import EDITS, Command
from polhode.app.drawing import renderer_for
from polhode.app.sandbox import missiles, passing
from polhode.app.sandbox.hand import Hand
from polhode.app.sandbox.loader import FileWatch, Loader, session_of
from polhode.app.sandbox.pacer import Pacer
from polhode.app.sandbox.session import Session
from polhode.app.scene import Scene, SceneSource
from polhode.engine import Collisions, Vector, World
from polhode.engine.files.disk import atomic_write
from polhode.systems.camera import Projection
from polhode.systems.render import RenderSystem
from polhode.systems.render.system import subject, view_at, views_of


def free_path(stem: str, suffix: str) -> Path:
    """A name that overwrites nothing."""
    return next(path for k in itertools.count(1) if not (path := Path(f"{stem}-{k}{suffix}")).exists())


def save_picture(surface: pygame.Surface, path: Path) -> None:
    with atomic_write(path) as file:
        pygame.image.save(surface, file, "png")


class Sandbox:
    def __init__(self, first: Session, record: Path | None = None) -> None:
        self.session, self.record = first, record
        self.ready = False  # until the first kernels are compiled
        self.render: RenderSystem = renderer_for(first.scene, pygame.Surface((1, 1)))
        self.pacer, self.hand = Pacer(), Hand()
        self.paused, self.running, self.show_panel = False, True, True
        self.dialog: Literal["help", "scenes"] | None = None
        self.error, self.mouse, self._next_look = "", (-1, -1), 0.0
        self.toast, self.toast_left = "", 0.0
        self.loader: Loader | None = Loader(lambda: first, keep_view=False)
        self._watch = FileWatch(first.scene)

    @property
    def world(self) -> World:
        return self.session.world

    @property
    def title(self) -> str:
        return self.session.scene.title if self.session.scene else "recording"

    @property
    def selected(self) -> int | None:
        return subject(self.world, self.render.selected)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Show an error in the window, instead of closing it."""
        try:
            yield
        except Exception as error:
            self.error = messages.explain(error)

    def tell(self, text: str, seconds: float = 4.0) -> None:
        self.toast, self.toast_left = text, seconds

    def update(self, elapsed: float) -> None:
        """Let `elapsed` seconds pass on the clock."""
        self.toast_left -= elapsed
        if self.loader:
            self.loader.waited += elapsed
            if self.loader.result is not None:
                self._adopt(self.loader.result, self.loader.keep_view)
        elif self._watch.changed():
            self._reload()
        if self.ready and not self.paused:
            self._advance(self.pacer.ticks(elapsed, self.world.dt))
            self._look_for_passing(elapsed)

    def _advance(self, ticks: int) -> None:
        session = self.session
        if session.playing and ticks >= session.recording.end - self.world.tick:
            ticks, self.paused = session.recording.end - self.world.tick, True
        hand = (lambda: self.hand.commands(self.world)) if self.hand.busy else None
        if ticks:
            began, was_paused, self.paused = time.perf_counter(), self.paused, True
            with self.guard():
                session.advance(ticks - 1, hand)
                self.render.remember(self.world)
                session.advance(1, hand)
                self.paused = was_paused
                self.pacer.spent(ticks, time.perf_counter() - began)
        if session.playing and self.world.tick == session.recording.end and not self.error:
            session.playing = False
            self.tell("The replay has ended." if session.recording.notice else "The replay matches the recording.")

    def step(self, ticks: int) -> None:
        """Pause, and go one tick on or back."""
        self.paused, self.pacer.lag = True, 0.0
        if ticks < 0:
            self.seek(self.world.tick + ticks)
        else:
            self._advance(ticks)

    def seek(self, tick: int) -> None:
        self.paused, self.pacer.lag = True, 0.0
        self.hand.let_go()
        self.session.seek(tick)
        self.render.restart_overlays()

    def toggle_pause(self) -> None:
        self.paused = not self.paused

    def load(self, make: Callable[[], Scene], *, keep_view: bool = False) -> None:
        """Start loading a scene. The present one runs on until that has worked."""
        self.dialog, self.loader = None, Loader(lambda: session_of(make()), keep_view=keep_view)

    def open(self, name: str) -> None:
        self.load(lambda: Scene.open(name))

    def reset(self, **changes: Any) -> None:
        """Start the scene again, perhaps with other parameters."""
        if scene := self.session.scene:
            self.load(lambda: Scene(scene.source, scene.settings | changes), keep_view=True)
        else:
            self.seek(self.session.start)

    def _reload(self) -> None:
        settings, name = self.session.scene.settings if self.session.scene else {}, str(self._watch.path)

        def make() -> Scene:
            scene = Scene(SceneSource.find(name))
            scene.settings = {key: value for key, value in settings.items() if key in scene.parameters}
            return scene

        self.load(make, keep_view=True)

    def _adopt(self, result: Session | BaseException, keep_view: bool) -> None:
        self.loader, old = None, self.render
        if isinstance(result, BaseException):
            if not self.ready:
                raise result
            self.error = messages.explain(result)
            return
        with self.guard():
            render = renderer_for(result.scene, old.surface)
            if self.record and self.ready and self.session.recording.commands:  # a take is never thrown away
                self.session.write(free_path(str(self.record.with_suffix("")), self.record.suffix))
            if keep_view:
                if render.camera.radius is None and len(result.world.bodies) != len(self.world.bodies):
                    old.camera.radius = None
                elif old.camera.follow:
                    old.camera.target = render.camera.target
                render.camera = old.camera
                render.overlays = [o for o in old.overlays if isinstance(o, str)] + [
                    o for o in render.overlays if callable(o)
                ]
            else:
                self._watch = FileWatch(result.scene)
            self.paused = self.paused and keep_view
            self.session, self.render, self.ready, self.error = result, render, True, ""
            self._next_look = 0.0
            self.hand.let_go()

    def do(self, command: Command) -> None:
        self.session.do(command)
        if command["do"] in EDITS:
            self.render.restart_overlays()

    def add_body(self) -> None:
        self.do(missiles.dropped_box(self.world, self.render.camera, len(self.session.recording.commands)))
        self.render.selected, self.render.camera.follow = int(self.world.bodies.entity.max()), False

    def throw(self) -> None:
        """A ball, at whatever is under the mouse; or else at the middle of the view."""
        view = view_at(self.render, self.mouse)
        if not self.world.find(Collisions):
            self.tell(f"There is nothing to hit. {passing.ADVICE}")
        elif aimed := view or next(iter(views_of(self.render)), None):
            origin, direction = map(Vector.from_array, aimed.ray(self.mouse if view else aimed.rect.center))
            self.do(missiles.thrown_ball(self.world, self.render.camera, origin, direction.normalized()))

    def _look_for_passing(self, elapsed: float) -> None:
        self._next_look -= elapsed
        if self._next_look <= 0:
            pair = passing.passing_pair(self.world)
            self._next_look = math.inf if pair else 0.1
            if pair:
                self.tell(f"Entities {pair[0]} and {pair[1]} pass through each other. {passing.ADVICE}", 8.0)

    def remove_body(self) -> None:
        if self.selected is not None:
            self.do({"do": "remove", "entity": self.selected})

    def toggle_overlay(self, overlay: Any) -> None:
        if overlay in self.render.overlays:
            self.render.overlays.remove(overlay)
        else:
            self.render.overlays.append(overlay)

    def next_projection(self) -> None:
        kinds = get_args(Projection)
        self.render.camera.projection = kinds[(kinds.index(self.render.camera.projection) + 1) % len(kinds)]

    def toggle_follow(self) -> None:
        self.render.camera.follow = not self.render.camera.follow
        self.tell(f"The camera {'follows the selected body' if self.render.camera.follow else 'stays put'}.")

    def toggle_dialog(self, name: Literal["help", "scenes"]) -> None:
        self.dialog = None if self.dialog == name else name

    def toggle_panel(self) -> None:
        self.show_panel = not self.show_panel

    def escape(self) -> None:
        """Close whatever is on top: a dialog, an error, or the sandbox."""
        if self.dialog:
            self.dialog = None
        elif self.error:
            self.error = ""
        else:
            self.running = False

    def screenshot(self) -> None:
        save_picture(self.render.surface.get_abs_parent(), path := free_path(f"polhode-{self.title}", ".png"))
        self.tell(f"Saved {path}")

    def save_recording(self) -> None:
        self.session.write(path := free_path(f"polhode-{self.title}", ".replay"))
        self.tell(f"Saved {path}")
