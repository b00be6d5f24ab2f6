"""Copies a mechanism from the tiles and the world's joints into a thread's own memory, and back."""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine import Bivector, Pivot, Rotor, Vector
from polhode.engine.internal import Diagonal, Ledger, Linkage, linkage, schema_of, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import ActiveBody, enter, take_up
from polhode.systems.constraints.response import larger
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.tile import Group, Lane
from polhode.systems.solver import joint_kicks as kicks
from polhode.systems.solver.elimination import COUNT, END, ENTITY, FIRST, LINKS, MEMBERS, ROW, SECOND, SIZE, START, Plan
from polhode.systems.solver.mechanism import Link, Mechanism, Room

_WORDS, _LINK_WORDS = schema_of(Linkage).rows, schema_of(Link).rows
# The moment that an ideal rod has about its length while a joint can twist it, as a part of its others.
_THIN = 1e-7

UNSOLVED = "cannot be solved: the joints conflict, are pulled dead straight, or are driven past their reach"
FAULTS = [
    *(f"has a {kind} (entity {{:.0f}}) that {UNSOLVED}" for kind in ("Hinge", "Slider", "BallJoint", "Weld", "Strut")),
    f"has a Pivot that {UNSOLVED}",
    "has a joint (entity {:.0f}) with limits or friction, and those need physics(order=2)",
]
ROUGH = len(FAULTS)


class Works(NamedTuple):
    """What every stage of the joints is given."""

    plan: Plan
    room: Room
    numbers: Grid  # the world's joints
    dt: float
    order: int


class Tiles(NamedTuple):
    lanes: Group[Lane]
    ledgers: Group[Ledger]
    pivots: Group[Pivot]
    engagements: Group[Engagement]


@formula
def mechanism(works: Works, index: int) -> Mechanism:
    plan, room = works.plan, works.room
    size, count = plan.mechanisms[index, SIZE], plan.mechanisms[index, COUNT]
    return Mechanism(index, size, count, plan, *room[:-1], room.notes[0], works.dt, works.order)


@formula
def member(m: Mechanism, k: int) -> int:
    """A body's place in its group."""
    return m.plan.members[m.plan.mechanisms[m.number, MEMBERS] + k]


@formula
def _listed(m: Mechanism, j: int, column: int) -> int:
    return m.plan.links[m.plan.mechanisms[m.number, LINKS] + j, column]


@formula
def _copy_in(m: Mechanism, j: int, numbers: Grid, row: int) -> None:
    m.links.pointer.copy(j * _LINK_WORDS, numbers.pointer, row * _WORDS, _WORDS)


@formula
def _copy_out(m: Mechanism, j: int, numbers: Grid, row: int) -> None:
    numbers.pointer.copy(row * _WORDS, m.links.pointer, j * _LINK_WORDS, _WORDS)


@formula
def _pin(m: Mechanism, j: int, pivot: Pivot, body: ActiveBody) -> None:
    """Within a mechanism, a pivot is a ball joint to the fixed world."""
    for word in range(_WORDS):
        m.links.pointer.store(j * _LINK_WORDS + word, 0.0, float)
    link, moments = m.links[j], body.moments
    link.kind, link.arm, link.anchor = linkage.PIVOT, pivot.point, pivot.anchor
    link.frame = link.other_frame = Rotor()
    link.lower, link.upper = -math.inf, math.inf
    link.size = larger(abs(pivot.point), np.sqrt((moments.e23 + moments.e31 + moments.e12) / body.mass))


@formula
def make_fixed(world: ActiveBody) -> None:
    world.rotor = world.next_rotor = Rotor()
    world.position = world.velocity = world.motion = Vector()
    world.omega = world.spin = world.inverse23 = world.inverse31 = world.inverse12 = Bivector()
    world.inverse_mass, world.inverse = 0.0, Diagonal(0.0, 0.0, 0.0)


@formula
def _thicken(body: ActiveBody) -> None:
    moments, inverses = list(vars(body.moments).values()), list(vars(body.inverse).values())
    thin = _THIN * 0.5 * sum(moments)
    lacks = [(moment == 0.0) & (sum(inverses) > 0.0) for moment in moments]
    body.moments = Diagonal(*(where(lack, thin, moment) for lack, moment in zip(lacks, moments, strict=True)))
    body.inverse = Diagonal(*(where(lack, 1.0 / (thin + 1e-300), k) for lack, k in zip(lacks, inverses, strict=True)))


@routine
def fetch(m: Mechanism, works: Works, tiles: Tiles, loads: Group[Loads]) -> None:
    for k in range(m.size):
        body, place = m.bodies[k], member(m, k)
        take_up(body, tiles.lanes[place], loads[place])
        body.place = place
    make_fixed(m.bodies[m.size])
    m.notes.failed, m.notes.drives, m.notes.jolted = 0, False, False
    for j in range(m.joints):
        link, first = m.links[j], m.bodies[_listed(m, j, FIRST)]
        if _listed(m, j, ROW) >= 0:
            _copy_in(m, j, works.numbers, _listed(m, j, ROW))
        else:
            _pin(m, j, tiles.pivots[first.place], first)
        link.first, link.second = _listed(m, j, FIRST), _listed(m, j, SECOND)
        link.start, link.end = _listed(m, j, START), _listed(m, j, END)
        link.axis, link.braking, link.mean, link.opening = drive.axis_of(link), 0.0, 0.0, 0.0
        m.notes.drives |= link.axis >= 0
        for end in (first, m.bodies[link.second]):
            if link.rigid > 0.0 and end.moments.e23 * end.moments.e31 * end.moments.e12 == 0.0:
                _thicken(end)
    kicks.place(m, 0)


def start(m: Mechanism, tiles: Tiles, span: float, phase: float) -> None:
    """What a step needs besides `fetch`."""
    for k in range(m.size):
        body = m.bodies[k]
        body.wheels = tiles.engagements[body.place].wheel_momentum + 0.5 * span * body.wheel_torque
    for j in range(m.joints if phase == 0.0 else 0):
        m.links[j].force, m.links[j].torque, m.links[j].effort = Vector(), Bivector(), 0.0


@formula
def _anchor(pivot: Pivot) -> Vector:
    return pivot.anchor


@routine
def give_back(m: Mechanism, works: Works, tiles: Tiles) -> None:
    """All but the motion."""
    for j in range(m.joints):
        body = m.bodies[m.links[j].first]
        if _listed(m, j, ROW) >= 0:
            _copy_out(m, j, works.numbers, _listed(m, j, ROW))
        else:  # a pivoted body's ledger is about its pivot
            gained = body.mass * (body.motion - tiles.lanes[body.place].velocity)
            body.angular_impulse -= _anchor(tiles.pivots[body.place]) ^ gained
    for k in range(m.size):
        enter(m.bodies[k], tiles.ledgers[m.bodies[k].place])


def blame(m: Mechanism, tiles: Tiles, j: int, fault: int) -> None:
    """Stop the tick, for one link. With a `fault` of zero, it could not be solved."""
    lane = tiles.lanes[m.bodies[m.links[j].first].place]
    lane.fault, lane.witness = fault or int(m.links[j].kind) + 1, 1.0 * _listed(m, j, ENTITY)
