"""Which colliders a shape overlaps."""

from typing import Any

import numpy as np

from polhode.engine import Rotor, Shape, Vector
from polhode.engine.internal import Core, Store, schema_of
from polhode.systems.collision.convex_parts import decompose
from polhode.systems.collision.distance import distance
from polhode.systems.collision.proxies import proxies_of
from polhode.systems.collision.support import NarrowScratch, narrow_scratch, place
from polhode.systems.collision.world import KINEMATIC_KEY, BodyPart, Proxy
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.arguments import Shared
from polhode.systems.runtime.phases import run_alone
from polhode.systems.runtime.stage import Call, stage
from polhode.systems.runtime.tile import Items


@stage
def _mark(
    proxies: Items[Proxy],
    parts: Items[BodyPart],
    own: int,
    count: int,
    scratch: NarrowScratch,
    position: Vector,
    rotor: Rotor,
    found: Grid,
) -> None:
    """The shape's parts are those from `own` on."""
    first, second = scratch.placed[0], scratch.placed[1]
    for p in range(own, count):
        place(first, parts[p], rotor, Vector())
        for q in range(own):
            proxy = proxies[parts[q].proxy]
            place(second, parts[q], proxy.rotor, proxy.position - position)
            if not found[parts[q].proxy] and abs(first.center - second.center) <= first.reach + second.reach:
                gap = distance(scratch, first.z, False)[0] - first.margin - second.margin
                found[parts[q].proxy] = gap < -1e-9 * min(first.reach, second.reach)


def marking(store: Store, shape: Shape, position: Vector, rotor: Rotor, slots: Any) -> tuple[Call, Any, Any]:
    """The call, the keys of its proxies, and the marks that it leaves on those."""
    proxies, parts, hulls = proxies_of(store, slots, decompose(shape))
    bodies, found = proxies[: len(slots)], np.zeros(len(proxies), np.int64)
    for name in ("position", "rotor"):
        bodies[name] = store.table.view(schema_of(Core)[name]).T[bodies["slot"]]
    given = {"proxies": Shared(schema_of(Proxy), proxies), "parts": Shared(schema_of(BodyPart), parts)}
    own, scratch = len(parts) - len(decompose(shape).parts), narrow_scratch(hulls)
    call = _mark(**given, own=own, count=len(parts), scratch=scratch, position=position, rotor=rotor, found=found)
    return call, proxies["key"], found


def overlapping(store: Store, shape: Shape, position: Vector, rotor: Rotor, slots: Any) -> list[int]:
    call, keys, found = marking(store, shape, position, rotor, slots)
    run_alone(call)
    return sorted((keys[found > 0] % KINEMATIC_KEY).tolist())
