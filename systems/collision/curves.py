"""How a point of contact moves over a part. The solver asks this, and knows no kind of shape itself.

A direction `down` points from a part toward what it bears on, in its body's frame.
"""

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import MAX_POINTS, Diagonal, summed, where
from polhode.systems.collision.convex_parts import (
    ARC,
    CONE,
    CYLINDER,
    DOME,
    ELLIPSOID,
    HULL,
    LINING,
    Hulls,
    is_flat,
)
from polhode.systems.collision.support import FLAT, facing, stretched
from polhode.systems.collision.world import BodyPart, CollisionWorld
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import dot, larger

_RUN = 0.1  # radians: the most that a substep may take of a lowest point's way round an ellipsoid or a rim
_SLIGHT = 0.05  # radians. A rim with less tilt quivers still faster, but by too little to matter.
_RIM = 0.99  # of its radius, past which a point of a round face is on the rim
_SNUG = 0.01  # of a lining's radius: the least circle that counts. A ball that fits so well only rattles.
_END_ON = 0.9  # the cosine of the most tilt at which a round face counts as turned toward something
_AXIS = Vector(0, 0, 1)


@formula
def is_curved(part: BodyPart) -> bool:
    """Whether a point moves over it as it turns, so that an anchor cannot say where that will be."""
    return is_flat(part) == 0


@formula
def is_cornered(part: BodyPart) -> bool:
    """Whether a face of it may have more corners than a manifold has points."""
    return (part.kind == HULL) | (part.kind == CYLINDER) | (part.kind == CONE) | (part.kind == DOME)


@formula
def lies_flat(part: BodyPart, rotor: Rotor, n: Vector) -> bool:
    """Whether it has no curve but a rim that stands on fixed points."""
    level = abs((rotor * part.attitude).rotate(_AXIS) ^ n) < FLAT
    return is_flat(part) | ((part.kind == CYLINDER) & level)


@formula
def shows_face(part: BodyPart, d: Vector) -> bool:
    """Whether it is flat toward a direction in its own axes, so that it does not roll there."""
    end = ((part.kind == CYLINDER) & (abs(d.z) > _END_ON)) | ((part.kind == CONE) & (d.z < -_END_ON))
    return (is_flat(part) | end) & (part.wall == 0.0)


@formula
def has_arc(world: CollisionWorld, k: int) -> bool:
    """Whether a pair may share its contact with another, as `share_a_contact` tells."""
    return (world.parts[world.pairs[k].part].kind == ARC) | (world.parts[world.pairs[k].other_part].kind == ARC)


def _are_neighbouring_arcs(a: BodyPart, b: BodyPart) -> bool:
    """Of two parts of one body. Their middles are then about half an arc's length apart."""
    return a.kind == ARC and b.kind == ARC and 0.0 < abs(a.place - b.place) < 1.5 * a.half.y


def share_a_contact(world: CollisionWorld, k: int, other: int) -> bool:
    """Whether two pairs of the same bodies are of one part, and two arcs of a ring that overlap."""
    parts, ours, theirs = world.parts, world.pairs[k], world.pairs[other]
    if theirs.other_part == ours.other_part:
        return _are_neighbouring_arcs(parts[theirs.part], parts[ours.part])
    return theirs.part == ours.part and _are_neighbouring_arcs(parts[theirs.other_part], parts[ours.other_part])


def circling(
    world: CollisionWorld, k: int, rotors: tuple[Rotor, Rotor], velocity: Vector, sweeps: tuple[float, float]
) -> tuple[float, float]:
    """The rate at which one part of a pair goes round within the other's lining, if that is one; and the acceleration
    with which that bends toward it. `sweeps` are the speeds that turning gives the two.
    """
    part, other = world.parts[world.pairs[k].part], world.parts[world.pairs[k].other_part]
    if max(part.kind, other.kind) != LINING:
        return 0.0, 0.0
    lining, rotor, sweep = (part, rotors[0], sweeps[1]) if part.kind == LINING else (other, rotors[1], sweeps[0])
    axis = (rotor * lining.attitude).rotate(_AXIS)
    speed = abs(velocity - (1.0 - lining.spherical) * (velocity | axis) * axis)
    radius = larger(lining.ring - part.margin - other.margin - world.manifolds[k].gap, _SNUG * lining.ring)
    return speed / radius, (speed + sweep) * (speed + sweep) / radius


@formula
def _curving(part: BodyPart, down: Vector, moving: Vector) -> tuple[float, float]:
    """As `down` changes at the rate `moving`: how fast an ellipsoid's lowest point goes round it, in rad/s; and the
    second derivative of its height.
    """
    d, u = (stretched(part.half, (~part.attitude).rotate(v)) for v in (down, moving))
    rate = abs(u ^ d) / (d | d)
    return rate, rate * rate * abs(d)


@formula
def _rocking(part: BodyPart, down: Vector, inverse: Diagonal) -> float:
    planes = Bivector(e23=1), Bivector(e31=1), Bivector(e12=1)
    inverses = zip(vars(inverse).values(), planes, strict=True)
    return summed(each * _curving(part, down, down | plane)[1] for each, plane in inverses)


@formula
def _is_on_rim(part: BodyPart, anchor: Vector) -> bool:
    return abs(part.attitude.rotate(_AXIS) ^ (anchor - part.place)) > _RIM * part.half.x


@formula
def _rim_rate(axis: Vector, down: Vector, omega: Bivector) -> float:
    """The lowest point of a rim that is nearly level runs round it for the least tilt."""
    tilt = abs(axis ^ down)
    return abs(down | omega) / where(tilt < FLAT, FLAT, _RUN * tilt)


@formula
def _is_smooth(part: BodyPart, down: Vector) -> bool:
    return (part.kind == ELLIPSOID) | ((part.kind == DOME) & (down | part.attitude.rotate(_AXIS) < 0.0))


def running(part: BodyPart, hulls: Hulls, anchor: Vector, down: Vector, omega: Bivector, moves: bool) -> float:
    """The substeps a second that a part's lowest point needs, as it runs from an anchor while the part turns at Ω."""
    if _is_smooth(part, down):
        return _curving(part, down, down | omega)[0] / _RUN
    if part.kind == HULL and moves:
        face = hulls.faces[facing(hulls, part.first_face, part.last_face, (~part.attitude).rotate(down))]
        if face.count > MAX_POINTS:  # it is as good as a rim
            return _rim_rate(part.attitude.rotate(face.normal), down, omega)
    elif part.kind == ARC or (ELLIPSOID < part.kind < ARC and _is_on_rim(part, anchor)):
        return _rim_rate(part.attitude.rotate(_AXIS), down, omega)
    return 0.0


def rocking(part: BodyPart, down: Vector, inverse: Diagonal) -> float:
    """The square of the frequency at which a smooth part of a body with this I⁻¹ rocks, for each newton of weight."""
    return _rocking(part, down, inverse) if _is_smooth(part, down) else 0.0


def quivering(part: BodyPart, down: Vector, inverse: Diagonal) -> float:
    """The same for a tilted rim, about the line from its centre to its lowest point."""
    axis = part.attitude.rotate(_AXIS)
    tilt = abs(axis ^ down)
    if not ELLIPSOID < part.kind < ARC or tilt < FLAT:
        return 0.0
    plane = Bivector.from_dual(down - (down | axis) * axis) * (1.0 / tilt)
    return dot(plane, inverse(plane)) * part.half.x * (down | axis) * (down | axis) / larger(tilt, _SLIGHT)
