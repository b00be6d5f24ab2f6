"""Loads and compiles in the background, so that the window never freezes."""

import threading
from collections.abc import Callable
from pathlib import Path

import pygame

from polhode.app.sandbox.session import Session
from polhode.app.scene import Scene
from polhode.engine import Box, Collider, Gravity, Ground, RigidBody, Spring, World
from polhode.engine.storage import layout
from polhode.systems import Sketch, physics
from polhode.systems.render import RenderSystem
from polhode.systems.render.figures import Figures

_compiled: set[str] = set()


def _warm_up(world: World) -> None:
    """Run every kernel that the world or the user's hand may need, on stand-ins that have no side effects."""
    Figures(world).all_sizes()  # cuts the world's shapes into triangles
    trial, box = World(systems=physics()), Box(1, 1, 1)
    entity = trial.spawn(RigidBody.solid(box, mass=1))
    if "basics" not in _compiled:
        trial.step()
        RenderSystem(pygame.Surface((8, 8), depth=32), overlays=[_every_primitive], legend=False).draw(trial)
        trial.spawn(Spring(entity, stiffness=1))
        trial.step()
        _compiled.add("basics")
    if "contact" not in _compiled and (world._table().present & layout.COLLIDING or world.find(Ground)):
        trial.add(entity, Gravity(), Collider(box))
        trial.step()
        _compiled.add("contact")


def _every_primitive(world: World, sketch: Sketch) -> None:
    sketch.polygon([(0, 0, 0), (1, 0, 0), (0, 1, 0)], (0, 0, 0))


class Loader:
    """One attempt to make a session. `keep_view` says that it is the same scene again."""

    def __init__(self, make: Callable[[], Session], *, keep_view: bool) -> None:
        self.keep_view, self.waited = keep_view, 0.0
        self.result: Session | BaseException | None = None
        threading.Thread(target=self._run, args=(make,), daemon=True).start()

    def _run(self, make: Callable[[], Session]) -> None:
        try:
            session = make()
            _warm_up(session.world)
            self.result = session
        except BaseException as error:  # a scene that calls sys.exit must not hang the window either
            self.result = error


def session_of(scene: Scene) -> Session:
    return Session(scene.build(), scene)


class FileWatch:
    """Notices when a scene's file is saved."""

    def __init__(self, scene: Scene | None) -> None:
        self.path = Path(scene.source.name) if scene and scene.source.text is not None else None
        self._stamp = self._read()

    def _read(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat() if self.path else None
        except OSError:  # many editors remove the file for a moment
            return None
        return status and (status.st_mtime_ns, status.st_size)

    def changed(self) -> bool:
        stamp = self._read()
        if stamp is None or stamp == self._stamp:
            return False
        self._stamp = stamp
        return True
