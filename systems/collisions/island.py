"""What the steps of an island work on, in one thread's own memory."""

from typing import NamedTuple

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Pair, PairPoint, Record
from polhode.systems.collision.support import Bench
from polhode.systems.collisions.crowd import BodyPiece, Couple, Overlap
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.constraints.body import ActiveBody
from polhode.systems.contact.solver import Contact
from polhode.systems.runtime.tile import Items

FREE, JOINTED, SCENERY, ANCHOR = range(4)
"""A member's roles. Scenery is a copy, which each island moves for itself. An anchor is a mechanism's fixed world."""


class Member(ActiveBody):
    swirl: Bivector  # the spin that it has, in space
    lost: float  # in its contacts
    role: int
    entrant: int
    size: float
    swing: float
    sweep: float  # the most speed that turning gives its cores
    layer: int  # how many contacts away from what holds the island
    still: bool  # scenery that does not move
    shift: Vector  # that mends its overlaps
    first_velocity: Vector  # as the tick began
    first_spin: Bivector
    last_velocity: Vector  # as the last sweep left it
    last_spin: Bivector


class Spot(Record):
    """A point of a pair, as the bodies now stand."""

    pair: int
    point: int
    first: int
    second: int
    normal: Vector
    first_arm: Vector
    second_arm: Vector
    gap: float
    mended: float


class Row(Record):
    """A contact, with just what the sweeps need, so that a pile's fit in the cache."""

    first: int
    second: int
    plain: bool  # whether it has neither spin friction nor rolling resistance
    normal: Vector
    first_arm: Vector
    second_arm: Vector
    friction: float
    least: float
    bias: Vector
    push: Vector
    trend: Vector
    pressing: float
    coupling: Vector  # the slip that a unit normal impulse gives
    per_pressing: float
    per_sliding: float


class Touch(Record):
    """The rest of it."""

    spot: int
    restitution: float
    lasting: bool
    start: Vector  # the relative velocity before the present kick
    opened: Vector  # the part of its impulse that an earlier kick gave


class Twisting(Contact):
    """And what only one that is not plain has. The last two are as in a `Touch`, for the spin."""

    start: Bivector
    opened: Bivector


class Tally(Record):
    size: int  # of members
    spots: int
    pull: float  # the most acceleration with which the loads press bodies together
    supported: bool  # whether anything holds the island from outside
    anchored: bool  # whether a joint does
    precise: bool  # whether it is small enough to be taken from impact to impact
    mechanisms: int
    bouncy: bool  # whether any pair has restitution
    least_size: float  # of its pieces
    work: int  # contacts × sweeps that a solve may take


class Seat(Record):
    member: int  # one more than an entrant's place in the island; zero if it has none


class Room(NamedTuple):
    members: Items[Member]
    spots: Items[Spot]
    touches: Items[Touch]
    rows: Items[Row]
    twists: Items[Twisting]
    old: Items[PairPoint]
    seats: Items[Seat]
    tally: Items[Tally]
    bench: Bench


class Island(NamedTuple):
    members: Items[Member]
    spots: Items[Spot]
    touches: Items[Touch]
    rows: Items[Row]
    twists: Items[Twisting]
    old: Items[PairPoint]
    tally: Tally
    bench: Bench
    pieces: Items[BodyPiece]
    couples: Items[Couple]
    pairs: Items[Pair]
    points: Items[PairPoint]
    overlaps: Items[Overlap]
    links: Grid  # its pairs
    stride: int  # from each point of a pair to the next
    dt: float


@formula
def approach(island: Island, spot: Spot) -> Vector:
    """The relative velocity that the bodies have there, whatever the trial."""
    a, b = island.members[spot.first], island.members[spot.second]
    return (a.motion + (spot.first_arm | a.swirl)) - (b.motion + (spot.second_arm | b.swirl))


@formula
def rising(island: Island, spot: Spot) -> float:
    return approach(island, spot) | spot.normal


@formula
def is_loaded(island: Island, spot: Spot) -> bool:
    return island.points[spot.point].load > island.couples[spot.pair].least_load
