"""The stages of contact for bodies that have no joint."""

from typing import NamedTuple

from polhode.engine import Bivector, Collider
from polhode.engine.internal import Ledger
from polhode.systems.constraints.body import ActiveBody, enter, hand_over, take_change, take_up
from polhode.systems.contact import tick
from polhode.systems.contact.ground import Candidate, Floor, Touch
from polhode.systems.contact.island import Island
from polhode.systems.loads import held
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.tile import Group, Items, Lane, Tile


class Room(NamedTuple):
    bodies: Items[ActiveBody]
    touches: Items[Touch]
    found: Items[Candidate]


@stage_with(cost=3, own_axes=True)
def engage(
    tile: Tile,
    lanes: Group[Lane],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    floor: Floor,
    dt: float,
) -> None:
    for place in range(tile.size):
        body, collider, engagement = lanes[place], colliders[place], engagements[place]
        engagement.engaged, engagement.wheel_momentum = False, Bivector()
        loaded = tick.is_solid(body, collider) and not body.tied and held.note_loads(body, early[place])
        if loaded and tick.may_touch(body, collider, early[place], floor, dt, 0.0):
            engagement.engaged = True
            held.skip_kick(body)


@stage_with(faults=tick.FAULTS, cost=150, own_axes=True)
def move(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    room: Room,
    floor: Floor,
    dt: float,
) -> None:
    island, body = Island(1, room.bodies, room.touches, room.found, colliders, floor, dt, None), room.bodies[0]
    for place in range(tile.size):
        lane, engagement = lanes[place], engagements[place]
        if lane.tied:
            continue
        if not engagement.engaged or not tick.is_solid(lane, colliders[place]):
            engagement.engaged = False
            tick.let_go(colliders[place])
            continue
        take_up(body, lane, early[place])
        body.place, body.wheels = place, engagement.wheel_momentum + 0.5 * dt * body.wheel_torque
        if not tick.advance(island, lanes, 0.0, 1):
            return
        hand_over(body, lane, engagement)
        enter(body, ledgers[place])


@stage_with(cost=1, own_axes=True)
def correct(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    late: Group[Loads],
    room: Room,
    floor: Floor,
    dt: float,
) -> None:
    island, body = Island(1, room.bodies, room.touches, room.found, colliders, floor, dt, None), room.bodies[0]
    for place in range(tile.size):
        lane = lanes[place]
        if engagements[place].engaged and not lane.tied:
            take_up(body, lane, late[place])
            if take_change(body, early[place]):
                body.place = place
                tick.correct(island)
                lane.omega, lane.velocity = body.omega, body.motion
                enter(body, ledgers[place])
