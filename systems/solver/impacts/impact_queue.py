"""Takes an island's impacts in the order of their times, at a cost that follows their number.

Between impacts, bodies follow the paths that the position solve has given them. An impact is taken where it happens,
and the substep goes on, unless it changes forces that matter: then the substep ends there, and the next one begins
with it.
"""

import math

from polhode.engine.internal import stats, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody, is_ideal_rod
from polhode.systems.solver.contact import prepare
from polhode.systems.solver.impacts import impact, motion, time_of_impact
from polhode.systems.solver.island.records import Island, IslandPair, fall_short, next_pair, point_of, restitution_of
from polhode.systems.solver.joints.mechanism import Mechanisms

_ALIKE = 1e-6  # of the touching gap: paths that part by less in a tick are under the same forces
_AT_THE_END = 1e-6  # of a tick: no substep is cut so near its end, since the next would be all rounding


def _earlier(island: Island, p: int, q: int) -> int:
    ours, theirs = island.pairs[p].time, island.pairs[q].time
    return p if ours < theirs or (ours == theirs and p < q) else q


def _build(island: Island) -> None:
    """The queue is a tournament: each node names the earlier pair of its two children, and node 1 the earliest."""
    count, queue = island.state.pair_count, island.queue
    for p in range(count):
        queue[count + p].value = p
    for node in range(count - 1, 0, -1):
        queue[node].value = _earlier(island, queue[2 * node].value, queue[2 * node + 1].value)


@routine
def _schedule(island: Island, p: int, time: float, span: float, horizon: float) -> None:
    """Find a pair's next event up to the `horizon`, now that `classify` has looked at it."""
    pair, queue, node = island.pairs[p], island.queue, (island.state.pair_count + p) >> 1
    if pair.followed and pair.time > time and horizon > time:
        pair.time = time_of_impact.search(island, p, time, span)
    while node:
        queue[node].value, node = _earlier(island, queue[2 * node].value, queue[2 * node + 1].value), node >> 1


def _give_up(island: Island, p: int, budget: int) -> None:
    """Leave a pair's landings to the substep's solves, in which nothing bounces."""
    pair = island.pairs[p]
    pair.followed, pair.time, pair.held = False, math.inf, island.world.manifolds[pair.index].count
    for each in range(pair.held):
        point_of(island, pair, each).constraint = 1
    fall_short(island, budget, pair.first, pair.second)


@formula
def _is_in_free_flight(island: Island, pair: IslandPair, a: SolverBody, b: SolverBody) -> bool:
    """Whether it bounces with no change of the forces on its bodies, so that their paths stay exact."""
    differing = (b.inverse_mass > 0.0) * abs(a.acceleration - b.acceleration)
    differing += a.size * abs(a.angular_acceleration) + b.size * abs(b.angular_acceleration)
    free = (a.loaded | (b.loaded & (b.inverse_mass > 0.0))) == 0
    return free & (restitution_of(pair) > 0.0) & (differing * island.dt * island.dt <= _ALIKE * pair.touching_gap)


@formula
def _is_crowded_rod(body: SolverBody) -> bool:
    """An ideal rod keeps its L at a virtual start only if it goes there by free motion. That is exact enough in a
    crowd.
    """
    return is_ideal_rod(body) & (body.precise == 0)


@formula
def _roams(pair: IslandPair) -> bool:
    """Whether it matters that its points pass from corner to corner. One that is held from the middle of a substep
    would be another at the start.
    """
    return pair.wobbles & pair.precise


def _ends_substep(island: Island, pair: IslandPair) -> bool:
    """Whether a landing with no impact does. What goes round a lining needs substeps of its own rate."""
    a, b = motion.present(island.bodies[pair.first]), motion.present(island.bodies[pair.second])
    return _roams(pair) or (pair.curved and prepare.circling(island, pair, a, b)[0] > 0.0)


@formula
def _cut(island: Island, time: float, span: float) -> float:
    return where(time < span - _AT_THE_END * island.dt, time, span)


def _needs(island: Island, p: int, size: int) -> tuple[bool, bool]:
    """Whether the impact of a group must end the substep, and whether it should. Joints have no virtual start."""
    pair, jointed, curved_rod = island.pairs[p], False, False
    for k in range(size):
        body = island.bodies[island.group_bodies[k].value]
        jointed |= body.mechanism >= 0
        curved_rod |= is_ideal_rod(body) and abs(body.acceleration) + abs(body.angular_acceleration) > 0.0
    a, b = island.bodies[pair.first], island.bodies[pair.second]
    free = _is_in_free_flight(island, pair, a, b) and not _roams(pair)
    return jointed, (curved_rod and (size > 2 or not free)) or (pair.precise and not free)


def _look_again(island: Island, size: int, time: float, span: float, horizon: float) -> None:
    """At each pair of the bodies that an impact has moved."""
    for each in range(size):
        k = island.group_bodies[each].value
        p = island.bodies[k].first_pair
        while p >= 0:
            pair = island.pairs[p]
            if not island.bodies[pair.first + pair.second - k].listed:
                prepare.classify(island, p, time, span)
                _schedule(island, p, time, span, horizon)
            p = next_pair(pair, k)
        island.bodies[k].listed = True
    for each in range(size):
        island.bodies[island.group_bodies[each].value].listed = False


@routine
def _drain(island: Island, struck: Mechanisms | None, span: float, horizon: float) -> tuple[float, bool]:
    """Take the events up to the `horizon`. Returns when the substep ends, and whether its constraints have changed."""
    state, changed = island.state, False
    _build(island)
    while island.pairs[island.queue[1].value].time <= horizon:
        p = island.queue[1].value
        time, changed = island.pairs[p].time, True
        strikes, state.events_left = prepare.classify(island, p, time, span), state.events_left - 1
        if state.events_left < 0 or (strikes and state.impacts_left <= 0):
            _give_up(island, p, stats.IMPACTS)
        elif strikes:
            size, pairs = impact.gather(island, struck, p, time)
            must, should = _needs(island, p, size) if time > 0.0 else (False, False)
            if (must or should) and state.substeps_left > 1:
                return _cut(island, time, span), True
            if must:
                _give_up(island, p, stats.SUBSTEPS)
            else:
                if should:
                    fall_short(island, stats.SUBSTEPS, island.pairs[p].first, island.pairs[p].second)
                count = impact.resolve(island, struck, size, pairs, time, span)
                state.impacts_left, island.tally.impacts = state.impacts_left - count, island.tally.impacts + count
                _look_again(island, size, time, span, horizon)
                continue
        elif time > 0.0 and island.pairs[p].held and _ends_substep(island, island.pairs[p]) and state.substeps_left > 1:
            return _cut(island, time, span), True
        _schedule(island, p, time, span, horizon)
    return span, changed


def resolve_now(island: Island, struck: Mechanisms | None, span: float) -> None:
    """Take the impacts with which a substep of at most `span` seconds begins."""
    _drain(island, struck, span, 0.0)


@routine
def follow(island: Island, struck: Mechanisms | None, span: float) -> tuple[float, bool]:
    """Take the impacts within a substep, after its position solve. Returns when it ends, and whether that solve must
    be made again: then each body that was struck is at its virtual start.
    """
    state, soonest, noted = island.state, math.inf, False
    for p in range(state.pair_count):
        pair = island.pairs[p]
        pair.time = math.inf
        if pair.followed:
            for k in range(0 if noted else state.size):
                motion.note_path(island.bodies[k], span, _is_crowded_rod(island.bodies[k]))
            pair.time, noted = time_of_impact.search(island, p, 0.0, span), True
            soonest = min(soonest, pair.time)
    if soonest > span:
        return span, False
    end, changed = _drain(island, struck, span, span)
    for k in range(state.size):
        motion.move_to(island.bodies[k], 0.0)
    return end, changed
