"""Text, in the DejaVu Sans that comes with matplotlib, so that Ω and subscripts need no system font."""

import re
import sys
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path

import pygame

from polhode.engine.internal import Color

INK, DIM = (226, 230, 238), (150, 160, 178)
PANEL, RULE = (25, 30, 42), (50, 58, 76)


@cache
def _file(bold: bool) -> Path | None:
    """None, for pygame's own font, if a frozen game has left ours behind."""
    spec = find_spec("matplotlib")  # found, not imported: that would take half a second
    folder = Path(spec.origin).parent if spec and spec.origin else Path(getattr(sys, "_MEIPASS", ""), "matplotlib")
    path = folder / "mpl-data/fonts/ttf" / f"DejaVuSans{'-Bold' * bold}.ttf"
    return path if path.exists() else None


def font(size: int, bold: bool = False) -> pygame.font.Font:
    """Do not keep it. Once a game has restarted pygame's fonts, using an old one crashes the process."""
    pygame.font.init()
    return pygame.font.Font(_file(bold), size)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() and ord(c) < 0x10000 else "?" for c in text)


def _runs(text: str) -> list[str]:
    """Opening a font is slow, and only a line's digits change from frame to frame. So each is kept by itself."""
    return re.findall(r"\d|\D+", _printable(text) or " ")


@lru_cache(maxsize=2048)
def _image(run: str, size: int, color: Color, bold: bool) -> pygame.Surface:
    return font(size, bold).render(run, True, color)


@lru_cache(maxsize=512)
def rendered(text: str, size: int, color: Color, bold: bool = False) -> pygame.Surface:
    images = [_image(run, size, color, bold) for run in _runs(text)]
    if len(images) == 1:
        return images[0]
    widths = [image.get_width() for image in images]
    line = pygame.Surface((sum(widths), max(image.get_height() for image in images)), pygame.SRCALPHA)
    for image, x in zip(images, accumulate(widths, initial=0), strict=False):
        line.blit(image, (x, 0), special_flags=pygame.BLEND_RGBA_MAX)
    return line


def write(
    surface: pygame.Surface,
    text: str,
    size: int,
    color: Color = INK,
    *,
    bold: bool = False,
    **anchor: tuple[float, float],
) -> pygame.Rect:
    """Draw one line, placed by a Rect attribute such as `topleft=(x, y)`."""
    image = rendered(text, size, tuple(color), bold)
    rect = image.get_rect(**{name: (round(x), round(y)) for name, (x, y) in anchor.items()})
    surface.blit(image, rect)
    return rect


@lru_cache(maxsize=512)
def fitted(text: str, size: int, width: int, bold: bool = False) -> str:
    """Text cut short with an ellipsis, if it is wider than `width`."""
    short = _printable(text[:400])
    if sum(_image(run, size, INK, bold).get_width() for run in _runs(short)) <= width:
        return short
    measure = font(size, bold).size
    while short and measure(short + "…")[0] > width:
        short = short[:-1]
    return short + "…"


@lru_cache(maxsize=128)
def wrapped(text: str, size: int, width: int) -> tuple[str, ...]:
    """Text broken into lines no wider than `width`."""
    lines: list[str] = []
    measure = font(size).size
    for paragraph in text.splitlines():
        lines.append("")
        for word in _printable(paragraph).split():
            if lines[-1] and measure(f"{lines[-1]} {word}")[0] > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
    return tuple(fitted(line, size, width) for line in lines)
