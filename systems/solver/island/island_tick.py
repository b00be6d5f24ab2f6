"""One island's tick, as a list of its steps. It is the same whatever the island touches, and however large it is."""

from typing import Any

import numpy as np

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import Manifold, stats
from polhode.systems.collision import paths
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.collision.world import Transform
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import turn_rate
from polhode.systems.euler import MAX_ANGLE, TOO_FAST
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.runtime.tile import Group
from polhode.systems.solver.contact import depenetration, prepare
from polhode.systems.solver.impacts import impact_queue, motion
from polhode.systems.solver.island import accuracy, balance, island_transfer, sleep, substep, substep_rate
from polhode.systems.solver.island.island_transfer import Columns, has_collider, tiles_of
from polhode.systems.solver.island.records import Island, IslandPair, fall_short, note_motion, point_of
from polhode.systems.solver.island.substep import Attempt
from polhode.systems.solver.joints import joint_rate, joint_transfer, projection
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

FAULTS = [*joint_transfer.FAULTS, TOO_FAST]

_EVENTS = 4  # the turns of the queue that each allowed impact may take, with slow landings and long searches
_STILL_TOUCHING = 1e-3  # of the smaller part's radius: a touch that has begun lasts until the gap is wider


@routine
def advance(island: Island, joints: Mechanisms | None, joint_world: Any, columns: Columns, sleeping: int) -> None:
    """Take an island that has been fetched through the tick. If it cannot be, one of its bodies has the fault."""
    if sleeping >= 0 and sleep.is_asleep(island, joints, columns, sleeping):
        return
    if _spins_too_fast(island, columns):
        return
    _begin(island, joints, columns)
    least_rate = _project_joints(island, joints)
    left, count = island.dt, 0
    while left > 0.0 and not _has_failed(joints):
        island.state.elapsed = island.dt - left
        if prepare.classify_all(island, left, left == island.dt):
            impact_queue.resolve_now(island, _group_of(island, joints), left)
        island.state.owed = accuracy.sweeps_owed(island)
        span, count = _substep(island, joints, left, least_rate)
        left -= span
    if depenetration.is_needed(island, count) and not _has_failed(joints):
        depenetration.depenetrate(island, joints, count)
    if _blame(island, joints, columns):
        return
    balance.drop_gains(island)
    for p in range(island.state.pair_count):
        _note_touching(island, island.pairs[p])
    _tell_colliders(island, columns.colliders)
    if sleeping >= 0:
        sleep.note_rest(island, joints, columns.colliders, sleeping)
    island_transfer.give_back(island, joints, joint_world, columns)


@routine
def _substep(island: Island, joints: Mechanisms | None, left: float, least_rate: float) -> tuple[float, int]:
    """Take the next substep of the time that is left. Returns its length, and the number of its contacts."""
    state, (rate, culprit) = island.state, substep_rate.needed(island)
    rate, shortest = larger(rate, least_rate), left / state.substeps_left
    span, whole = left / (np.floor(left * rate) + 1.0), island.dt / (np.floor(island.dt * rate) + 1.0)
    if not span >= shortest:
        span = shortest
        fall_short(island, stats.SUBSTEPS, culprit, -1)
    count, span, loosely = _open(island, joints, span, shortest, False)
    end, changed = impact_queue.follow(island, _group_of(island, joints), span)
    if changed:
        count, span, loosely = _open(island, joints, end, end, True)
    count = substep.integrate(island, joints, count, span, loosely)
    substep.solve_velocities(island, joints, count, span, larger(span, whole))
    state.substeps_left, island.tally.substeps = max(1, state.substeps_left - 1), island.tally.substeps + 1
    for k in range(state.size if span < left else 0):
        body = island.bodies[k]
        if body.owned:
            paths.visit(
                island.world, body.proxy, state.elapsed + span, Transform(body.rotor, body.position), body.omega
            )
    return span, count


@routine
def _open(
    island: Island, joints: Mechanisms | None, span: float, shortest: float, again: bool
) -> tuple[int, float, bool]:
    """The position solve, for a span that is halved until it succeeds. Returns the number of contacts, that span, and
    whether even the shortest left the joints to be closed by projection.
    """
    wedged = loosely = False
    while True:
        may_halve = 0.5 * span >= larger(shortest, (island.dt - island.state.elapsed) / island.state.substeps_left)
        count, again = substep.solve_positions(island, joints, span, Attempt(again, may_halve, wedged, loosely)), True
        if count >= 0:
            return count, span, loosely
        if count == substep.WEDGED:
            wedged = True
        elif may_halve:
            span *= 0.5
        else:
            loosely = True
            fall_short(island, stats.SUBSTEPS, 0, -1)


@formula
def _group_of(island: Island, joints: Any) -> Any:
    """The list in which an impact names the mechanisms that it moves."""
    return joints and joints._replace(entries=island.group_entries)


def _spins_too_fast(island: Island, columns: Columns) -> bool:
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.place >= 0 and not turn_rate(body, body.omega) * island.dt <= MAX_ANGLE:
            lane = columns.lanes[body.place]
            lane.fault, lane.witness = joint_transfer.ROUGH + 1, turn_rate(body, body.omega) * island.dt
            return True
    return False


def _clear_report(pair: IslandPair, manifold: Manifold) -> None:
    pair.crushed, manifold.yielded = manifold.yielded, False
    manifold.normal_impulse = manifold.rebound = 0.0
    manifold.impulse = manifold.point = manifold.facing = manifold.arm = Vector()
    manifold.moment = Bivector()


def _begin(island: Island, joints: Mechanisms | None, columns: Columns) -> None:
    state, owned = island.state, 0
    if joints is not None:
        for k in range(count_of(joints)):
            joint_transfer.start(nth(joints, k), tiles_of(columns), island.dt, 0.0)
    accuracy.assess(island, joints)
    island_transfer.mix_materials(island, columns.colliders)
    island_transfer.set_bounds(island, joints)
    for p in range(state.pair_count):
        _clear_report(island.pairs[p], island.world.manifolds[island.pairs[p].index])
    for k in range(state.size):
        body = island.bodies[k]
        if body.owned:
            body.substep_rate, owned = columns.colliders[body.place].pace, owned + 1
    state.substeps_left, state.impacts_left = island.settings.max_substeps, island.settings.max_impacts * owned
    state.events_left = _EVENTS * (state.impacts_left + state.pair_count) + island.settings.max_substeps


def _project_joints(island: Island, joints: Mechanisms | None) -> float:
    """Close those that an edit has opened. Returns the substep rate that they need."""
    rate = 0.0
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            projection.project(m)
            rate = rate if m.state.failed else larger(rate, joint_rate.needed(m)[0])
            for each in range(m.size + 1):
                body = m.bodies[each]
                note_motion(body)
                body.velocity, body.spin = body.motion, body.start_spin
    return rate


def _has_failed(joints: Mechanisms | None) -> bool:
    failed = False
    if joints is not None:
        for k in range(count_of(joints)):
            failed |= nth(joints, k).state.failed > 0
    return failed


def _blame(island: Island, joints: Mechanisms | None, columns: Columns) -> bool:
    """Stop the tick if joints cannot be assembled, and say so if their limits and motors found no solution."""
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            if m.state.failed:
                joint_transfer.blame(m, tiles_of(columns), m.state.failed - 1, 0)
                return True
            if m.state.unsolved:
                fall_short(island, stats.SUBSTEPS, joints.entries[k].base, -1)
    return False


def _note_touching(island: Island, pair: IslandPair) -> None:
    """A touch begins with a push, and lasts until there is a gap."""
    manifold = island.world.manifolds[pair.index]
    for each in range(manifold.count if manifold.touching and manifold.normal_impulse <= 0.0 else 0):
        a, b = motion.present(island.bodies[pair.first]), motion.present(island.bodies[pair.second])
        n = normal_of(manifold, a.rotor, b.rotor)
        gap, arm, _ = prepare.measure(island, pair, point_of(island, pair, each), a, b, n)
        if gap <= _STILL_TOUCHING * pair.size:  # with a weight that is nothing beside any impulse's
            manifold.normal_impulse = 1e-100
            manifold.facing = 1e-100 * n
            manifold.point = 1e-100 * (a.position + arm)
    manifold.touching = manifold.normal_impulse > 0.0


def _tell_colliders(island: Island, colliders: Group[Collider]) -> None:
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.owned and has_collider(colliders[body.place]):
            collider, pressed = colliders[body.place], body.normal_impulse > 0.0
            collider.last_force = body.contact_impulse / island.dt if pressed else Vector()
            collider.last_point = body.position + body.pressure / body.normal_impulse if pressed else Vector()
            collider.pace = substep_rate.faded(body, island.dt)
