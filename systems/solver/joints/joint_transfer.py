"""Copies a mechanism from the tiles and the world's joints into a thread's own memory, and back."""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine import Bivector, Pivot, Rotor, Vector
from polhode.engine.internal import Diagonal, Ledger, Linkage, linkage, schema_of, summed, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.constraints import drive, joint_rows
from polhode.systems.constraints.body import SolverBody, enter, take_up
from polhode.systems.constraints.joint_rows import JointConstraint
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.arithmetic import either, larger
from polhode.systems.runtime.tile import Group, Lane
from polhode.systems.solver.island import stall
from polhode.systems.solver.joints import joint_kicks
from polhode.systems.solver.joints.elimination import (
    COPIES,
    COUNT,
    END,
    ENTITY,
    FIRST,
    FOLLOWS,
    HUB_ROW,
    JOINTS,
    MATE,
    MEMBERS,
    OTHER_COPIES,
    PIVOT_ROW,
    ROW,
    SECOND,
    SIZE,
    SPRING_ROWS,
    START,
    Plan,
)
from polhode.systems.solver.joints.mechanism import JointScratch, Mechanism

_WORDS, _JOINT_WORDS = schema_of(Linkage).rows, schema_of(JointConstraint).rows
_SCRATCH = schema_of(Linkage).rows_of("state", "ledger", "setting")  # where that starts
# The moment that an ideal rod has about its length while a joint can twist it, as a part of its others.
_THIN = 1e-7

UNSOLVED = "cannot be solved: no pose of the bodies closes all their joints"
FAULTS = [
    *(
        f"has a {kind}{' (entity {:.0f})' * (kind not in ('Pivot', 'Spring'))} that {UNSOLVED}"
        for kind in linkage.NAMES
    ),
    "has a joint (entity {:.0f}) with limits or friction. Above order 2, the systems of physics() must then stand "
    "together, and no rule may be the first to give it friction",
]
ROUGH = len(FAULTS)


class JointWorld(NamedTuple):
    """What every stage of the joints is given."""

    plan: Plan
    scratch: JointScratch
    numbers: Grid  # the world's joints
    springs: Grid  # and its stiff springs, of which only the scratch is kept
    dt: float
    order: int
    max_substeps: int


class Tiles(NamedTuple):
    lanes: Group[Lane]
    ledgers: Group[Ledger]
    pivots: Group[Pivot]
    engagements: Group[Engagement]


@formula
def mechanism(world: JointWorld, index: int) -> Mechanism:
    plan, scratch = world.plan, world.scratch
    size, count = plan.mechanisms[index, SIZE], plan.mechanisms[index, COUNT]
    return Mechanism(index, size, count, plan, *scratch[:-1], scratch.state[0], world.dt, world.order)


@formula
def place_of_body(m: Mechanism, k: int) -> int:
    """A body's place in its group."""
    return m.plan.members[m.plan.mechanisms[m.number, MEMBERS] + k]


@formula
def _listed(m: Mechanism, j: int, column: int) -> int:
    return m.plan.joints[m.plan.mechanisms[m.number, JOINTS] + j, column]


@formula
def _copy_in(m: Mechanism, j: int, numbers: Grid, row: int) -> None:
    m.joints.pointer.copy(j * _JOINT_WORDS, numbers.pointer, row * _WORDS, _WORDS)


@formula
def _copy_out(m: Mechanism, j: int, numbers: Grid, row: int, start: int) -> None:
    numbers.pointer.copy(row * _WORDS + start, m.joints.pointer, j * _JOINT_WORDS + start, _WORDS - start)


@formula
def _copy_scratch_out(m: Mechanism, j: int, numbers: Grid, row: int) -> None:
    _copy_out(m, j, numbers, row, _SCRATCH)


@formula
def _copy_all_out(m: Mechanism, j: int, numbers: Grid, row: int) -> None:
    _copy_out(m, j, numbers, row, 0)


@formula
def _make_up(m: Mechanism, j: int, pivot: Pivot, body: SolverBody, pinned: bool) -> None:
    """Within a mechanism, a pivot is a ball joint to the fixed world. Else this is a weld between two copies of a
    hub.
    """
    for word in range(_WORDS):
        m.joints.pointer.store(j * _JOINT_WORDS + word, 0.0, float)
    joint, moments = m.joints[j], body.moments
    joint.kind, joint.rigid = where(pinned, linkage.PIVOT, linkage.WELD), where(pinned, 0.0, 1.0)
    joint.arm, joint.anchor = either(pinned, pivot.point, Vector()), either(pinned, pivot.anchor, Vector())
    joint.frame = joint.other_frame = Rotor()
    joint.lower, joint.upper = -math.inf, math.inf
    size = larger(abs(joint.arm), np.sqrt((moments.e23 + moments.e31 + moments.e12) / body.mass))
    joint.size = where(size > 0.0, size, 1.0)


@formula
def make_fixed(world: SolverBody) -> None:
    world.rotor = world.next_rotor = Rotor()
    world.position = world.velocity = world.motion = Vector()
    world.omega = world.spin = world.inverse23 = world.inverse31 = world.inverse12 = Bivector()
    world.inverse_mass, world.inverse = 0.0, Diagonal(0.0, 0.0, 0.0)


@formula
def _thicken(body: SolverBody) -> None:
    moments, inverses = list(vars(body.moments).values()), list(vars(body.inverse).values())
    thin = _THIN * 0.5 * summed(moments)
    lacks = [(moment == 0.0) & (summed(inverses) > 0.0) for moment in moments]
    body.moments = Diagonal(*(where(lack, thin, moment) for lack, moment in zip(lacks, moments, strict=True)))
    body.inverse = Diagonal(*(where(lack, 1.0 / (thin + 1e-300), k) for lack, k in zip(lacks, inverses, strict=True)))


@routine
def fetch(m: Mechanism, world: JointWorld, tiles: Tiles, loads: Group[Loads]) -> None:
    for k in range(m.size):
        body, place = m.bodies[k], place_of_body(m, k)
        take_up(body, tiles.lanes[place], loads[place])
        body.place = place
    make_fixed(m.bodies[m.size])
    m.state.failed, m.state.drives, m.state.jolted, m.state.unsolved = 0, False, False, False
    m.state.geared = False
    for j in range(m.joint_count):
        joint, first = m.joints[j], m.bodies[_listed(m, j, FIRST)]
        row = _listed(m, j, ROW)
        if row >= 0:
            _copy_in(m, j, world.numbers, row)
        elif row <= SPRING_ROWS:
            _copy_in(m, j, world.springs, SPRING_ROWS - row)
        else:
            _make_up(m, j, tiles.pivots[first.place], first, row == PIVOT_ROW)
        joint.holds, joint.mate, joint.follows = (
            joint_rows.holds_of(joint),
            _listed(m, j, MATE),
            _listed(m, j, FOLLOWS) != 0,
        )
        joint.copies, joint.other_copies = 1.0 * _listed(m, j, COPIES), 1.0 * _listed(m, j, OTHER_COPIES)
        m.state.geared |= joint.follows
        joint.first, joint.second = _listed(m, j, FIRST), _listed(m, j, SECOND)
        joint.start, joint.end = _listed(m, j, START), _listed(m, j, END)
        joint.axis, joint.braking, joint.mean, joint.opening = drive.axis_of(joint), 0.0, 0.0, 0.0
        m.state.drives |= joint.axis >= 0
        for end in (first, m.bodies[joint.second]):
            if joint.rigid > 0.0 and row != HUB_ROW and end.moments.e23 * end.moments.e31 * end.moments.e12 == 0.0:
                _thicken(end)
    joint_kicks.place(m, 0)


@formula
def _begin_tick(joint: JointConstraint) -> None:
    for name in ("force", "torque", "effort"):
        last = getattr(joint, name)
        setattr(joint, f"frame_{name}", getattr(joint, f"frame_{name}") + last)
    joint.force, joint.torque, joint.effort = Vector(), Bivector(), 0.0
    joint.frame_ticks, joint.stopped = joint.frame_ticks + 1.0, 0.0


def start(m: Mechanism, tiles: Tiles, span: float, phase: float) -> None:
    """What a step needs besides `fetch`."""
    for k in range(m.size):
        body = m.bodies[k]
        body.wheels = tiles.engagements[body.place].wheel_momentum + 0.5 * span * body.wheel_torque
    for j in range(m.joint_count if phase == 0.0 else 0):
        _begin_tick(m.joints[j])
    if m.state.drives:
        stall.set_efforts(m, stall.heft_of(m.bodies, m.size))


@formula
def _anchor(pivot: Pivot) -> Vector:
    return pivot.anchor


@formula
def _acceleration(body: SolverBody, lane: Lane, size: float, span: float) -> float:
    return (abs(body.motion - lane.velocity) + size * abs(body.omega - lane.omega)) / abs(span)


def note_accelerations(m: Mechanism, tiles: Tiles, span: float) -> None:
    """Call it after a step, while the tiles still have the motion before it."""
    for j in range(m.joint_count):
        joint = m.joints[j]
        joint.acceleration = 0.0
        for k in (joint.first, joint.second if joint.second < m.size else joint.first):
            body = m.bodies[k]
            joint.acceleration = larger(
                joint.acceleration, _acceleration(body, tiles.lanes[body.place], joint.size, span)
            )


@routine
def give_back(m: Mechanism, world: JointWorld, tiles: Tiles) -> None:
    """All but the motion."""
    for j in range(m.joint_count):
        body, row = m.bodies[m.joints[j].first], _listed(m, j, ROW)
        if row >= 0:
            _copy_all_out(m, j, world.numbers, row)
        elif row <= SPRING_ROWS:
            _copy_scratch_out(m, j, world.springs, SPRING_ROWS - row)
        elif row == PIVOT_ROW:  # a pivoted body's ledger is about its pivot
            gained = body.mass * (body.motion - tiles.lanes[body.place].velocity)
            body.angular_impulse -= _anchor(tiles.pivots[body.place]) ^ gained
    for k in range(m.size):
        enter(m.bodies[k], tiles.ledgers[m.bodies[k].place])


def blame(m: Mechanism, tiles: Tiles, j: int, fault: int) -> None:
    """Stop the tick, for one joint. With a `fault` of zero, it could not be solved."""
    lane = tiles.lanes[m.bodies[m.joints[j].first].place]
    lane.fault, lane.witness = fault or int(m.joints[j].kind) + 1, 1.0 * _listed(m, j, ENTITY)
