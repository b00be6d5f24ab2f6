"""The stages that move mechanisms. The torque systems run them, in place of their kicks.

A step takes the loads of its start. Its end then allows for how they have changed, by the trapezoid rule.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from polhode.engine import Bivector, Pivot
from polhode.engine.internal import Ledger, schema_of
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import CHANGE, ActiveBody, flight_rate, hand_over, take_change, trial_omega
from polhode.systems.constraints.response import larger
from polhode.systems.euler import MAX_ANGLE, TOO_FAST
from polhode.systems.loads import held
from polhode.systems.loads.held import LATE, Engagement, Loads
from polhode.systems.runtime.arguments import Rows, Scratch
from polhode.systems.runtime.islands import Groups
from polhode.systems.runtime.stage import Call, stage, stage_with
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Group, Lane, Tile
from polhode.systems.solver import flight
from polhode.systems.solver import joint_kicks as kicks
from polhode.systems.solver import joint_rate as pace
from polhode.systems.solver import joint_solver as solver
from polhode.systems.solver import joint_transfer as transfer
from polhode.systems.solver import projection as mending
from polhode.systems.solver.elimination import BLOCKS, LINKS, MEMBERS, Plan, plan_of
from polhode.systems.solver.joint_transfer import FAULTS, ROUGH, Tiles, Works, blame, mechanism, member
from polhode.systems.solver.mechanism import HISTORY, Block, Link, Mechanism, Notes, Room, Stamp, Step

_MOST_SUBSTEPS = 4096  # that are tried, before a joint is said to have no solution


def works_of(binding: Binding) -> Works:
    """With room for any one mechanism."""
    plan = plan_of(binding, binding.groups)
    return _works(binding, plan, np.diff(plan.mechanisms, axis=0).max(axis=0).tolist(), 1)


def works_for_all(binding: Binding, groups: Groups) -> Works:
    """With room for all at once."""
    plan = plan_of(binding, groups)
    return _works(binding, plan, plan.mechanisms[-1].tolist(), len(plan.mechanisms))


def _works(binding: Binding, plan: Plan, most: list[int], mechanisms: int) -> Works:
    size, count = most[MEMBERS], most[LINKS]
    sizes = {
        ActiveBody: size + 1,
        Stamp: size,
        Link: count,
        Block: most[BLOCKS],
        Step: HISTORY * count,
        Notes: mechanisms,
    }
    room = cast(Any, Room)(*(Scratch(schema_of(kind), length) for kind, length in sizes.items()))
    return Works(plan, room, cast(Any, binding.store.joints.packed()[1]), binding.dt, binding.order)


def opening(binding: Binding, span: float, phase: float) -> Iterator[Call]:
    yield held.note_wheels()
    yield fly(span=span, phase=phase, works=binding.once(works_of))


def closing(binding: Binding, span: float, *, trial: bool) -> Iterator[Call]:
    """A `trial` only shows the loads the velocities with which the step would end."""
    if not binding.steady:
        yield correct(late=Rows(LATE, Group), span=span, trial=int(trial), works=binding.once(works_of))


@stage
def hold(body: Lane, engagement: Engagement, loads: Loads, alone: bool) -> None:
    """Take the loads from the bodies of mechanisms. Unless it is `alone`, contact has seen to the others."""
    if alone or body.tied:
        engagement.engaged, engagement.touching, engagement.wheel_momentum = False, False, Bivector()
    if body.tied and held.note_loads(body, loads):
        engagement.engaged = True
        held.skip_kick(body)


def is_fit(m: Mechanism, tiles: Tiles) -> bool:
    """Whether it can make a step. If not, this stops the tick."""
    for j in range(m.joints if m.order > 2 else 0):
        if drive.is_rough(m.links[j]):
            blame(m, tiles, j, ROUGH)
            return False
    for k in range(m.size):
        body = m.bodies[k]
        if not flight_rate(body, body.omega) * m.dt <= MAX_ANGLE:
            tiles.lanes[body.place].fault = ROUGH + 1
            tiles.lanes[body.place].witness = flight_rate(body, body.omega) * m.dt
            return False
    return True


@stage_with(faults=[*FAULTS, TOO_FAST], cost=150)
def fly(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    engagements: Group[Engagement],
    early: Group[Loads],
    works: Works,
    span: float,
    phase: float,
) -> None:
    tiles = Tiles(lanes, ledgers, pivots, engagements)
    for index in range(works.plan.bounds[tile.group], works.plan.bounds[tile.group + 1]):
        m, least = mechanism(works, index), 0.0
        if engagements[member(m, 0)].touching:
            continue
        while True:
            transfer.fetch(m, works, tiles, early)
            transfer.start(m, tiles, span, phase)
            if not is_fit(m, tiles):
                return
            mending.mend(m)
            if m.notes.failed:
                return blame(m, tiles, m.notes.failed - 1, 0)
            needed, taut = pace.needed(m)
            if least > needed:
                pace.keep(m, least, taut)
            flight.advance(m, early, span, larger(least, needed), taut)
            # It tries again if the joints would not close, or if the step ended needing far more substeps.
            least = 2.0 * larger(least, needed) + 1.0 / m.dt
            if not m.notes.failed and not (m.notes.jolted and pace.needed(m)[0] > least):
                break
            if not least * m.dt < _MOST_SUBSTEPS:  # a jolt so hard is taken as it is
                if m.notes.failed:
                    return blame(m, tiles, m.notes.failed - 1, 0)
                break
        pace.fade(m)
        transfer.give_back(m, works, tiles)
        for k in range(m.size):
            hand_over(m.bodies[k], lanes[member(m, k)], engagements[member(m, k)])


@stage_with(faults=FAULTS, cost=30)
def correct(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    engagements: Group[Engagement],
    early: Group[Loads],
    late: Group[Loads],
    works: Works,
    span: float,
    trial: int,
) -> None:
    tiles = Tiles(lanes, ledgers, pivots, engagements)
    for index in range(works.plan.bounds[tile.group], works.plan.bounds[tile.group + 1]):
        m, changed = mechanism(works, index), False
        if engagements[member(m, 0)].touching:
            continue
        transfer.fetch(m, works, tiles, late)
        for k in range(m.size):
            body, engagement = m.bodies[k], engagements[member(m, k)]
            changed |= take_change(body, early[body.place])
            if trial:
                lanes[body.place].omega = body.omega = engagement.omega
                lanes[body.place].velocity = body.motion = engagement.velocity
        if not changed:
            continue
        kicks.begin(m, 0.5 * span, CHANGE)
        solver.settle(m)
        if m.notes.failed:
            return blame(m, tiles, m.notes.failed - 1, 0)
        if not trial:
            kicks.end(m, 0.5 * span, CHANGE)
            transfer.give_back(m, works, tiles)
        for k in range(m.size):
            body = m.bodies[k]
            lanes[body.place].omega = trial_omega(body) if trial else body.omega
            lanes[body.place].velocity = body.velocity
