"""Pictures and animations for notebooks. They need no display."""

import copy
import html
import io
from collections.abc import Iterable

import pygame

from polhode.engine import World, checks
from polhode.engine.files.disk import FilePath, atomic_write
from polhode.engine.internal import Frozen
from polhode.systems.camera import Camera
from polhode.systems.render.overlays import Overlay
from polhode.systems.render.page import BAR, FRAME_RATE, SIZE, Page, image_of
from polhode.systems.render.system import RenderSystem

_LONGEST = 600.0  # seconds of playing


def _png(surface: pygame.Surface) -> bytes:
    image_of(surface).save(data := io.BytesIO(), "png")
    return data.getvalue()


def picture(world: World) -> bytes:
    """How a world shows by itself."""
    (render := RenderSystem(pygame.Surface(SIZE, depth=32))).draw(world)
    return _png(render.surface)


class Animation:
    """What `show` gives. A notebook plays it; one of no length is a picture."""

    def __init__(self, page: str, size: tuple[int, int], still: bytes | None) -> None:
        self._page, self._size, self._still = page, size, still

    def save(self, path: FilePath) -> None:
        """Write it as a web page that needs nothing else."""
        with atomic_write(path) as file:
            file.write(self._page.encode())

    def _repr_png_(self) -> bytes | None:
        return self._still

    def _repr_html_(self) -> str | None:
        """In a frame, so that its script and its style touch nothing else in the notebook."""
        if self._still:
            return None
        page, (width, height) = html.escape(self._page, quote=False).replace('"', "&quot;"), self._size
        style = f"border: 0; width: {width}px; max-width: 100%; height: {height + BAR}px"
        return f'<iframe title="Animation" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return f"<Animation of {len(self._page) // 1000:,} kB: a notebook shows it, and save(path) writes it>"


def show(
    world: World,
    seconds: float = 5.0,
    *,
    overlays: Iterable[str | Overlay] = (),
    camera: Camera | None = None,
    selected: int | None = None,
    speed: float = 1.0,
    title: str = "",
    size: tuple[int, int] = SIZE,
) -> Animation:
    """Animate the next `seconds` of a copy of a world, at `speed` times real time. The world stays as it is, and
    the game's event handlers are not called.

    `overlays`, `camera` and `selected` are as for a `RenderSystem`, and `size` is in pixels. With `seconds=0` it is a
    picture of the present.
    """
    length = checks.not_negative("seconds", seconds) / checks.positive("speed", speed)
    if length > _LONGEST:
        raise ValueError(f"{seconds:g} s at speed={speed:g} would play for over {_LONGEST:g} s. Raise the speed.")
    if not isinstance(size, tuple | list) or len(size) != 2 or max(checks.count("size", n, 16) for n in size) > 4096:
        raise ValueError(f"size must be a width and a height of up to 4096 pixels, not {checks.brief(size)}.")
    twin = Frozen(checks.instance("world", world, World)).thaw(type(world)(), private=True)
    surface = pygame.Surface(size, depth=32)
    render = RenderSystem(surface, camera=copy.copy(camera), overlays=overlays, selected=selected)
    page, pieces = Page(checks.instance("title", title, str), len(twin.bodies)), []
    for frame in range(round(length * FRAME_RATE) + 1):
        twin.step(world.tick + round(frame * speed / FRAME_RATE / world.dt) - twin.tick)
        render.draw(twin)
        pieces.append(page.frame(surface, twin.time))
    return Animation("".join([*pieces, page.end()]), size, _png(surface) if len(pieces) == 1 else None)
