"""What all the threads of a tick share: the bodies that may collide, their pieces, and the pairs of those."""

from typing import NamedTuple

from polhode.engine import Rotor, Vector
from polhode.engine.internal import Pair, PairPoint, Record, Report
from polhode.systems.collision.convex_parts import Piece
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.tile import Items

KINEMATIC_KEY, GROUND_KEY = 1 << 40, 2 << 40
"""Added to an entity's id, these give the order of the entrants. So a pair's first body is one that can be pushed."""


class Entrant(Record):
    """A body with a collider or a joint, or the ground."""

    key: int
    slot: int  # −1 for the ground
    mechanism: int  # or −1
    first_piece: int
    last_piece: int
    size: float  # the radius of a ball round its centre of mass that holds it
    swing: float  # the same for its cores, since turning moves no skin

    # As this tick found it.
    position: Vector
    rotor: Rotor
    travel: Vector
    layer: int
    mask: int
    sensor: bool

    root: int  # of its island
    slack: float  # how much its bounds have had to grow
    leeway: float  # how far out of them it may end, as a part of a piece's reach; negative if it has not been moved


class BodyPiece(Piece):
    """Placed in the body frame."""

    body: int
    far: float  # the most that it reaches from the centre of mass
    low: Vector  # the box that it sweeps
    high: Vector
    radius: float  # and the ball, round the middle of that


class Couple(Record):
    """What a `Pair` is of, and how its two surfaces meet, in this tick."""

    piece: int
    other_piece: int
    body: int
    other_body: int
    first: int  # the same bodies, within their island
    second: int
    size: float  # of the smaller piece
    far: float  # as in each piece
    other_far: float
    rod: bool  # whether each is an ideal rod
    other_rod: bool
    rods: bool  # whether both are, and both can be pushed
    senses: bool  # whether either is a sensor
    share: float  # how far across the gap, from the first, an impulse acts
    friction: float
    restitution: float
    patch: float
    rolling: float
    near: float  # as for the ground
    slow: float
    least_load: float  # above which a point bears a weight. Balls that merely hang side by side do not.
    loaded: bool  # whether any of its points does


class Isle(Record):
    """An island is known by its first body, and has runs in the crowd's `members` and `links`."""

    first_member: int
    size: int
    first_link: int
    links: int
    done: bool


class Census(Record):
    pairs: int  # that were found, which may be more than there is room for
    now: int  # where this tick's start among the pairs, and the last tick's
    before: int
    remembered: int
    islands: int
    spare_work: int  # outside the largest island
    retries: int
    again: bool
    reports: int


class Overlap(Record):
    """Why an island could not start."""

    other: int  # one more than the entrant that this one is deep in
    depth: float


class Crowd(NamedTuple):
    entrants: Items[Entrant]
    pieces: Items[BodyPiece]
    couples: Items[Couple]
    all_pairs: Items[Pair]
    all_points: Items[PairPoint]
    isles: Items[Isle]
    overlaps: Items[Overlap]
    reports: Items[Report]
    census: Items[Census]
    roots: Grid  # of the islands
    members: Grid
    links: Grid
    neighbours: Grid  # first · 2³² + second, rising, for the entrants that a joint keeps from colliding
    entrant_of: Grid  # each slot
    size: int
    piece_count: int
    room: int  # for pairs
    single: int  # 1 if no body has more than one piece
    may_sleep: int
    dt: float


@formula
def pairs_of(crowd: Crowd) -> Items[Pair]:
    return crowd.all_pairs.after(crowd.census[0].now)


@formula
def points_of(crowd: Crowd) -> Items[PairPoint]:
    """Most pairs have one point at most. So all the first points stand together, then all the second, and so on."""
    return crowd.all_points.after(crowd.census[0].now)


@formula
def is_scenery(entrant: Entrant) -> bool:
    """Nothing that happens in an island can change it, so it joins none to another."""
    return (entrant.key >= KINEMATIC_KEY) & (entrant.mechanism < 0)
