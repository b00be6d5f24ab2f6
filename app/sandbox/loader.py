"""Loads and compiles in the background, so that the window never freezes."""

import threading
from collections.abc import Callable
from pathlib import Path

import pygame

from polhode.app.helpers import Stamp, files_beside, stamp_of
from polhode.app.sandbox.session import Session
from polhode.app.scene import Scene
from polhode.engine import Box, Collider, Collisions, Gravity, Ground, RigidBody, Static, Vector, World
from polhode.systems import Sketch, physics
from polhode.systems.render import RenderSystem
from polhode.systems.render.figures import Figures
from polhode.systems.runtime.stage import addresses_of
from polhode.systems.runtime.system import calls_of


def _warm_up(world: World) -> None:
    """Load or compile all that the world or the user's hand may need. None of it changes the world."""
    handled, box = World(systems=physics()), Box(1, 1, 1)
    entity = handled.spawn(RigidBody.solid(box, mass=1))
    handled.body(entity).apply_force(Vector())
    if world.find(Ground):  # the boxes that the user adds will fall on it
        handled.add(entity, Gravity(), Collider(box))
        handled.spawn(Ground(point=Vector(0, 0, -1)))
    if colliding := world.find(Collisions):
        handled.add(entity, Gravity(), Collider(box))
        handled.spawn(Collisions())
    if level := world.find(Static):
        handled.add(entity, Gravity(), Collider(box))
        handled.spawn(Static(position=(0, 0, -2)), Collider(box))
    addresses_of([*calls_of(world), *calls_of(handled)])
    handled.step()
    if colliding or level:
        handled.overlaps(box)
    world.energy()
    Figures(world).all_sizes()
    RenderSystem(pygame.Surface((8, 8), depth=32), overlays=[_every_primitive], legend=False).draw(handled)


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
    """Notices when a scene's file is saved, or a module beside it that it has imported."""

    def __init__(self, scene: Scene | None) -> None:
        self.path = Path(scene.source.name) if scene and scene.source.text is not None else None
        self._stamps = self._read()

    def _read(self) -> dict[Path, Stamp | None]:
        return {path: stamp_of(path) for path in (self.path, *files_beside(self.path))} if self.path else {}

    def changed(self) -> bool:
        # Many editors remove a file for a moment.
        now = {path: stamp for path, stamp in self._read().items() if stamp}
        changed = any(self._stamps.get(path, stamp) != stamp for path, stamp in now.items())
        self._stamps |= now
        return changed
