"""Lists a world's proxies and their parts: the bodies in the order of their entities, the ground, and the statics."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from polhode.engine import Collider, Ground, Kinematic, Rotor, Static, Vector
from polhode.engine.internal import ALL_LAYERS, Store, Table, array_of, concave, schema_of
from polhode.systems.collision import tree
from polhode.systems.collision.convex_parts import (
    ANY,
    TRIANGLE,
    Decomposition,
    Hulls,
    decompose,
    end_to_end,
    hulls_only,
    joined,
    plane,
)
from polhode.systems.collision.tree import Tree
from polhode.systems.collision.world import (
    GROUND_KEY,
    KINEMATIC_KEY,
    MATERIAL,
    STATIC_KEY,
    STILL_PADDING,
    BodyPart,
    Proxy,
)
from polhode.systems.compiler.kernel import kernel
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import pointer_at
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.runtime.core import CoreBlock, core_of, element
from polhode.systems.runtime.islands import Ints
from polhode.systems.runtime.tile import Items

_COLLIDER, _STATIC, _PROXY, _PART = map(schema_of, (Collider, Static, Proxy, BodyPart))


class Proxies(NamedTuple):
    proxies: Any
    parts: Any
    hulls: Hulls
    size: int  # of the proxies that come before the static ones
    level: Tree  # of the static parts
    held: list[Any]  # the arrays whose addresses the parts have


def _decompositions(table: Table, slots: Ints, pushed: Any, cut: bool) -> tuple[list[Decomposition], Ints]:
    """Those of some slots' colliders, and which is each slot's."""
    codes = 2 * (3 * table.view(_COLLIDER["shape"])[0, slots] + concave.concave_of(table)[slots]) + pushed
    distinct = sorted(set(codes.tolist()))
    shapes = table.pools[_COLLIDER["shape"]].shapes if table.has(_COLLIDER) else [None]
    found = [
        decompose(shapes[code // 6], concave=concave.CHOICES[code // 2 % 3], pushed=bool(code % 2), cut=cut)
        for code in distinct
    ]
    return found, np.array(distinct).searchsorted(codes)


def _parts(proxies: Any, decompositions: list[Decomposition], numbers: Ints) -> tuple[Any, Hulls]:
    """Each proxy's, in its shape's own axes."""
    catalogue, hulls = joined(decompositions)
    lengths = np.array([len(each.parts) for each in decompositions], np.int64)
    counts = lengths[numbers]
    proxies["last_part"] = ends = counts.cumsum()
    proxies["first_part"] = ends - counts
    body = np.arange(len(proxies)).repeat(counts)
    rows = (lengths.cumsum()[numbers] - ends)[body] + np.arange(len(body))
    parts, width = array_of(BodyPart, len(rows)), catalogue.itemsize // 8
    parts.view(np.int64).reshape(-1, _PART.rows)[:, :width] = catalogue.view(np.int64).reshape(-1, width)[rows]
    parts["proxy"] = body
    if (concave_parts := (catalogue["kind"] == TRIANGLE) | (catalogue["wall"] > 0) | (catalogue["role"] != ANY)).any():
        proxies["concave"][body[concave_parts[rows]]] = True
    return parts, hulls


@formula
def _into_body(core: CoreBlock, proxy: Proxy, part: BodyPart) -> None:
    inward = ~element(core, "axes", proxy.slot)
    part.place, part.attitude = inward.rotate(part.place - element(core, "center", proxy.slot)), inward * part.attitude
    part.far = far = abs(part.place) + part.reach
    proxy.size, proxy.swing = larger(proxy.size, far), larger(proxy.swing, far - part.margin)
    proxy.least_reach = smaller(proxy.least_reach, part.reach)


@formula
def _listed(proxies: int, parts: int) -> tuple[Items[Proxy], Items[BodyPart]]:
    return Items(_PROXY, pointer_at(proxies)), Items(_PART, pointer_at(parts))


@kernel
def _into_bodies(core: int, stride: int, proxies_at: int, parts_at: int, count: int) -> None:
    """Take the parts from their shapes' own axes into their bodies' frames, and measure the proxies."""
    proxies, parts = _listed(proxies_at, parts_at)
    for k in range(count):
        proxy = proxies[k]
        proxy.least_reach = math.inf
        for p in range(proxy.first_part, proxy.last_part):
            if proxy.slot >= 0:
                _into_body(CoreBlock(core, stride), proxy, parts[p])
            else:
                parts[p].far = parts[p].reach


def _list_statics(table: Table) -> Proxies:
    slots = table.in_order()
    slots = slots[table.having(_COLLIDER)[slots]]
    proxies = array_of(Proxy, len(slots))
    proxies["key"], proxies["slot"], proxies["mechanism"] = STATIC_KEY + table.entities[slots], -1, -1
    for column in (_STATIC["position"], _STATIC["rotor"], *(_COLLIDER[name] for name in (*MATERIAL, "sensor"))):
        proxies[column.name] = table.view(column).T[slots].reshape(proxies[column.name].shape)
    proxies["layer"] = table.view(_COLLIDER["layer_change"])[0, slots] ^ 1
    proxies["mask"] = table.view(_COLLIDER["mask_change"])[0, slots] ^ ALL_LAYERS
    decompositions, numbers = _decompositions(table, slots, False, False)
    parts, hulls = _parts(proxies, decompositions, numbers)
    parts["far"] = np.sqrt(np.square(parts["place"]).sum(axis=1)) + parts["reach"]
    owners = proxies[parts["proxy"]]
    rotors = Rotor.from_array(owners["rotor"])
    middles = owners["position"] + rotors.rotate(Vector.from_array(parts["place"])).to_array()
    halves = (np.abs((rotors * Rotor.from_array(parts["attitude"])).to_matrix()) * parts["half"][:, None]).sum(axis=2)
    parts["padding"] = STILL_PADDING * parts["reach"]
    halves = np.minimum(halves + parts["margin"][:, None], parts["reach"][:, None]) + parts["padding"][:, None]
    parts["low"], parts["high"], parts["radius"] = middles - halves, middles + halves, parts["reach"] + parts["padding"]
    level = tree.fitted(tree.grouped(middles), parts["low"], parts["high"])
    return Proxies(proxies, parts, hulls, 0, level, [each.held for each in decompositions])


_LEVELS = WeakKeyDictionary[Table, tuple[int, Proxies]]()


def _statics(table: Table) -> Proxies:
    """They are listed anew only when one of them has changed."""
    if table not in _LEVELS or _LEVELS[table][0] != table.version:
        _LEVELS[table] = table.version, _list_statics(table)
    return _LEVELS[table][1]


def proxies_of(store: Store, slots: Ints, *, colliding: bool = True) -> Proxies:
    """For the bodies in some slots. If they are not `colliding`, they get only the parts that a query needs."""
    table, ground, statics = store.table, store.only(Ground), _statics(store.statics)
    keys = table.entities[slots] + KINEMATIC_KEY * table.having(schema_of(Kinematic))[slots]
    order, size = keys.argsort(), len(slots)
    slots, keys = slots[order], keys[order]
    proxies = array_of(Proxy, size + bool(ground))
    proxies["key"][:size], proxies["slot"][:size], proxies["mechanism"] = keys, slots, -1
    cut = colliding and concave.cut_what_needs_it(store)
    decompositions, numbers = _decompositions(table, slots, (keys < KINEMATIC_KEY) & colliding, cut)
    if ground:
        last = proxies[-1]
        last["key"], last["slot"], last["position"] = GROUND_KEY + ground[0], -1, ground[1].point.to_array()
        last["rotor"] = Rotor().to_array()
        numbers, decompositions = np.append(numbers, len(decompositions)), [*decompositions, plane(ground[1].normal)]
    parts, hulls = _parts(proxies, [hulls_only(statics.hulls), *decompositions], numbers + 1)
    _into_bodies(*core_of(table), proxies.ctypes.data, parts.ctypes.data, len(proxies))
    held = [statics.held, *(each.held for each in decompositions)]
    if not len(statics.proxies):
        return Proxies(proxies, parts, hulls, len(proxies), statics.level, held)
    every, all_parts = end_to_end([proxies, statics.proxies]), end_to_end([parts, statics.parts])
    all_parts["proxy"][len(parts) :] += len(proxies)
    for name in ("first_part", "last_part"):
        every[name][len(proxies) :] += len(parts)
    return Proxies(every, all_parts, hulls, len(proxies), statics.level, held)
