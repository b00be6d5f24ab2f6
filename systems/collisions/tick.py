"""One island's tick. It may sleep, or be a lone body on the ground, or take the substeps of many."""

from polhode.engine import Bivector, Vector
from polhode.systems.collisions import sleep, substep, transfer
from polhode.systems.collisions.crowd import Crowd, Isle, pairs_of, points_of
from polhode.systems.collisions.island import JOINTED, Island, Room
from polhode.systems.collisions.transfer import Columns
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import turn_rate
from polhode.systems.constraints.response import larger
from polhode.systems.contact import ground, lone, tick
from polhode.systems.contact.ground import Floor
from polhode.systems.contact.island import Island as GroundIsland
from polhode.systems.euler import MAX_ANGLE
from polhode.systems.solver import joint_rate as pace
from polhode.systems.solver import projection as mending
from polhode.systems.solver.joint_transfer import FAULTS as JOINT_FAULTS
from polhode.systems.solver.joint_transfer import ROUGH, Works, blame
from polhode.systems.solver.mechanism import Mechanisms, nth

FAULTS = [*JOINT_FAULTS, *tick.FAULTS]


@formula
def _island(crowd: Crowd, room: Room, isle: Isle) -> Island:
    own = room.members, room.spots, room.touches, room.rows, room.twists, room.old, room.tally[0], room.bench
    shared = crowd.pieces, crowd.couples, pairs_of(crowd), points_of(crowd), crowd.overlaps
    return Island(*own, *shared, crowd.links.run(isle.first_link, isle.links), 2 * crowd.room, crowd.dt)


def _sleeps(island: Island, joints: Mechanisms | None, crowd: Crowd, columns: Columns) -> bool:
    if not sleep.is_asleep(island, joints, crowd, columns.colliders):
        transfer.wake(island, columns.colliders)
        return False
    for k in range(island.tally.size):
        if island.members[k].role <= JOINTED:
            engagement = columns.engagements[island.members[k].place]
            engagement.touching, engagement.omega, engagement.velocity = True, Bivector(), Vector()
    return True


@routine
def roll(crowd: Crowd, isle: Isle, columns: Columns, room: Room, floor: Floor, ground_room: lone.Room) -> bool:
    """Take one body that is near nothing but the ground, just as in a world with no collisions. Returns False for
    any other island, and for a body that has sunk.
    """
    island, body = _island(crowd, room, isle), room.members[0]
    if isle.size > 1 or isle.links == 0 or crowd.entrants[crowd.members[isle.first_member]].mechanism >= 0:
        return False
    if crowd.entrants[island.couples[island.links[0]].other_body].slot >= 0:  # the ground's pairs come last
        return False
    transfer.fetch(island, None, None, crowd, columns, room, isle)
    if _sleeps(island, None, crowd, columns):
        return True
    own, shape = ground.own_rotor(body, body.rotor), tick.shape_of(columns.colliders[body.place])
    if ground.clearance(floor, shape, own, body.center, body.position) < -1e-4 * body.size:
        return False
    alone = GroundIsland(
        1, island.members, ground_room.touches, ground_room.found, columns.colliders, floor, island.dt, None
    )
    if tick.advance(alone, columns.lanes, 0.0, ROUGH + 1):
        for link in range(len(island.links)):
            pair = island.pairs[island.links[link]]
            pair.known, pair.count, pair.gap, pair.touching = False, 0, 0.0, False
        pair = island.pairs[island.links[0]]
        pair.touching, pair.pressed, pair.impulse = body.pressed > 0.0, body.pressed, body.push
        pair.point, pair.facing = body.pressed * body.position + body.pressed_at, body.pressed * floor.normal
        sleep.note_rest(island, None, crowd, columns.colliders)
        transfer.give_back(island, None, None, crowd, columns)
    return True


def _joints_pace(island: Island, joints: Mechanisms | None) -> float:
    most = 0.0
    if joints is not None:
        for k in range(island.tally.mechanisms):
            m = nth(joints, k)
            mending.mend(m)
            most = most if m.notes.failed else larger(most, pace.needed(m)[0])
            for each in range(m.size):
                body = island.members[joints.entries[k].base + each]
                body.swirl = body.rotor.rotate(body.omega)
            m.bodies[m.size].velocity, m.bodies[m.size].spin = Vector(), Bivector()
    return most


def _joints_hold(island: Island, joints: Mechanisms | None, columns: Columns) -> bool:
    if joints is not None:
        for k in range(island.tally.mechanisms):
            if nth(joints, k).notes.failed:
                blame(nth(joints, k), transfer.tiles_of(columns), nth(joints, k).notes.failed - 1, 0)
                return False
    return True


def _collide(island: Island, joints: Mechanisms | None, columns: Columns) -> bool:
    for k in range(island.tally.size):
        body = island.members[k]
        if body.place >= 0 and not turn_rate(body, body.omega) * island.dt <= MAX_ANGLE:
            lane = columns.lanes[body.place]
            lane.fault, lane.witness = ROUGH + 2, turn_rate(body, body.omega) * island.dt
            return False
    if not substep.advance(island, joints, _joints_pace(island, joints)) or not _joints_hold(island, joints, columns):
        return False
    transfer.note_touching(island, columns.colliders)
    return True


def _forget_joints(joints: Mechanisms | None) -> None:
    if joints is not None:
        joints.entries[0].count = 0


@routine
def advance(
    crowd: Crowd, isle: Isle, columns: Columns, room: Room, joints: Mechanisms | None, works: Works | None
) -> None:
    """A mechanism that is near nothing is left to the joints. If the island fails, a body has the fault."""
    colliders, island = columns.colliders, _island(crowd, room, isle)
    if isle.links == 0 and crowd.entrants[crowd.members[isle.first_member]].mechanism >= 0:
        for at in range(isle.first_member, isle.first_member + isle.size):
            collider = colliders[crowd.entrants[crowd.members[at]].slot]
            collider.rest, collider.seal, collider.island_seal = 0.0, 0, 0
            tick.let_go(collider)
        return
    _forget_joints(joints)
    transfer.fetch(island, joints, works, crowd, columns, room, isle)
    if not _sleeps(island, joints, crowd, columns) and _collide(island, joints, columns):
        sleep.note_rest(island, joints, crowd, colliders)
        transfer.give_back(island, joints, works, crowd, columns)
