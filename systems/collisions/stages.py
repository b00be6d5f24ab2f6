"""The stages of collisions. All but the first two work on the whole world as one group."""

from typing import Any

from polhode.engine import Bivector, Collider, Pivot
from polhode.engine.internal import Ledger
from polhode.systems.collision.support import Bench
from polhode.systems.collisions import broad, pairs, report, tick
from polhode.systems.collisions.broad import Sweep
from polhode.systems.collisions.crowd import Crowd
from polhode.systems.collisions.island import Room
from polhode.systems.collisions.transfer import Columns
from polhode.systems.compiler.marks import formula
from polhode.systems.contact import lone
from polhode.systems.contact.ground import Floor
from polhode.systems.contact.tick import is_solid
from polhode.systems.loads import held
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.stage import stage, stage_with
from polhode.systems.runtime.tile import Group, Items, Lane, Tile
from polhode.systems.solver.joint_transfer import Works
from polhode.systems.solver.mechanism import Entry, Mechanisms

JOBS = 16
_RETRIES = 8


@stage
def hold(
    tile: Tile, lanes: Group[Lane], colliders: Group[Collider], engagements: Group[Engagement], early: Group[Loads]
) -> None:
    """Take the loads from every body that can be pushed: which of them will be is not yet known."""
    for place in range(tile.size):
        body, engagement = lanes[place], engagements[place]
        engagement.engaged, engagement.touching, engagement.wheel_momentum = False, False, Bivector()
        if not body.tied and is_solid(body, colliders[place]) and held.note_loads(body, early[place]):
            engagement.engaged = True
            held.skip_kick(body)


@stage
@formula
def let_close(engagement: Engagement) -> None:
    """Once the joints have passed over the mechanisms that islands moved, they close the tick of all alike."""
    engagement.touching = False


@stage
def find(lanes: Group[Lane], colliders: Group[Collider], early: Group[Loads], crowd: Crowd, sweep: Sweep) -> None:
    broad.bound(crowd, lanes, colliders, early)
    crowd.census[0].pairs = count = broad.overlapping(crowd, sweep)
    if count <= crowd.room:
        pairs.recall(crowd, sweep, count)
        pairs.form_islands(crowd, count, sweep)


@stage_with(faults=tick.FAULTS, own_axes=True)
def roll(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    crowd: Crowd,
    room: Room,
    floor: Floor,
    ground_room: lone.Room,
) -> None:
    """One job's share of the lone bodies on the ground."""
    columns = Columns(lanes, ledgers, colliders, engagements, early, None)
    for k in range(tile.tick, crowd.census[0].islands, JOBS):
        isle = crowd.isles[crowd.roots[k]]
        isle.done = tick.roll(crowd, isle, columns, room, floor, ground_room)


@formula
def _mechanisms(works: Any, entries: Items[Entry], room: Room) -> Any:
    return works and Mechanisms(entries, works.plan, works.room._replace(bodies=room.members), works.dt)


@stage_with(faults=tick.FAULTS, own_axes=True)
def move(
    tile: Tile,
    lanes: Group[Lane],
    ledgers: Group[Ledger],
    colliders: Group[Collider],
    engagements: Group[Engagement],
    early: Group[Loads],
    pivots: Group[Pivot],
    crowd: Crowd,
    room: Room,
    works: Works,
    entries: Items[Entry],
) -> None:
    """One job's share of the islands."""
    columns, joints = Columns(lanes, ledgers, colliders, engagements, early, pivots), _mechanisms(works, entries, room)
    for k in range(tile.tick, crowd.census[0].islands, JOBS):
        if not crowd.isles[crowd.roots[k]].done:
            tick.advance(crowd, crowd.isles[crowd.roots[k]], columns, room, joints, works)


@stage
def review(lanes: Group[Lane], crowd: Crowd, sweep: Sweep, bench: Bench) -> None:
    """The tick is made again if a blow has sent a body among others that it was not paired with."""
    census = crowd.census[0]
    census.again = (
        census.retries < _RETRIES and broad.widen(crowd, lanes) and broad.overlapping(crowd, sweep) > census.pairs
    )
    if not census.again:
        report.report(crowd, lanes, bench)
