"""The narrow phase: the points at which two convex parts touch, or soon may.

A manifold keeps its points, fixed in both bodies, until those have moved against each other. So a stack stands on
the same points in every tick, and costs little.
"""

import math
from typing import NamedTuple

from polhode.engine import Rotor, Vector
from polhode.engine.internal import Manifold, ManifoldPoint
from polhode.systems.collision import hollows, inner_edges, rods, separation
from polhode.systems.collision.clipping import coming_points, contact_points
from polhode.systems.collision.convex_parts import ARC, LINING, PLANE, TRIANGLE
from polhode.systems.collision.distance import KEEPS_SIDE, apart, best_axis
from polhode.systems.collision.inner_edges import GRAZE, SUNK, viewer_of
from polhode.systems.collision.support import ClipPoint, NarrowScratch, PlacedPart, signed
from polhode.systems.collision.world import KINEMATIC_KEY, BodyPart, CollisionWorld, Transform
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arithmetic import either, smaller
from polhode.systems.runtime.tile import Items

# Fractions of the smaller part's radius.
_TOUCHING = 1e-3  # within this, the last normal is a good guess at the next
_TELEPORTED = 0.1  # unless an edit has moved the parts by this much

_FACE = 1 - 1e-14  # the cosine from which a normal is that of a triangle's face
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
def _lift(world: CollisionWorld, scratch: NarrowScratch, k: int, request: Request) -> Vector:
    """A move of the first part that puts it on its own side of the second. A trial may take a thin shape through a
    triangle. Its side is the one on which it has been; or if it is new, the one that bears its loads.
    """
    a, b, pair = scratch.placed[0], scratch.placed[1], world.manifolds[k]
    host, visitor = (a, b) if a.kind == TRIANGLE else (b, a)
    size, seen = min(a.reach, b.reach), Vector()
    if (
        host.kind == TRIANGLE
        and min(visitor.half.x, visitor.half.y, visitor.half.z) + visitor.margin <= KEEPS_SIDE * size
    ):
        while k and world.manifolds[k - 1].first == pair.first:
            k -= 1
        while k < world.census[0].pairs and world.manifolds[k].first == pair.first:
            other, k = world.manifolds[k], k + 1
            if other.second == pair.second and other.count and other.gap <= KEEPS_SIDE * size:
                seen += normal_of(other, request.first.rotor, request.second.rotor)
    if abs(seen) > 0.0:
        return KEEPS_SIDE * size * seen.normalized()
    return -SUNK * size / (abs(request.lean) + 1e-300) * request.lean


@routine
def _lying_side(scratch: NarrowScratch, lift: Vector, guess: Vector, known: bool) -> tuple[Vector, bool]:
    """The guess at the normal, for a shape that may lie in the plane of a triangle."""
    a, b = scratch.placed[0], scratch.placed[1]
    host, visitor, side = (a, b, -1.0) if a.kind == TRIANGLE else (b, a, 1.0)
    size = min(a.reach, b.reach)
    n = inner_edges.facing(host.normal, host.center, viewer_of(visitor, side * lift, size))
    flat = abs((visitor.center - host.center) | n) < SUNK * size
    if flat and apart(scratch, a, b, side * n) - visitor.margin > -SUNK * size:
        return side * n, True
    return guess, known


@routine
def _cover(
    world: CollisionWorld, scratch: NarrowScratch, k: int, request: Request, gap: float, n: Vector, point: Vector
) -> tuple[Vector, float]:
    """If the nearest edge of one part is covered: the normal that takes its place, and 1 if that part is the second or
    −1 if it is the first. Otherwise 0.
    """
    a, b, manifold = scratch.placed[0], scratch.placed[1], world.manifolds[k]
    host, visitor, side = (a, b, -1.0) if a.kind == TRIANGLE else (b, a, 1.0)
    lift, size = _lift(world, scratch, k, request), min(a.reach, b.reach)
    viewer, rim = viewer_of(visitor, side * lift, size), False
    if host.kind == TRIANGLE:
        if gap < 0.0 and n | lift < -_SAME_SIDE * KEEPS_SIDE * size:  # a trial has put it through, near an edge
            return signed(1.0, host.normal | lift) * host.normal, side
        if abs(n | host.normal) > _FACE:
            return n, 0.0
        normal, covered, rim = inner_edges.in_mesh(host, side * n, viewer)
        if covered:
            return side * normal, side
    if side > 0.0 and manifold.second >= KINEMATIC_KEY and inner_edges.has_faces(b):
        proxy, second = world.proxies[world.parts[world.pairs[k].other_part].proxy], request.second
        turn, at = second.rotor * ~proxy.rotor, inner_edges.foot_of(scratch, gap, n, point)
        spot = proxy.position + (~turn).rotate(at + (request.first.position - second.position))
        normal, covered = inner_edges.at_seam(world, scratch, k, turn, spot, at, n, viewer, not rim)
        if covered:
            return normal, 1.0
    return n, 0.0


@routine
def _on_walls(scratch: NarrowScratch, found: Items[ClipPoint], count: int, n: Vector) -> int:
    """Keep the points at which a bowl or a tube is real."""
    a, b, kept = scratch.placed[0], scratch.placed[1], 0
    for each in range(count):
        real = True
        for host, at, toward in ((a, found[each].point, -n), (b, found[each].point - found[each].value * n, n)):
            rim = host.kind == ARC and host.wall > 0.0
            real = real and (
                hollows.is_bare_rim(host, at, toward) if rim else not hollows.is_in_mouth(host, at, toward)
            )
        found.copy(kept, each)
        kept += real
    return kept


@routine
def _find_points(
    world: CollisionWorld,
    scratch: NarrowScratch,
    k: int,
    request: Request,
    gap: float,
    n: Vector,
    point: Vector,
    loaded: bool,
) -> tuple[Items[ClipPoint], int, Vector, bool, bool]:
    """As `contact_points`, for any two parts that are near; and whether something else stands between them."""
    a, b, found = scratch.placed[0], scratch.placed[1], scratch.vertices
    size, margins = min(a.reach, b.reach), a.margin + b.margin
    if max(a.kind, b.kind) == LINING:
        found[0].point, found[0].value = point, gap
        return found, 1, n, a.kind == LINING, False
    if b.kind != PLANE and (a.kind == TRIANGLE or b.kind == TRIANGLE or world.manifolds[k].second >= KINEMATIC_KEY):
        normal, side = _cover(world, scratch, k, request, gap, n, point)
        if side:
            host, visitor = (b, a) if side > 0.0 else (a, b)
            through = gap - margins <= GRAZE * size and host.kind == TRIANGLE and abs(normal | host.normal) > _FACE
            heights = -math.inf if through else min(gap, margins) - SUNK * size, request.within + margins
            found, count, normal = coming_points(
                scratch, host, visitor, side * normal, side * request.move, side * request.lean, heights[0], heights[1]
            )
            for each in range(count if side < 0.0 else 0):
                found[each].point -= found[each].value * normal
            count = _on_walls(scratch, found, count, side * normal) if visitor.wall > 0.0 else count
            return found, count, side * normal if count else n, side < 0.0, not count or gap - margins > GRAZE * size
    if not loaded:
        passes, axis = _slides_past(scratch, gap - margins, n, request.move, GRAZE * size)
        if passes and axis | _lift(world, scratch, k, request) >= -2.0 * SUNK * size:  # never under a wall's foot
            return found, 0, axis, False, False
    if rods.is_rod(a) and rods.is_rod(b) and abs(a.z ^ b.z) > 1e-13:
        return found, 1, rods.through_both(found[0], a, b, gap, n, point), False, False
    found, count, n, flipped = contact_points(scratch, gap, n, point, request.within + margins, request.lean)
    if a.wall + b.wall > 0.0 and b.kind != PLANE:
        count = _on_walls(scratch, found, count, n)
    return found, count, n, flipped, not count


@routine
def _collide(world: CollisionWorld, scratch: NarrowScratch, k: int, request: Request, known: bool) -> None:
    """Find a manifold's points anew. Each old one leaves its force to the nearest new one; and its constraint too, if
    no other old one is nearer to that.
    """
    manifold, points, stride, old = world.manifolds[k], world.points.after(k), world.stride, scratch.old_points
    a, b, first, second, ends = scratch.placed[0], scratch.placed[1], request.first, request.second, world.pairs[k]
    separation.place_pair(
        scratch, world.parts[ends.part], world.parts[ends.other_part], manifold.feature, first, second
    )
    guess = last = normal_of(manifold, first.rotor, second.rotor) if manifold.known else a.z
    if a.kind == TRIANGLE or b.kind == TRIANGLE:
        guess, known = _lying_side(scratch, _lift(world, scratch, k, request), guess, known)
    gap, n, point, real = separation.separation(scratch, guess, known)
    margins, count, flipped, loaded, hidden = a.margin + b.margin, 0, False, False, not real
    for each in range(manifold.count):
        old.take(each, points, each * stride)
        loaded |= old[each].load > 0.0 and n | last > _SAME_SIDE
    if real and gap - margins <= request.within:
        found, count, n, flipped, hidden = _find_points(world, scratch, k, request, gap, n, point, loaded)
        kept = manifold.count if count and n | last > _SAME_SIDE else 0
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
    manifold.hidden = hidden
    manifold.offset, manifold.turn = _relative(first, second)


def update(world: CollisionWorld, scratch: NarrowScratch, k: int, request: Request) -> None:
    """Bring a manifold up to date."""
    manifold, a, b = world.manifolds[k], world.parts[world.pairs[k].part], world.parts[world.pairs[k].other_part]
    moved, size = _moved(manifold, a, b, request) if manifold.known else 1e300, min(a.reach, b.reach)
    if manifold.gap - moved > request.within:
        manifold.count, manifold.hidden = 0, False
        return
    coming = abs(request.move) if manifold.hidden and not manifold.count else 0.0  # which may give it points
    if (
        moved + coming > request.reuse
        or not (manifold.count or manifold.hidden)
        or request.within > 2.0 * manifold.within
    ):
        placed = not manifold.known or (request.edited and moved > _TELEPORTED * size)
        _collide(world, scratch, k, request, not placed and manifold.gap <= moved + _TOUCHING * size)
