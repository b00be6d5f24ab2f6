"""Surfaces that can be seen through. The rasteriser mixes colours that are already weighted by their alpha, and
pygame's are not: without these two steps, whatever is translucent on a clear layer would turn grey.
"""

from typing import Any

import numpy as np

from polhode.systems.compiler.jit import kernel
from polhode.systems.render.raster import Ints


def _whole(pixel: Any) -> Any:
    return np.int64(pixel)


def _scaled(pixel: int, times: int, over: int) -> int:
    result = pixel & 0xFF000000
    for shift in (0, 8, 16):
        result |= min(255, ((pixel >> shift & 255) * times + over // 2) // over) << shift
    return result


@kernel
def premultiply(area: Ints) -> None:
    for row in area:
        for k in range(len(row)):
            if row[k] < 0xFF000000:
                row[k] = _scaled(_whole(row[k]), _whole(row[k]) >> 24, 255)


@kernel
def restore(area: Ints, before: Ints) -> None:
    """A pixel that was not painted gets its own bits back."""
    for y in range(area.shape[0]):
        for x in range(area.shape[1]):
            old, new = _whole(before[y, x]), _whole(area[y, x])
            if new < 0xFF000000:
                area[y, x] = old if new == _scaled(old, old >> 24, 255) else _scaled(new, 255, max(1, new >> 24))
