"""Energy and momentum, and the balance that tells numerical error from physics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Bivector, Element, Vector
from polhode.engine.checks import Array, Real
from polhode.engine.columns import layout
from polhode.engine.columns.schema import Column, Schema, schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.collisions import KINEMATIC
from polhode.engine.components.drive import Driven
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.spacecraft import EnergyDamper, ReactionWheels
from polhode.engine.laws.state import State
from polhode.engine.storage.released import in_order
from polhode.engine.storage.springs import pack_springs
from polhode.engine.storage.store import Store

_PIVOT, _DAMPER, _WHEELS = map(schema_of, (Pivot, EnergyDamper, ReactionWheels))
E = TypeVar("E", bound=Element)


@dataclass(frozen=True)
class Energy:
    """A world's energy in joules. `work` and `dissipated` are totals since each body was spawned."""

    translational: float
    """The kinetic energy of the centres of mass, Σ ½ p·v, in J."""
    rotational: float
    """The kinetic energy of the spins, Σ −½ L·Ω, in J."""
    potential: float
    """Of gravity, of springs, and of each law that gives one, in J."""
    work: float
    """Done by motors, and by all other torques and forces, in J. Drag does negative work."""
    dissipated: float
    """Lost in contact, in joints and in energy dampers, in J."""

    @property
    def kinetic(self) -> float:
        """Translational plus rotational, in J."""
        return self.translational + self.rotational

    @property
    def mechanical(self) -> float:
        """Kinetic plus potential, in J."""
        return self.kinetic + self.potential

    @property
    def balance(self) -> float:
        """Mechanical energy, less work, plus losses, in J. Only numerical error, or an edit, changes it."""
        return self.mechanical - self.work + self.dissipated


class Sample:
    """The quantities of all bodies, as arrays by rising id; or of one slot, as numbers."""

    def __init__(self, table: Table, slot: int | None = None) -> None:
        self._table, self._slots = table, table.in_order() if slot is None else slot

    def __getitem__(self, column: Column) -> Any:
        return self._table.read(self._slots, column)

    def momentum(self) -> Vector:
        return self[layout.MASS] * self[layout.VELOCITY]  # type: ignore[no-any-return]

    def spin_momentum(self) -> Bivector:
        spin: Bivector = self[layout.MOMENTS](self[layout.OMEGA])
        if self._table.has(_WHEELS):
            spin += self[_WHEELS["momentum"]]
        if self._table.has(_DAMPER):
            spin += self[_DAMPER["moment"]] * (~self[layout.ROTOR]).rotate(self[_DAMPER["omega"]])
        return spin

    def angular_momentum(self, about: Vector) -> Bivector:
        orbital: Bivector = (self[layout.POSITION] - about) ^ self.momentum()
        return self[layout.ROTOR].rotate(self.spin_momentum()) + orbital  # type: ignore[no-any-return]

    def kinetic_energy(self) -> tuple[Array, Array]:
        """½ p·v, and −½ L·Ω."""
        rotational = 0.0 - (self[layout.MOMENTS](self[layout.OMEGA]) | self[layout.OMEGA])
        if self._table.has(_DAMPER):
            rotational = rotational - self[_DAMPER["moment"]] * (self[_DAMPER["omega"]] | self[_DAMPER["omega"]])
        return 0.5 * (self.momentum() | self[layout.VELOCITY]), 0.5 * rotational

    def momentum_balance(self) -> tuple[Bivector, Bivector]:
        """L about the origin, or about a body's pivot if it has one, and the angular impulse it has had."""
        return self.angular_momentum(self[_PIVOT["anchor"]]), self[layout.IMPULSE]


def total(batch: E) -> E:
    return batch._of(part.sum() for part in batch._parts)


def energy(store: Store, potential: float) -> Energy:
    """`potential` is that of the laws which the systems hold."""
    table = store.table
    sample, order = Sample(table), table.in_order()
    translational, rotational = sample.kinetic_energy()
    loaded = order[~table.view(KINEMATIC)[0, order]]
    for kind in sorted(table.blocks, key=in_order):
        if kind.laws and len(slots := loaded[table.having(kind)[loaded]]):
            potential += _potential(store, kind, slots)
    return Energy(
        translational=float(translational.sum()),
        rotational=float(rotational.sum()),
        potential=potential + _spring_energy(store) + _joint_energy(store),
        work=float(sample[layout.WORK].sum()),
        dissipated=float(sample[layout.DISSIPATED].sum()),
    )


def state_at(store: Store, slots: Any) -> State:
    """Of the body in one slot, or of a batch."""
    return State(time=store.tick * store.dt, **{c.name: store.table.read(slots, c) for c in layout.CORE.fields})


def _potential(store: Store, kind: Schema, slots: Any) -> float:
    """Of one of our components, by its own laws."""
    table, chosen = store.table, slots if len(slots) > 1 else slots[0]
    state = state_at(store, chosen)
    component = kind.owner._view({c.name: table.read(chosen, c) for c in kind.fields}, 0)
    try:
        with np.errstate(all="ignore"):
            parts: list[Real] = [law(state, component).potential for law in kind.laws]
    except (ValueError, ZeroDivisionError):  # a body at a field's very centre has none; the next tick will name it
        return summed(_potential(store, kind, half) for half in np.array_split(slots, 2)) if len(slots) > 1 else 0.0
    return float(summed(np.sum(part) for part in parts if part is not None))


def _joint_energy(store: Store) -> float:
    joints = store.joints.packed()[0]
    return float(summed(joint._spring_energy() for _, joint in joints if isinstance(joint, Driven)))


def _spring_energy(store: Store) -> float:
    slots, points, constants = pack_springs(store)
    if not len(slots):
        return 0.0
    table = store.table
    placed = table.read(slots, layout.POSITION) + table.read(slots, layout.ROTOR).rotate(Vector.from_array(points))
    ends = np.where((slots < 0)[..., None], points, placed.to_array())
    stretch = Vector.from_array(ends[:, 1] - ends[:, 0]).modulus() - constants[:, 1]
    return float((0.5 * constants[:, 0] * stretch**2).sum())
