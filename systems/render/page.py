"""An animation as one web page, with play and a scrubber. It is written frame by frame, and loads nothing else."""

import base64
import html
import io

import pygame
from PIL import Image

FRAME_RATE, SIZE = 20, (640, 400)
BAR = 44  # pixels below the picture
# A frame's bytes for one body, which keeps five seconds under 1 MB; more bodies get three times that.
_BUDGET, _QUALITIES = 7100, (88, 80, 72, 64, 55, 45, 35, 25, 15, 5)
_POSTER = 16_000  # more for the first frame, which stands until someone plays it

_HEAD = """<!DOCTYPE html>
<html lang=en><meta charset=utf-8><meta name=viewport content='width=device-width'><title>{title}</title>
<style>
body {{ margin: 0; font: 14px system-ui, sans-serif }}
main {{ max-width: {width}px; background: #1a1e29; color: #ebeef5; border-radius: 6px; overflow: hidden }}
img {{ display: block; width: 100% }}
div {{ display: flex; gap: 12px; align-items: center; height: {bar}px; padding: 0 12px }}
button {{ width: 5em; padding: 4px; border: 0; border-radius: 4px; background: #2d3548; color: inherit; font: inherit }}
input {{ flex: 1; min-width: 4em; accent-color: #56a5eb }}
b {{ max-width: 40%; overflow: hidden; white-space: nowrap; text-overflow: ellipsis }}
output {{ min-width: 4em; text-align: right; font-variant-numeric: tabular-nums }}
</style>
<main><img alt="{title}" src='data:image/webp;base64,{first}'>
<div><b>{title}</b><button>Play</button><input type=range value=0 aria-label=Time><output></output></div></main>
<script>
const frames = [
"""
_TAIL = f"""];
const [picture, button, scrubber, clock] = document.querySelectorAll('img, button, input, output');
const first = picture.src;
let timer = 0;
function show(k) {{
  picture.src = k ? 'data:image/webp;base64,' + frames[k][1] : first;
  scrubber.value = k;
  clock.textContent = frames[k][0] + ' s';
}}
function pause() {{ clearInterval(timer); timer = 0; button.textContent = 'Play'; }}
function play() {{
  const start = performance.now() - scrubber.value * {1000 / FRAME_RATE};
  button.textContent = 'Pause';
  timer = setInterval(() => show(Math.floor((performance.now() - start) / {1000 / FRAME_RATE}) % frames.length), 16);
}}
button.onclick = () => timer ? pause() : play();
scrubber.oninput = () => {{ pause(); show(+scrubber.value); }};
scrubber.max = frames.length - 1;
show(0);
</script></html>
"""


def image_of(surface: pygame.Surface) -> Image.Image:
    return Image.frombytes("RGB", surface.get_size(), pygame.image.tobytes(surface, "RGB"))


class Page:
    """Gives the page's text, a piece for each frame and one more."""

    def __init__(self, title: str, bodies: int) -> None:
        self._title, self._budget = title, _BUDGET * (1 if bodies < 2 else 3)
        self._spare, self._level, self._begun = float(_POSTER), 0, False

    def _encoded(self, surface: pygame.Surface) -> str:
        """At the best quality that the bytes so far allow."""
        image = image_of(surface)
        self._spare += self._budget * image.width * image.height / (SIZE[0] * SIZE[1])
        for self._level in range(max(0, self._level - 1), len(_QUALITIES)):  # noqa: B020
            image.save(data := io.BytesIO(), "webp", quality=_QUALITIES[self._level], method=4)
            if data.tell() <= self._spare:
                break
        self._spare = max(0.0, self._spare - data.tell())
        return base64.b64encode(data.getvalue()).decode()

    def frame(self, surface: pygame.Surface, time: float) -> str:
        label, data = f"{time:.2f}", self._encoded(surface)
        if self._begun:
            return f"['{label}', '{data}'],\n"
        self._begun, title = True, html.escape(self._title).encode("ascii", "xmlcharrefreplace").decode()
        return _HEAD.format(title=title, width=surface.get_width(), bar=BAR, first=data) + f"['{label}'],\n"

    def end(self) -> str:
        return _TAIL
