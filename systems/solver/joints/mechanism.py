"""What the steps of the joint solver work on, in one thread's own memory."""

from typing import NamedTuple

import numpy as np

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Record, column
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.joint_rows import JointConstraint
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.joints.elimination import BLOCKS, COUNT, JOINTS, LOOPS, MEMBERS, REDUNDANT, SIZE, Plan

HISTORY = 12
"""The most steps that Broyden's method remembers."""


class Block(Record, aligned=True):
    """Six rows and columns of G M⁻¹ Gᵀ, and the same of its factor. They are kept by columns, each in eight words."""

    entries: np.ndarray = column(size=48)
    factor: np.ndarray = column(size=48)
    factor_rows: np.ndarray = column(size=48)  # its transpose
    # Of a diagonal block, whose `factor` is L⁻¹.
    inverse: np.ndarray = column(size=8)  # D⁻¹; zero for a row that is left out
    scale: np.ndarray = column(size=8)  # its diagonal before the elimination; zero for a row that is not in use
    compliance: float
    row: int


class Stamp(Record):
    """A body as it was when the matrix was factored."""

    rotor: Rotor
    position: Vector
    inverse_mass: float
    inverse23: Bivector
    inverse31: Bivector
    inverse12: Bivector


class BroydenStep(Record):
    impulse: np.ndarray = column(size=6)


class MechanismState(Record):
    factored: int  # one more than the mechanism whose factor this is
    drives: bool  # whether anything depends on a rate of travel
    geared: bool
    jolted: bool  # whether any force has leapt
    failed: int  # one more than a joint that cannot be assembled
    unsolved: bool  # whether a solve has run out of rounds
    opening_work: float  # of the joints of a loop, in the first half kick
    squares: np.ndarray = column(size=HISTORY)  # of the remembered steps


class JointScratch(NamedTuple):
    bodies: Items[SolverBody]
    stamps: Items[Stamp]
    joints: Items[JointConstraint]
    blocks: Items[Block]
    steps: Items[BroydenStep]
    state: Items[MechanismState]


class Mechanism(NamedTuple):
    number: int
    size: int  # of bodies
    joint_count: int
    plan: Plan
    bodies: Items[SolverBody]
    stamps: Items[Stamp]
    joints: Items[JointConstraint]
    blocks: Items[Block]
    steps: Items[BroydenStep]
    state: MechanismState
    dt: float
    order: int


class MechanismEntry(Record):
    count: int  # in the first: how many there are
    number: int
    base: int  # where its bodies start among the island's


class Mechanisms(NamedTuple):
    """Those of an island, or of an impact. Their scratch holds all of the world's, side by side."""

    entries: Items[MechanismEntry]
    plan: Plan
    scratch: JointScratch
    dt: float


@formula
def has_loops(m: Mechanism) -> bool:
    return m.plan.mechanisms[m.number, LOOPS] != 0


@formula
def is_redundant(m: Mechanism) -> bool:
    """Whether any of its rows may depend on others."""
    return m.plan.mechanisms[m.number, REDUNDANT] != 0


@formula
def count_of(joints: Mechanisms) -> int:
    return joints.entries[0].count


@formula
def nth(joints: Mechanisms, k: int) -> Mechanism:
    entry, scratch = joints.entries[k], joints.scratch
    size, count, members, first, blocks = (
        joints.plan.mechanisms[entry.number, c] for c in (SIZE, COUNT, MEMBERS, JOINTS, BLOCKS)
    )
    own = (
        scratch.stamps.after(members),
        scratch.joints.after(first),
        scratch.blocks.after(blocks),
        scratch.steps.after(HISTORY * first),
    )
    bodies = scratch.bodies.after(entry.base)
    return Mechanism(entry.number, size, count, joints.plan, bodies, *own, scratch.state[entry.number], joints.dt, 2)
