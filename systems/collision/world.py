"""The collision world, which all the threads of a tick share: proxies, their convex parts, and the pairs of those."""

from typing import Any, NamedTuple

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import ENTITY_BITS, Manifold, ManifoldPoint, Record
from polhode.systems.collision.convex_parts import ConvexPart
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.tile import Items

KINEMATIC_KEY, GROUND_KEY, STATIC_KEY = 1 << 40, 2 << 40, 3 << 40
"""Added to an entity's id, these give the order of the proxies. So a pair's first body is one that can be pushed."""

AHEAD = 8
"""How many turns of a loop before its use a record is prefetched. A pile's do not fit in the processor's cache."""

SPECULATIVE = 0.02
"""Parts within this fraction of their radius are a pair, and have points, however slowly they move."""


STILL_PADDING = 1e-6
"""The same for a part that cannot be pushed, whose partner has the rest."""

HIDDEN_STRIDE = 0.25
"""How far a search may move a part, over its radius, past another that something hides. It cannot pass through."""

MATERIAL = "friction", "restitution", "patch_radius", "rolling_resistance"


class Transform(NamedTuple):
    rotor: Rotor
    position: Vector


class Proxy(Record):
    """A body with a collider or a joint, the ground, or a static collider."""

    key: int
    slot: int  # the body's place in its group; −1 if it is no body
    mechanism: int  # or −1
    first_part: int
    last_part: int
    size: float  # the radius of a ball round its centre of mass that holds it
    swing: float  # the same for its cores, since turning moves no margin
    least_reach: float  # of its parts
    concave: bool  # whether any of them needs the mid phase

    # A static one's material. A body's is in its Collider, and only its restitution is here too.
    friction: float
    restitution: float
    patch_radius: float
    rolling_resistance: float

    # As this tick found it.
    position: Vector
    rotor: Rotor
    omega: Bivector
    travel: Vector
    layer: int
    mask: int
    sensor: bool

    root: int  # of its island
    allowance: float  # how far from its straight course its bounds let any point of it go
    stray: float  # how far it did go
    crowded: bool  # whether it is solved to the first order only, so that a pair may be found a tick late
    escaped: float  # how far it has left its bounds, over `least_reach`; zero unless its pairs must be sought again
    pending: bool  # whether its tick is still to be made, or made again
    waypoints: int  # how many its path has; none unless it is near a sensor
    normal_impulse: float  # of all that has pressed on it, if it is kinematic


class BodyPart(ConvexPart):
    """Placed in the body frame."""

    proxy: int
    far: float  # the most that it reaches from the centre of mass
    low: Vector  # the box that it sweeps
    high: Vector
    radius: float  # and the ball, round the middle of that
    padding: float  # by which both have grown, beyond its straight course
    buried: int  # how many later parts have their middles within it, and its within them


class Pair(Record):
    """Two parts whose bounds overlap. Its manifold has the same index."""

    part: int
    other_part: int


class Waypoint(Record):
    time: float
    position: Vector
    rotor: Rotor
    omega: Bivector


class Census(Record):
    pairs: int  # that were found, which may be more than there is room for
    now: int  # where this tick's manifolds start, and the last tick's
    before: int
    remembered: int
    largest: int  # of the islands
    team: int  # the board of the threads that share its loops, or 0
    passes: int  # how often this tick has been made already
    repeats: int  # the islands for which it has been made again
    reports: int


class CollisionWorld(NamedTuple):
    proxies: Items[Proxy]
    parts: Items[BodyPart]
    pairs: Items[Pair]
    manifolds: Items[Manifold]
    points: Items[ManifoldPoint]
    waypoints: Items[Waypoint]
    census: Items[Census]
    size: int  # of proxies, but for the static ones, which come last and which no tick goes through
    stride: int  # from each point of a manifold to the next. Most have one at most, so all the first stand together.
    dt: float


@formula
def of_this_tick(world: CollisionWorld) -> CollisionWorld:
    """The manifolds of two ticks take turns in the halves of one array."""
    now = world.census[0].now
    return world._replace(manifolds=world.manifolds.after(now), points=world.points.after(now))


@formula
def manifold_key(a: Any, b: Any, first: Any, second: Any) -> tuple[Any, Any, Any, Any]:
    """The first four fields of the manifold of two parts, with their proxies: of one, or of arrays of them."""
    return first.key, second.key, a.number * (1 << 24) + b.number, a.key * (1 << 16) + b.key


@formula
def entity_of(key: int) -> int:
    return key & ENTITY_BITS
