"""Bowls and tubes, exactly. Each is three kinds of part.

Its convex *shell* counts where that is real wall. Its *rims* are arcs, which count where they are the wall's edge. Its
*lining* is the inner face, which a convex part can touch at several points, each with its own normal. So each point
that may be farthest from the centre is a *probe*, and makes a pair of its own.
"""

import numpy as np

from polhode.engine import Vector
from polhode.engine.internal import where
from polhode.systems.collision.convex_parts import (
    ARC,
    BOX,
    CONE,
    CYLINDER,
    DOME,
    ELLIPSOID,
    HULL,
    POINT,
    SEGMENT,
    ConvexCore,
    Hulls,
)
from polhode.systems.collision.support import PlacedPart, cross, farthest, outward, signed
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arithmetic import either, smaller

_LIP = 0.05  # of the smaller part's radius: what is less deep than this under a rim may only have sunk into it
_BARE = 1e-3  # the sine by which a normal may lean over a face, and still be the rim's

# A circle's probes are its two farthest points, and eight that are fixed in it. Those bear it while it lies so evenly
# on the lining that the farthest would leap about. The limits are on how its gap varies, over its radius.
_FARTHEST, _ROUND = 2, 10
_EVEN, _UNEVEN = 5e-3, 5e-2
_CLIMBS = 64  # to a farthest point. Each gains by the ratio of the two radii of curvature.
_SINE_45 = 0.5**0.5
_ARC_COSINE = 0.93  # of the angle from its middle within which an arc, and not its neighbour, has a point


@formula
def radial(hollow: PlacedPart, v: Vector) -> Vector:
    """All of v in a bowl, and its part across the axis in a tube."""
    return v - (1.0 - hollow.spherical) * (v | hollow.z) * hollow.z


@formula
def below_rim(hollow: PlacedPart, point: Vector) -> float:
    height = (point - hollow.center) | hollow.z
    return where(hollow.spherical > 0.0, -height, hollow.half.z - abs(height))


@formula
def cavity_depth(hollow: PlacedPart, point: Vector) -> float:
    """How far within the middle of the wall, and under the rim, a point is."""
    return smaller(
        hollow.ring + 0.5 * hollow.wall - abs(radial(hollow, point - hollow.center)), below_rim(hollow, point)
    )


@routine
def _comes_from_within(hollow: PlacedPart, center: Vector, point: Vector, lip: float) -> bool:
    """Whether a point of a part is on the inner side of the wall. One that has sunk through a thin wall is on the side
    from which the line from the part's centre reaches it.
    """
    start, along = radial(hollow, center - hollow.center), radial(hollow, point - center)
    middle = hollow.ring + 0.5 * hollow.wall
    a, b = along | along, start | along
    square = b * b - a * ((start | start) - middle * middle)
    for side in range(2 if square > 0.0 else 0):
        share = (-b + (1.0 - 2.0 * side) * np.sqrt(square)) / a
        if 0.0 <= share <= 1.0 and below_rim(hollow, center + share * (point - center)) > lip:
            return side == 0
    return abs(start + along) < middle and below_rim(hollow, point) >= lip


def is_outside(shell: PlacedPart, visitor: PlacedPart, point: Vector, gap: float, n: Vector) -> bool:
    """Whether a part, whose nearest or deepest point this is, meets the shell from outside. One that dips in from
    over the mouth may have its nearest way out through the wall, but then its centre is behind that normal's plane.
    """
    center, lip = visitor.center, _LIP * min(shell.reach, visitor.reach)
    over = below_rim(shell, center) <= 0.0 and abs((center - shell.center) ^ shell.z) < shell.ring + 0.5 * shell.wall
    return not ((over and ((center - point) | n) + gap < 0.0) or _comes_from_within(shell, center, point, lip))


@formula
def is_in_mouth(shell: PlacedPart, point: Vector, n: Vector) -> bool:
    """Of a point of the shell, and its outward normal."""
    level = abs((point - shell.center) ^ shell.z)
    return (shell.wall > 0.0) & (shell.kind != ARC) & (level < shell.ring) & (shell.spherical * (n | shell.z) >= 0.0)


@formula
def _ring_center(arc: PlacedPart) -> Vector:
    return arc.center - (arc.ring - arc.half.x) * arc.x


@formula
def is_bare_rim(arc: PlacedPart, point: Vector, n: Vector) -> bool:
    """Whether a normal at a point of a rim lies between those of the lining and the flat end."""
    return (n | arc.z >= -_BARE) & (n | (point - _ring_center(arc)) <= _BARE * arc.ring)


def probe_count(part: ConvexCore) -> int:
    if part.kind <= BOX:
        return 1 if part.kind == POINT else 2 if part.kind == SEGMENT else 8
    if part.kind == HULL:
        return part.last_vertex - part.first_vertex
    if part.kind == ELLIPSOID or part.kind == ARC:
        return _FARTHEST + (part.kind == ARC)
    return _ROUND * (1 + (part.half.z > 0.0)) if part.kind == CYLINDER else _ROUND + 1


def corner(part: ConvexCore, hulls: Hulls, probe: int) -> Vector:
    """A probe of a core that has corners, in its own axes."""
    if part.kind == HULL:
        return hulls.vertices[part.first_vertex + probe].point
    half = part.half
    return Vector(
        signed(half.x, 1.0 - (probe & 4)), signed(half.y, 1.0 - (probe & 2)), signed(half.z, 0.5 - (probe & 1))
    )


@formula
def _spoke(placed: PlacedPart, direction: Vector) -> Vector:
    level = direction - (direction | placed.z) * placed.z
    return either(abs(level) > 1e-14 * abs(direction), level * (1.0 / (abs(level) + 1e-300)), placed.x)


def _on_circle(
    lining: PlacedPart, placed: PlacedPart, center: Vector, radius: float, probe: int
) -> tuple[Vector, bool]:
    """The spoke of a probe of a circle round the part's z, and whether it bears the circle."""
    off, tilt = center - lining.center, (1.0 - lining.spherical) * cross(placed.z, lining.z)
    spoke = _spoke(placed, radial(lining, off) + signed(radius, 0.5 - (probe & 1)) * tilt)
    for _ in range(_CLIMBS if lining.spherical == 0.0 else 0):
        spoke, last = _spoke(placed, radial(lining, off + radius * spoke)), spoke
        if abs(spoke - last) < 1e-12:
            break
    opposite, beside = radial(lining, off - radius * spoke), radial(lining, off + radius * cross(placed.z, spoke))
    varies = (abs(radial(lining, off + radius * spoke)) - min(abs(opposite), abs(beside))) / radius
    if probe < _FARTHEST:
        return spoke, varies > _EVEN and (probe == 0 or abs(tilt) > 1e-9)
    spoke = placed.x
    for _ in range(probe - _FARTHEST):
        spoke = _SINE_45 * (spoke + cross(placed.z, spoke))
    return spoke, varies < _UNEVEN


def _on_ellipsoid(lining: PlacedPart, placed: PlacedPart, hulls: Hulls, probe: int) -> Vector:
    """It climbs from one end of the longest axis."""
    half = placed.half
    longest = placed.x if half.x == placed.reach else placed.y if half.y == placed.reach else placed.z
    point = placed.center + signed(placed.reach, 0.5 - probe) * longest
    for _ in range(_CLIMBS):
        point, last = farthest(placed, hulls, radial(lining, point - lining.center) + 1e-100 * placed.x), point
        if abs(point - last) < 1e-12 * placed.reach:
            break
    return point


def _probe(lining: PlacedPart, placed: PlacedPart, hulls: Hulls, probe: int) -> tuple[Vector, bool]:
    """Its point, and whether that may bear the part."""
    if placed.kind <= HULL:
        return placed.center + outward(placed, corner(placed, hulls, probe)), True
    if placed.kind == ELLIPSOID:
        return _on_ellipsoid(lining, placed, hulls, probe), True
    up = placed.half.z * placed.z
    if probe == _ROUND and placed.kind == CONE:
        return placed.center + up, True
    if probe == _ROUND and placed.kind == DOME:
        away = radial(lining, placed.center - lining.center)
        return farthest(placed, hulls, away - 1e-100 * placed.z), away | placed.z < 0.0
    center, radius = (
        placed.center + (0.0 if placed.kind == DOME else -1.0 if probe < _ROUND else 1.0) * up,
        placed.half.x,
    )
    if placed.kind == ARC:
        center, radius = _ring_center(placed), placed.ring
    spoke, bears = _on_circle(lining, placed, center, radius, probe if probe < _ROUND else probe - _ROUND)
    return center + radius * spoke, bears and (placed.kind != ARC or spoke | placed.x > _ARC_COSINE)


@routine
def from_lining(lining: PlacedPart, placed: PlacedPart, hulls: Hulls) -> tuple[float, Vector, Vector, bool]:
    """The distance of the lining's probe of a core; the normal, toward that; its point; and whether the two could
    touch as they stand. If not, they are no nearer than the distance.
    """
    point, bears = _probe(lining, placed, hulls, lining.feature)
    out, depth = radial(lining, point - lining.center), below_rim(lining, point)
    gap, n = lining.ring - abs(out), -out.normalized() if abs(out) > 0.0 else lining.x
    if depth < 0.0:
        beside = abs((point - lining.center) ^ lining.z) - lining.ring
        return np.sqrt(beside * beside + depth * depth), n, point, False
    if -gap < depth and _comes_from_within(lining, placed.center, point, 0.0):
        return gap, n, point, bears
    return abs(gap), n, point, False
