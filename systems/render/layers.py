"""Surfaces that can be seen through. The rasteriser mixes colours that are already weighted by their alpha, and
pygame's are not: without these two steps, whatever is translucent on a clear layer would turn grey.
"""

from typing import Any

import numpy as np

from polhode.systems.compiler.kernel import kernel
from polhode.systems.render.raster import Box, Colors


def _whole(pixel: Any) -> Any:
    return np.int64(pixel)


def _scaled(pixel: int, times: int, over: int) -> int:
    result = pixel & 0xFF000000
    for shift in (0, 8, 16):
        result |= min(255, ((pixel >> shift & 255) * times + over // 2) // over) << shift
    return result


@kernel
def premultiply(image: Colors, box: Box) -> None:
    left, top, width, height = box
    for y in range(height):
        row = image[top + y, left:]
        for x in range(width):
            if row[x] < 0xFF000000:
                row[x] = _scaled(_whole(row[x]), _whole(row[x]) >> 24, 255)


@kernel
def restore(image: Colors, box: Box, before: Colors) -> None:
    """A pixel that was not painted gets its own bits back."""
    left, top, width, height = box
    for y in range(height):
        row = image[top + y, left:]
        for x in range(width):
            old, new = _whole(before[y, x]), _whole(row[x])
            if new < 0xFF000000:
                row[x] = old if new == _scaled(old, old >> 24, 255) else _scaled(new, 255, max(1, new >> 24))
