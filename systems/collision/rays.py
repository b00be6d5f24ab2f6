"""Where a ray enters a part, in closed form. A convex one holds it for one span, which its faces cut down."""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine import Vector
from polhode.systems.collision.convex_parts import (
    ARC,
    BOX,
    CONE,
    CYLINDER,
    DOME,
    ELLIPSOID,
    HULL,
    PLANE,
    POINT,
    SEGMENT,
    Hulls,
)
from polhode.systems.collision.distance import is_over
from polhode.systems.collision.support import PlacedPart, inward, outward, signed, stretched
from polhode.systems.compiler.marks import formula, routine

_STEPS = 256  # toward a torus, each as long as the distance that is left
_NEAR = 1e-3  # of its tube's radius, from which Newton's method takes over


class Span(NamedTuple):
    """The part of a ray that is within a solid. It is empty if `start` is past `end`."""

    start: float
    end: float
    normal: Vector  # at the start, of any length


def _within(a: Span, b: Span) -> Span:
    return Span(max(a.start, b.start), min(a.end, b.end), a.normal if a.start >= b.start else b.normal)


def _either(a: Span, b: Span) -> Span:
    """Of two solids whose union is convex."""
    if a.start > a.end or b.start > b.end:
        return b if a.start > a.end else a
    return Span(min(a.start, b.start), max(a.end, b.end), a.normal if a.start <= b.start else b.normal)


@routine
def _behind(p: Vector, d: Vector, normal: Vector, level: float) -> Span:
    """n·x ≤ level"""
    height, rate = (p | normal) - level, d | normal
    if rate == 0.0:
        return Span(math.inf if height > 0.0 else -math.inf, -math.inf if height > 0.0 else math.inf, normal)
    return Span(-height / rate, math.inf, normal) if rate < 0.0 else Span(-math.inf, -height / rate, normal)


def _slab(p: Vector, d: Vector, normal: Vector, half: float) -> Span:
    return _within(_behind(p, d, normal, half), _behind(p, d, -normal, half))


@routine
def _quadric(p: Vector, d: Vector, weights: Vector, level: float) -> Span:
    """Σ w x² ≤ level. Of a double cone, it is the lower half."""
    a, b, c = d | stretched(weights, d), p | stretched(weights, d), (p | stretched(weights, p)) - level
    if a == 0.0 and b == 0.0:
        return Span(math.inf if c > 0.0 else -math.inf, -math.inf if c > 0.0 else math.inf, d)
    if a > 0.0 and b * b < a * c:
        return Span(math.inf, -math.inf, d)
    q = -b - signed(np.sqrt(max(0.0, b * b - a * c)), b)
    one, other = q / a if a else signed(math.inf, q), c / q if q else 0.0
    start, end = min(one, other), max(one, other)
    if a < 0.0:
        start, end = (end, math.inf) if d.z < 0.0 else (-math.inf, start)
    normal = stretched(weights, p + (start if start > -math.inf else 0.0) * d)
    return Span(start, end, normal if normal | normal > 0.0 else Vector(0, 0, 1))


@formula
def _from_ring(p: Vector, radius: float) -> Vector:
    level = Vector(p.x, p.y, 0.0)
    return p - radius / (abs(level) + 1e-300) * level - Vector(radius * (abs(level) == 0.0), 0.0, 0.0)


def _torus(p: Vector, d: Vector, radius: float, tube: float, start: float) -> Span:
    """From `start` on."""
    t = max(start, -2.0 * (radius + tube))
    for _ in range(_STEPS):
        out = _from_ring(p + t * d, radius)
        gap, closing = abs(out) - tube, -(out | d) / (abs(out) + 1e-300)
        if t == start and gap < 0.0:
            return Span(-math.inf, math.inf, out)
        if abs(gap) <= 1e-13 * radius and closing > 0.0:
            return Span(t, t, out)
        if t > 2.0 * (radius + tube):
            break
        t += (
            gap / closing
            if gap < _NEAR * tube and abs(gap) < closing * closing * tube * 0.25 and closing > 0.0
            else max(gap, _NEAR * _NEAR * tube)
        )
    return Span(math.inf, -math.inf, d)


def _convex(placed: PlacedPart, hulls: Hulls, p: Vector, d: Vector) -> Span:
    half, r, z, ball, tube = placed.half, placed.margin, Vector(0, 0, 1), Vector(1, 1, 1), Vector(1, 1, 0)
    if placed.kind == POINT:
        return _quadric(p, d, ball, r * r)
    if placed.kind == SEGMENT and r > 0.0:
        ends = _either(_quadric(p - half, d, ball, r * r), _quadric(p + half, d, ball, r * r))
        return _either(_within(_quadric(p, d, tube, r * r), _slab(p, d, z, half.z)), ends)
    if placed.kind == BOX:
        sides = _within(_slab(p, d, Vector(1, 0, 0), half.x), _slab(p, d, Vector(0, 1, 0), half.y))
        return _within(sides, _slab(p, d, z, half.z))
    if placed.kind == ELLIPSOID:
        return _quadric(p, d, Vector(1.0 / (half.x * half.x), 1.0 / (half.y * half.y), 1.0 / (half.z * half.z)), 1.0)
    if placed.kind == DOME:
        return _within(_quadric(p, d, ball, half.x * half.x), _behind(p, d, z, 0.0))
    if placed.kind == CYLINDER:
        return _within(_quadric(p, d, tube, half.x * half.x), _slab(p, d, z, half.z))
    if placed.kind == CONE:
        slope = 0.5 * half.x / half.z
        return _within(_quadric(p - half.z * z, d, tube - slope * slope * z, 0.0), _slab(p, d, z, half.z))
    span = Span(-math.inf if placed.kind == HULL else math.inf, math.inf if placed.kind == HULL else -math.inf, d)
    for k in range(placed.first_face, placed.last_face):
        face = hulls.faces[k]
        span = _within(
            span, _behind(p, d, face.normal, hulls.vertices[placed.first_vertex + face.start].point | face.normal)
        )
    return span


def _hollow(placed: PlacedPart, p: Vector, d: Vector, shell: Span, start: float) -> Span:
    """A ray that would enter the shell, or that starts, within the cavity enters the wall as it leaves that."""
    weights = Vector(1.0, 1.0, placed.spherical)
    cavity = _quadric(p, d, weights, placed.ring * placed.ring)
    if cavity.start <= max(shell.start, start) <= cavity.end:
        return Span(cavity.end, shell.end, -stretched(weights, p + min(cavity.end, 1e100) * d))
    return shell


@routine
def entry(placed: PlacedPart, hulls: Hulls, direction: Vector) -> tuple[float, Vector]:
    """How far from the origin a unit direction enters a part, and the unit normal there. The distance is infinite if
    it misses, and negative if it starts within.
    """
    if placed.kind == PLANE:
        height, falling = -(placed.center | placed.half), -(direction | placed.half)
        return height / falling if height >= 0.0 and falling > 0.0 else math.inf, placed.half
    ahead = placed.center | direction  # it goes on from beside the centre, which keeps the digits
    p, d = inward(placed, ahead * direction - placed.center), inward(placed, direction)
    if placed.kind == ARC:
        span = _torus(p + Vector(placed.ring - placed.half.x, 0.0, 0.0), d, placed.ring, placed.margin, -ahead)
    else:
        span = _convex(placed, hulls, p, d)
    if placed.wall > 0.0:
        span = _hollow(placed, p, d, span, -ahead)
    if span.start > span.end or span.end + ahead < 0.0 or (span.end + ahead == 0.0 and span.start < span.end):
        return math.inf, direction
    return span.start + ahead, outward(placed, span.normal) * (1.0 / (abs(span.normal) + 1e-300))


def through_triangle(placed: PlacedPart, direction: Vector) -> tuple[float, Vector]:
    """The same for a triangle, which has no inside. One of a height field is met only from above."""
    height, falling = -(placed.center | placed.normal), -(direction | placed.normal)
    if falling == 0.0 or height / falling < 0.0 or (placed.solid and falling < 0.0):
        return math.inf, direction
    met = is_over(placed, height / falling * direction, placed.normal)
    return height / falling if met else math.inf, signed(1.0, falling) * placed.normal
