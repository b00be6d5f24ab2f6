"""A world's scratch memory, kept from one binding for a later one. A game binds anew after each spawn, and the
system takes longer to hand out fresh pages than a tick takes to fill them.
"""

from collections import defaultdict
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from polhode.engine.internal import Schema, Store
from polhode.systems.runtime.arguments import Scratch

_GROWTH = 1.25  # so that a few more bodies need no more room


class Room(NamedTuple):
    words: NDArray[Any]
    address: int


def aligned(words: int) -> tuple[NDArray[Any], int]:
    """Zeros that start on a cache line, so that no vector load straddles two; and their address."""
    block = np.zeros(words + 16)
    address = block.ctypes.data
    return block[-address % 64 // 8 :], address + -address % 64


class Spares:
    def __init__(self) -> None:
        self._free: dict[tuple[Schema, bool], list[Room]] = defaultdict(list)

    def take(self, scratch: Scratch) -> Room:
        free, words = self._free[scratch.schema, scratch.zeroed], scratch.length * scratch.schema.rows
        while free:
            if len((room := free.pop(0)).words) >= words + 8:
                if scratch.zeroed:
                    room.words[:words] = 0.0
                return room
        return Room(*aligned(int(_GROWTH * words)))

    def give_back(self, scratch: Scratch, room: Room) -> None:
        self._free[scratch.schema, scratch.zeroed].append(room)


_SPARES = WeakKeyDictionary[Store, Spares]()


def spares_of(store: Store) -> Spares:
    if store not in _SPARES:
        _SPARES[store] = Spares()
    return _SPARES[store]
