"""The stages of contact. With `Collisions`, all but the first work on the whole world as one group."""

from typing import Any

from polhode.engine import Bivector, Collider, Pivot, Vector
from polhode.engine.internal import Ledger, Report, Tally, stats
from polhode.systems.collision import broad_phase, pairs, paths, reports
from polhode.systems.collision.broad_phase import Sweep
from polhode.systems.collision.support import NarrowScratch
from polhode.systems.collision.world import CollisionWorld, Transform, entity_of, of_this_tick
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.loads import held
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.phases import share_of
from polhode.systems.runtime.stage import stage, stage_with
from polhode.systems.runtime.tile import Group, Items, Lane, Tile
from polhode.systems.solver.island import island_builder, island_tick, island_transfer, load_change, repeats
from polhode.systems.solver.island.island_builder import IslandRange, Islands
from polhode.systems.solver.island.island_transfer import Columns, has_collider
from polhode.systems.solver.island.records import Island, IslandScratch
from polhode.systems.solver.island.repeats import Start
from polhode.systems.solver.island.settings import Settings
from polhode.systems.solver.joints.joint_transfer import JointWorld
from polhode.systems.solver.joints.mechanism import Mechanisms

_PASSES = 16  # the most times that a tick is made again. Each lets a blow spread to more bodies that were far apart.
_MOST_BURIED = 150  # parts in one place. Their pairs go as the square, and so many take about a tenth of a second.
_BURIED = (
    "has its collider in the same place as {:.0f} others. Give each body a position of its own, or put them in "
    "layers that do not meet"
)


def _may_touch(
    world: CollisionWorld | None, proxy_of: Any, at: int, lane: Lane, collider: Collider, loads: Loads
) -> bool:
    if world is None:
        return True
    proxy, near = world.proxies[proxy_of[at]], False
    broad_phase.bound(world, proxy, lane, collider, loads, world.dt)
    for p in range(proxy.first_part, proxy.last_part):
        near |= broad_phase.reaches_ground(world, world.parts[p])
    return near


@stage_with(cost=3)
def engage(
    tile: Tile,
    lanes: Group[Lane],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    world: CollisionWorld,
    proxy_of: Any,
) -> None:
    """Take the loads from each body with no joint that may touch the ground; or, given no `world`, from every one that
    can be pushed, since which of them will be is not yet known.
    """
    for place in range(tile.size):
        lane, collider, engagement = lanes[place], colliders[place], engagements[place]
        engagement.engaged, engagement.in_island, engagement.wheel_momentum = False, False, Bivector()
        solid = has_collider(collider) and not collider.sensor and lane.inverse_mass > 0.0 and not lane.tied
        loaded = solid and held.note_loads(lane, early[place])
        if loaded and _may_touch(world, proxy_of, tile.first + place, lane, collider, early[place]):
            engagement.engaged = True
            held.skip_kick(lane)


@routine
def _form(both: CollisionWorld, sweep: Sweep, islands: Islands, known: int) -> None:
    """The islands of the pending bodies, with the manifolds with which they begin the tick."""
    count = both.census[0].pairs
    pairs.arrange(both, sweep, known, count)
    island_builder.form(both, islands, count, sweep.counts)
    pairs.recall(both, sweep, count)


@stage_with(faults=[_BURIED])
def find(
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    early: Group[Loads],
    both: CollisionWorld,
    sweep: Sweep,
    islands: Islands,
    starts: Items[Start],
    span: float,
) -> None:
    """The pairs that may meet in the next `span` seconds, or that may have in the last; and their islands."""
    for k in range(both.size - sweep.grounded):
        proxy = both.proxies[k]
        lane, collider, proxy.pending = lanes[proxy.slot], colliders[proxy.slot], True
        broad_phase.bound(both, proxy, lane, collider, early[proxy.slot], span)
        repeats.keep(starts[k], lane, ledgers[proxy.slot], collider)
    both.census[0].pairs = broad_phase.overlapping(both, sweep, 0)
    for p in range(len(sweep.order)):
        if both.parts[p].buried >= _MOST_BURIED:
            lane = lanes[both.proxies[both.parts[p].proxy].slot]
            lane.fault, lane.witness = 1, both.parts[p].buried
            return
    if both.census[0].pairs <= sweep.found.room:
        _form(both, sweep, islands, 0)


@formula
def _mechanisms(joint_world: Any, scratch: IslandScratch) -> Any:
    return joint_world and Mechanisms(
        scratch.entries, joint_world.plan, joint_world.scratch._replace(bodies=scratch.bodies), joint_world.dt
    )


@formula
def _island(scratch: IslandScratch, world: CollisionWorld, tally: Tally, settings: Settings, team: int) -> Island:
    return Island(*scratch[:-3], scratch.states[0], scratch.narrow, world, tally, settings, world.dt, team)


def _claim(world: CollisionWorld, islands: Islands, run: IslandRange, columns: Columns, closing: int) -> bool:
    """Whether an island is the solver's. A body that is far from the ground is left to the free motion, and a mechanism
    that is near nothing to its joints.
    """
    first = world.proxies[islands.members[run.first_member]]
    claimed = columns.engagements[first.slot].engaged and (first.mechanism < 0 or run.pair_count > 0)
    for at in range(run.first_member, run.first_member + (0 if closing else run.size)):
        slot = world.proxies[islands.members[at]].slot
        columns.engagements[slot].in_island, collider = claimed, columns.colliders[slot]
        if not claimed:
            collider.last_force, collider.last_point, collider.pace = Vector(), Vector(), 0.0
            collider.rest, collider.gaining, collider.seal, collider.island_seal = 0.0, 0.0, 0, 0
    for at in range(run.first_pair, run.first_pair + (0 if claimed else run.pair_count)):
        manifold = world.manifolds[islands.pairs[at]]
        manifold.known, manifold.touching, manifold.deep, manifold.count = False, False, False, 0
    return claimed


@stage_with(faults=island_tick.FAULTS, cost=150)
def solve(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    loads: Group[Loads],
    pivots: Group[Pivot],
    both: CollisionWorld,
    islands: Islands,
    scratch: IslandScratch,
    joint_world: JointWorld,
    settings: Settings,
    jobs: int,
    sleeping: int,
    closing: int,
) -> None:
    """One job's share of a group's islands: their tick, or if it is `closing`, the change of their `loads`.

    `sleeping` is 1 if they may, 0 if their rest is only noted, and −1 for neither.
    """
    columns = Columns(lanes, ledgers, colliders, engagements, early, loads, pivots, tile.first)
    world = of_this_tick(both)
    joints = _mechanisms(joint_world, scratch)
    first, last = share_of(tile, islands.bounds, jobs)
    for k in range(first, last, jobs):
        if _claim(world, islands, islands.ranges[k], columns, closing):
            team = both.census[0].team if k == both.census[0].largest else 0
            island = _island(scratch, world, islands.tallies[islands.ranges[k].tally], settings, team)
            island_transfer.fetch(island, joints, joint_world, islands, islands.ranges[k], columns, scratch.seats)
            if closing:
                load_change.correct(island, joints, joint_world, columns)
            else:
                island_tick.advance(island, joints, joint_world, columns, sleeping)


def _add_tallies(total: Tally, parts: Items[Tally], count: int, substeps: int, iterations: int) -> tuple[int, int]:
    """Returns the most substeps and iterations of any, or these."""
    for k in range(count):
        part = parts[k]
        substeps, iterations = max(substeps, part.substeps), max(iterations, part.iterations)
        total.impacts, total.overlap = total.impacts + part.impacts, max(total.overlap, part.overlap)
        if part.troubles & ~stats.DEEP and not total.troubles & ~stats.DEEP:
            total.limited, total.other_limited = part.limited, part.other_limited
        if part.depth > total.depth:
            total.depth, total.deep, total.other_deep = part.depth, part.deep, part.other_deep
        total.troubles |= part.troubles
    return substeps, iterations


@stage
def sum_up(
    lanes: Group[Lane],
    both: CollisionWorld,
    islands: Islands,
    flights: Items[Tally],
    mechanisms: int,
    totals: Items[Tally],
) -> None:
    """Add this tick's tallies to the step's. It names the `lanes` so that it runs once, and not for each tile."""
    total = totals[0]
    substeps, iterations = _add_tallies(total, islands.tallies, both.size, 0, 0)
    substeps, iterations = _add_tallies(total, flights, mechanisms, substeps, iterations)
    total.substeps, total.iterations = total.substeps + substeps, total.iterations + iterations
    total.repeats += both.census[0].repeats


def _end_paths(world: CollisionWorld, lanes: Group[Lane], engagements: Group[Engagement], count: int) -> None:
    for k in range(count):
        proxy = world.proxies[k]
        if proxy.pending and engagements[proxy.slot].engaged:
            paths.visit(world, k, world.dt, Transform(lanes[proxy.slot].rotor, lanes[proxy.slot].position), Bivector())
        elif proxy.pending and proxy.waypoints:
            end = Transform(paths.spun(proxy.rotor, proxy.omega, world.dt), proxy.position + proxy.travel)
            paths.visit(world, k, world.dt, end, Bivector())


@stage
def review(
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    both: CollisionWorld,
    sweep: Sweep,
    islands: Islands,
    starts: Items[Start],
    scratch: NarrowScratch,
    found: Items[Report],
    flights: Items[Tally],
    totals: Items[Tally],
) -> None:
    """Report the tick; unless a blow has sent a body among others that it had no pairs with. Then those pairs are
    added, and their islands go back to make the tick again.
    """
    world, census, bodies = of_this_tick(both), both.census[0], both.size - sweep.grounded
    _end_paths(world, lanes, engagements, bodies)
    known, escaped, census.passes = census.pairs, broad_phase.widen(world), census.passes + 1
    if escaped >= 0:
        census.pairs = broad_phase.overlapping(world, sweep, known)
        if census.pairs > sweep.found.room:
            return
        census.pairs = pairs.keep_new(world, sweep, known, census.pairs)
    if census.pairs > known and census.passes > _PASSES:
        census.pairs, totals[0].troubles = known, totals[0].troubles | stats.PASSES
        totals[0].limited, totals[0].other_limited = entity_of(world.proxies[escaped].key), 0
    if census.pairs == known:
        reports.report(world, scratch, found)
        reports.note_kinematic_forces(world, colliders)
        return
    _form(both, sweep, islands, known)
    census.repeats += islands.bounds[1]
    for k in range(bodies):
        proxy = world.proxies[k]
        engagements[proxy.slot].in_island = True  # so that a mechanism which is done does not fly again
        if proxy.pending:
            repeats.go_back(starts[k], proxy, lanes[proxy.slot], ledgers[proxy.slot], colliders[proxy.slot])
            if proxy.mechanism >= 0:
                flights.clear(proxy.mechanism)
