"""How far apart any two parts are: convex ones, a triangle of a mesh, or the parts of a bowl or a tube."""

from polhode.engine import Vector
from polhode.systems.collision import hollows
from polhode.systems.collision.convex_parts import ARC, LINING, PLANE, POINT, TRIANGLE, ConvexPart
from polhode.systems.collision.distance import distance, is_over
from polhode.systems.collision.support import NarrowScratch, PlacedPart, farthest, outward, place, take_triangle
from polhode.systems.collision.surface import surface_at, vertex_of
from polhode.systems.collision.world import Transform
from polhode.systems.compiler.marks import routine

Separation = tuple[float, Vector, Vector, bool]
"""A `Distance`, and whether the two could touch there. If not, other parts of theirs have that contact."""

_UNDERSIDE = -1e-6  # a normal with a lower z would be of the underside of a height field, which has none


@routine
def choose(scratch: NarrowScratch, feature: int) -> None:
    """Narrow the scratch's two parts down to one pair: a triangle of a mesh, or a probe. A mesh's are its vertices."""
    for placed, other in ((scratch.placed[0], scratch.placed[1]), (scratch.placed[1], scratch.placed[0])):
        placed.feature = feature
        if placed.kind == TRIANGLE and other.kind == LINING:
            placed.center += outward(placed, vertex_of(surface_at(placed.surface), feature))
            placed.kind, placed.half = POINT, Vector()
        elif placed.kind == TRIANGLE:
            take_triangle(placed, feature)


def place_pair(
    scratch: NarrowScratch, part: ConvexPart, other: ConvexPart, feature: int, first: Transform, second: Transform
) -> None:
    """From the first body's centre, which keeps the digits."""
    place(scratch.placed[0], part, first.rotor, Vector())
    place(scratch.placed[1], other, second.rotor, second.position - first.position)
    if is_concave(scratch):
        choose(scratch, feature)


def is_concave(scratch: NarrowScratch) -> bool:
    a, b = scratch.placed[0], scratch.placed[1]
    return a.kind == TRIANGLE or b.kind == TRIANGLE or (a.wall + b.wall > 0.0 and b.kind != PLANE)


def _is_buried(triangle: PlacedPart, point: Vector) -> bool:
    return triangle.solid and (point - triangle.center) | triangle.normal < 0.0 and is_over(triangle, point, triangle.z)


@routine
def _without_search(scratch: NarrowScratch, guess: Vector) -> tuple[bool, Separation]:
    """Whether the pair is one that needs no distance between convex cores, and then its separation."""
    a, b = scratch.placed[0], scratch.placed[1]
    for host, visitor, side in ((b, a, 1.0), (a, b, -1.0)):
        if host.kind == LINING:
            gap, n, point, real = hollows.from_lining(host, visitor, scratch.hulls)
        elif visitor.kind == LINING:
            continue
        elif host.kind == TRIANGLE and visitor.wall == 0.0 and _is_buried(host, visitor.center):
            n, real = host.normal, True
            point = farthest(visitor, scratch.hulls, -n)
            gap = (point - host.center) | n
        elif host.wall > 0.0 and host.kind != ARC and hollows.cavity_depth(host, visitor.center) > 0.0:
            gap, n, point, real = (
                hollows.cavity_depth(host, visitor.center) + visitor.margin,
                side * guess,
                visitor.center,
                False,
            )
        else:
            continue
        return True, (gap, side * n, point if side > 0.0 else point - gap * n, real)
    return False, (0.0, guess, guess, False)


@routine
def _is_real(scratch: NarrowScratch, gap: float, n: Vector, point: Vector) -> bool:
    a, b, real = scratch.placed[0], scratch.placed[1], True
    for host, visitor, toward, nearest in ((b, a, n, point), (a, b, -n, point - gap * n)):
        if host.kind == TRIANGLE:
            real = real and not (host.solid and toward | host.z < _UNDERSIDE)
        elif host.wall > 0.0 and host.kind != ARC:
            real = real and hollows.is_outside(host, visitor, nearest, gap, toward)
    return real


def separation(scratch: NarrowScratch, guess: Vector, known: bool) -> Separation:
    """Of the scratch's two parts. The arguments are as for `distance`."""
    concave = is_concave(scratch)
    if concave:
        settled, found = _without_search(scratch, guess)
        if settled:
            return found
    gap, n, point = distance(scratch, guess, known)
    return gap, n, point, not concave or _is_real(scratch, gap, n, point)


@routine
def clearance(scratch: NarrowScratch, guess: Vector, known: bool) -> Separation:
    """For whatever takes no impulse: the gap is between the surfaces, and the point is on the first's."""
    a, b = scratch.placed[0], scratch.placed[1]
    gap, n, point, real = separation(scratch, guess, known)
    if real and max(a.kind, b.kind) < PLANE:
        real = not (hollows.is_in_mouth(a, point, -n) or hollows.is_in_mouth(b, point - gap * n, n))
    return gap - a.margin - b.margin, n, point - a.margin * n, real
