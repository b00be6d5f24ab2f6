"""Puts a body and its contacts into the solver's rows, and keeps their impulses from tick to tick."""

import math
from typing import Any, NamedTuple

from polhode.engine.internal import (
    CONTACT_SLOT,
    MAX_CONTACTS,
    Quad,
    Triple,
    compose,
    each,
    reverse,
    rotate,
    sub,
    unrotate,
)
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.rows import read, write
from polhode.systems.ground import impulses
from polhode.systems.ground.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST, across
from polhode.systems.ground.touch import ZERO, Touch, parts, planes, put3

_PATCH_TO_RADIUS = 3 * math.pi / 16  # the friction radius of a Hertzian patch


class Scenery(NamedTuple):
    """What the contact kernels read, and their work space."""

    plane: Any  # (1, 4): the ground's normal, and its distance from the origin along that
    features: Any
    shapes: Any  # for each shape: first feature, one past its last, radius round its origin, radius round its middle
    found: Any
    contacts: Any
    movers: Any


def own_rotor(t: Touch, rotor: Quad) -> Quad:
    return compose(rotor, reverse(parts(t.body.axes)))


@routine
def load_mover(t: Touch, movers: Grid) -> None:
    rotor, inverse = parts(t.body.rotor), planes(t.body.inverse)
    write(movers, 0, LINEAR, parts(t.body.velocity))
    write(movers, 0, ANGULAR, rotate(rotor, parts(t.body.omega)))
    movers[0, impulses.MOBILITY] = t.body.inverse_mass
    for k in range(3):
        axis = (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        write(movers, 0, impulses.INVERSE_INERTIA + 3 * k, rotate(rotor, each(inverse, unrotate(rotor, axis))))


@routine
def load_contact(t: Touch, scenery: Scenery, c: int, point: Triple) -> None:
    contacts = scenery.contacts
    contacts[c, impulses.FIRST], contacts[c, impulses.SECOND] = 0.0, -1.0
    write(contacts, c, impulses.NORMAL, read(scenery.plane, 0, 0))
    write(contacts, c, FIRST_ARM, rotate(own_rotor(t, parts(t.body.rotor)), sub(point, parts(t.body.center))))
    for at in (impulses.BIAS, impulses.TURN_BIAS, PUSH, TWIST):
        write(contacts, c, at, ZERO)
    contacts[c, impulses.FRICTION] = t.collider.friction
    contacts[c, impulses.PATCH] = _PATCH_TO_RADIUS * t.collider.patch_radius
    # A body on three points or more is not rolling, and a torque would only hold it a hair off its face.
    contacts[c, impulses.ROLLING] = 0.0 if t.collider.memory[2 * CONTACT_SLOT] else t.collider.rolling_resistance


@routine
def guess(scenery: Scenery, c: int, push: Triple, twist: Triple) -> None:
    """Start the solver from a guess."""
    if scenery.contacts[c, impulses.ROLLING] == 0.0:
        twist = sub(twist, across(read(scenery.plane, 0, 0), twist))
    impulses.apply(scenery.movers, scenery.contacts, c, push, twist)


@routine
def remember(t: Touch, slot: int, feature: float, push: Triple, twist: Triple) -> None:
    """Store a contact's impulses. Feature −1 empties the slot."""
    t.collider.memory[slot * CONTACT_SLOT] = feature + 1.0
    put3(t.collider.memory, slot * CONTACT_SLOT + 1, push)
    put3(t.collider.memory, slot * CONTACT_SLOT + 4, twist)


@routine
def recall(t: Touch, feature: float) -> int:
    """The row of the impulses that a feature had in the last tick, or −1."""
    for slot in range(MAX_CONTACTS):
        if t.collider.memory[slot * CONTACT_SLOT] == feature + 1.0:
            return slot * CONTACT_SLOT + 1
    return -1
