"""Readies a world's colliders for rays, casts and overlaps."""

from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from polhode.engine import Collider, Rotor, Shape, Vector
from polhode.engine.checks import Array
from polhode.engine.internal import Core, Store, array_of, schema_of
from polhode.systems.collision import tree
from polhode.systems.collision.casts import Answer, Colliders, Question, answer_all
from polhode.systems.collision.convex_parts import ConvexPart, decompose, hulls_only, joined
from polhode.systems.collision.proxies import proxies_of
from polhode.systems.collision.support import narrow_scratch
from polhode.systems.collision.world import KINEMATIC_KEY, BodyPart, Proxy
from polhode.systems.runtime.arguments import Shared
from polhode.systems.runtime.phases import run_alone
from polhode.systems.runtime.stage import Call

_COLLIDER, _CORE = schema_of(Collider), schema_of(Core)
_REGROUP = 60  # ticks, after which the bodies are grouped anew. An old grouping is as right, but slower.


class Finder:
    """Of the statics, the ground, and the bodies in some slots. It serves until the world's structure changes."""

    def __init__(self, store: Store, slots: Any) -> None:
        self.version, self._all = store.table.version, proxies_of(store, slots, colliding=False)
        self._bodies = self._all.proxies[: len(slots)]
        self._parts = self._all.parts[: self._bodies["last_part"].max(initial=0)]
        self._grouping: tuple[int, Any] | None = None

    def look(self, store: Store, mask: int) -> None:
        """Take the bodies as they now stand."""
        table, bodies = store.table, self._bodies
        for name in ("position", "rotor"):
            bodies[name] = table.view(_CORE[name]).T[bodies["slot"]]
        bodies["layer"] = table.view(_COLLIDER["layer_change"])[0, bodies["slot"]] ^ 1
        bodies["sensor"] = table.view(_COLLIDER["sensor"])[0, bodies["slot"]]
        centers, radii = bodies["position"][self._parts["proxy"]], self._parts["far"][:, None]
        if self._grouping is None or abs(store.tick - self._grouping[0]) >= _REGROUP:
            self._grouping = store.tick, tree.grouped(centers)
        moving, count = tree.fitted(self._grouping[1], centers - radii, centers + radii), len(self._parts)
        grounded = self._all.size - len(bodies)
        shared = Shared(schema_of(Proxy), self._all.proxies), Shared(schema_of(BodyPart), self._all.parts)
        self._world = cast(Any, Colliders)(
            *shared, moving, self._all.level, count if grounded else -1, count + grounded, mask
        )

    def call(self, shape: Shape | None, rotor: Rotor, answers: Any, marks: Any = None) -> Call:
        own, hulls = decompose(shape, concave=False), self._all.hulls
        parts, hulls = joined([hulls_only(hulls), own]) if len(own.faces) else (own.parts, hulls)
        marking = (0, np.zeros(1, np.int64)) if marks is None else (1, marks)
        question = cast(Any, Question)(Shared(schema_of(ConvexPart), parts), len(parts), rotor, *marking)
        given = {"answers": Shared(schema_of(Answer), answers), "count": len(answers)}
        return answer_all(world=self._world, scratch=narrow_scratch(hulls), question=question, **given)

    def rays(self, origins: Array, directions: Array, limit: float) -> Any:
        return self.cast(None, Rotor(), origins, directions, limit)

    def cast(self, shape: Shape | None, rotor: Rotor, origins: Array, directions: Array, limit: float) -> Any:
        answers = array_of(Answer, origins.size // 3)
        answers["origin"], answers["point"], answers["direction"], answers["distance"] = (
            origins,
            origins,
            directions,
            limit,
        )
        run_alone(self.call(shape, rotor, answers))
        return answers

    def overlaps(self, shape: Shape, rotor: Rotor, position: Vector) -> list[int]:
        answers, marks = array_of(Answer, 1), np.zeros(len(self._all.proxies) + 1, np.int64)
        answers["origin"], answers["direction"] = position.to_array(), (0, 0, 1)
        run_alone(self.call(shape, rotor, answers, marks))
        return sorted((self._all.proxies["key"][marks[:-1] > 0] % KINEMATIC_KEY).tolist())


_FINDERS = WeakKeyDictionary[Store, Finder]()


def finder(store: Store, mask: int) -> Finder:
    if store not in _FINDERS or _FINDERS[store].version != store.table.version:
        _FINDERS[store] = Finder(store, np.flatnonzero(store.table.having(_COLLIDER)))
    _FINDERS[store].look(store, mask)
    return _FINDERS[store]
