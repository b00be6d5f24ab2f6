"""Of the many small triangles under a flat face, chooses the few that can bear it in this tick.

Each side of the part is cut into cells. The triangles that face a side compete in their cell, which keeps the two
nearest places. One that is passed over may sink in for a tick, and is then the nearest.
"""

import math

from polhode.engine import Vector
from polhode.engine.internal import Record, parts_of, where
from polhode.systems.collision import separation
from polhode.systems.collision.convex_parts import Hulls
from polhode.systems.collision.curves import shows_face
from polhode.systems.collision.support import NarrowScratch, box_normal, each_of, farthest_within, inward, signed
from polhode.systems.collision.swept import Corners, Swept, beyond, close_extent, height, in_axes, out_of_axes
from polhode.systems.collision.world import BodyPart, CollisionWorld, Transform
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arithmetic import clamp, larger, smaller
from polhode.systems.runtime.tile import Items

_SMALL = 1 / 6  # of a part's radius: a triangle of less width competes. Over a hundred such lie under a cube.
_CELLS = 3  # along each edge of a side
_OUTWARD = 1e-6  # the slope that lets the outermost of level triangles win, so that a face stands on all its width

RIVALS = 2 * 6 * _CELLS * _CELLS
"""After these comes one more, with the last normal that was found as its point, and the part's extent as its gap."""


class Rival(Record):
    gap: float  # at the end of the tick, on a straight course
    triangle: int  # or −1
    point: Vector  # where it is nearest


def begin(rivals: Items[Rival]) -> None:
    for k in range(RIVALS + 1):
        rivals[k].gap, rivals[k].triangle, rivals[k].point = math.inf, -1, Vector()


@formula
def _along(at: float, half: float) -> float:
    return clamp(0.5 * _CELLS * (1.0 + at / where(half > 0.0, half, 1.0)), 0.0, _CELLS - 0.5)


def _cell_of(half: Vector, point: Vector, normal: Vector) -> int:
    """The first of the two rivals for a triangle at this point and with this normal, in the part's own axes."""
    side = box_normal(normal)
    u, v = Vector(abs(side.z), abs(side.x), abs(side.y)), Vector(abs(side.y), abs(side.z), abs(side.x))
    number = int(abs(side.y) + 2.0 * abs(side.z)) + 3 * (side.x + side.y + side.z > 0.0)
    return 2 * ((number * _CELLS + int(_along(point | u, half | u))) * _CELLS + int(_along(point | v, half | v)))


@formula
def _gaps_of_box(part: BodyPart, swept: Swept, middle: Vector, half: Vector) -> Vector:
    """Along each of the part's own axes."""
    own = zip(swept.axes, parts_of(part.half), strict=True)
    return Vector(*(abs(middle | n) - (each_of(abs, n) | half) - size - beyond(swept, n) for n, size in own))


def is_beaten(rivals: Items[Rival], part: BodyPart, swept: Swept, low: Vector, high: Vector) -> bool:
    """Whether all that is in a box of the mesh's tree is farther from a side than the two that its cell keeps."""
    middle, width = 0.5 * (low + high) - swept.center, abs(high - low)
    gaps, own = _gaps_of_box(part, swept, middle, 0.5 * (high - low)), in_axes(swept, middle)
    gap = larger(gaps.x, larger(gaps.y, gaps.z))
    side = Vector(own.x * (gaps.x == gap), own.y * (gaps.y == gap), own.z * (gaps.z == gap))
    least = gap + swept.padding - _OUTWARD * (abs(middle) + width)
    return width < 2.0 * _SMALL * part.reach and least > rivals[_cell_of(part.half, own, -side) + 1].gap


def competes(hulls: Hulls, part: BodyPart, swept: Swept, corners: Corners, normal: Vector, width: float) -> bool:
    """A triangle does if it is small and under a face; unless the part's lowest corner may pass over it."""
    down = in_axes(swept, -normal)
    if not (width < _SMALL * part.reach and shows_face(part, down)):
        return False
    between = out_of_axes(swept, farthest_within(part, hulls, down)) - corners[0]
    return abs(between ^ normal) > width + abs((swept.travels[0] - swept.travels[1]) ^ normal)


def _offer(rivals: Items[Rival], cell: int, triangle: int, gap: float, point: Vector, width: float) -> None:
    """Points within the triangle's width of each other count as one place."""
    best, apart = rivals[cell], rivals[cell].triangle < 0 or abs(point - rivals[cell].point) > width
    if gap < best.gap and apart:
        rivals.copy(cell + 1, cell)
    if gap < best.gap or (apart and gap < rivals[cell + 1].gap):
        rival = rivals[cell + (gap >= best.gap)]
        rival.gap, rival.triangle, rival.point = gap, triangle, point


@routine
def compete(
    rivals: Items[Rival],
    scratch: NarrowScratch,
    world: CollisionWorld,
    parts: tuple[BodyPart, BodyPart],
    swept: Swept,
    triangle: int,
    corners: Corners,
    normal: Vector,
    width: float,
    gap: float,
) -> None:
    """`parts` are the swept one and the mesh. The real distance is found only if no `gap` has ruled it out."""
    (part, mesh), middle, last = parts, (corners[0] + corners[1] + corners[2]) / 3.0, rivals[RIVALS]
    cell, bias = _cell_of(part.half, in_axes(swept, middle), in_axes(swept, normal)), -_OUTWARD * abs(middle)
    gap = larger(gap, -height(corners, last.point) - last.gap)
    if gap > 0.0 or gap + swept.padding + part.margin + bias >= rivals[cell + 1].gap:
        return
    ours, theirs = world.proxies[part.proxy], world.proxies[mesh.proxy]
    first, second = Transform(ours.rotor, ours.position), Transform(theirs.rotor, theirs.position)
    separation.place_pair(scratch, part, mesh, triangle, first, second)
    placed, facet = scratch.placed[0], scratch.placed[1]
    guess = signed(1.0, (placed.center - facet.center) | facet.normal) * facet.normal
    gap, n, point, real = separation.separation(scratch, guess, True)
    if real:
        _offer(rivals, cell, triangle, gap + smaller(0.0, ours.travel - theirs.travel | n) + bias, point, width)
        last.point, last.gap = inward(facet, n), close_extent(part, scratch.hulls, swept, -inward(facet, n))
