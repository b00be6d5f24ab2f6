"""The stages of contact for mechanisms."""

from polhode.engine import Collider, Pivot
from polhode.engine.internal import Ledger
from polhode.systems.constraints import drive
from polhode.systems.constraints import joint as rows
from polhode.systems.constraints.body import hand_over, take_change
from polhode.systems.constraints.response import larger
from polhode.systems.contact import tick
from polhode.systems.contact.ground import Floor
from polhode.systems.contact.island import Island
from polhode.systems.contact.lone import Room
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.tile import Group, Lane, Tile
from polhode.systems.solver import joint_rate as pace
from polhode.systems.solver import joint_transfer as transfer
from polhode.systems.solver import projection as mending
from polhode.systems.solver.joint_transfer import FAULTS, Tiles, Works, blame, mechanism, member
from polhode.systems.solver.mechanism import Mechanism


def _margin(m: Mechanism) -> float:
    """How much farther the joints might bring a body in this tick than its own motion would."""
    extent = speed = rate = 0.0
    for k in range(m.size):
        body = m.bodies[k]
        extent = larger(extent, 2.0 * abs(body.position - m.bodies[0].position))
        speed = larger(speed, abs(body.motion - m.bodies[0].motion) + m.dt * body.inverse_mass * abs(body.force))
    for j in range(m.joints):
        link = m.links[j]
        extent += link.size
        if drive.holds_rate(link):
            now = rows.rates_before(link, m.bodies[link.first], m.bodies[link.second])[link.axis]
            rate += abs(drive.motor_rate(link, m.dt, 0.0) - now)
    return 0.02 * extent + m.dt * (4.0 * speed + rate * (1.0 + extent))


@stage_with(cost=10, own_axes=True)
def approach(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    works: Works,
    floor: Floor,
) -> None:
    """Mark the mechanisms that may touch in this tick."""
    for index in range(works.plan.bounds[tile.group], works.plan.bounds[tile.group + 1]):
        m, touching = mechanism(works, index), False
        transfer.fetch(m, works, Tiles(lanes, ledgers, pivots, engagements), early)
        margin = _margin(m)
        for k in range(m.size):
            place = member(m, k)
            if tick.is_solid(lanes[place], colliders[place]):
                touching |= tick.may_touch(lanes[place], colliders[place], early[place], floor, m.dt, margin)
        for k in range(m.size):
            engagements[member(m, k)].touching = touching
            if not touching:
                tick.let_go(colliders[member(m, k)])


@stage_with(faults=[*FAULTS, *tick.FAULTS], cost=500, own_axes=True)
def move(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    works: Works,
    room: Room,
    floor: Floor,
) -> None:
    tiles = Tiles(lanes, ledgers, pivots, engagements)
    for index in range(works.plan.bounds[tile.group], works.plan.bounds[tile.group + 1]):
        m = mechanism(works, index)
        if not engagements[member(m, 0)].touching:
            continue
        transfer.fetch(m, works, tiles, early)
        transfer.start(m, tiles, m.dt, 0.0)
        mending.mend(m)
        island = Island(m.size, m.bodies, room.touches, room.found, colliders, floor, m.dt, m)
        if not m.notes.failed and not tick.advance(island, lanes, pace.needed(m)[0], transfer.ROUGH + 1):
            return
        if m.notes.failed:
            return blame(m, tiles, m.notes.failed - 1, 0)
        pace.fade(m)
        transfer.give_back(m, works, tiles)
        for k in range(m.size):
            hand_over(m.bodies[k], lanes[member(m, k)], engagements[member(m, k)])


@stage_with(faults=FAULTS, cost=50, own_axes=True)
def correct(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    pivots: Group[Pivot],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    late: Group[Loads],
    works: Works,
    room: Room,
    floor: Floor,
) -> None:
    tiles = Tiles(lanes, ledgers, pivots, engagements)
    for index in range(works.plan.bounds[tile.group], works.plan.bounds[tile.group + 1]):
        m, changed = mechanism(works, index), False
        if not engagements[member(m, 0)].touching:
            continue
        transfer.fetch(m, works, tiles, late)
        for k in range(m.size):
            changed |= take_change(m.bodies[k], early[member(m, k)])
        if changed:
            tick.correct(Island(m.size, m.bodies, room.touches, room.found, colliders, floor, m.dt, m))
            if m.notes.failed:
                return blame(m, tiles, m.notes.failed - 1, 0)
            transfer.give_back(m, works, tiles)
            for k in range(m.size):
                lanes[member(m, k)].omega, lanes[member(m, k)].velocity = m.bodies[k].omega, m.bodies[k].motion
