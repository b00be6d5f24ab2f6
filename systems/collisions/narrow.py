"""The narrow phase: the points at which an island's pieces touch, or soon may.

A pair keeps its points, fixed in both bodies, until those have moved against each other. So a stack stands on the
same points in every tick, and costs little.
"""

from polhode.engine import Rotor, Vector
from polhode.engine.internal import Pair, PairPoint
from polhode.systems.collision.clipping import manifold
from polhode.systems.collision.convex_parts import ARC
from polhode.systems.collision.distance import apart, best_axis, distance
from polhode.systems.collision.support import Bench, Mark, Solid, place
from polhode.systems.collisions import ahead, rods
from polhode.systems.collisions.broad import SKIN
from polhode.systems.collisions.crowd import Couple
from polhode.systems.collisions.island import Island, Member, Spot, is_loaded
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.response import smaller

DEEP = 0.5
"""A piece that starts farther than this part of the smaller one's radius within another is an error."""

_GRAZE = 2e-4  # of that radius


@formula
def _relative(a: Member, b: Member) -> tuple[Vector, Rotor]:
    return (~b.rotor).rotate(a.position - b.position), ~b.rotor * a.rotor


@formula
def _moved(island: Island, couple: Couple, pair: Pair) -> float:
    """The most that one piece has moved against the other, since the pair's points were found."""
    offset, turn = _relative(island.members[couple.first], island.members[couple.second])
    angle, back = 2.0 * abs((turn * ~pair.turn).grade(2)), (~turn).rotate(offset) - (~pair.turn).rotate(pair.offset)
    return smaller(abs(offset - pair.offset) + angle * couple.far, abs(back) + angle * couple.other_far)


@formula
def _lay(island: Island, couple: Couple) -> None:
    """The origin is the first body's centre."""
    a, b, solids = island.members[couple.first], island.members[couple.second], island.bench.solids
    place(solids[0], island.pieces[couple.piece], a.rotor, Vector())
    place(solids[1], island.pieces[couple.other_piece], b.rotor, b.position - a.position)


@formula
def _anchor(point: PairPoint, a: Member, b: Member, mark: Mark, n: Vector, first: Solid, second: Solid) -> None:
    point.anchor = (~a.rotor).rotate(rods.on_core(first, mark.point) - first.skin * n)
    theirs = rods.on_core(second, mark.point - mark.value * n) + second.skin * n
    point.other_anchor = (~b.rotor).rotate(theirs + (a.position - b.position))


@formula
def _inherit(point: PairPoint, old: PairPoint) -> None:
    for name in ("load", "drag", "torque", "bend", "pressed", "rubbed", "twist"):
        setattr(point, name, getattr(point, name) + getattr(old, name))


def _slides_past(bench: Bench, gap: float, n: Vector, move: Vector, graze: float) -> tuple[bool, Vector]:
    """Whether it would only graze, as over the seam between two tiles; and the normal. Two flat shapes that lie in one
    plane are clear of each other on both sides of it, and they do meet.
    """
    a, b = bench.solids[0], bench.solids[1]
    if gap > -graze and gap + (move | n) < graze < -(move | n) and max(a.kind, b.kind) < ARC:
        clear, (room, axis) = a.skin + b.skin - graze, best_axis(bench, a, b, move)
        if room >= clear and -0.1 < axis | n < 0.99 and apart(bench, a, b, -axis) < clear:
            return True, axis
    return False, n


@routine
def _find(island: Island, k: int, margin: float, known: bool) -> None:
    """Each old point leaves its forces to the nearest new one, unless the normal has gone round a corner."""
    couple, pair, points, bench = island.couples[k], island.pairs[k], island.points.after(k), island.bench
    a, b, first, second = island.members[couple.first], island.members[couple.second], bench.solids[0], bench.solids[1]
    _lay(island, couple)
    guess = b.rotor.rotate(pair.normal) if pair.known else first.z
    gap, n, point = distance(bench, guess, known)
    skins, count, held, stride = first.skin + second.skin, 0, 0, island.stride
    for each in range(pair.count if n | guess > 0.9 else 0):
        if points[each * stride].load > 0.0 or points[each * stride].pressed > 0.0:
            island.old.take(held, points, each * stride)
            held += 1
    near = gap - skins <= margin
    if near and not held:
        passes, n = _slides_past(bench, gap - skins, n, island.dt * (a.motion - b.motion), _GRAZE * couple.size)
        near = not passes
    if near:
        if couple.rods and abs(first.z ^ second.z) > 1e-13:
            marks, count, n = bench.marks, 1, rods.through_both(bench.marks[0], first, second, gap, n, point)
        else:
            marks, count, n = manifold(bench, gap, n, point, margin + skins)
        for each in range(count):
            points.clear(each * stride)
            _anchor(points[each * stride], a, b, marks[each], n, first, second)
        for each in range(held):
            old, best = island.old[each], 0
            for other in range(1, count):
                ours, theirs = points[other * stride].anchor - old.anchor, points[best * stride].anchor - old.anchor
                best = other if ours | ours < theirs | theirs else best
            _inherit(points[best * stride], old)
        for each in range(count * couple.rods):  # what a turning normal leaves aside would act as friction
            points[each * stride].rubbed = points[each * stride].drag = Vector()
    pair.known, pair.count, pair.gap, pair.normal = True, count, gap - skins, (~b.rotor).rotate(n)
    pair.offset, pair.turn = _relative(a, b)


@formula
def _locate(spot: Spot, point: PairPoint, couple: Couple, a: Member, b: Member, n: Vector) -> None:
    offset, arm = a.position - b.position, a.rotor.rotate(point.anchor)
    between = offset + arm - b.rotor.rotate(point.other_anchor)
    spot.gap, spot.first_arm = between | n, (arm := arm - couple.share * between)
    spot.first, spot.second, spot.normal, spot.second_arm = couple.first, couple.second, n, offset + arm


@routine
def refresh(island: Island, horizon: float, starting: bool) -> bool:
    """List the points that may touch within `horizon` seconds. False if a piece is `starting` deep in another."""
    tally, spots = island.tally, 0
    tolerance, falling = 1e-6 if tally.precise else 2e-2, tally.pull * horizon * horizon
    for link in range(len(island.links)):
        ahead.link_whole(island, link)
        k = island.links[link]
        couple, pair = island.couples[k], island.pairs[k]
        a, b = island.members[couple.first], island.members[couple.second]
        margin = horizon * (abs(a.motion - b.motion) + a.sweep + b.sweep) + falling + SKIN * couple.size
        moved = _moved(island, couple, pair) if pair.known else 1e300
        if pair.gap - moved > margin:
            pair.count = 0
        elif moved > tolerance * couple.size or pair.count == 0 or couple.rods:
            placed = starting and moved > 0.1 * couple.size
            _find(island, k, margin, not placed and pair.gap <= moved + 1e-3 * couple.size)
            if placed and pair.gap < -DEEP * couple.size:
                island.overlaps[couple.body].other, island.overlaps[couple.body].depth = (
                    couple.other_body + 1,
                    -pair.gap,
                )
                return False
        couple.loaded = False
        for each in range(k, k + island.stride * pair.count, island.stride):
            spot = island.spots[spots]
            spot.pair, spot.point, spots = k, each, spots + 1
            couple.loaded |= is_loaded(island, spot)
            _locate(spot, island.points[each], couple, a, b, b.rotor.rotate(pair.normal))
    tally.spots = spots
    return True
