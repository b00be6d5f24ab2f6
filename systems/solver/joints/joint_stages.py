"""The stages that move mechanisms. They run in place of the kicks and the free motion.

A step takes the loads of its start. Its end then allows for how they have changed, by the trapezoid rule.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from polhode.engine import Bivector, Pivot
from polhode.engine.internal import Ledger, Tally, schema_of, stats
from polhode.systems import joint_gauge
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import CHANGE, SolverBody, hand_over, jointed_turn_rate, take_change, trial_omega
from polhode.systems.constraints.joint_rows import JointConstraint
from polhode.systems.euler import MAX_ANGLE, TOO_FAST
from polhode.systems.loads import held
from polhode.systems.loads.held import LATE, Engagement, Loads
from polhode.systems.runtime.arguments import Rows, Scratch, Shared
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.runtime.islands import Groups
from polhode.systems.runtime.phases import share_of
from polhode.systems.runtime.stage import Call, stage, stage_with
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Group, Items, Lane, Tile
from polhode.systems.solver.joints import (
    flight,
    joint_kicks,
    joint_rate,
    joint_solver,
    joint_transfer,
    projection,
    stiff_springs,
)
from polhode.systems.solver.joints.elimination import BLOCKS, FIRST_ENTITY, JOINTS, MEMBERS, Plan
from polhode.systems.solver.joints.joint_transfer import (
    FAULTS,
    ROUGH,
    JointWorld,
    Tiles,
    blame,
    mechanism,
    place_of_body,
)
from polhode.systems.solver.joints.mechanism import (
    HISTORY,
    Block,
    BroydenStep,
    JointScratch,
    Mechanism,
    MechanismState,
    Stamp,
    has_loops,
)
from polhode.systems.solver.joints.planning import plan_of


def joint_world(binding: Binding) -> JointWorld:
    return joint_world_for_one(binding, plan_of(binding, binding.groups))


def joint_world_for_one(binding: Binding, plan: Plan) -> JointWorld:
    """With scratch for any one mechanism."""
    return _joint_world(binding, plan, np.diff(plan.mechanisms, axis=0).max(axis=0).tolist(), 1)


def joint_world_for_all(binding: Binding, groups: Groups) -> JointWorld:
    """With scratch for all at once."""
    plan = plan_of(binding, groups)
    return _joint_world(binding, plan, plan.mechanisms[-1].tolist(), len(plan.mechanisms))


def _joint_world(binding: Binding, plan: Plan, most: list[int], mechanisms: int) -> JointWorld:
    joint_gauge.load()
    size, count = most[MEMBERS], most[JOINTS]
    sizes = {
        SolverBody: size + 1,
        Stamp: size,
        JointConstraint: count,
        Block: most[BLOCKS],
        BroydenStep: HISTORY * count,
        MechanismState: mechanisms,
    }
    scratch = cast(Any, JointScratch)(*(Scratch(schema_of(kind), length) for kind, length in sizes.items()))
    numbers, budget = cast(Any, binding.store.joints.packed()[1]), binding.store.solver_settings.max_substeps
    return JointWorld(plan, scratch, numbers, binding.once(stiff_springs.rows_of)[1], binding.dt, binding.order, budget)


def flights(binding: Binding, span: float, phase: float) -> Call:
    world = binding.once(joint_world)
    tallies = Shared(
        schema_of(Tally),
        binding.store.tallies.array(f"mechanisms at order {binding.order}", len(world.plan.mechanisms)),
    )
    return advance_mechanisms(span=span, phase=phase, world=world, tallies=tallies, jobs=1)


def closing(binding: Binding, span: float, *, trial: bool) -> Iterator[Call]:
    """A `trial` only shows the loads the velocities with which the step would end."""
    if not binding.steady:
        yield correct(late=Rows(LATE, Group), span=span, trial=int(trial), world=binding.once(joint_world))


@stage
def hold(body: Lane, engagement: Engagement, loads: Loads, alone: bool) -> None:
    """Take the loads from the bodies of mechanisms. Unless it is `alone`, contact has seen to the others."""
    if alone or body.tied:
        engagement.engaged, engagement.in_island, engagement.wheel_momentum = False, False, Bivector()
    if body.tied and held.note_loads(body, loads):
        engagement.engaged = True
        held.skip_kick(body)


def is_fit(m: Mechanism, tiles: Tiles) -> bool:
    """Whether it can make a step. If not, this stops the tick."""
    for j in range(m.joint_count if m.order > 2 else 0):
        if drive.is_rough(m.joints[j]):
            blame(m, tiles, j, ROUGH)
            return False
    for k in range(m.size):
        body = m.bodies[k]
        if not jointed_turn_rate(body, body.omega) * m.dt <= MAX_ANGLE:
            tiles.lanes[body.place].fault = ROUGH + 1
            tiles.lanes[body.place].witness = jointed_turn_rate(body, body.omega) * m.dt
            return False
    return True


def _fly(
    m: Mechanism, world: JointWorld, tiles: Tiles, early: Group[Loads], span: float, phase: float
) -> tuple[int, bool]:
    """Returns the substeps that it took, or 0 if it stopped the tick; and whether the budget was enough.

    It tries again with twice as many if the joints would not close, or if the step ended needing far more.
    """
    least = 0.0
    while True:
        joint_transfer.fetch(m, world, tiles, early)
        joint_transfer.start(m, tiles, span, phase)
        if not is_fit(m, tiles):
            return 0, False
        if phase == 0.0:  # no edit comes between the steps of one tick
            projection.project(m)
        count, closed, last_try = 0, False, True
        if not m.state.failed:
            needed, taut = joint_rate.needed(m)
            if least > needed and not has_loops(m):  # a loop fails at a singular pose, which soon passes
                joint_rate.keep(m, least, taut)
            wanted = larger(least, needed) * m.dt
            count = int(wanted) + 1 if wanted < world.max_substeps else world.max_substeps
            least, last_try = (2.0 * wanted + 1.0) / m.dt, count == world.max_substeps
            closed = flight.advance(m, early, span, count, taut, last_try) and wanted < world.max_substeps
        if m.state.failed:
            blame(m, tiles, m.state.failed - 1, 0)
            return 0, False
        closed = closed and not (m.state.jolted and joint_rate.needed(m)[0] > least)
        if closed or last_try:
            return count, closed


@stage_with(faults=[*FAULTS, TOO_FAST], cost=150)
def advance_mechanisms(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    engagements: Group[Engagement],
    early: Group[Loads],
    world: JointWorld,
    tallies: Items[Tally],
    span: float,
    phase: float,
    jobs: int,
) -> None:
    """Those that are near nothing that they could touch."""
    tiles = Tiles(lanes, ledgers, pivots, engagements)
    first, last = share_of(tile, world.plan.bounds, jobs)
    for index in range(first, last, jobs):
        m, tally = mechanism(world, index), tallies[index]
        if engagements[place_of_body(m, 0)].in_island:
            continue
        count, enough = _fly(m, world, tiles, early, span, phase)
        if not count:
            return
        tally.substeps += count * (phase == 0.0)
        if not enough:
            tally.troubles, tally.limited = tally.troubles | stats.SUBSTEPS, m.plan.mechanisms[index, FIRST_ENTITY]
        joint_rate.fade(m)
        joint_transfer.note_accelerations(m, tiles, span)
        joint_transfer.give_back(m, world, tiles)
        for k in range(m.size):
            hand_over(m.bodies[k], lanes[place_of_body(m, k)], engagements[place_of_body(m, k)])


@stage_with(cost=30)
def correct(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    engagements: Group[Engagement],
    early: Group[Loads],
    late: Group[Loads],
    world: JointWorld,
    span: float,
    trial: int,
) -> None:
    tiles = Tiles(lanes, ledgers, pivots, engagements)
    for index in range(world.plan.bounds[tile.group], world.plan.bounds[tile.group + 1]):
        m, changed = mechanism(world, index), False
        joint_transfer.fetch(m, world, tiles, late)
        for k in range(m.size):
            body, engagement = m.bodies[k], engagements[place_of_body(m, k)]
            changed |= take_change(body, early[body.place])
            if trial:
                lanes[body.place].omega = body.omega = engagement.omega
                lanes[body.place].velocity = body.motion = engagement.velocity
        if not changed:
            continue
        joint_kicks.begin(m, 0.5 * span, CHANGE)
        joint_solver.solve_velocities(m)
        if not trial:
            joint_kicks.end(m, 0.5 * span, CHANGE)
            joint_transfer.give_back(m, world, tiles)
        for k in range(m.size):
            body = m.bodies[k]
            lanes[body.place].omega = trial_omega(body) if trial else body.omega
            lanes[body.place].velocity = body.velocity
