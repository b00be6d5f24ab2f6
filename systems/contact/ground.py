"""Which points of a body touch the ground, and which will."""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine import Bivector, Collider, Ground, Rotor, Vector, World
from polhode.engine.internal import CONTACT_SLOT, MAX_CONTACTS, RING, SEMI_AXES, Record, store_of
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import ActiveBody
from polhode.systems.constraints.response import larger, smaller
from polhode.systems.contact.solver import FIXED, Contact
from polhode.systems.contact.surface import FIRST, FLAT, LAST, Surfaces, curving, lowest, next_feature, tilt
from polhode.systems.runtime.tile import Items

PATCH_TO_RADIUS = 3 * math.pi / 16  # the friction radius of a Hertzian patch


def ground_of(world: World) -> Ground | None:
    found = store_of(world).only(Ground)
    return found[1] if found else None


class Floor(NamedTuple):
    normal: Vector
    level: float  # its distance from the origin, along the normal
    surfaces: Surfaces


class Touch(Contact):
    """A contact, with what it is of and what the substep needs to remember."""

    feature: int
    restitution: float
    gap: float
    start: Vector  # the relative motion before the present kick
    start_spin: Bivector
    next_arm: Vector
    next_gap: float
    solved: Vector  # the velocity of its point before the joints were closed


class Candidate(Record):
    feature: int
    point: Vector
    score: float


@formula
def own_rotor(body: ActiveBody, rotor: Rotor) -> Rotor:
    return rotor * ~body.axes


@formula
def height_of(floor: Floor, position: Vector) -> float:
    return (position | floor.normal) - floor.level


@routine
def clearance(floor: Floor, shape: int, own: Rotor, center: Vector, position: Vector) -> float:
    """The height of a shape's lowest point."""
    rows, down, reach = floor.surfaces.features, (~own).rotate(-floor.normal), -math.inf
    f, last = int(floor.surfaces.shapes[shape, FIRST]), int(floor.surfaces.shapes[shape, LAST])
    while f < last:
        feature, f = next_feature(rows, f, down)
        reach = larger(reach, down | (lowest(rows, feature, down) - center))
    return height_of(floor, position) - reach


def arm_of(body: ActiveBody, floor: Floor, feature: int, rotor: Rotor) -> Vector:
    """From the centre of mass to a feature's lowest point, in space."""
    own = own_rotor(body, rotor)
    return own.rotate(lowest(floor.surfaces.features, feature, (~own).rotate(-floor.normal)) - body.center)


@formula
def _rising(body: ActiveBody, floor: Floor, arm: Vector) -> float:
    return (body.motion + (arm | body.rotor.rotate(body.omega))) | floor.normal


def remembered(collider: Collider, number: int) -> int:
    """Where a feature's impulses are in the collider's memory, or −1."""
    for at in range(0, MAX_CONTACTS * CONTACT_SLOT, CONTACT_SLOT):
        if collider.memory[at] == number + 1.0:
            return at + 1
    return -1


@routine
def make_contact(touch: Touch, k: int, body: ActiveBody, collider: Collider, floor: Floor, feature: int) -> None:
    touch.first, touch.second, touch.feature, touch.normal = k, FIXED, feature, floor.normal
    touch.first_arm = arm_of(body, floor, feature, body.rotor)
    touch.gap = height_of(floor, body.position) + (touch.first_arm | floor.normal)
    touch.start_spin = body.rotor.rotate(body.omega)
    touch.start = body.motion + (touch.first_arm | touch.start_spin)
    touch.friction, touch.restitution = collider.friction, collider.restitution
    touch.patch, touch.rolling = PATCH_TO_RADIUS * collider.patch_radius, collider.rolling_resistance


@routine
def _thin_out(body: ActiveBody, collider: Collider, floor: Floor, found: Items[Candidate], count: int) -> None:
    """Bring the best few to the front: one that is striking, those that bore the load, then the farthest apart."""
    first, own = int(floor.surfaces.shapes[body.shape, FIRST]), own_rotor(body, body.rotor)
    fastest, striking = -body.slow, -1
    for k in range(count):
        rising = _rising(body, floor, own.rotate(found[k].point - body.center))
        fastest, striking = (rising, k) if rising < fastest else (fastest, striking)
        found[k].score = 1e300 if remembered(collider, found[k].feature - first) >= 0 else 1e299
    for chosen in range(MAX_CONTACTS):
        best = chosen
        for k in range(chosen, count):  # by a margin, or rounding would pick other points of a face in every tick
            best = k if found[k].score > 1.001 * found[best].score else best
        best = striking if chosen == 0 and striking >= 0 else best
        feature, point = found[best].feature, found[best].point
        found[best].feature, found[best].point = found[chosen].feature, found[chosen].point
        found[best].score, found[chosen].feature = found[chosen].score, feature
        for k in range(chosen + 1, count):
            if found[k].score < 1e300:
                found[k].score = smaller(found[k].score, abs(found[k].point - point))


@formula
def _rolling_pace(body: ActiveBody, floor: Floor, feature: int, down: Vector) -> float:
    """The substeps a second that an ellipsoid needs. A flat one rocks quickly, and its lowest point runs far."""
    rows, stiffness = floor.surfaces.features, 0.0
    for inverse, plane in zip(
        vars(body.inverse).values(), (Bivector(e23=1), Bivector(e31=1), Bivector(e12=1)), strict=True
    ):
        stiffness += inverse * curving(rows, feature, down, down | body.axes.rotate(plane))[1]
    rocking = np.sqrt(stiffness * larger(0.0, -(body.force | floor.normal)))
    return larger(rocking / 0.25, curving(rows, feature, down, down | body.axes.rotate(body.omega))[0] / 0.1)


@routine
def survey(body: ActiveBody, collider: Collider, floor: Floor, found: Items[Candidate]) -> tuple[int, float]:
    """List the features that touch. Returns their number, and the least gap. It also sets the body's `lean`, and may
    raise its `pace`.
    """
    rows, down = floor.surfaces.features, (~own_rotor(body, body.rotor)).rotate(-floor.normal)
    height, count, least, body.lean = height_of(floor, body.position), 0, math.inf, math.inf
    f, last = int(floor.surfaces.shapes[body.shape, FIRST]), int(floor.surfaces.shapes[body.shape, LAST])
    while f < last:
        if rows[f, RING] > 0.0:  # its lowest point must not run far round it in a substep
            angle = tilt(rows, f, down)
            body.lean = smaller(body.lean, FLAT if angle < FLAT else 0.1 * angle)
        feature, f = next_feature(rows, f, down)
        point = lowest(rows, feature, down)
        gap = height - (down | (point - body.center))
        least = smaller(least, gap)
        if gap <= body.near:
            found[count].feature, found[count].point = feature, point
            count += 1
            if rows[feature, SEMI_AXES] > 0.0:
                body.pace = larger(body.pace, body.fineness * _rolling_pace(body, floor, feature, down))
    if count > MAX_CONTACTS:
        _thin_out(body, collider, floor, found, count)
    return count if count < MAX_CONTACTS else MAX_CONTACTS, least


def _is_contact(touches: Items[Touch], count: int, k: int, feature: int) -> bool:
    for c in range(count):  # noqa: SIM110, since a generator does not compile
        if touches[c].first == k and touches[c].feature == feature:
            return True
    return False


@routine
def first_arrival(
    body: ActiveBody, k: int, floor: Floor, span: float, touches: Items[Touch], count: int
) -> tuple[int, float]:
    """A feature that is no contact, but that the trial would take into the ground, and the time at which it lands.

    Returns −1 for none. The time is zero for one that lies there already, or lands too slowly to bounce.
    """
    rows, normal = floor.surfaces.features, floor.normal
    down = (~own_rotor(body, body.rotor)).rotate(-normal)
    next_down = (~own_rotor(body, body.next_rotor)).rotate(-normal)
    height = height_of(floor, body.position)
    next_height, best, soonest, deepest = height + span * (body.velocity | normal), -1, math.inf, 0.0
    f, last = int(floor.surfaces.shapes[body.shape, FIRST]), int(floor.surfaces.shapes[body.shape, LAST])
    while f < last:
        feature, f = next_feature(rows, f, down)
        end = next_height - (next_down | (lowest(rows, feature, next_down) - body.center))
        if end < -0.01 * body.near and not _is_contact(touches, count, k, feature):
            arm = arm_of(body, floor, feature, body.rotor)
            gap, rising = height + (arm | normal), _rising(body, floor, arm)
            if end < gap - 0.01 * body.near:
                time, speed = _landing(gap - smaller(gap, 0.5 * body.near), rising, end - gap, span)
                time = 0.0 if speed <= body.slow or (gap <= body.near and rising <= body.slow) else time
                if time < soonest or (time == soonest and end < deepest):
                    best, soonest, deepest = feature, time, end
    return best, soonest


def _landing(height: float, rising: float, change: float, span: float) -> tuple[float, float]:
    """When a point is `height` lower, and its speed then: on a parabola that makes this `change` over the span."""
    bend = (change - rising * span) / (span * span)
    root = np.sqrt(larger(0.0, rising * rising - 4.0 * bend * height))
    time = 2.0 * height / (root - rising) if rising < 0.0 else (rising + root) / (-2.0 * bend)
    return smaller(larger(time, 1e-9 * span), span), root
