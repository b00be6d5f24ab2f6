"""Which colliders a shape overlaps."""

from typing import Any

import numpy as np

from polhode.engine import Rotor, Shape, Vector
from polhode.engine.internal import Core, Store, schema_of
from polhode.systems.collision.convex_parts import cut
from polhode.systems.collision.distance import distance
from polhode.systems.collision.support import Bench, bench_for, place
from polhode.systems.collisions.crowd import KINEMATIC_KEY, BodyPiece, Entrant
from polhode.systems.collisions.roster import roster_of
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.arguments import Shared
from polhode.systems.runtime.phases import run_alone
from polhode.systems.runtime.stage import stage
from polhode.systems.runtime.tile import Items


@stage
def _mark(
    entrants: Items[Entrant],
    pieces: Items[BodyPiece],
    own: int,
    count: int,
    bench: Bench,
    position: Vector,
    rotor: Rotor,
    found: Grid,
) -> None:
    """The shape's pieces are those from `own` on."""
    first, second = bench.solids[0], bench.solids[1]
    for p in range(own, count):
        place(first, pieces[p], rotor, Vector())
        for q in range(own):
            entrant = entrants[pieces[q].body]
            place(second, pieces[q], entrant.rotor, entrant.position - position)
            if not found[pieces[q].body] and abs(first.center - second.center) <= first.reach + second.reach:
                gap = distance(bench, first.z, False)[0] - first.skin - second.skin
                found[pieces[q].body] = gap < -1e-9 * min(first.reach, second.reach)


def overlapping(store: Store, shape: Shape, position: Vector, rotor: Rotor, slots: Any) -> list[int]:
    entrants, pieces, hulls = roster_of(store, slots, cut(shape))
    bodies, found = entrants[: len(slots)], np.zeros(len(entrants), np.int64)
    for name in ("position", "rotor"):
        bodies[name] = store.table.view(schema_of(Core)[name]).T[bodies["slot"]]
    given = {"entrants": Shared(schema_of(Entrant), entrants), "pieces": Shared(schema_of(BodyPiece), pieces)}
    own = len(pieces) - len(cut(shape).pieces)
    run_alone(
        _mark(**given, own=own, count=len(pieces), bench=bench_for(hulls), position=position, rotor=rotor, found=found)
    )
    return sorted((entrants["key"][found > 0] % KINEMATIC_KEY).tolist())
