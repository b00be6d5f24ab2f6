"""Puts a body and its contacts into the solver's rows, and keeps their impulses from tick to tick."""

import math
from typing import NamedTuple

from polhode.engine.algebra.triples import Quad, Triple, compose, each, reverse, rotate, sub, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.layout import CONTACT_SLOT, CONTACTS, MAX_CONTACTS, OMEGA, ROTOR, VELOCITY
from polhode.systems.kernels.contact import impulses
from polhode.systems.kernels.contact.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST, across
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.rows import read, write
from polhode.systems.kernels.tile import INVERSE, INVERSE_MASS, ZERO, get, get3, get4, put, put3

_PATCH_TO_RADIUS = 3 * math.pi / 16  # the friction radius of a Hertzian patch


class Scenery(NamedTuple):
    """What the contact kernels read, and their work space."""

    plane: Array  # (1, 4): the ground's normal, and its distance from the origin along that
    features: Array
    shapes: Array  # for each shape: first feature, one past its last, radius round its origin, radius round its middle
    found: Array
    contacts: Array
    movers: Array


@inline
def own_rotor(t: Array, i: int, rotor: Quad) -> Quad:
    return compose(rotor, reverse(get4(t, layout.AXES, i)))


@routine
def load_mover(t: Array, i: int, movers: Array) -> None:
    rotor, inverse = get4(t, ROTOR, i), get3(t, INVERSE, i)
    write(movers, 0, LINEAR, get3(t, VELOCITY, i))
    write(movers, 0, ANGULAR, rotate(rotor, get3(t, OMEGA, i)))
    movers[0, impulses.MOBILITY] = get(t, INVERSE_MASS, i)
    for k in range(3):
        axis = (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        write(movers, 0, impulses.INVERSE_INERTIA + 3 * k, rotate(rotor, each(inverse, unrotate(rotor, axis))))


@routine
def load_contact(t: Array, i: int, scenery: Scenery, c: int, point: Triple) -> None:
    contacts = scenery.contacts
    contacts[c, impulses.FIRST], contacts[c, impulses.SECOND] = 0.0, -1.0
    write(contacts, c, impulses.NORMAL, read(scenery.plane, 0, 0))
    write(contacts, c, FIRST_ARM, rotate(own_rotor(t, i, get4(t, ROTOR, i)), sub(point, get3(t, layout.CENTER, i))))
    for at in (impulses.BIAS, impulses.TURN_BIAS, PUSH, TWIST):
        write(contacts, c, at, ZERO)
    contacts[c, impulses.FRICTION] = get(t, layout.FRICTION, i)
    contacts[c, impulses.PATCH] = _PATCH_TO_RADIUS * get(t, layout.PATCH_RADIUS, i)
    # A body on three points or more is not rolling, and a torque would only hold it a hair off its face.
    contacts[c, impulses.ROLLING] = 0.0 if get(t, CONTACTS + 2 * CONTACT_SLOT, i) else get(t, layout.ROLLING, i)


@routine
def guess(scenery: Scenery, c: int, push: Triple, twist: Triple) -> None:
    """Start the solver from a guess."""
    if scenery.contacts[c, impulses.ROLLING] == 0.0:
        twist = sub(twist, across(read(scenery.plane, 0, 0), twist))
    impulses.apply(scenery.movers, scenery.contacts, c, push, twist)


@routine
def remember(t: Array, i: int, slot: int, feature: float, push: Triple, twist: Triple) -> None:
    """Store a contact's impulses. Feature −1 empties the slot."""
    put(t, CONTACTS + slot * CONTACT_SLOT, i, feature + 1.0)
    put3(t, CONTACTS + slot * CONTACT_SLOT + 1, i, push)
    put3(t, CONTACTS + slot * CONTACT_SLOT + 4, i, twist)


@routine
def recall(t: Array, i: int, feature: float) -> int:
    """The row of the impulses that a feature had in the last tick, or −1."""
    for slot in range(MAX_CONTACTS):
        if get(t, CONTACTS + slot * CONTACT_SLOT, i) == feature + 1.0:
            return CONTACTS + slot * CONTACT_SLOT + 1
    return -1
