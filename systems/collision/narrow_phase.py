"""The narrow phase: the points at which two convex parts touch, or soon may.

A manifold keeps its points, fixed in both bodies, until those have moved against each other. So a stack stands on
the same points in every tick, and costs little.
"""

from typing import NamedTuple

from polhode.engine import Rotor, Vector
from polhode.engine.internal import Manifold, ManifoldPoint
from polhode.systems.collision import rods
from polhode.systems.collision.clipping import contact_points
from polhode.systems.collision.convex_parts import ARC
from polhode.systems.collision.distance import apart, best_axis, distance
from polhode.systems.collision.support import NarrowScratch, PlacedPart, place
from polhode.systems.collision.world import BodyPart, CollisionWorld, Transform
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arithmetic import either, smaller
from polhode.systems.runtime.tile import Items

# Fractions of the smaller part's radius.
_GRAZE = 2e-4  # a step that a sliding part passes over, as at the seam between two tiles
_TOUCHING = 1e-3  # within this, the last normal is a good guess at the next
_TELEPORTED = 0.1  # unless an edit has moved the parts by this much

_SAME_SIDE = 0.9  # the cosine of the most that a normal turns while its points keep their forces


class Request(NamedTuple):
    """What is asked of a manifold."""

    first: Transform
    second: Transform
    within: float  # it must have every point with a smaller gap
    reuse: float  # its points serve while the parts have moved less than this against each other
    move: Vector  # of the first against the second, in a tick
    lean: Vector  # the acceleration that their loads would give it
    edited: bool  # whether the bodies may have been set here, and did not move here


@formula
def _relative(a: Transform, b: Transform) -> tuple[Vector, Rotor]:
    return (~b.rotor).rotate(a.position - b.position), ~b.rotor * a.rotor


@formula
def _moved(manifold: Manifold, a: BodyPart, b: BodyPart, request: Request) -> float:
    """The most that one part has moved against the other, since the points were found."""
    offset, turn = _relative(request.first, request.second)
    angle = 2.0 * abs((turn * ~manifold.turn).grade(2))
    back = (~turn).rotate(offset) - (~manifold.turn).rotate(manifold.offset)
    return smaller(abs(offset - manifold.offset) + angle * a.far, abs(back) + angle * b.far)


@formula
def normal_of(manifold: Manifold, first: Rotor, second: Rotor) -> Vector:
    return either(manifold.flipped, first, second).rotate(manifold.normal)


def nearest_point(points: Items[ManifoldPoint], count: int, stride: int, anchor: Vector) -> int:
    """The index, among `points`, of the one whose anchor is nearest to this."""
    best, least = 0, 1e300
    for at in range(0, count * stride if count > 1 else 0, stride):
        between = points[at].anchor - anchor
        best, least = (at, between | between) if between | between < least else (best, least)
    return best


def _slides_past(scratch: NarrowScratch, gap: float, n: Vector, move: Vector, graze: float) -> tuple[bool, Vector]:
    """Whether it would only graze, and the normal. Two flat shapes that lie in one plane are clear of each other on
    both sides of it, and they do meet.
    """
    a, b = scratch.placed[0], scratch.placed[1]
    if gap > -graze and gap + (move | n) < graze < -(move | n) and max(a.kind, b.kind) < ARC:
        clear, (room, axis) = a.margin + b.margin - graze, best_axis(scratch, a, b, move)
        if room >= clear and -0.1 < axis | n < 0.99 and apart(scratch, a, b, -axis) < clear:
            return True, axis
    return False, n


@formula
def _anchor(point: ManifoldPoint, at: Vector, across: Vector, a: PlacedPart, b: PlacedPart, request: Request) -> None:
    point.anchor = (~request.first.rotor).rotate(rods.on_core(a, at))
    theirs = rods.on_core(b, at - across) + (request.first.position - request.second.position)
    point.other_anchor = (~request.second.rotor).rotate(theirs)


@formula
def _inherit(point: ManifoldPoint, old: ManifoldPoint) -> None:
    point.load, point.force, point.torque = point.load + old.load, point.force + old.force, point.torque + old.torque


@routine
def _collide(world: CollisionWorld, scratch: NarrowScratch, k: int, request: Request, known: bool) -> None:
    """Find a manifold's points anew. Each old one leaves its force to the nearest new one; and its constraint too, if
    no other old one is nearer to that.
    """
    manifold, points, stride, old = world.manifolds[k], world.points.after(k), world.stride, scratch.old_points
    a, b, first, second = scratch.placed[0], scratch.placed[1], request.first, request.second
    place(a, world.parts[world.pairs[k].part], first.rotor, Vector())
    place(b, world.parts[world.pairs[k].other_part], second.rotor, second.position - first.position)
    guess = normal_of(manifold, first.rotor, second.rotor) if manifold.known else a.z
    gap, n, point = distance(scratch, guess, known)
    margins, count, flipped, loaded = a.margin + b.margin, 0, False, False
    kept = manifold.count if n | guess > _SAME_SIDE else 0
    for each in range(kept):
        old.take(each, points, each * stride)
        loaded |= old[each].load > 0.0
    near = gap - margins <= request.within
    if near and not loaded:
        passes, n = _slides_past(scratch, gap - margins, n, request.move, _GRAZE * min(a.reach, b.reach))
        near = not passes
    if near:
        if rods.is_rod(a) and rods.is_rod(b) and abs(a.z ^ b.z) > 1e-13:
            found, count, n = scratch.vertices, 1, rods.through_both(scratch.vertices[0], a, b, gap, n, point)
        else:
            found, count, n, flipped = contact_points(scratch, gap, n, point, request.within + margins, request.lean)
        for each in range(count):
            points.clear(each * stride)
            new = points[each * stride]
            _anchor(new, found[each].point, found[each].value * n, a, b, request)
        for each in range(kept):
            new = points[nearest_point(points, count, stride, old[each].anchor)]
            _inherit(new, old[each])
            if old[each].constraint and nearest_point(old, kept, 1, new.anchor) == each:
                new.constraint = old[each].constraint
    manifold.known, manifold.count, manifold.gap, manifold.within = True, count, gap - margins, request.within
    manifold.flipped, manifold.normal = flipped, (~(first.rotor if flipped else second.rotor)).rotate(n)
    manifold.offset, manifold.turn = _relative(first, second)


def update(world: CollisionWorld, scratch: NarrowScratch, k: int, request: Request) -> None:
    """Bring a manifold up to date."""
    manifold, a, b = world.manifolds[k], world.parts[world.pairs[k].part], world.parts[world.pairs[k].other_part]
    moved, size = _moved(manifold, a, b, request) if manifold.known else 1e300, min(a.reach, b.reach)
    if manifold.gap - moved > request.within:
        manifold.count = 0
    elif moved > request.reuse or manifold.count == 0 or request.within > 2.0 * manifold.within:
        placed = not manifold.known or (request.edited and moved > _TELEPORTED * size)
        _collide(world, scratch, k, request, not placed and manifold.gap <= moved + _TOUCHING * size)
