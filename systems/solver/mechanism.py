"""What the steps of the joint solver work on, in one thread's own memory."""

from typing import NamedTuple

import numpy as np

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Linkage, Record, column
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import ActiveBody
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.elimination import BLOCKS, COUNT, LINKS, MEMBERS, SIZE, Plan

HISTORY = 12
"""The most steps that Broyden's method remembers."""


class Link(Linkage):
    """A joint has six rows: pushes along u, v and w at one point, then twists in the planes dual to them."""

    first: int
    second: int
    start: int  # the blocks below it in the matrix
    end: int
    u: Vector
    v: Vector
    w: Vector
    reach: Vector  # from each centre of mass to the point
    other_reach: Vector
    own_axis: Vector  # the frames' z, in each body
    other_axis: Vector
    impulse: np.ndarray = column(size=6)  # in the present kick
    bias: np.ndarray = column(size=6)  # what the rates must allow for, to close the joint at the end of the step
    step: np.ndarray = column(size=6)  # the errors of the rates, and then the impulses that mend them
    opening: float  # the size of the last opening kick's force

    # Along the travel. `drive` explains these.
    axis: int  # the row, or −1 if nothing acts along it
    mobility: float
    before: float
    mean: float
    now: float
    sprung: float
    pushed: float
    fixed: float
    viscous: float
    rub: float
    most: float
    target: float
    floor: float
    ceiling: float
    low: float
    high: float
    slack: float
    give: float
    braking: float


class Block(Record):
    """Six rows and columns of G M⁻¹ Gᵀ, and the same of its factor."""

    entries: np.ndarray = column(size=36)
    factor: np.ndarray = column(size=36)
    row: int
    # Of a diagonal block.
    scale: np.ndarray = column(size=6)  # its diagonal before the elimination; zero for a row that is not in use
    give: float


class Stamp(Record):
    """A body as it was when the matrix was factored."""

    rotor: Rotor
    position: Vector
    inverse_mass: float
    inverse23: Bivector
    inverse31: Bivector
    inverse12: Bivector


class Step(Record):
    impulse: np.ndarray = column(size=6)


class Notes(Record):
    factored: int  # one more than the mechanism whose factor this is
    drives: bool  # whether anything depends on a rate of travel
    jolted: bool  # whether any force has leapt
    failed: int  # one more than a link that could not be solved
    squares: np.ndarray = column(size=HISTORY)  # of the remembered steps


class Room(NamedTuple):
    bodies: Items[ActiveBody]
    stamps: Items[Stamp]
    links: Items[Link]
    blocks: Items[Block]
    steps: Items[Step]
    notes: Items[Notes]


class Mechanism(NamedTuple):
    number: int
    size: int  # of bodies
    joints: int
    plan: Plan
    bodies: Items[ActiveBody]
    stamps: Items[Stamp]
    links: Items[Link]
    blocks: Items[Block]
    steps: Items[Step]
    notes: Notes
    dt: float
    order: int


class Entry(Record):
    count: int  # in the first: how many there are
    number: int
    base: int  # where its bodies start among the island's


class Mechanisms(NamedTuple):
    """Those of an island that collisions have formed. Their room holds all of the world's, side by side."""

    entries: Items[Entry]
    plan: Plan
    room: Room
    dt: float


Joints = Mechanism | Mechanisms


@formula
def count_of(joints: Joints) -> int:
    return joints.entries[0].count if isinstance(joints, Mechanisms) else 1


@formula
def nth(joints: Joints, k: int) -> Mechanism:
    if isinstance(joints, Mechanism):
        return joints
    entry, room = joints.entries[k], joints.room
    size, count, members, links, blocks = (
        joints.plan.mechanisms[entry.number, c] for c in (SIZE, COUNT, MEMBERS, LINKS, BLOCKS)
    )
    own = (
        room.stamps.after(members),
        room.links.after(links),
        room.blocks.after(blocks),
        room.steps.after(HISTORY * links),
    )
    bodies = room.bodies.after(entry.base)
    return Mechanism(entry.number, size, count, joints.plan, bodies, *own, room.notes[entry.number], joints.dt, 2)
