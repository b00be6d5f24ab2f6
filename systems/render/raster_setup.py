"""Turns solids, flat triangles and lines in space into triangles on the screen."""

import math
from typing import Annotated

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.internal import Triple, add, add_scaled, cross, dot, scale, sub
from polhode.systems.compiler.kernel import kernel
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.signature import ArrayOf
from polhode.systems.render.tessellate import OPACITY, TONE, TWO_SIDED

# A lens is a (5, 3) array: the camera's right, up and back axes, its place, and then (pixels for each unit
# at depth 1, the near plane or 0 if there is no perspective, unused). The view's centre is pixel (0, 0).
#
# A screen triangle is one row: x, y, nearness and brightness at each corner, then red, green, blue, alpha,
# and a key to sort by. Nearness is linear across the screen, and larger for what is nearer.
PAINT, ORDER, WIDTH = 12, 16, 17
BACKDROP, LEVEL, DECAL, OPAQUE = -4e300, -3e300, -2e300, -1e300
"""The layers, which are keys. The backdrop has no depth. A decal darkens the level where that lies near it, and has
how near in place of its brightness. What is translucent sorts by nearness.
"""
Paint = tuple[float, float, float, float]
Rows = Annotated[Array, ArrayOf("float64", 2)]
Blocks = Annotated[Array, ArrayOf("float64", 3)]


def read(rows: Array, row: int, at: int) -> Triple:
    k = np.uint64(row)  # unsigned, to spare the test for a negative index
    return rows[k, at], rows[k, at + 1], rows[k, at + 2]


def _times(rows: Array, v: Triple) -> Triple:
    return dot(read(rows, 0, 0), v), dot(read(rows, 1, 0), v), dot(read(rows, 2, 0), v)


def _seen(lens: Array, point: Triple) -> Triple:
    return _times(lens, sub(point, read(lens, 3, 0)))


def _on_screen(lens: Array, p: Triple) -> Triple:
    if lens[4, 1] == 0.0:
        return lens[4, 0] * p[0], -lens[4, 0] * p[1], lens[4, 0] * p[2]
    zoom = lens[4, 0] / -p[2]
    return zoom * p[0], -zoom * p[1], zoom


def _beyond(lens: Array, p: Triple) -> float:
    """How far past the near plane a point is."""
    return 1.0 if lens[4, 1] == 0.0 else -p[2] - lens[4, 1]


def _emit(out: Array, n: int, a: Triple, b: Triple, c: Triple, shades: Triple, paint: Paint, layer: float) -> int:
    for k, corner in enumerate((a, b, c)):
        out[n, 4 * k], out[n, 4 * k + 1], out[n, 4 * k + 2], out[n, 4 * k + 3] = (
            corner[0],
            corner[1],
            corner[2],
            shades[k],
        )
    for k in range(4):
        out[n, PAINT + k] = paint[k]
    out[n, ORDER] = layer if paint[3] >= 1.0 or layer <= BACKDROP or layer == DECAL else a[2] + b[2] + c[2]
    return n + 1


@routine
def _clipped(
    out: Array, n: int, lens: Array, a: Triple, b: Triple, c: Triple, shades: Triple, paint: Paint, layer: float
) -> int:
    """Emit the part of a triangle that is past the near plane: at most two."""
    inside = int(_beyond(lens, a) > 0.0) + int(_beyond(lens, b) > 0.0) + int(_beyond(lens, c) > 0.0)
    if inside == 3:
        return _emit(out, n, _on_screen(lens, a), _on_screen(lens, b), _on_screen(lens, c), shades, paint, layer)
    if inside == 0:
        return n
    while (_beyond(lens, a) > 0.0) != (inside == 1):  # until `a` is alone on its side
        a, b, c, shades = b, c, a, (shades[1], shades[2], shades[0])
    s = _beyond(lens, a) / (_beyond(lens, a) - _beyond(lens, b))
    t = _beyond(lens, a) / (_beyond(lens, a) - _beyond(lens, c))
    ab, ac = _on_screen(lens, add_scaled(a, s, sub(b, a))), _on_screen(lens, add_scaled(a, t, sub(c, a)))
    at_ab, at_ac = shades[0] + s * (shades[1] - shades[0]), shades[0] + t * (shades[2] - shades[0])
    if inside == 1:
        return _emit(out, n, _on_screen(lens, a), ab, ac, (shades[0], at_ab, at_ac), paint, layer)
    n = _emit(out, n, ab, _on_screen(lens, b), _on_screen(lens, c), (at_ab, shades[1], shades[2]), paint, layer)
    return _emit(out, n, ab, _on_screen(lens, c), ac, (at_ab, shades[2], at_ac), paint, layer)


def _along(axes: tuple[Triple, Triple, Triple], origin: Triple, v: Triple) -> Triple:
    return add_scaled(add_scaled(add_scaled(origin, v[0], axes[0]), v[1], axes[1]), v[2], axes[2])


def _axes_seen(lens: Array, m: Array) -> tuple[Triple, Triple, Triple]:
    """A body's, as the camera sees them."""
    return (
        _times(lens, (m[0, 0], m[1, 0], m[2, 0])),
        _times(lens, (m[0, 1], m[1, 1], m[2, 1])),
        _times(lens, (m[0, 2], m[1, 2], m[2, 2])),
    )


def _eye_of(axes: tuple[Triple, Triple, Triple], sight: Triple, perspective: bool) -> tuple[Triple, float]:
    """The line of sight to a body point p is along the first + the second · p, in the body's axes. This needs no
    inverse, which a shadow's axes lack.
    """
    x, y, z = axes
    volume = dot(cross(y, z), x) if perspective else 0.0
    return (dot(cross(y, z), sight), dot(cross(z, x), sight), dot(cross(x, y), sight)), volume


def _brightness(axes: tuple[Triple, Triple, Triple], normal: Triple) -> float:
    """A key light from the upper left that moves with the camera, over a soft one from the front."""
    n = _along(axes, (0.0, 0.0, 0.0), normal)
    lit = 0.55 * max(0.0, dot(n, (-0.42, 0.66, 0.62))) + 0.17 * max(0.0, n[2])
    return 0.36 + lit / math.sqrt(dot(n, n) + 1e-300)


@kernel
def add_solids(
    out: Rows,
    n: int,
    lens: Rows,
    corners: Blocks,
    normals: Blocks,
    colors: Rows,
    matrices: Blocks,
    places: Rows,
    paints: Rows,
    layer: float,
) -> int:
    """Instances of one mesh. A paint with red below 0 asks for the faces' own colours. A decal's is its depth."""
    for body in range(len(places)):
        axes, origin = _axes_seen(lens, matrices[body]), _seen(lens, read(places, body, 0))
        eye, volume = _eye_of(axes, origin if lens[4, 1] != 0.0 else (0.0, 0.0, -1.0), lens[4, 1] != 0.0)
        for face in range(len(corners)):
            points, outward = corners[face], normals[face]
            a, b, c = read(points, 0, 0), read(points, 1, 0), read(points, 2, 0)
            facing = -dot(cross(sub(b, a), sub(c, a)), add_scaled(eye, volume, a))
            if not (facing > 0.0 or (facing < 0.0 and colors[face, TWO_SIDED])):
                continue
            a, b, c = _along(axes, origin, a), _along(axes, origin, b), _along(axes, origin, c)
            shades, color, alpha = (1.0, 1.0, 1.0), read(paints, body, 0), paints[body, 3]
            if layer == DECAL:
                depth = color[0] * lens[4, 0] / (1.0 if lens[4, 1] == 0.0 else dot(origin, origin))
                shades = depth, depth, depth
            elif layer != BACKDROP:
                color = read(colors, face, 0) if color[0] < 0.0 else scale(colors[face, TONE], color)
                first = _brightness(axes, scale(1.0 if facing > 0.0 else -1.0, read(outward, 0, 0)))
                alpha *= colors[face, OPACITY]
                shades = first, first, first
                if not read(outward, 0, 0) == read(outward, 1, 0) == read(outward, 2, 0):
                    shades = first, _brightness(axes, read(outward, 1, 0)), _brightness(axes, read(outward, 2, 0))
            n = _clipped(out, n, lens, a, b, c, shades, (color[0], color[1], color[2], alpha), layer)
    return n


@kernel
def add_outlines(
    out: Rows, n: int, lens: Rows, creases: Blocks, matrices: Blocks, places: Rows, paint: Paint, layer: float
) -> int:
    """Flattened instances of a convex mesh, as fans from their origins to the creases between light and dark."""
    for body in range(len(places)):
        axes, origin = _axes_seen(lens, matrices[body]), _seen(lens, read(places, body, 0))
        light = _eye_of(axes, origin if lens[4, 1] != 0.0 else (0.0, 0.0, -1.0), False)[0]
        for k in range(len(creases)):
            crease = creases[k]
            if (dot(read(crease, 2, 0), light) > 0.0) != (dot(read(crease, 3, 0), light) > 0.0):
                start, end = _along(axes, origin, read(crease, 0, 0)), _along(axes, origin, read(crease, 1, 0))
                n = _clipped(out, n, lens, origin, start, end, (1.0, 1.0, 1.0), paint, layer)
    return n


@kernel
def add_flats(out: Rows, n: int, lens: Rows, corners: Blocks, shades: Rows, paint: Paint, layer: float) -> int:
    """Unlit triangles, seen from both sides."""
    for face in range(len(corners)):
        points = corners[face]
        a, b, c = (_seen(lens, read(points, 0, 0)), _seen(lens, read(points, 1, 0)), _seen(lens, read(points, 2, 0)))
        n = _clipped(out, n, lens, a, b, c, read(shades, face, 0), paint, layer)
    return n


@kernel
def add_lines(out: Rows, n: int, lens: Rows, rows: Rows, layer: float) -> int:
    """Segments, as rows of start, end, the width at each in pixels, and paint."""
    for k in range(len(rows)):
        start, end = _seen(lens, read(rows, k, 0)), _seen(lens, read(rows, k, 3))
        if _beyond(lens, start) <= 0.0 or _beyond(lens, end) <= 0.0 or rows[k, 11] <= 0.0:
            continue
        # Lifted two pixels toward the eye, so that a line on a surface shows.
        lift = (0.0, 0.0, 2.0 / lens[4, 0] if lens[4, 1] == 0.0 else 0.0)
        a, b = _on_screen(lens, add(start, lift)), _on_screen(lens, add(end, lift))
        if lens[4, 1] != 0.0:
            a, b = ((a[0], a[1], a[2] * (1.0 + 2.0 / lens[4, 0])), (b[0], b[1], b[2] * (1.0 + 2.0 / lens[4, 0])))
        length = math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)
        if length == 0.0:
            continue
        side = (0.5 * (a[1] - b[1]) / length, 0.5 * (b[0] - a[0]) / length, 0.0)
        paint, even = (rows[k, 8], rows[k, 9], rows[k, 10], rows[k, 11]), (1.0, 1.0, 1.0)
        a_left, a_right = add_scaled(a, rows[k, 6], side), add_scaled(a, -rows[k, 6], side)
        b_left, b_right = add_scaled(b, rows[k, 7], side), add_scaled(b, -rows[k, 7], side)
        n = _emit(out, n, a_left, a_right, b_left, even, paint, layer)
        n = _emit(out, n, a_right, b_right, b_left, even, paint, layer)
    return n
