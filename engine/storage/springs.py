"""Springs, packed as arrays for their stage and for the energy balance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.collisions import KINEMATIC
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.spring import Spring, ends_of
from polhode.engine.storage.store import Store

EXPLICIT = 1.0
"""The radians of a ringing, or the decay times, that a tick may take as a load. Past 2 it would blow up."""
RING = 0.35
"""The radians of a stiff spring's ringing in one substep. Its period is then right to 0.5%, and its energy to 3%."""
FOLLOWED = 32 * RING
"""The most radians of a spring's ringing in a tick that substeps follow. A stiffer one is nearly a strut, and is solved
like one.
"""


class Springs(NamedTuple):
    """The live springs, by rising entity id."""

    slots: NDArray[np.int64]  # (n, 2); −1 for an end fixed in space
    points: Array  # (n, 2, 3)
    constants: Array  # (n, 3): stiffness, rest length, damping

    def chosen(self, mask: NDArray[np.bool_]) -> "Springs":
        return Springs(self.slots[mask], self.points[mask], self.constants[mask])


def pack_springs(store: Store) -> Springs:
    slots = store.table.slots
    live = [spring for _, spring in store.find(Spring) if all(end in slots for end in ends_of(spring))]
    return Springs(
        np.array([(slots[s.body], -1 if s.other is None else slots[s.other]) for s in live], np.int64).reshape(-1, 2),
        np.array([(s.point._parts, s.anchor._parts) for s in live]).reshape(-1, 2, 3),
        np.array([(s.stiffness, s.rest_length, s.damping) for s in live]).reshape(-1, 3),
    )


def inverse_moments(table: Table) -> Array:
    """About the centre, or the pivot."""
    squares = np.square(table.view(schema_of(Pivot)["point"]))
    moments = table.view(layout.MOMENTS) + table.view(layout.MASS) * (squares.sum(axis=0) - squares)
    return np.divide(~table.view(KINEMATIC), moments, np.zeros_like(moments), where=moments > 0)  # type: ignore[no-any-return]


def spring_rates(table: Table, springs: Springs) -> tuple[Array, Array]:
    """How fast each may ring, and how fast decay. By Gershgorin, no faster than all on its two bodies together."""
    (slots, points, constants), pivot = springs, schema_of(Pivot)
    squares = np.square(points - table.view(pivot["point"]).T[slots])
    turning = (inverse_moments(table).T[slots] * (squares.sum(axis=2, keepdims=True) - squares)).max(axis=2)
    moving = (~table.view(KINEMATIC)[0] & ~table.having(pivot)) / table.view(layout.MASS)[0]
    mobility = (moving[slots] + turning) * (slots >= 0)
    totals = (np.bincount(slots.ravel() + 1, (constants[:, [k]] * mobility).ravel(), table.size + 1) for k in (0, 2))
    ringing, decay = (total[slots + 1].sum(axis=1) for total in totals)
    return np.sqrt(ringing), decay


def are_stiff(table: Table, springs: Springs, dt: float) -> NDArray[np.bool_]:
    """Which are too quick to be loads. A tick of order 2 solves those among the joints."""
    if not len(springs.slots):
        return np.zeros(0, bool)
    acting = (springs.slots[:, 0] != springs.slots[:, 1]) & springs.constants[:, [0, 2]].any(axis=1)
    return acting & (np.maximum(*spring_rates(table, springs)) * dt > EXPLICIT)  # type: ignore[no-any-return]
