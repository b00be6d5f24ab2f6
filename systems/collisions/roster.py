"""Lists a world's entrants and their pieces, in the order of their entities."""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Collider, Ground, Kinematic, Rotor, Vector
from polhode.engine.internal import Core, Store, array_of, schema_of
from polhode.systems.collision.convex_parts import Hulls, cut, joined, plane
from polhode.systems.collisions.crowd import GROUND_KEY, KINEMATIC_KEY, BodyPiece, Entrant
from polhode.systems.runtime.islands import Ints

_SHAPE, _CORE = schema_of(Collider)["shape"], schema_of(Core)


class Roster(NamedTuple):
    entrants: Any
    pieces: Any
    hulls: Hulls


def roster_of(store: Store, slots: Ints, *more: Any) -> Roster:
    """The ground comes after the bodies, if there is one; and then the pieces of any `more` cuts."""
    table, ground = store.table, store.only(Ground)
    keys = table.entities[slots] + KINEMATIC_KEY * table.having(schema_of(Kinematic))[slots]
    slots, size = slots[np.argsort(keys)], len(slots)
    entrants = array_of(Entrant, size + bool(ground))
    entrants["key"][:size], entrants["slot"][:size], entrants["mechanism"] = np.sort(keys), slots, -1
    cuts = [cut(shape) for shape in table.pools[_SHAPE].shapes] if _SHAPE in table.pools else [cut(None)]
    numbers = table.view(_SHAPE)[0, slots]
    if ground:
        last = entrants[-1]
        last["key"], last["slot"], last["position"] = GROUND_KEY + ground[0], -1, ground[1].point.to_array()
        last["rotor"], numbers, cuts = Rotor().to_array(), np.r_[numbers, len(cuts)], [*cuts, plane(ground[1].normal)]
    catalogue, hulls = joined([*cuts, *more])
    lengths = np.array([len(each.pieces) for each in cuts])
    counts = lengths[numbers]
    entrants["last_piece"] = np.cumsum(counts)
    entrants["first_piece"] = entrants["last_piece"] - counts
    body = np.repeat(np.arange(len(entrants)), counts)
    rows = (np.cumsum(lengths) - lengths)[numbers][body] + np.arange(len(body)) - entrants["first_piece"][body]
    rows = np.r_[rows, np.arange(lengths.sum(), len(catalogue))]
    pieces = array_of(BodyPiece, len(rows))
    pieces[list(catalogue.dtype.names)] = catalogue[rows]
    pieces["body"][: len(body)] = body
    own, owners = pieces[: np.count_nonzero(body < size)], body[body < size]
    if len(own):
        inward, center = ~table.read(slots[owners], _CORE["axes"]), table.read(slots[owners], _CORE["center"])
        own["place"] = inward.rotate(Vector.from_array(own["place"]) - center).to_array()
        own["attitude"] = (inward * Rotor.from_array(own["attitude"])).to_array()
    pieces["far"] = np.sqrt(np.square(pieces["place"]).sum(axis=1)) + pieces["reach"]
    np.maximum.at(entrants["size"], owners, own["far"])
    np.maximum.at(entrants["swing"], owners, own["far"] - own["skin"])
    return Roster(entrants, pieces, hulls)
