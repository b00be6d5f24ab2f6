"""When a pair next lands, by conservative advancement along the paths of its two bodies."""

import math

import numpy as np

from polhode.engine.internal import where
from polhode.systems.collision import curves
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.collision.world import HIDDEN_STRIDE
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.contact import prepare
from polhode.systems.solver.impacts import motion
from polhode.systems.solver.impacts.motion import Motion
from polhode.systems.solver.island.records import Island, IslandPair, next_pair, point_of

_STEPS = 32  # of one search. If it has not arrived by then, it is an event of its own, and goes on from there.
_BLIND_TURN = 0.2  # radians. Within this, a corner seldom comes down that was not among the manifold's points.


@formula
def _bend(body: SolverBody, now: Motion, speed: float) -> float:
    """The most acceleration that turning gives a point of it, or one that passes it at this speed."""
    return (body.swing > 0.0) * (
        abs(now.spin) * (now.sweep + 2.0 * speed) + body.swing * abs(body.angular_acceleration)
    )


@formula
def _arrival(height: float, speed: float, bend: float) -> float:
    """The root of height + speed·t − ½ bend·t²: no later than a point comes down by `height`."""
    root = np.sqrt(speed * speed + 2.0 * bend * height)
    return where(speed < 0.0, 2.0 * height / (root + abs(speed) + 1e-300), (speed + root + 1e-200) / (bend + 1e-250))


def _is_all_held(island: Island, pair: IslandPair) -> bool:
    count = island.world.manifolds[pair.index].count
    for each in range(count):
        if not point_of(island, pair, each).constraint:
            return False
    return count > 0


def _is_covered(island: Island, pair: IslandPair) -> bool:
    """Whether it is covered by a pair that is held, which bears its contact through this substep."""
    q = island.bodies[pair.first].first_pair if curves.has_arc(island.world, pair.index) else -1
    while q >= 0:
        other, q = island.pairs[q], next_pair(island.pairs[q], pair.first)
        same = other.held and other.first == pair.first and other.second == pair.second
        if same and curves.share_a_contact(island.world, pair.index, other.index):
            return True
    return False


@routine
def search(island: Island, p: int, time: float, span: float) -> float:
    """The first time from now on at which a point that is no constraint touches; infinite if that is past `span`."""
    pair = island.pairs[p]
    first, second, manifold = island.bodies[pair.first], island.bodies[pair.second], island.world.manifolds[pair.index]
    if _is_all_held(island, pair) or (pair.curved and _is_covered(island, pair)):
        return math.inf
    clear = time  # the last time at which nothing had landed
    for _ in range(_STEPS):
        a, b, left = motion.at(first, time), motion.at(second, time), span - time
        passing, speed = abs(a.velocity - b.velocity), prepare.closing_speed(a, b)
        bend = abs(first.acceleration - second.acceleration) + _bend(first, a, passing) + _bend(second, b, passing)
        prepare.update_manifold(island, pair, a, b, left * (speed + 0.5 * bend * left), False)
        if manifold.count == 0 and not manifold.hidden:
            return math.inf
        n, resting = normal_of(manifold, a.rotor, b.rotor), prepare.resting_speed(pair, a, b)
        turning = abs(a.spin) * (first.swing > 0.0) + abs(b.spin) * (second.swing > 0.0)
        safe = _arrival(larger(manifold.gap, 0.0), -speed, bend)
        step, landed, late = larger(_BLIND_TURN / (turning + 1e-300), safe), False, 0.0
        circling = prepare.circling(island, pair, a, b)[1] if pair.curved else 0.0
        stride = larger(safe, HIDDEN_STRIDE * pair.size / (speed + 1e-300))
        if manifold.hidden and not manifold.count:
            step = stride
        for each in range(manifold.count):
            point = point_of(island, pair, each)
            if not point.constraint:
                gap, _, velocity = prepare.measure(island, pair, point, a, b, n)
                _, touching, slow = prepare.thresholds(pair, point, resting)
                if manifold.hidden and gap <= touching and velocity | n < -slow:  # it passes the plane, beside the part
                    step = smaller(step, stride)
                    continue
                landed |= gap <= touching and velocity | n <= slow
                if gap < -pair.touching_gap and velocity | n < -slow:
                    late = larger(late, gap / (velocity | n))
                arrival = _arrival(larger(0.0, gap - 0.5 * pair.touching_gap), velocity | n, bend + circling)
                step = smaller(step, arrival)
        if late > 0.0 and clear < time:  # a corner that was not among the points has come down
            time = time - late if clear < time - late else 0.5 * (clear + time)
        elif landed:
            return time if time < span else math.inf
        elif step >= left and (safe >= left or not (pair.cornered or manifold.hidden)):
            return math.inf
        else:
            clear, time = time, smaller(time + step, span)
    return time if time < span else math.inf
