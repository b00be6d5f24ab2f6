"""The nearest points of two convex cores that are apart (Gilbert, Johnson and Keerthi, 1988)."""

import math

from polhode.engine import Vector
from polhode.systems.collision.support import ClipPoint, NarrowScratch, PlacedPart, cross, farthest
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.tile import Items

_ROUNDS = 100


@formula
def _on_edge(w: Vector, p: Vector) -> tuple[Vector, float]:
    """The point of the line that is nearest to the origin, and its weight of p."""
    edge = p - w
    weight = -(w | edge) / ((edge | edge) + 1e-300)
    return w + weight * edge, weight


@formula
def _on_triangle(w: Vector, p: Vector, q: Vector) -> tuple[Vector, float, float]:
    """Taken along the normal, the nearest point keeps its direction however near it is."""
    normal = cross(p - w, q - w)
    scaled = normal * (1.0 / ((normal | normal) + 1e-300))
    return (w | scaled) * normal, cross(q - w, w) | scaled, cross(w, p - w) | scaled


@formula
def _encloses(w: Vector, p: Vector, q: Vector, r: Vector) -> bool:
    a, b, c, d = cross(q, r) | w, cross(r, p) | w, cross(p, q) | w, -(cross(p, q) | r)
    return (a * d > 0.0) & (b * d > 0.0) & (c * d > 0.0)


def _reduce(simplex: Items[ClipPoint], count: int, w: Vector, source: Vector) -> tuple[int, Vector, Vector]:
    """Add a point, and keep what spans the point nearest to the origin. Returns how many that is, the point, and
    the first part's share of it. Trying each face is slower than deciding by regions, but rounding cannot fool it.
    """
    nearest, least, first, second, witness = w, w | w, -1, -1, source
    for i in range(count):
        v, s = _on_edge(w, simplex[i].point)
        if 0.0 < s < 1.0 and v | v < least:
            nearest, least, first, second, witness = v, v | v, i, -1, source + s * (simplex[i].source - source)
        for j in range(i + 1, count):
            v, s, t = _on_triangle(w, simplex[i].point, simplex[j].point)
            if s > 0.0 and t > 0.0 and s + t <= 1.0 and v | v < least:
                nearest, least, first, second = v, v | v, i, j
                witness = source + s * (simplex[i].source - source) + t * (simplex[j].source - source)
    kept = 0
    for k in (first, second):
        if k >= 0:
            simplex.copy(kept, k)
            kept += 1
    simplex[kept].point, simplex[kept].source = w, source
    return kept + 1, nearest, witness


@routine
def nearest(
    scratch: NarrowScratch, a: PlacedPart, b: PlacedPart, shift: Vector, guess: Vector, blur: float
) -> tuple[float, Vector, Vector]:
    """With `a` moved by `shift`: the distance, the normal toward `a`, and the nearest point of `a` where it was.

    The distance is that along the normal, and not above zero if they overlap. It may be off by the `blur`.
    """
    simplex, count, last = scratch.vertices, 0, math.inf
    size, n = min(a.reach, b.reach), guess
    best, normal, witness = -math.inf, guess, a.center
    for _ in range(_ROUNDS):
        source = farthest(a, scratch.hulls, -n)
        w = source + shift - farthest(b, scratch.hulls, n)
        if w | n > best:
            best, normal = w | n, n
        if last - best <= 1e-14 * (size + abs(best)) + blur:
            break
        if count == 3 and best <= 0.0 and _encloses(w, simplex[0].point, simplex[1].point, simplex[2].point):
            break
        count, v, found = _reduce(simplex, count, w, source)
        distance = abs(v)
        if not distance < last:
            break
        last, witness = distance, found
        if distance <= 1e-12 * size:
            break
        n = v * (1.0 / distance)
    return best, normal, witness
