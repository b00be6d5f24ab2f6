"""Aiming the position solve: each contact's bias makes its linear law see where the trial's free motion really ends."""

from polhode.engine import Vector
from polhode.engine.internal import Manifold, where
from polhode.systems.collision.curves import lies_flat
from polhode.systems.collision.narrow_phase import nearest_point, normal_of
from polhode.systems.collision.world import SPECULATIVE
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import (
    SolverBody,
    is_ideal_rod,
)
from polhode.systems.constraints.contact import ContactConstraint, across, relative_velocity
from polhode.systems.runtime.abreast import for_each, total
from polhode.systems.runtime.arithmetic import either, larger, smaller
from polhode.systems.runtime.team import parallel_for
from polhode.systems.solver.contact import prepare
from polhode.systems.solver.impacts.motion import Motion
from polhode.systems.solver.island.records import (
    PAIRS,
    Island,
    IslandPair,
    begins_pair,
    locate,
    on_thread,
    point_of,
    records_of,
)

_BURIED = 0.05  # of the smaller part's radius: far more than a substep lets anything sink


@formula
def reach(island: Island, pair: IslandPair) -> float:
    """What a pair's manifold was last asked to cover."""
    return island.world.manifolds[pair.index].within - SPECULATIVE * pair.size


@formula
def _at_end(body: SolverBody, origin: Vector, span: float) -> Motion:
    """Its position is from an origin near by, which keeps the digits."""
    return Motion(body.next_rotor, (body.position - origin) + span * body.velocity, body.velocity, body.next_spin, 0.0)


def _follow_points(island: Island, pair: IslandPair, a: Motion, b: Motion, n: Vector) -> None:
    """A curved part's lowest point runs over it. Each point of the manifold at the end replaces the anchored one
    that it came from, if it is lower.
    """
    for each in range(island.world.manifolds[pair.index].count):
        point = point_of(island, pair, each)
        if point.constraint:
            contact = island.contacts[point.constraint - 1]
            gap, arm, _ = prepare.measure(island, pair, point, a, b, n)
            if gap <= contact.next_gap + pair.touching_gap:
                contact.next_gap, contact.next_arm = smaller(gap, contact.next_gap), arm


def _follow_axis(island: Island, contact: ContactConstraint, a: Motion, b: Motion, n: Vector) -> None:
    """Only the points of the manifold at the end are in line with an ideal rod's axis, wherever they have got to."""
    pair = island.pairs[contact.pair]
    count, points = island.world.manifolds[pair.index].count, island.world.points.after(pair.index)
    if count:
        point = points[nearest_point(points, count, island.world.stride, contact.anchor)]
        gap, contact.next_arm, _ = prepare.measure(island, pair, point, a, b, n)
        contact.next_gap = smaller(gap, contact.next_gap)
    elif is_ideal_rod(island.bodies[pair.first]) and is_ideal_rod(island.bodies[pair.second]):
        contact.next_gap = pair.size  # they slide past each other, and no line along the normal meets both axes


@formula
def _roams(pair: IslandPair, solved: bool) -> bool:
    """Whether the narrow phase must say where its points go. A trial that has not been `solved` may be anywhere, and
    would send the points of a rim to its other side. In a deep overlap they are nowhere in particular.
    """
    moving = where(pair.cornered, solved & (pair.curved | pair.followed), pair.curved)
    return moving & ((pair.depth < _BURIED * pair.size) | pair.rod)


def _has_three_feet(island: Island, c: int, count: int) -> bool:
    """Whether a contact's first body stands. On fewer points, a rim rolls."""
    feet = 0
    for other in range(max(0, c - 2), min(count, c + 3)):
        feet += island.contacts[other].first == island.contacts[c].first
    return feet >= 3


@formula
def _anchored_end(
    contact: ContactConstraint, pair: IslandPair, manifold: Manifold, a: Motion, b: Motion
) -> tuple[Vector, float, Vector]:
    """The normal, the gap and the arm that its anchors give. A pair that has gone out of sight keeps its normal."""
    n = either(manifold.hidden & (manifold.count == 0), contact.normal, normal_of(manifold, a.rotor, b.rotor))
    anchors = contact.anchor, contact.other_anchor
    return n, *locate(pair, manifold.flipped, n, anchors, (a.rotor, b.rotor), a.position - b.position)


@routine
def _follow_pair(island: Island, start: int, count: int, span: float) -> None:
    """Run the narrow phase at the end of the trial, for the pair whose contacts begin here."""
    contact, pair, manifold, first, second = records_of(island, start)
    a, b, end = _at_end(first, first.position, span), _at_end(second, first.position, span), start
    parts, ends = island.world.parts, island.world.pairs[pair.index]
    flat = lies_flat(parts[ends.part], a.rotor, contact.normal) and lies_flat(
        parts[ends.other_part], b.rotor, contact.normal
    )
    roams = not (pair.curved and flat and _has_three_feet(island, start, count))
    if roams:
        prepare.update_manifold(island, pair, a, b, reach(island, pair), False)
    while end < count and island.contacts[end].pair == island.contacts[start].pair:
        contact, end = island.contacts[end], end + 1
        _, contact.next_gap, contact.next_arm = _anchored_end(contact, pair, manifold, a, b)
        if pair.curved and roams:  # past an arc's end or a triangle's edge, anchors may seem nearer than any point
            contact.next_gap = larger(contact.next_gap, manifold.gap)
        if pair.rod:
            _follow_axis(island, contact, a, b, normal_of(manifold, a.rotor, b.rotor))
    if roams and not (pair.rod or manifold.hidden):
        _follow_points(island, pair, a, b, normal_of(manifold, a.rotor, b.rotor))


def _follow(c: int, thread: int, island: Island, count: int, span: float, solved: bool) -> None:
    if begins_pair(island, c) and _roams(island.pairs[island.contacts[c].pair], solved):
        _follow_pair(on_thread(island, thread), c, count, span)


@formula
def _set_bias(
    contact: ContactConstraint, first: SolverBody, second: SolverBody, offset: Vector, span: float, lenient: bool
) -> float:
    """Returns the square of the error that the last solve has, by this new bias. One that is `lenient` never asks the
    bodies to part: the depth of an overlap may leap as they move, and that must give them no speed.
    """
    n, now, arm = contact.normal, relative_velocity(contact, first, second), contact.next_arm
    then = (first.velocity + (arm | first.next_spin)) - (second.velocity + (arm + offset | second.next_spin))
    speed = (contact.next_gap - contact.least_gap) / span
    speed = where(lenient, larger(speed, now | n), speed)
    bias = (speed - (now | n)) * n + 0.5 * across(n, across(contact.next_normal, then) - now)
    solved = (first.last_velocity + (contact.arm | first.last_spin)) - (
        second.last_velocity + (contact.other_arm | second.last_spin)
    )
    change = (bias - contact.bias) + (now - solved)
    contact.bias = bias
    grips = where(contact.friction > 0.0, change | change, (change | n) * (change | n))
    square = where(contact.impulse | n > 0.0, grips, smaller(speed, 0.0) * smaller(speed, 0.0))
    return square / (contact.tolerance * contact.tolerance)


@formula
def _aim_contact(
    contact: ContactConstraint,
    pair: IslandPair,
    manifold: Manifold,
    first: SolverBody,
    second: SolverBody,
    span: float,
    solved: bool,
    wedged: bool,
) -> float:
    a, b, roams = _at_end(first, first.position, span), _at_end(second, first.position, span), _roams(pair, solved)
    contact.next_normal, gap, arm = _anchored_end(contact, pair, manifold, a, b)
    contact.next_gap, contact.next_arm = where(roams, contact.next_gap, gap), either(roams, contact.next_arm, arm)
    return _set_bias(contact, first, second, a.position - b.position, span, wedged | (contact.gap < -pair.bearing_gap))


@routine
def aim(island: Island, count: int, span: float, solved: bool, wedged: bool) -> float:
    """Set each bias so that the solver sees the real gap at the end, and the slip at the middle. Returns the mean
    square of how far that has changed what it sees, in tolerances.
    """
    parallel_for(island.team, 0 if island.state.flat else count, PAIRS, _follow, (island, count, span, solved))
    for c in range(count if island.state.twists else 0):
        contact, _, _, a, b = records_of(island, c)
        contact.spin_bias = 0.5 * ((a.next_spin - b.next_spin) - (a.spin - b.spin))
    for_each(count, _aim_contact, records_of, island, (span, solved, wedged), island.terms)
    return total(island.terms, count) / max(count, 1)
