"""The window and its loop."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

import pygame

from polhode.app import inputs, recording
from polhode.app.exports import suffix_of
from polhode.app.sandbox import screen
from polhode.app.sandbox.controls import Controls
from polhode.app.sandbox.loader import session_of
from polhode.app.sandbox.sandbox import Sandbox, save_picture
from polhode.app.sandbox.session import Session
from polhode.app.sandbox.widgets import Ui
from polhode.app.scene import Scene
from polhode.engine import checks
from polhode.engine.files import container
from polhode.engine.files.disk import check_outputs

FRAME = 1 / 60


class Window:
    def __init__(self, session: Session, record: Path | None = None, size: tuple[int, int] = (1280, 720)) -> None:
        self.box, self.ui = Sandbox(session, record), Ui()
        self._controls = Controls(self.box, self.ui)
        pygame.display.init()
        if pygame.display.get_driver() == "x11":  # the picture is made on the CPU, and OpenGL may be too: half the rate
            os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
        pygame.display.set_mode(size, pygame.RESIZABLE)
        pygame.display.set_caption("Polhode")

    @property
    def surface(self) -> pygame.Surface:
        return checks.instance("The window", pygame.display.get_surface(), pygame.Surface)

    def frame(self, elapsed: float) -> None:
        for event in _merged(pygame.event.get()):
            self._controls.handle(event)
        self.box.update(elapsed)
        screen.draw(self.ui, self.box, self.surface)
        pygame.display.flip()

    def run(self, frames: int | None = None) -> None:
        """Until the user leaves; or for a number of frames, each then worth exactly 1/60 s."""
        clock, last = pygame.time.Clock(), time.perf_counter()
        while self.box.running and frames != 0:
            now = time.perf_counter()
            self.frame(FRAME if frames and self.box.ready else now - last)
            last = now
            if frames and self.box.ready:
                frames -= 1
            clock.tick(15 if self.box.loader and not self.box.ready else 62)  # leave the processor to the compiler


def _merged(events: list[pygame.event.Event]) -> list[pygame.event.Event]:
    """Join each run of mouse motions into one, since a drag on the timeline is slow to answer."""
    result: list[pygame.event.Event] = []
    for event in events:
        if result and event.type == result[-1].type == pygame.MOUSEMOTION:
            earlier = result.pop().rel
            event = pygame.event.Event(
                event.type, pos=event.pos, rel=(earlier[0] + event.rel[0], earlier[1] + event.rel[1])
            )
        result.append(event)
    return result


def open_scene(
    name: str, settings: Iterable[str], record: Path | None, frames: int | None, screenshot: Path | None
) -> None:
    if frames is not None:
        checks.count("--frames", frames, 1)
    if screenshot:
        suffix_of("--screenshot", screenshot, (".png",))
    container.check_replaceable(record)
    with inputs.watched() as read:
        scene = Scene.open(name, settings)
        session = session_of(scene)
    check_outputs((record, screenshot), [*read, *scene.files()])
    window = Window(session, record)
    try:
        window.run(frames)
    finally:
        if record:
            window.box.session.write(record)
        if screenshot:
            save_picture(window.surface, screenshot)
        pygame.display.quit()
    if frames and window.box.error:
        raise ValueError(window.box.error)


def open_recording(path: Path, scene_name: str | None) -> None:
    Window(Session(*recording.read(path, scene_name))).run()
    pygame.display.quit()
