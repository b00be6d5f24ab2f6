"""Paints screen triangles over an image, with a depth test and four samples in each pixel.

pygame's own polygons have no depth, so parts that cross would be drawn wrongly, and no smooth edges.
The image is done in bands that stay in the cache, and only where there are triangles.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.systems.compiler.kernel import kernel
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.signature import ArrayOf
from polhode.systems.render.raster_setup import BACKDROP, DECAL, LEVEL, OPAQUE, ORDER, PAINT, Rows

BAND = 8  # pixel rows
SAMPLES = 4  # each on a scan line of its own, shifted sideways to form a rotated grid
PAD = 16  # spare samples at the end of each line
_SHIFTS = (0.375, 0.875, 0.125, 0.625)
_PAIR = np.uint32(0x00FF00FF)  # two channels, with room for sums

Indices = Annotated[NDArray[Any], ArrayOf("int64", 1)]
Extents = Annotated[NDArray[Any], ArrayOf("int64", 2)]
Colors = Annotated[NDArray[Any], ArrayOf("uint32", 2)]
Depths = Annotated[NDArray[Any], ArrayOf("float32", 2)]
Box = tuple[int, int, int, int]
"""Its x, y, width and height."""


def _edge(value: float, high: int) -> int:
    """The first whole number at or after `value`, kept from 0 to `high`."""
    return 0 if not value > 0.0 else high if value >= high else math.ceil(value)


@kernel
def measure(triangles: Rows, width: int, height: int, extents: Extents) -> None:
    """For each triangle: its first band, one past its last, and likewise its columns. Unseen ones get none."""
    for k in range(len(triangles)):
        t = triangles[k]
        top = _edge((min(t[1], t[5], t[9]) + 0.5 * height) * SAMPLES - 0.5, height * SAMPLES)
        bottom = _edge((max(t[1], t[5], t[9]) + 0.5 * height) * SAMPLES - 0.5, height * SAMPLES)
        left = _edge(min(t[0], t[4], t[8]) + 0.5 * width - 1.0, width)
        right = _edge(max(t[0], t[4], t[8]) + 0.5 * width, width)
        extents[k, 0], extents[k, 2], extents[k, 3] = top // (BAND * SAMPLES), left, right
        extents[k, 1] = (bottom - 1) // (BAND * SAMPLES) + 1 if bottom > top and right > left else extents[k, 0]


def _packed(color: tuple[Any, Any, Any], shade: Any) -> Any:
    full = np.float32(255.0)
    high, middle, low = min(color[0] * shade, full), min(color[1] * shade, full), min(color[2] * shade, full)
    return np.uint32(0xFF000000 | np.int32(high) << 16 | np.int32(middle) << 8 | np.int32(low))


def _mixed(under: Any, over: Any, weight: Any) -> Any:
    rest = np.uint32(256 - weight)
    even = np.uint32((under & _PAIR) * rest + (over & _PAIR) * weight + 0x00800080) >> 8 & _PAIR
    odd = np.uint32((under >> 8 & _PAIR) * rest + (over >> 8 & _PAIR) * weight + 0x00800080) & 0xFF00FF00
    return np.uint32(even | odd)


@routine
def _fill(
    t: Array, colors: Colors, depths: Depths, first_line: int, lines: int, width: int, height: int, swap: bool
) -> None:
    """Paint the part of one triangle that lies within a band."""
    ux, uy, vx, vy = t[4] - t[0], t[5] - t[1], t[8] - t[0], t[9] - t[1]
    area = ux * vy - uy * vx
    if not abs(area) > 1e-9:
        return
    # Nearness and brightness are planes over the screen.
    near_x, near_y = (
        ((t[6] - t[2]) * vy - (t[10] - t[2]) * uy) / area,
        ((t[10] - t[2]) * ux - (t[6] - t[2]) * vx) / area,
    )
    shade_x, shade_y = (
        ((t[7] - t[3]) * vy - (t[11] - t[3]) * uy) / area,
        ((t[11] - t[3]) * ux - (t[7] - t[3]) * vx) / area,
    )
    a, b, c = (t[1], t[0]), (t[5], t[4]), (t[9], t[8])  # (y, x), to be sorted from the top
    a, b = (b, a) if b[0] < a[0] else (a, b)
    b, c = (c, b) if c[0] < b[0] else (b, c)
    a, b = (b, a) if b[0] < a[0] else (a, b)
    long_slope = (c[1] - a[1]) / (c[0] - a[0])
    upper, lower = (b[1] - a[1]) / max(b[0] - a[0], 1e-300), (c[1] - b[1]) / max(c[0] - b[0], 1e-300)
    color = np.float32(t[PAINT + 2 * swap]), np.float32(t[PAINT + 1]), np.float32(t[PAINT + 2 - 2 * swap])
    weight, top = np.uint32(256.0 * t[PAINT + 3]), 0.5 * height * SAMPLES - 0.5 - first_line
    for line in range(_edge(a[0] * SAMPLES + top, lines), _edge(c[0] * SAMPLES + top, lines)):
        y, origin = (line - top) / SAMPLES, 0.5 * width - _SHIFTS[line % SAMPLES]
        one = a[1] + long_slope * (y - a[0]) + origin
        other = (a[1] + upper * (y - a[0]) if y < b[0] else b[1] + lower * (y - b[0])) + origin
        left, right = _edge(min(one, other), width), _edge(max(one, other), width)
        if left >= right:
            continue
        x = left - origin - t[0]
        near, shade = (
            np.float32(t[2] + near_x * x + near_y * (y - t[1])),
            np.float32(t[3] + shade_x * x + shade_y * (y - t[1])),
        )
        near_step, shade_step = np.float32(near_x), np.float32(shade_x)
        # A run is padded to whole vectors, since a scalar tail would cost more than all the rest of a short one.
        count, samples, nearest = right - left, colors[line, left:], depths[line, left:]
        if t[ORDER] == OPAQUE or t[ORDER] == LEVEL:
            unshaded = np.uint32(t[ORDER] == LEVEL)  # in the last bit, so that shadows which overlap darken it once
            for k in range((count + PAD - 1) // PAD * PAD):
                here = near + np.float32(np.int32(k)) * near_step
                wins = (here > nearest[k]) & (np.int32(k) < np.int32(count))
                painted = _packed(color, shade + np.float32(np.int32(k)) * shade_step) | unshaded
                samples[k] = np.uint32(painted) if wins else samples[k]
                nearest[k] = here if wins else nearest[k]
        elif t[ORDER] == DECAL:
            for k in range((count + PAD - 1) // PAD * PAD):
                on = abs(near + np.float32(np.int32(k)) * near_step - nearest[k]) < shade
                darker = np.uint32(_mixed(samples[k], np.uint32(0xFF000000), weight) & 0xFFFFFFFE)
                samples[k] = darker if on & (samples[k] & 1 != 0) & (np.int32(k) < np.int32(count)) else samples[k]
        else:
            everywhere = t[ORDER] == BACKDROP
            for k in range((count + PAD - 1) // PAD * PAD):
                mixed = _mixed(samples[k], _packed(color, shade + np.float32(np.int32(k)) * shade_step), weight)
                shows = everywhere | (near + np.float32(np.int32(k)) * near_step > nearest[k])
                samples[k] = mixed if shows & (np.int32(k) < np.int32(count)) else samples[k]


@routine
def _resolve(colors: Colors, line: int, left: int, pixels: NDArray[Any]) -> None:
    a, b, c, d = (colors[line, left:], colors[line + 1, left:], colors[line + 2, left:], colors[line + 3, left:])
    for k in range(len(pixels)):
        even = (a[k] & _PAIR) + (b[k] & _PAIR) + (c[k] & _PAIR) + (d[k] & _PAIR)
        odd = (a[k] >> 8 & _PAIR) + (b[k] >> 8 & _PAIR) + (c[k] >> 8 & _PAIR) + (d[k] >> 8 & _PAIR)
        pixels[k] = np.uint32(even >> 2 & _PAIR | (odd >> 2 & _PAIR) << 8)


@kernel
def sort_into_bands(order: Indices, extents: Extents, starts: Indices, queue: Indices) -> None:
    """List each band's triangles, in `order`, as queue[starts[band]:starts[band + 1]]. `starts` comes as zeros."""
    for k in order:
        for band in range(extents[k, 0], extents[k, 1]):
            starts[band + 2] += 1
    for band in range(2, len(starts)):
        starts[band] += starts[band - 1]
    for k in order:
        for band in range(extents[k, 0], extents[k, 1]):
            queue[starts[band + 1]] = k
            starts[band + 1] += 1


@kernel
def paint(
    image: Colors,
    box: Box,
    swap: bool,
    triangles: Rows,
    extents: Extents,
    starts: Indices,
    queue: Indices,
    colors: Colors,
    depths: Depths,
    first: int,
    stride: int,
) -> None:
    """Paint every `stride`th band into a box of a 0xAARRGGBB image, or BBGGRR if `swap`."""
    x, y, width, height = box
    for band in range(first, len(starts) - 2, stride):
        waiting, rows = queue[starts[band] : starts[band + 1]], min(BAND, height - band * BAND)
        left, right = width, 0
        for k in waiting:
            left, right = min(left, extents[k, 2]), max(right, extents[k, 3])
        for line in range(rows * SAMPLES):
            pixels = image[y + band * BAND + line // SAMPLES, x + left : x + right]
            samples, nearest = colors[line, left:right], depths[line, left:right]
            for k in range(right - left):
                samples[k], nearest[k] = pixels[k], -np.inf
        for k in waiting:
            _fill(triangles[k], colors, depths, band * BAND * SAMPLES, rows * SAMPLES, width, height, swap)
        for row in range(rows):
            _resolve(colors, row * SAMPLES, left, image[y + band * BAND + row, x + left : x + right])
