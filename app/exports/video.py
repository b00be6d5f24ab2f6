"""A run as a GIF or an MP4, drawn with no display."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pygame
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from polhode.app.drawing import renderer_for
from polhode.app.exports import Sink, suffix_of
from polhode.app.scene import Scene
from polhode.engine import World
from polhode.engine.files.disk import atomic_path, atomic_write

FRAME_RATE = 25  # a GIF counts in hundredths of a second, so 30 cannot be kept
_SIZES = {".gif": (720, 450), ".mp4": (1280, 720)}

Pixels = NDArray[np.uint8]


@contextmanager
def video(path: Path, scene: Scene | None) -> Iterator[Sink]:
    kind = suffix_of("--video", path, _SIZES)
    render = renderer_for(scene, pygame.Surface(_SIZES[kind], depth=32))
    with (_gif if kind == ".gif" else _mp4)(path) as add:

        def write(world: World) -> None:
            render.draw(world)
            add(np.ascontiguousarray(pygame.surfarray.array3d(render.surface).swapaxes(0, 1)))

        yield write


@contextmanager
def _gif(path: Path) -> Iterator[Callable[[Pixels], None]]:
    """Frame by frame, since Pillow's own writer holds them all. Pixels that have not changed are transparent."""
    previous: list[Pixels] = []
    with atomic_write(path) as file:

        def add(pixels: Pixels) -> None:
            frame = Image.fromarray(pixels).quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            frame.putpalette(((frame.getpalette() or []) + [0] * 768)[:768])
            if previous:
                frame.paste(255, mask=Image.fromarray((pixels == previous.pop()).all(axis=2)))
            else:
                file.writelines(GifImagePlugin.getheader(frame.copy(), info={"loop": 0})[0])
            settings = {"duration": 1000 // FRAME_RATE, "transparency": 255, "disposal": 1, "include_color_table": True}
            file.writelines(GifImagePlugin.getdata(frame, (0, 0), **settings))
            previous.append(pixels)

        yield add
        file.write(b";")


@contextmanager
def _mp4(path: Path) -> Iterator[Callable[[Pixels], None]]:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise ValueError(
            f'{path} needs the video extra: pip install ".[video]" in a clone. GIF needs nothing.'
        ) from None
    with atomic_path(path) as draft:
        frames = imageio_ffmpeg.write_frames(str(draft), _SIZES[".mp4"], fps=FRAME_RATE, quality=8)
        frames.send(None)
        try:
            yield frames.send
        finally:
            frames.close()
