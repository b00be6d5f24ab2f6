"""Paints screen triangles over an image, with a depth test and four samples in each pixel.

pygame's own polygons have no depth, so parts that cross would be drawn wrongly, and no smooth edges.
The image is done in bands that stay in the cache, and only where there are triangles.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.internal import where
from polhode.systems.compiler.kernel import kernel
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import pointer_at
from polhode.systems.compiler.signature import ArrayOf
from polhode.systems.render import blocks
from polhode.systems.render.blocks import PIXELS, WORDS, Edge, Plane, Triangle
from polhode.systems.render.raster_setup import BACKDROP, DECAL, LEVEL, OPAQUE, ORDER, PAINT, WIDTH, Rows

BAND = 8  # pixel rows
_SAMPLES = 4  # in a pixel, each on a line of its own
_BYTES = 8 * WORDS  # of a block
_AHEAD = 6  # triangles, which take as long as a read from memory does
_NARROW = 3  # blocks. In a wider triangle, it pays to find which of them a band crosses.

Indices = Annotated[NDArray[Any], ArrayOf("int64", 1)]
Extents = Annotated[NDArray[Any], ArrayOf("int64", 2)]
Colors = Annotated[NDArray[Any], ArrayOf("uint32", 2)]
Line = Annotated[NDArray[Any], ArrayOf("uint32", 1)]
Box = tuple[int, int, int, int]
"""Its x, y, width and height."""


def _edge(value: float, high: int) -> int:
    """The first whole number at or after `value`, kept from 0 to `high`."""
    return 0 if not value > 0.0 else high if value >= high else math.ceil(value)


@kernel
def measure(triangles: Rows, width: int, height: int, extents: Extents) -> int:
    """For each triangle: its first row, one past its last, and likewise its columns of blocks. Unseen ones get none.
    Returns the number of times that a triangle is in a band.
    """
    total = 0
    for k in range(len(triangles)):
        t = triangles[k]
        top = _edge((min(t[1], t[5], t[9]) + 0.5 * height) * _SAMPLES - 0.501, height * _SAMPLES)
        bottom = _edge((max(t[1], t[5], t[9]) + 0.5 * height) * _SAMPLES - 0.499, height * _SAMPLES)
        left = _edge(min(t[0], t[4], t[8]) + 0.5 * width - 0.9, width)
        right = _edge(max(t[0], t[4], t[8]) + 0.5 * width - 0.1, width)
        seen = bottom > top and right > left
        extents[k, 0], extents[k, 1] = seen * (top // _SAMPLES), seen * ((bottom + _SAMPLES - 1) // _SAMPLES)
        extents[k, 2], extents[k, 3] = left // PIXELS, (right + PIXELS - 1) // PIXELS
        total += (extents[k, 1] + BAND - 1) // BAND - extents[k, 0] // BAND
    return total


def _between(a: tuple[float, float], b: tuple[float, float]) -> Edge:
    """From one corner down to another, each as (y, x)."""
    slope = (b[1] - a[1]) / max(b[0] - a[0], 1e-20)
    return Edge(a[1] - slope * a[0], slope)


def _plane(t: Array, at: int, inverse_area: float, x: float, y: float) -> Plane:
    """Of a number that each corner has, from a point on the screen."""
    u, v = t[at + 4] - t[at], t[at + 8] - t[at]
    across = (u * (t[9] - t[1]) - v * (t[5] - t[1])) * inverse_area
    down = (v * (t[4] - t[0]) - u * (t[8] - t[0])) * inverse_area
    return Plane(t[at] + across * (x - t[0]) + down * (y - t[1]), across, down)


def _crossed(long: Edge, upper: Edge, lower: Edge, top: float, middle: float, bottom: float) -> tuple[float, float]:
    """The least and the most x of a triangle from one height to another."""
    low, high = math.inf, -math.inf
    for y in (top, min(max(middle, top), bottom), bottom):
        for x in (long.x + long.slope * y, upper.x + upper.slope * y if y < middle else lower.x + lower.slope * y):
            low, high = min(low, x), max(high, x)
    return low, high


def _fill(t: Array, extent: Indices, samples: int, columns: int, first_row: int, box: Box, swap: bool) -> None:
    """Paint the part of one triangle that lies within a band."""
    area = (t[4] - t[0]) * (t[9] - t[1]) - (t[5] - t[1]) * (t[8] - t[0])
    if not abs(area) > 1e-9:
        return
    x, y = -0.5 * box[2], first_row - 0.5 * box[3]
    a, b, c = (t[1] - y, t[0] - x), (t[5] - y, t[4] - x), (t[9] - y, t[8] - x)  # to be sorted from the top
    a, b = _in_order(a, b)
    b, c = _in_order(b, c)
    a, b = _in_order(a, b)
    long, upper, lower = _between(a, c), _between(a, b), _between(b, c)
    top, bottom, left, right = max(0, extent[0] - first_row), min(BAND, extent[1] - first_row), extent[2], extent[3]
    if right - left > _NARROW and (a[0] < 0.0 or c[0] > BAND):
        low, high = _crossed(long, upper, lower, max(a[0], 0.0), b[0], min(c[0], 1.0 * BAND))
        low, high = (min(low, b[1]), max(high, b[1])) if 0.0 <= b[0] <= BAND else (low, high)
        left, right = max(left, _edge(low / PIXELS - 1.0, right)), _edge(high / PIXELS, right)
    layer, start = t[ORDER], 1.0 * PIXELS * left
    near = Plane(0.0, 0.0, 0.0) if layer == BACKDROP else _plane(t, 2, 1.0 / area, x + start, y)
    color = t[PAINT + 2 * swap], t[PAINT + 1], t[PAINT + 2 - 2 * swap]
    shade = _plane(t, 3, 1.0 / area, x + start, y)
    triangle, weight = (
        Triangle(a[0], b[0], c[0], long, upper, lower, start, near, shade, color),
        int(256 * t[PAINT + 3]),
    )
    plain = 0
    if layer == BACKDROP and weight == 256 and t[3] == 1.0 and t[7] == 1.0 and t[11] == 1.0:
        plain = 0xFF000000 | int(color[0]) << 16 | int(color[1]) << 8 | int(color[2])
    for row in range(top, bottom):
        first = samples + _BYTES * columns * row
        if layer in (OPAQUE, LEVEL):
            for column in range(left, right):
                blocks.cover(first + _BYTES * column, triangle, column, row, int(layer == LEVEL))
        elif plain:
            for column in range(left, right):
                blocks.lay_plain(first + _BYTES * column, triangle, column, row, plain)
        elif layer == BACKDROP and weight == 256:
            for column in range(left, right):
                blocks.lay(first + _BYTES * column, triangle, column, row)
        elif layer == DECAL:
            for column in range(left, right):
                blocks.darken(first + _BYTES * column, triangle, column, row, weight)
        else:
            for column in range(left, right):
                blocks.tint(first + _BYTES * column, triangle, column, row, weight)


@formula
def _in_order(a: tuple[float, float], b: tuple[float, float]) -> tuple[tuple[float, float], tuple[float, float]]:
    swap = b[0] < a[0]
    return (where(swap, b[0], a[0]), where(swap, b[1], a[1])), (where(swap, a[0], b[0]), where(swap, a[1], b[1]))


@kernel
def sort_into_bands(order: Indices, extents: Extents, starts: Indices, queue: Indices) -> None:
    """List each band's triangles, in `order`, as queue[starts[band]:starts[band + 1]]. `starts` comes as zeros."""
    for k in range(len(extents)):  # the second differences of the starts
        starts[extents[k, 0] // BAND + 2] += 1
        starts[(extents[k, 1] + BAND - 1) // BAND + 2] -= 1
    for _ in range(2):
        for band in range(2, len(starts)):
            starts[band] += starts[band - 1]
    for k in order:
        for band in range(extents[k, 0] // BAND, (extents[k, 1] + BAND - 1) // BAND):
            queue[starts[band + 1]] = k
            starts[band + 1] += 1


def scratch(width: int) -> NDArray[np.uint32]:
    """For one thread: a line of pixels, and then a band's blocks, which start on a cache line."""
    columns = -(-width // PIXELS)
    return np.empty((PIXELS + 2 * WORDS * BAND) * columns + 16, np.uint32)


@kernel
def paint(
    image: Colors,
    box: Box,
    swap: bool,
    triangles: Rows,
    extents: Extents,
    starts: Indices,
    queue: Indices,
    line: Line,
    address: int,
    first: int,
    stride: int,
) -> None:
    """Paint every `stride`th band into a box of a 0xAARRGGBB image, or BBGGRR if `swap`. The `line` is from `scratch`,
    and is at the `address`.
    """
    x, y, width, height = box
    columns = (width + PIXELS - 1) // PIXELS
    samples = (address + 4 * PIXELS * columns + 63) & -64
    for band in range(first, len(starts) - 3, stride):
        waiting, rows = queue[starts[band] : starts[band + 1]], min(BAND, height - band * BAND)
        left, right = columns, 0
        for k in waiting:
            left, right = min(left, extents[k, 2]), max(right, extents[k, 3])
        start, end = PIXELS * left, min(PIXELS * right, width)
        for row in range(rows):
            _copy(line[start:end], image[y + band * BAND + row, x + start : x + end])
            for column in range(left, right):
                blocks.begin(samples + _BYTES * (columns * row + column), address + 4 * PIXELS * column)
        for at in range(len(waiting)):
            k, soon = waiting[at], waiting[min(at + _AHEAD, len(waiting) - 1)]
            _prefetch(np.int64(triangles.ctypes.data) + 8 * WIDTH * soon)
            _fill(triangles[k], extents[k], samples, columns, band * BAND, box, swap)
        for row in range(rows):
            for column in range(left, right):
                blocks.resolve(samples + _BYTES * (columns * row + column), address + 4 * PIXELS * column)
            _copy(image[y + band * BAND + row, x + start : x + end], line[start:end])


@formula
def _prefetch(address: int) -> None:
    pointer_at(address).prefetch(0, WIDTH)


def _copy(target: Line, source: Line) -> None:
    for k in range(len(target)):
        target[k] = source[k]
