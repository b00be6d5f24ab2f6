"""Lists a world's proxies and their parts, in the order of their entities."""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Collider, Ground, Kinematic, Rotor, Vector
from polhode.engine.internal import Core, Store, array_of, schema_of
from polhode.systems.collision.convex_parts import Hulls, decompose, joined, plane
from polhode.systems.collision.world import GROUND_KEY, KINEMATIC_KEY, BodyPart, Proxy
from polhode.systems.runtime.islands import Ints

_SHAPE, _CORE = schema_of(Collider)["shape"], schema_of(Core)


class Proxies(NamedTuple):
    proxies: Any
    parts: Any
    hulls: Hulls


def proxies_of(store: Store, slots: Ints, *more: Any) -> Proxies:
    """The ground comes after the bodies, if there is one; and then the parts of any `more` decompositions."""
    table, ground = store.table, store.only(Ground)
    keys = table.entities[slots] + KINEMATIC_KEY * table.having(schema_of(Kinematic))[slots]
    slots, size = slots[np.argsort(keys)], len(slots)
    proxies = array_of(Proxy, size + bool(ground))
    proxies["key"][:size], proxies["slot"][:size], proxies["mechanism"] = np.sort(keys), slots, -1
    decompositions = (
        [decompose(shape) for shape in table.pools[_SHAPE].shapes] if _SHAPE in table.pools else [decompose(None)]
    )
    numbers = table.view(_SHAPE)[0, slots]
    if ground:
        last = proxies[-1]
        last["key"], last["slot"], last["position"] = GROUND_KEY + ground[0], -1, ground[1].point.to_array()
        last["rotor"] = Rotor().to_array()
        numbers = np.r_[numbers, len(decompositions)]
        decompositions = [*decompositions, plane(ground[1].normal)]
    catalogue, hulls = joined([*decompositions, *more])
    lengths = np.array([len(each.parts) for each in decompositions])
    counts = lengths[numbers]
    proxies["last_part"] = np.cumsum(counts)
    proxies["first_part"] = proxies["last_part"] - counts
    body = np.repeat(np.arange(len(proxies)), counts)
    rows = (np.cumsum(lengths) - lengths)[numbers][body] + np.arange(len(body)) - proxies["first_part"][body]
    rows = np.r_[rows, np.arange(lengths.sum(), len(catalogue))]
    parts = array_of(BodyPart, len(rows))
    parts[list(catalogue.dtype.names)] = catalogue[rows]
    parts["proxy"][: len(body)] = body
    own, owners = parts[: np.count_nonzero(body < size)], body[body < size]
    if len(own):
        inward, center = ~table.read(slots[owners], _CORE["axes"]), table.read(slots[owners], _CORE["center"])
        own["place"] = inward.rotate(Vector.from_array(own["place"]) - center).to_array()
        own["attitude"] = (inward * Rotor.from_array(own["attitude"])).to_array()
    parts["far"] = np.sqrt(np.square(parts["place"]).sum(axis=1)) + parts["reach"]
    np.maximum.at(proxies["size"], owners, own["far"])
    np.maximum.at(proxies["swing"], owners, own["far"] - own["margin"])
    proxies["least_reach"] = np.inf
    np.minimum.at(proxies["least_reach"], owners, own["reach"])
    return Proxies(proxies, parts, hulls)
