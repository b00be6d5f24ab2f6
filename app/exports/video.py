"""A run as a GIF, an MP4 or a web page, drawn with no display."""

import errno
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pygame
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from polhode.app.drawing import renderer_for
from polhode.app.exports import Sink, suffix_of
from polhode.app.scene import Scene
from polhode.engine import World
from polhode.engine.files.disk import atomic_path, atomic_write
from polhode.systems.render import page

_FRAME_RATE = 25  # a GIF counts in hundredths of a second, so 30 cannot be kept
_SIZES = {".gif": (720, 450), ".mp4": (1280, 720), ".html": page.SIZE}
_H264 = "-an -vcodec libx264 -pix_fmt yuv420p -crf 15"

Pixels = NDArray[np.uint8]


def frame_rate(path: Path) -> int:
    return page.FRAME_RATE if path.suffix.lower() == ".html" else _FRAME_RATE


@contextmanager
def video(
    path: Path, world: World, scene: Scene | None, title: str, overlays: list[str] | None = None
) -> Iterator[Sink]:
    kind = suffix_of("--video", path, _SIZES)
    render = renderer_for(scene, pygame.Surface(_SIZES[kind], depth=32), overlays)
    drawn, sheet = -1, page.Page(title, len(world.bodies)) if kind == ".html" else None
    with _html(path, sheet) if sheet else (_gif if kind == ".gif" else _mp4)(path) as add:

        def write(world: World) -> None:
            nonlocal drawn
            if world.tick != drawn:  # a long tick lasts several frames
                render.draw(world)
                drawn = world.tick
            add(sheet.frame(render.surface, world.time) if sheet else np.asarray(page.image_of(render.surface)))

        yield write


@contextmanager
def _html(path: Path, sheet: page.Page) -> Iterator[Callable[[Any], object]]:
    with atomic_write(path) as file:
        yield lambda text: file.write(text.encode())
        file.write(sheet.end().encode())


@contextmanager
def _gif(path: Path) -> Iterator[Callable[[Any], object]]:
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
            settings = {
                "duration": 1000 // _FRAME_RATE,
                "transparency": 255,
                "disposal": 1,
                "include_color_table": True,
            }
            file.writelines(GifImagePlugin.getdata(frame, (0, 0), **settings))
            previous.append(pixels)

        yield add
        file.write(b";")


@contextmanager
def _mp4(path: Path) -> Iterator[Callable[[Any], object]]:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise ValueError(
            f'{path} needs the video extra: pip install ".[video]" in a clone. GIF needs nothing.'
        ) from None
    width, height = _SIZES[".mp4"]
    with atomic_path(path) as draft, tempfile.TemporaryFile() as log:
        source = f"-loglevel error -f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {_FRAME_RATE} -i -"
        command = [imageio_ffmpeg.get_ffmpeg_exe(), *source.split(), *_H264.split(), str(draft)]
        # In a session of its own, so that Ctrl-C lets it finish the frames that it has.
        ffmpeg: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        try:
            yield lambda pixels: ffmpeg.stdin.write(pixels.data)
        except BrokenPipeError:
            log.write(b"" if log.tell() else b"it stopped early")
        finally:
            with suppress(OSError):
                ffmpeg.stdin.close()
            ffmpeg.wait()
        log.seek(0)
        if (said := log.read().decode(errors="replace").strip()) or ffmpeg.returncode:  # some versions exit with 0
            raise OSError(
                errno.EIO, f"ffmpeg failed: {said.splitlines()[-1] if said else f'status {ffmpeg.returncode}'}"
            )
