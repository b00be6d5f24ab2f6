"""The stage that answers queries. It walks the trees along a ray, and moves a shape by conservative advancement."""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine import Rotor, Vector
from polhode.engine.internal import Record
from polhode.systems.collision import hollows, rays, separation, tree
from polhode.systems.collision.convex_parts import ANY, ARC, LINING, TRIANGLE, ConvexPart
from polhode.systems.collision.distance import best_axis
from polhode.systems.collision.inner_edges import SUNK
from polhode.systems.collision.mid_phase import can_meet
from polhode.systems.collision.support import NarrowScratch, inward, place, take_triangle
from polhode.systems.collision.surface import surface_at
from polhode.systems.collision.tree import Ray, Tree
from polhode.systems.collision.world import GROUND_KEY, HIDDEN_STRIDE, STATIC_KEY, BodyPart, Proxy, entity_of
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.tile import Items

# Fractions of the smaller part's radius.
_MET = 1e-10  # the gap at which a cast has arrived
_OVERLAPS = 1e-9  # the depth from which an overlap is no rounding

_STEPS = 256  # of one advancement
_SKIMS = 1e-9  # the sine of an approach that is no approach
_GRACE = 1e-9  # m, by which a ray's boxes grow, so that one along a face of theirs is within


class Answer(Record):
    origin: Vector
    direction: Vector
    entity: int
    distance: float  # the limit, until something is met
    point: Vector
    normal: Vector


class Colliders(NamedTuple):
    proxies: Items[Proxy]
    parts: Items[BodyPart]
    moving: Tree
    level: Tree
    ground: int  # its part, or −1
    first_static: int  # part
    mask: int


class Question(NamedTuple):
    """With no parts, it is of rays."""

    parts: Items[ConvexPart]
    part_count: int
    rotor: Rotor
    marking: int  # 1 if the shape stays, and all that it overlaps is marked
    marks: Grid  # of proxies


@formula
def _is_better(answer: Answer, proxy: Proxy, distance: float) -> bool:
    first = (answer.entity == 0) | (entity_of(proxy.key) < answer.entity)
    return (distance < answer.distance) | ((distance == answer.distance) & first & (distance < math.inf))


@formula
def _note(answer: Answer, proxy: Proxy, distance: float, point: Vector, normal: Vector) -> None:
    answer.entity, answer.distance = entity_of(proxy.key), distance
    answer.point, answer.normal = answer.origin + point, normal


@formula
def _is_solid(part: BodyPart) -> bool:
    """Whether a ray may enter it."""
    return (part.role == ANY) & (part.kind != LINING) & ((part.kind != ARC) | (part.wall == 0.0))


def _starts_within(world: Colliders, scratch: NarrowScratch, answer: Answer, proxy: Proxy) -> bool:
    for q in range(proxy.first_part, proxy.last_part):
        if _is_solid(world.parts[q]) and world.parts[q].kind != TRIANGLE:
            place(scratch.placed[2], world.parts[q], proxy.rotor, proxy.position - answer.origin)
            if rays.entry(scratch.placed[2], scratch.hulls, answer.direction)[0] < 0.0:
                return True
    return False


def _shoot(world: Colliders, scratch: NarrowScratch, answer: Answer, proxy: Proxy, feature: int) -> None:
    placed, along = scratch.placed[1], answer.direction
    if placed.kind == TRIANGLE:
        take_triangle(placed, feature)
        distance, n = rays.through_triangle(placed, along)
    else:
        distance, n = rays.entry(placed, scratch.hulls, along)
    if distance >= 0.0 and _is_better(answer, proxy, distance):  # noqa: SIM102
        if proxy.last_part - proxy.first_part == 1 or not _starts_within(world, scratch, answer, proxy):
            _note(answer, proxy, distance, distance * along, n)


def _only_grazes(scratch: NarrowScratch, move: Vector) -> bool:
    a, b = scratch.placed[0], scratch.placed[1]
    return max(a.kind, b.kind) < ARC and best_axis(scratch, a, b, move)[0] >= a.margin + b.margin - SUNK * min(
        a.reach, b.reach
    )


def _advance(scratch: NarrowScratch, answer: Answer, proxy: Proxy) -> None:
    """Between convex parts each step is Newton's. A lining bends toward the shape, so there it is a parabola's."""
    a, b, along = scratch.placed[0], scratch.placed[1], answer.direction
    size, lining, start = min(a.reach, b.reach), max(a.kind, b.kind) == LINING, a.center
    distance, n, farthest = 0.0, -along, min(answer.distance, abs(a.center - b.center) + a.reach + 2.0 * b.reach)
    for _ in range(_STEPS):
        a.center = start + distance * along
        gap, n, point, real = separation.clearance(scratch, n, distance > 0.0)
        closing = -(along | n)
        if not real:
            distance += max(gap, HIDDEN_STRIDE * size)
        elif distance == 0.0 and gap < -SUNK * size:
            return
        elif closing > _SKIMS and gap <= _MET * size and (distance == 0.0 or gap >= -_MET * size):
            if _is_better(answer, proxy, distance) and not _only_grazes(scratch, (farthest - distance + size) * along):
                _note(answer, proxy, distance, point - gap * n, n)
            return
        elif lining:
            radius, height = (
                max(a.ring if a.kind == LINING else b.ring, size),
                gap if closing > _SKIMS else max(gap, 0.0),
            )
            radius = max(radius - gap - a.margin - b.margin, _OVERLAPS * size)
            root = np.sqrt(max(0.0, closing * closing + 2.0 * height / radius))
            distance += max(
                2.0 * height / (root + closing) if closing > _SKIMS else radius * (root - closing), gap, -size
            )
            distance = max(distance, _MET * size)
        elif closing > _SKIMS:
            distance = max(0.0, distance + gap / closing)
        else:
            return
        if distance > farthest + (0.0 if real else HIDDEN_STRIDE * size):
            return


@routine
def _meet(
    world: Colliders, scratch: NarrowScratch, question: Question, answer: Answer, p: int, q: int, feature: int
) -> None:
    """One part of the shape, or the ray, and one triangle, probe or part of the world."""
    k, a, b = world.parts[q].proxy, scratch.placed[0], scratch.placed[1]
    place(b, world.parts[q], world.proxies[k].rotor, world.proxies[k].position - answer.origin)
    if question.part_count == 0:
        _shoot(world, scratch, answer, world.proxies[k], feature)
        return
    place(a, question.parts[p], question.rotor, Vector())
    separation.choose(scratch, feature)
    if not question.marking:
        _advance(scratch, answer, world.proxies[k])
    elif not question.marks[k]:
        gap, _, _, real = separation.clearance(scratch, a.z, False)
        question.marks[k] = real and gap < -_OVERLAPS * min(a.reach, b.reach)


@routine
def _visit(
    world: Colliders, scratch: NarrowScratch, question: Question, answer: Answer, ray: Ray, p: int, q: int
) -> None:
    part, own = world.parts[q], question.parts[p]
    proxy = world.proxies[part.proxy]
    if not GROUND_KEY <= proxy.key < STATIC_KEY and (proxy.sensor or not proxy.layer & world.mask):
        return
    if not (can_meet(own, part, True, True) if question.part_count else _is_solid(part)):
        return
    lined = question.part_count > 0 and (own.kind == LINING or part.kind == LINING)
    if part.kind != TRIANGLE:
        for probe in range(
            (hollows.probe_count(own) if part.kind == LINING else hollows.probe_count(part)) if lined else 1
        ):
            _meet(world, scratch, question, answer, p, q, probe)
        return
    mesh, nodes, limit = scratch.placed[3], surface_at(part.surface).tree, answer.distance
    place(mesh, part, proxy.rotor, proxy.position)
    local = Ray(inward(mesh, ray.origin - mesh.center), inward(mesh, ray.direction), ray.radius)
    if question.marking and part.solid:  # it may be buried
        local, limit = Ray(local.origin, Vector(0, 0, 1), ray.radius), math.inf
    leaf = 0 if lined else tree.leaf_along(nodes, tree.ROOT, local, limit)
    while leaf:
        for each in range(nodes.items.width):
            if tree.item_of(nodes, leaf, each) >= 0:
                _meet(world, scratch, question, answer, p, q, tree.item_of(nodes, leaf, each))
        leaf = tree.leaf_along(nodes, tree.after(leaf), local, limit if question.marking else answer.distance)


@stage_with(cost=100)
def answer_all(
    world: Colliders, scratch: NarrowScratch, question: Question, answers: Items[Answer], count: int
) -> None:
    for k in range(count):
        answer = answers[k]
        for p in range(max(1, question.part_count)):
            ray = Ray(answer.origin, answer.direction, _GRACE)
            if question.part_count:
                center = answer.origin + question.rotor.rotate(question.parts[p].place)
                ray = Ray(center, answer.direction, question.parts[p].reach)
            if world.ground >= 0:
                _visit(world, scratch, question, answer, ray, p, world.ground)
            for nodes, first in ((world.moving, 0), (world.level, world.first_static)):
                leaf = tree.leaf_along(nodes, tree.ROOT, ray, answer.distance)
                while leaf:
                    for each in range(nodes.items.width):
                        if tree.item_of(nodes, leaf, each) >= 0:
                            _visit(world, scratch, question, answer, ray, p, first + tree.item_of(nodes, leaf, each))
                    leaf = tree.leaf_along(nodes, tree.after(leaf), ray, answer.distance)
