"""A part and all that it may sweep in a tick, in the axes of another; and the directions that part it from a triangle.

Each `gap` here is along one direction, less the padding and the travel. If any is positive, the two cannot meet.
"""

from typing import Any, NamedTuple

from polhode.engine import Rotor, Vector
from polhode.engine.internal import parts_of, summed, where
from polhode.systems.collision.convex_parts import ARC, Hulls
from polhode.systems.collision.support import axes_of, cross, each_of, farthest_within
from polhode.systems.collision.tree import FAR
from polhode.systems.collision.world import BodyPart, Proxy
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import clamp, either, larger, smaller

Corners = tuple[Vector, Vector, Vector]
"""Of a triangle, from the centre of a part that is `Swept`."""


class Swept(NamedTuple):
    center: Vector  # halfway through the tick
    axes: tuple[Vector, Vector, Vector]
    travels: tuple[Vector, Vector]  # half of each body's
    padding: float


@formula
def swept_in(part: BodyPart, proxy: Proxy, frame: BodyPart, owner: Proxy) -> Swept:
    inward: Rotor = ~(owner.rotor * frame.attitude)
    ours, theirs = (
        each.position + 0.5 * each.travel + each.rotor.rotate(it.place) for each, it in ((proxy, part), (owner, frame))
    )
    travels = inward.rotate(0.5 * proxy.travel), inward.rotate(0.5 * owner.travel)
    axes = axes_of(inward * proxy.rotor * part.attitude)
    return Swept(inward.rotate(ours - theirs), axes, travels, part.padding + frame.padding)


@formula
def in_axes(swept: Swept, v: Vector) -> Vector:
    return Vector(v | swept.axes[0], v | swept.axes[1], v | swept.axes[2])


@formula
def out_of_axes(swept: Swept, v: Vector) -> Vector:
    return v.x * swept.axes[0] + v.y * swept.axes[1] + v.z * swept.axes[2]


@formula
def beyond(swept: Swept, n: Vector) -> float:
    """How much farther than the part itself it reaches, along a unit direction."""
    return swept.padding + abs(swept.travels[0] | n) + abs(swept.travels[1] | n)


@formula
def extent(part: BodyPart, swept: Swept, n: Vector) -> float:
    """Of its box, from its centre."""
    box = summed(half * abs(axis | n) for half, axis in zip(parts_of(part.half), swept.axes, strict=True))
    return smaller(box + part.margin, part.reach) + beyond(swept, n)


def close_extent(part: BodyPart, hulls: Hulls, swept: Swept, n: Vector) -> float:
    """Of its real shape."""
    if part.kind >= ARC:
        return extent(part, swept, n)
    return (farthest_within(part, hulls, in_axes(swept, n)) | in_axes(swept, n)) + part.margin + beyond(swept, n)


@formula
def bounds_of(corners: Corners) -> tuple[Vector, Vector]:
    low, high = (each_of(lambda x, y, z, pick=pick: pick(x, pick(y, z)), *corners) for pick in (smaller, larger))
    return low, high


@formula
def height(corners: Corners, n: Vector) -> float:
    return larger(corners[0] | n, larger(corners[1] | n, corners[2] | n))


@formula
def gap_along_own_axes(part: BodyPart, swept: Swept, corners: Corners, solid: bool) -> float:
    """The greatest. A `solid` triangle goes down without end."""
    gap: Any = -FAR
    for axis, half in zip(swept.axes, parts_of(part.half), strict=True):
        for n in (axis, -axis):
            own = -height(corners, n) - (half + part.margin + beyond(swept, axis))
            gap = larger(gap, where(solid & (n.z < 0.0), -FAR, own))
    return gap


@formula
def is_within_sides(part: BodyPart, swept: Swept, corners: Corners, solid: bool) -> bool:
    """Whether none of the triangle's sides parts the two. Those of a `solid` one go straight down."""
    near, up = True, either(solid, Vector(0, 0, 1), cross(corners[1] - corners[0], corners[2] - corners[0]))
    for start, end in zip(corners, (*corners[1:], corners[0]), strict=True):
        side = cross(end - start, up).normalized()
        near = near & (-(start | side) <= extent(part, swept, side))
    return near


@formula
def toward_axis(part: BodyPart, swept: Swept, corners: Corners) -> Vector:
    """About the direction from the triangle's nearest edge to the part's own z axis. It parts most round things."""
    along = (corners[0] + corners[1] + corners[2] | swept.axes[2]) / 3.0
    a, b, c = (corner - clamp(along, -part.half.z, part.half.z) * swept.axes[2] for corner in corners)
    nearest = a
    for start, edge in ((a, b - a), (b, c - b), (c, a - c)):
        foot = start + clamp(-(start | edge) / (edge | edge), 0.0, 1.0) * edge
        nearest = either(foot | foot < nearest | nearest, foot, nearest)
    return either(nearest | nearest > 0.0, -nearest, Vector(0, 0, 1)).normalized()
