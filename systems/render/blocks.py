"""What the rasteriser does to one *block*: four pixels of a row, with four samples in each.

A block holds its sixteen colours, as 0xAARRGGBB, and then their nearnesses. The last bit of a nearness says that it is
of the level and has no shadow yet, so that shadows which overlap darken it once.
"""

import math
from typing import Any, NamedTuple

from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Pointer, pointer_at
from polhode.systems.compiler.sixteen import COUNT, load, select, spread, store, taken, viewed, whole

PIXELS, WORDS = 4, 16
_NEARNESS = 8  # words into the block
_SHIFTS = (0.375, 0.875, 0.125, 0.625)  # of the samples from the top of a pixel down, which form a rotated grid
_X = tuple(lane % PIXELS + _SHIFTS[lane // PIXELS] for lane in range(COUNT))
_Y = tuple((lane // PIXELS + 0.5) / len(_SHIFTS) for lane in range(COUNT))
_PAIR, _BLACK, _SHADED = 0x00FF00FF, 0xFF000000, 0xFFFFFFFE  # two channels, with room for sums


class Edge(NamedTuple):
    x: float  # at the top of the band
    slope: float


class Plane(NamedTuple):
    value: float  # at the first sample of the triangle's first block
    across: float
    down: float


class Triangle(NamedTuple):
    """In pixels, from the left of the picture and the top of a band. Two that share an edge have the same numbers for
    it, so each sample is in just one of them.
    """

    top: float  # of its three corners
    middle: float
    bottom: float
    long: Edge
    upper: Edge
    lower: Edge
    left: float  # of its first block
    nearness: Plane
    shade: Plane
    color: tuple[float, float, float]


def _covered(block: Pointer, triangle: Triangle, column: int, row: int) -> tuple[Any, Any, Any]:
    """Which samples it covers, and its nearness and its brightness at each."""

    def wide(value: Any) -> Any:
        return spread(block, value)

    x, y = wide(_X) + wide(PIXELS * column), wide(_Y) + wide(row)
    long, upper, lower = (wide(edge.x) + wide(edge.slope) * y for edge in triangle[3:6])
    short = select(y < wide(triangle.middle), upper, lower)
    left, right = select(long < short, long, short), select(long < short, short, long)
    inside = (y >= wide(triangle.top)) & (y < wide(triangle.bottom)) & (x >= left) & (x < right)
    x = x - wide(triangle.left)
    near, shade = ((wide(p.value) + wide(p.down) * y) + wide(p.across) * x for p in (triangle.nearness, triangle.shade))
    return inside, near, shade


def _shaded(block: Pointer, triangle: Triangle, shade: Any) -> Any:
    none, full = spread(block, 0.0), spread(block, 255.0)
    shade = select(shade > none, shade, none)
    lit = (spread(block, channel) * shade for channel in triangle.color)
    high, middle, low = (whole(select(each < full, each, full)) for each in lit)
    return high << 16 | middle << 8 | low | _BLACK


def _mixed(block: Pointer, under: Any, over: Any, weight: int) -> Any:
    """The weight is of 256."""
    share, rest = spread(block, weight, int), spread(block, 256 - weight, int)
    even, odd = ((under >> k & _PAIR) * rest + (over >> k & _PAIR) * share + 0x00800080 for k in (0, 8))
    return (even >> 8 & _PAIR) | (odd & _PAIR << 8)


@formula
def cover(address: int, triangle: Triangle, column: int, row: int, is_level: int) -> None:
    block = pointer_at(address)
    (inside, near, shade), nearest = _covered(block, triangle, column, row), load(block.moved(_NEARNESS), float)
    near = viewed(viewed(near, int) & _SHADED | spread(block, is_level, int), float)
    wins = inside & (near > nearest)
    store(block, select(wins, _shaded(block, triangle, shade), load(block, int)), int)
    store(block.moved(_NEARNESS), select(wins, near, nearest), float)


@formula
def lay(address: int, triangle: Triangle, column: int, row: int) -> None:
    """`tint` at full weight, before anything has a nearness."""
    block = pointer_at(address)
    inside, _, shade = _covered(block, triangle, column, row)
    store(block, select(inside, _shaded(block, triangle, shade), load(block, int)), int)


@formula
def lay_plain(address: int, triangle: Triangle, column: int, row: int, color: int) -> None:
    """`lay`, in one colour: a shadow's."""
    block = pointer_at(address)
    store(block, select(_covered(block, triangle, column, row)[0], spread(block, color, int), load(block, int)), int)


@formula
def darken(address: int, triangle: Triangle, column: int, row: int, weight: int) -> None:
    """Where the level is as near as the triangle, to within what stands for its brightness."""
    block = pointer_at(address)
    (inside, near, within), old = _covered(block, triangle, column, row), load(block, int)
    nearest = load(block.moved(_NEARNESS), float)
    on = inside & (near - nearest < within) & (nearest - near < within) & (viewed(nearest, int) & 1 > 0)
    store(block, select(on, _mixed(block, old, spread(block, _BLACK, int), weight), old), int)
    store(block.moved(_NEARNESS), select(on, viewed(viewed(nearest, int) & _SHADED, float), nearest), float)


@formula
def tint(address: int, triangle: Triangle, column: int, row: int, weight: int) -> None:
    block = pointer_at(address)
    (inside, near, shade), old = _covered(block, triangle, column, row), load(block, int)
    shows = inside & (near > load(block.moved(_NEARNESS), float))
    store(block, select(shows, _mixed(block, old, _shaded(block, triangle, shade), weight), old), int)


@formula
def begin(address: int, pixels: int) -> None:
    """Give each sample the colour of its pixel, and no nearness."""
    block = pointer_at(address)
    store(block, taken(load(pointer_at(pixels), int, PIXELS), [lane % PIXELS for lane in range(COUNT)]), int)
    store(block.moved(_NEARNESS), spread(block, -math.inf), float)


@formula
def resolve(address: int, pixels: int) -> None:
    """Give each pixel the mean of its samples."""
    colors = load(pointer_at(address), int)
    sums = [colors >> k & _PAIR for k in (0, 8)]
    for step in (2 * PIXELS, PIXELS):
        sums = [each + taken(each, [lane ^ step for lane in range(COUNT)]) for each in sums]
    store(pointer_at(pixels), taken((sums[0] >> 2 & _PAIR) | (sums[1] >> 2 & _PAIR) << 8, range(PIXELS)), int)
