"""Copies an island from the tiles into a thread's own memory, and back."""

import math
from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import Ledger
from polhode.systems.collisions import ahead
from polhode.systems.collisions.crowd import Couple, Crowd, Entrant, Isle
from polhode.systems.collisions.island import ANCHOR, FREE, JOINTED, SCENERY, Island, Member, Room
from polhode.systems.collisions.substep import PRECISE
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import enter, hand_over, take_up
from polhode.systems.constraints.response import larger
from polhode.systems.contact import tick
from polhode.systems.contact.ground import PATCH_TO_RADIUS
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.tile import Group, Lane
from polhode.systems.solver import joint_rate as pace
from polhode.systems.solver import joint_transfer as transfer
from polhode.systems.solver.joint_transfer import Tiles
from polhode.systems.solver.mechanism import Mechanisms, nth


class Columns(NamedTuple):
    lanes: Group[Lane]
    ledgers: Group[Ledger]
    colliders: Group[Collider]
    engagements: Group[Engagement]
    early: Group[Loads]
    pivots: Any  # None in a world with no joints


@formula
def tiles_of(columns: Columns) -> Tiles:
    return Tiles(columns.lanes, columns.ledgers, columns.pivots, columns.engagements)


@formula
def _seat(body: Member, entrant: Entrant, number: int, role: int) -> None:
    body.role, body.entrant, body.place, body.size, body.swing = role, number, entrant.slot, entrant.size, entrant.swing
    body.velocity = body.first_velocity = body.motion
    body.lost = 0.0
    body.spin = body.swirl = body.first_spin = body.rotor.rotate(body.omega)
    body.sweep = abs(body.omega) * entrant.swing
    body.still = (role == SCENERY) & (abs(body.motion) + abs(body.omega) == 0.0)


@routine
def _fetch_body(island: Island, crowd: Crowd, columns: Columns, room: Room, k: int, role: int) -> None:
    entrant, body = crowd.entrants[k], island.members[island.tally.size]
    if entrant.slot < 0:
        island.members.clear(island.tally.size)
        transfer.make_fixed(body)
        body.position = entrant.position
    else:
        take_up(body, columns.lanes[entrant.slot], columns.early[entrant.slot])
        body.wheels = columns.engagements[entrant.slot].wheel_momentum + 0.5 * island.dt * body.wheel_torque
    if role == SCENERY:
        body.inverse23 = body.inverse31 = body.inverse12 = body.wheels = Bivector()
        body.mass = math.inf
    _seat(body, entrant, k, role)
    room.seats[k].member = island.tally.size = island.tally.size + 1


def _fetch_jointed(
    island: Island, joints: Mechanisms | None, works: Any, crowd: Crowd, columns: Columns, room: Room, isle: Isle
) -> None:
    if joints is not None:
        tally = island.tally
        for at in range(isle.first_member, isle.first_member + isle.size):
            k = crowd.members[at]
            number = crowd.entrants[k].mechanism
            if number >= 0 and not room.seats[k].member:
                joints.entries[tally.mechanisms].number, joints.entries[tally.mechanisms].base = number, tally.size
                joints.entries[0].count = tally.mechanisms = tally.mechanisms + 1
                m = nth(joints, tally.mechanisms - 1)
                island.members.clear(tally.size + m.size)
                transfer.fetch(m, works, tiles_of(columns), columns.early)
                transfer.start(m, tiles_of(columns), m.dt, 0.0)
                for each in range(m.size):
                    body, other = island.members[tally.size + each], crowd.entrant_of[transfer.member(m, each)]
                    _seat(body, crowd.entrants[other], other, JOINTED)
                    room.seats[other].member = tally.size + each + 1
                    tally.anchored |= body.inverse_mass == 0.0
                for j in range(m.joints):
                    tally.anchored |= m.links[j].second == m.size
                island.members[tally.size + m.size].role = ANCHOR
                tally.size += m.size + 1


@formula
def _combine(couple: Couple, a: Collider, b: Collider) -> None:
    couple.friction, couple.restitution = np.sqrt(a.friction * b.friction), larger(a.restitution, b.restitution)
    couple.patch = PATCH_TO_RADIUS * larger(a.patch_radius, b.patch_radius)
    couple.rolling = larger(a.rolling_resistance, b.rolling_resistance)


def _meet(island: Island, colliders: Group[Collider], couple: Couple) -> None:
    """The ground has no material of its own. An ideal rod can take no impulse off its axis, and no twist. Between two,
    only the normal passes through both axes, so they have no friction.
    """
    a, b = island.members[couple.first], island.members[couple.second]
    _combine(couple, colliders[a.place], colliders[b.place if b.place >= 0 else a.place])
    couple.share = 0.0 if couple.rod or b.inverse_mass == 0.0 else 1.0 if couple.other_rod else 0.5
    if couple.rod or couple.other_rod:
        couple.patch = couple.rolling = 0.0
    couple.rods = couple.rod and couple.other_rod and b.inverse_mass > 0.0
    couple.friction = 0.0 if couple.rods else couple.friction
    couple.near, couple.slow = tick.margins(couple.restitution, island.tally.pull, couple.size, island.dt)
    couple.least_load = min(a.mass, b.mass) * (0.01 * island.tally.pull + 1e-7 * couple.size / (island.dt * island.dt))
    if not island.tally.precise:  # what the few sweeps leave must not bounce
        couple.slow = larger(couple.slow, 3.0 * island.tally.pull * island.dt)


@routine
def fetch(
    island: Island, joints: Mechanisms | None, works: Any, crowd: Crowd, columns: Columns, room: Room, isle: Isle
) -> None:
    tally = island.tally
    tally.size, tally.mechanisms, tally.spots, tally.anchored, tally.pull = 0, 0, 0, False, 0.0
    tally.precise = isle.size + isle.links <= PRECISE
    _fetch_jointed(island, joints, works, crowd, columns, room, isle)
    tally.supported = tally.anchored
    for at in range(isle.first_member, isle.first_member + isle.size):
        if not room.seats[crowd.members[at]].member:
            _fetch_body(island, crowd, columns, room, crowd.members[at], FREE)
    for link in range(len(island.links)):
        couple = island.couples[island.links[link]]
        if not room.seats[couple.other_body].member:
            _fetch_body(island, crowd, columns, room, couple.other_body, SCENERY)
            tally.supported = True
        couple.first, couple.second = room.seats[couple.body].member - 1, room.seats[couple.other_body].member - 1
    falling = Vector() if tally.supported else island.members[0].inverse_mass * island.members[0].force
    for k in range(tally.size):
        body = island.members[k]
        if body.role != ANCHOR:
            room.seats[body.entrant].member = 0
        if body.inverse_mass > 0.0:
            tally.pull = larger(tally.pull, abs(body.inverse_mass * body.force - falling))


def wake(island: Island, colliders: Group[Collider]) -> None:
    tally = island.tally
    tally.bouncy, tally.least_size = False, math.inf
    for link in range(len(island.links)):
        ahead.link(island, link)
        pair, couple = island.pairs[island.links[link]], island.couples[island.links[link]]
        pair.pressed, pair.impulse, pair.point, pair.facing = 0.0, Vector(), Vector(), Vector()
        _meet(island, colliders, couple)
        tally.bouncy, tally.least_size = tally.bouncy or couple.restitution > 0.0, min(tally.least_size, couple.size)


def note_touching(island: Island, colliders: Group[Collider]) -> None:
    """A touch begins with a push, and lasts until there is a gap. Each collider learns what the ground gave it."""
    for s in range(island.tally.spots):
        spot = island.spots[s]
        pair = island.pairs[spot.pair]
        if pair.touching and pair.pressed <= 0.0 and spot.gap <= 1e-3 * island.couples[spot.pair].size:
            pair.pressed, pair.facing = 1e-100, 1e-100 * spot.normal
            pair.point = 1e-100 * (island.members[spot.first].position + spot.first_arm)
    for link in range(len(island.links)):
        ahead.link(island, link)
        pair, couple = island.pairs[island.links[link]], island.couples[island.links[link]]
        pair.touching, body = pair.pressed > 0.0, island.members[couple.first]
        if pair.touching and island.members[couple.second].place < 0:
            body.push, body.pressed = body.push + pair.impulse, body.pressed + pair.pressed
            body.pressed_at += pair.point - pair.pressed * body.position
    lost = 0.0
    for k in range(island.tally.size):
        island.members[k].dissipated += island.members[k].lost
        lost += island.members[k].dissipated if island.members[k].role <= JOINTED else 0.0
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role <= JOINTED:
            tick.let_go(colliders[body.place])
            tick.sum_up(body, colliders[body.place], lost, island.dt)


def give_back(island: Island, joints: Mechanisms | None, works: Any, crowd: Crowd, columns: Columns) -> None:
    if joints is not None:
        for k in range(island.tally.mechanisms):
            pace.fade(nth(joints, k))
            transfer.give_back(nth(joints, k), works, tiles_of(columns))
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role <= JOINTED:
            hand_over(body, columns.lanes[body.place], columns.engagements[body.place])
            columns.engagements[body.place].touching = True
            crowd.entrants[body.entrant].leeway = 0.0 if island.tally.precise else 0.25
        if body.role == FREE:
            enter(body, columns.ledgers[body.place])
