"""Decides what each point of a manifold is in a substep: a constraint, an impact, or nothing yet."""

import math

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Manifold, ManifoldPoint, stats, where
from polhode.systems.collision import curves, narrow_phase
from polhode.systems.collision.narrow_phase import Request, normal_of
from polhode.systems.collision.world import AHEAD, SPECULATIVE, Transform, entity_of
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.contact import ContactConstraint, reset
from polhode.systems.runtime.arithmetic import either, larger, smaller
from polhode.systems.runtime.team import parallel_for
from polhode.systems.solver.impacts import motion
from polhode.systems.solver.impacts.motion import Motion
from polhode.systems.solver.island import stall
from polhode.systems.solver.island.records import PAIRS, Island, IslandPair, locate, on_thread, point_of, prefetch_pair

_COLLAPSED = 0.01  # two bodies whose restitutions in one substep each multiply to less would bounce for ever
_COLLAPSING = 0.25  # of √(g r): bodies that move faster against each other are no stack, or no longer one
_JOLTED = 0.6  # of its speed, that a body in a crowd is ready to lose at once. The rest may become overlap.
# Fractions of the smaller part's radius.
_FAST = 2.0  # a pair that moves by this much in a substep could pass through, unless it is followed
_NEAR = 2e-3  # a point within this is a constraint, in case the solve should send it in
_DEEP = 0.5  # an overlap that is reported
# How far parts may move before their points are found anew: flat ones, others in a crowd, and the rest.
_STALE, _ROUGH, _FRESH = 2e-2, 3e-3, 1e-9


@formula
def closing_speed(a: Motion, b: Motion) -> float:
    """The most at which any points of the two approach."""
    return abs(a.velocity - b.velocity) + a.sweep + b.sweep


def circling(island: Island, pair: IslandPair, a: Motion, b: Motion) -> tuple[float, float]:
    return curves.circling(island.world, pair.index, (a.rotor, b.rotor), a.velocity - b.velocity, (a.sweep, b.sweep))


def update_manifold(island: Island, pair: IslandPair, a: Motion, b: Motion, within: float, edited: bool) -> None:
    """An ideal rod's points must lie on its axis to rounding, so they are always found anew."""
    first, second = island.bodies[pair.first], island.bodies[pair.second]
    reuse = _FRESH if pair.curved or pair.followed else _STALE
    if reuse == _FRESH and not pair.precise:
        bears = island.world.manifolds[pair.index].count > 0 and point_of(island, pair, 0).load > pair.least_load
        reuse = _ROUGH if bears or not pair.followed else reuse
    reuse = -1.0 if pair.rod else reuse * pair.size
    poses = (Transform(a.rotor, a.position), Transform(b.rotor, b.position))
    move = island.dt * (a.velocity - b.velocity)
    lean = first.inverse_mass * first.force - second.inverse_mass * second.force
    request = Request(poses[0], poses[1], within + SPECULATIVE * pair.size, reuse, move, lean, edited)
    narrow_phase.update(island.world, island.narrow, pair.index, request)


@formula
def measure(
    island: Island, pair: IslandPair, point: ManifoldPoint, a: Motion, b: Motion, n: Vector
) -> tuple[float, Vector, Vector]:
    """A point's gap, its arm from the first body, and the relative velocity there."""
    return _measure(pair, island.world.manifolds[pair.index].flipped, point, a, b, n)


def _measure(
    pair: IslandPair, flipped: bool, point: ManifoldPoint, a: Motion, b: Motion, n: Vector
) -> tuple[float, Vector, Vector]:
    offset = a.position - b.position
    gap, arm = locate(pair, flipped, n, (point.anchor, point.other_anchor), (a.rotor, b.rotor), offset)
    return gap, arm, (a.velocity + (arm | a.spin)) - (b.velocity + (arm + offset | b.spin))


@formula
def resting_speed(pair: IslandPair, a: Motion, b: Motion) -> float:
    """A point that turning brings down has some speed left when it comes within the touching gap, though it grazes."""
    bend = a.sweep * abs(a.spin) + b.sweep * abs(b.spin)
    return larger(pair.resting_speed, 2.0 * np.sqrt(bend * pair.touching_gap))


@formula
def thresholds(pair: IslandPair, point: ManifoldPoint, resting: float) -> tuple[bool, float, float]:
    """Whether a point is loaded; the gap within which it touches; and the speed below which it rests. One that is
    loaded may be off by what a solve leaves.
    """
    loaded = point.load > pair.least_load
    gap = larger(pair.touching_gap, where(loaded, pair.bearing_gap, 0.0))
    return loaded, gap, larger(resting, where(loaded, pair.tolerance, 0.0))


def _note_overlap(island: Island, pair: IslandPair) -> None:
    tally, manifold, depth = island.tally, island.world.manifolds[pair.index], pair.depth
    tally.overlap = larger(tally.overlap, depth)
    if depth > _DEEP * pair.size:
        if not manifold.deep and depth > tally.depth:
            tally.troubles |= stats.DEEP
            tally.depth, tally.deep, tally.other_deep = depth, entity_of(manifold.first), entity_of(manifold.second)
        manifold.deep = True


def _tell_bodies(island: Island, pair: IslandPair) -> None:
    if pair.loaded:
        island.bodies[pair.first].loaded = island.bodies[pair.second].loaded = True


@formula
def _jolt(island: Island, pair: IslandPair, a: Motion, b: Motion, span: float) -> Vector:
    """How far one body may run on into the other, if they move together and a support stops that one."""
    slower = either(a.velocity | a.velocity < b.velocity | b.velocity, a.velocity, b.velocity)
    return (_JOLTED * span * island.settings.precise * (island.state.supported & (pair.followed == 0))) * slower


def _classify(island: Island, pair: IslandPair, a: Motion, b: Motion, span: float, sticky: bool, edited: bool) -> None:
    """It changes only the pair and its manifold."""
    first, second, manifold = island.bodies[pair.first], island.bodies[pair.second], island.world.manifolds[pair.index]
    reach, falling = span * closing_speed(a, b), pair.pull * span * span
    pair.collapsed = 0.0 < pair.restitution < 1.0 and larger(first.bounce, second.bounce) <= _COLLAPSED
    matters = pair.precise or ((pair.restitution > 0.0 or reach > _FAST * pair.size) and not pair.collapsed)
    pair.quiet = reach <= _COLLAPSING * span * np.sqrt(pair.pull * pair.size)
    pair.followed = matters and not pair.crushed
    jolt = _jolt(island, pair, a, b, span)
    update_manifold(island, pair, a, b, reach + falling + abs(jolt), edited)
    pair.held, pair.loaded, pair.closed, pair.time, pair.depth = 0, False, False, math.inf, 0.0
    if manifold.count == 0:
        return
    n, resting = normal_of(manifold, a.rotor, b.rotor), resting_speed(pair, a, b) if pair.followed else 0.0
    if pair.curved:
        falling += circling(island, pair, a, b)[1] * span * span
    for each in range(manifold.count):
        point = point_of(island, pair, each)
        gap, _, velocity = measure(island, pair, point, a, b, n)
        speed, (loaded, touching, slow) = velocity | n, thresholds(pair, point, resting)
        if pair.followed:
            held = (
                -slow <= speed
                and (speed <= slow or gap < -pair.bearing_gap)
                and (gap <= touching or loaded or (sticky and point.constraint != 0))
            )
            pair.time = 0.0 if gap <= touching and speed < -slow and not manifold.hidden else pair.time
        else:
            closing = falling + abs(jolt | n) - 2.0 * span * smaller(speed, 0.0)
            held = point.load > 0.0 or gap <= closing + _NEAR * pair.size
        point.constraint, pair.depth = int(held), larger(pair.depth, -gap)
        pair.held, pair.loaded, pair.closed = pair.held + held, pair.loaded | loaded, pair.closed | (gap <= touching)


@routine
def classify(island: Island, p: int, time: float, span: float) -> bool:
    """Look at a pair anew, at some time in a substep of `span` seconds. Returns whether it strikes then."""
    pair = island.pairs[p]
    a, b = motion.at(island.bodies[pair.first], time), motion.at(island.bodies[pair.second], time)
    _classify(island, pair, a, b, span - time, time > 0.0, False)
    _tell_bodies(island, pair)
    pair.time += time
    return pair.time == time


@formula
def _prefetch_poses(island: Island, p: int) -> None:
    soon = island.pairs[where(p + AHEAD < island.state.pair_count, p + AHEAD, p)]
    island.world.manifolds.prefetch(soon.index, "offset", "deep")
    island.bodies.prefetch(soon.second, "rotor", "bounce")


def _classify_now(p: int, thread: int, island: Island, span: float, edited: bool) -> None:
    pair = island.pairs[p]
    prefetch_pair(island, p)
    _prefetch_poses(island, p)
    a, b = motion.present(island.bodies[pair.first]), motion.present(island.bodies[pair.second])
    _classify(on_thread(island, thread), pair, a, b, span, False, edited)
    island.world.manifolds[pair.index].deep &= pair.depth > smaller(pair.slop, _DEEP * pair.size)


@routine
def classify_all(island: Island, span: float, edited: bool) -> bool:
    """Begin a substep of at most `span` seconds. Returns whether any pair strikes at once."""
    state, strikes = island.state, False
    for k in range(state.size):
        body = island.bodies[k]
        body.loaded, body.bounce = False, 1.0 * (body.inverse_mass > 0.0)
    parallel_for(island.team, state.pair_count, PAIRS, _classify_now, (island, span, edited))
    for p in range(state.pair_count):
        pair = island.pairs[p]
        island.pairs.prefetch(p + 2 * AHEAD)
        _note_overlap(island, pair)
        _tell_bodies(island, pair)
        strikes |= pair.time == 0.0
    return strikes


@formula
def link(island: Island, c: int, p: int, each: int) -> None:
    """Say which point of which pair the constraint c is."""
    contact, pair = island.contacts[c], island.pairs[p]
    contact.first, contact.second, contact.pair, contact.point = pair.first, pair.second, p, each


@formula
def describe(
    contact: ContactConstraint, pair: IslandPair, manifold: Manifold, point: ManifoldPoint, a: Motion, b: Motion
) -> None:
    """Fill in a constraint that has been linked, but for its impulses and whatever twists."""
    contact.twists, contact.friction, contact.slop = pair.patch + pair.rolling > 0.0, pair.friction, pair.slop
    contact.anchor, contact.other_anchor, contact.load = point.anchor, point.other_anchor, point.load
    contact.tolerance, contact.damping, contact.credit, contact.most = pair.tolerance, 0.0, 0.0, math.inf
    contact.normal = n = normal_of(manifold, a.rotor, b.rotor)
    contact.gap, contact.arm, contact.start = _measure(pair, manifold.flipped, point, a, b, n)
    contact.other_arm = contact.arm + (a.position - b.position)


@formula
def describe_twisting(contact: ContactConstraint, pair: IslandPair, spin: Bivector) -> None:
    contact.patch, contact.rolling, contact.start_spin = pair.patch, pair.rolling, spin


def bound(island: Island, contact: ContactConstraint, span: float) -> None:
    """Let a contact that a kinematic body drives yield, in a kick of so many seconds."""
    pair, a, b = island.pairs[contact.pair], island.bodies[contact.first], island.bodies[contact.second]
    if a.driven or b.driven:
        if pair.crushed and contact.gap < -stall.CRUSHED * pair.size:
            contact.most = span * island.state.crushed_force
        else:
            contact.most = span * island.state.yield_force + stall.blow(a, b, -contact.start | contact.normal)


def make(island: Island, c: int, p: int, each: int, a: Motion, b: Motion) -> None:
    """Make a point of a pair the constraint c, with no impulse."""
    contact, pair = island.contacts[c], island.pairs[p]
    link(island, c, p, each)
    describe(contact, pair, island.world.manifolds[pair.index], point_of(island, pair, each), a, b)
    describe_twisting(contact, pair, a.spin - b.spin)
    reset(contact)


@formula
def forget(point: ManifoldPoint, kept: float) -> None:
    """Keep this fraction of its remembered force."""
    point.load, point.force, point.torque = kept * point.load, kept * point.force, kept * point.torque
