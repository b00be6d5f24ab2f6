"""Springs, packed as arrays for their stage and for the energy balance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.components.spring import Spring, ends_of
from polhode.engine.storage.store import Store


class Springs(NamedTuple):
    """The live springs, by rising entity id."""

    slots: NDArray[np.int64]  # (n, 2); −1 for an end fixed in space
    points: Array  # (n, 2, 3)
    constants: Array  # (n, 3): stiffness, rest length, damping


def pack_springs(store: Store) -> Springs:
    slots = store.table.slots
    live = [spring for _, spring in store.find(Spring) if all(end in slots for end in ends_of(spring))]
    return Springs(
        np.array([(slots[s.body], -1 if s.other is None else slots[s.other]) for s in live], np.int64).reshape(-1, 2),
        np.array([(s.point._parts, s.anchor._parts) for s in live]).reshape(-1, 2, 3),
        np.array([(s.stiffness, s.rest_length, s.damping) for s in live]).reshape(-1, 3),
    )
