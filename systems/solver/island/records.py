"""What the steps of an island's tick work on, in one thread's own memory.

An *island* is the bodies that joints or pairs connect. A kinematic body or the ground connects nothing: each island
that is near one has its own copy.
"""

from typing import NamedTuple

from polhode.engine import Rotor, Vector
from polhode.engine.internal import MAX_POINTS, Manifold, ManifoldPoint, Record, Tally, where
from polhode.systems.collision.support import NarrowScratch, scratch_of
from polhode.systems.collision.world import AHEAD, CollisionWorld, entity_of
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.contact import ContactConstraint, ContactRow
from polhode.systems.runtime.abreast import Word
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.island.settings import Settings
from polhode.systems.solver.joints.mechanism import MechanismEntry

_SHORTFALLS = 8  # solves that run out of sweeps, which together use up all the substeps of a tick


class IslandPair(Record, aligned=True):
    """A pair as its island sees it in this tick, in runs of eight words. `settings.py` explains its tolerances."""

    index: int  # of the pair and its manifold, in the collision world
    first: int  # bodies of the island. The first can be pushed.
    second: int
    next_of_first: int  # the next pair in each body's list, or −1
    next_of_second: int
    held: int  # how many of its points are constraints, in the present substep
    loaded: bool  # whether any point bears a weight
    closed: bool  # whether any touches

    margin: float  # of each part
    other_margin: float
    share: float  # how far across the gap, from the first, an impulse acts
    touching_gap: float
    bearing_gap: float
    resting_speed: float
    least_load: float
    tolerance: float

    friction: float
    patch: float
    rolling: float
    slop: float
    restitution: float
    collapsed: bool  # whether it would bounce without end, and stays together instead
    curved: bool  # whether its points move over the parts, so that their anchors cannot say where they will be
    cornered: bool  # whether a part has faces with more corners than a manifold has points

    followed: bool  # whether its landings are located, and resolved as impacts. Else the substep's solves take them.
    precise: bool  # whether either of its bodies is
    time: float  # of its next event
    depth: float  # of its overlap
    size: float  # the radius of the smaller part
    pull: float
    crushed: bool  # whether it has yielded to a kinematic body, or an impact could not stop it, in this tick
    wobbles: bool  # whether a part that is cornered can be pushed

    rod: bool  # whether either is an ideal rod
    listed: bool  # whether it is in the group of the present impact
    quiet: bool  # whether its bodies move so little against each other that they may be part of a stack


class Index(Record):
    value: int


COLOURS = 24
"""A body with more contacts than this has the others taken singly."""


class Slot(Record):
    """A place in the order of a sweep."""

    contact: int
    first: int
    second: int
    colour: int  # of the contact whose index is this slot's


class Run(Record):
    start: int
    end: int


class Errors(Record):
    energy: float
    square: float


class IslandState(Record):
    size: int  # of bodies
    pair_count: int
    supported: bool  # whether anything that cannot be pushed is near it, or jointed to it
    anchored: bool  # whether that is by a joint
    driven: bool  # whether any of its bodies is
    welded: bool  # whether any has a carrier
    flat: bool  # whether all its pairs are of boxes or the ground
    twists: bool  # whether any has spin friction or rolling resistance
    elapsed: float  # of the tick, as the substep began

    yield_force: float  # `stall.py` explains these
    crushed_force: float
    owed: float  # the sweeps of each of the substep's solves, unless it is exact sooner
    precise: bool  # whether any pair that is held in the substep is
    error: float  # of the last position solve
    batches: int  # of the last solve
    substeps_left: int
    impacts_left: int
    events_left: int  # impacts, and the other turns of their queue


class IslandScratch(NamedTuple):
    bodies: Items[SolverBody]
    pairs: Items[IslandPair]
    contacts: Items[ContactConstraint]
    everyone: Items[Index]  # 0, 1, 2, …
    group_bodies: Items[Index]  # of an impact
    group_pairs: Items[Index]
    queue: Items[Index]
    slots: Items[Slot]
    colours: Items[Run]
    rows: Items[ContactRow]
    errors: Items[Errors]  # a pack of sums, then one for each batch
    terms: Items[Word]  # of any other sum
    entries: Items[MechanismEntry]
    group_entries: Items[MechanismEntry]
    seats: Items[Index]  # for each proxy, one more than its body's index; zero if it has none
    states: Items[IslandState]
    narrow: NarrowScratch


class Island(NamedTuple):
    bodies: Items[SolverBody]
    pairs: Items[IslandPair]
    contacts: Items[ContactConstraint]
    everyone: Items[Index]
    group_bodies: Items[Index]
    group_pairs: Items[Index]
    queue: Items[Index]
    slots: Items[Slot]
    colours: Items[Run]
    rows: Items[ContactRow]
    errors: Items[Errors]
    terms: Items[Word]
    entries: Items[MechanismEntry]
    group_entries: Items[MechanismEntry]
    state: IslandState
    narrow: NarrowScratch
    world: CollisionWorld
    tally: Tally
    settings: Settings
    dt: float
    team: int  # the board of the threads that share its loops, or 0


BATCHES, PAIRS, BODIES = 8, 16, 512
"""The fewest of each that are worth sharing among threads."""


@formula
def on_thread(island: Island, thread: int) -> Island:
    """With the narrow phase's scratch of one of its team."""
    return island._replace(narrow=scratch_of(island.narrow, thread))


@formula
def point_of(island: Island, pair: IslandPair, each: int) -> ManifoldPoint:
    return island.world.points[pair.index + each * island.world.stride]


def begins_pair(island: Island, c: int) -> bool:
    """Whether a contact is the first of its pair's, which stand together."""
    return c == 0 or island.contacts[c - 1].pair != island.contacts[c].pair


@formula
def next_pair(pair: IslandPair, k: int) -> int:
    """In the list of the body k."""
    return where(pair.first == k, pair.next_of_first, pair.next_of_second)


@formula
def restitution_of(pair: IslandPair) -> float:
    return where(pair.collapsed, 0.0, pair.restitution)


@formula
def prefetch_pair(island: Island, p: int) -> None:
    """Ask for what a loop over the pairs will soon need."""
    soon = island.pairs[where(p + AHEAD < island.state.pair_count, p + AHEAD, p)]
    island.pairs.prefetch(p + 2 * AHEAD)
    island.world.manifolds.prefetch(soon.index, "known", "normal")
    for each in range(MAX_POINTS):
        island.world.points.prefetch(soon.index + each * island.world.stride)


@formula
def prefetch_contact(island: Island, c: int, count: int) -> None:
    """The same, for a loop that enters the impulses of so many contacts."""
    soon = island.contacts[where(c + AHEAD < count, c + AHEAD, c)]
    island.contacts.prefetch(c + 2 * AHEAD, "normal", "trend")
    island.contacts.prefetch(c + 2 * AHEAD, "first", "opening")
    island.pairs.prefetch(island.contacts[where(c + 2 * AHEAD < count, c + AHEAD + 2, c)].pair, "index", "followed")
    island.world.manifolds.prefetch(island.pairs[soon.pair].index, "yielded", "moment")
    island.bodies.prefetch(soon.second, "velocity", "spin")
    island.bodies.prefetch(soon.second, "contact_impulse", "lost")


@formula
def records_of(island: Island, c: int) -> tuple[ContactConstraint, IslandPair, Manifold, SolverBody, SolverBody]:
    """A contact, its pair and manifold, and its two bodies."""
    contact = island.contacts[c]
    pair, a, b = island.pairs[contact.pair], island.bodies[contact.first], island.bodies[contact.second]
    return contact, pair, island.world.manifolds[pair.index], a, b


@formula
def locate(
    pair: IslandPair,
    flipped: bool,
    n: Vector,
    anchors: tuple[Vector, Vector],
    rotors: tuple[Rotor, Rotor],
    offset: Vector,
) -> tuple[float, Vector]:
    """A point's gap, and its arm from the first body, which is at `offset` from the second.

    The anchors slide apart. The point is at the one that is not on the face which has the normal, or that is on a rod.
    """
    ours, theirs = rotors[0].rotate(anchors[0]), rotors[1].rotate(anchors[1]) - offset
    gap = (ours - theirs | n) - (pair.margin + pair.other_margin)
    surface = either(flipped | (pair.share == 1.0), theirs + (pair.other_margin + gap) * n, ours - pair.margin * n)
    return gap, surface - pair.share * gap * n


@formula
def note_motion(body: SolverBody) -> None:
    """Call it when a body's Ω or rotor has changed."""
    body.start_spin, body.sweep = body.rotor.rotate(body.omega), abs(body.omega) * body.swing


def charge(island: Island, sweeps: int, short: bool) -> None:
    """Count a solve's sweeps. If it fell `short`, fine substeps are no use, so it leaves fewer of them."""
    island.tally.iterations += sweeps
    if short:
        island.state.substeps_left = max(1, island.state.substeps_left - island.settings.max_substeps // _SHORTFALLS)


@formula
def fall_short(island: Island, budget: int, first: int, second: int) -> None:
    """A budget has run out at two bodies, or at one and −1."""
    tally, proxies = island.tally, island.world.proxies
    other = proxies[island.bodies[where(second < 0, first, second)].proxy]
    tally.troubles |= budget
    tally.limited = entity_of(proxies[island.bodies[first].proxy].key)
    tally.other_limited = where(second < 0, 0, entity_of(other.key))
