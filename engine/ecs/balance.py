"""Energy and momentum, and the books that tell numerical error from physics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from polhode.engine.algebra.elements import Bivector, Element, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.algebra.triples import add, add_scaled, cross, dot, each, rotate, scale, sub, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.links import pack_springs
from polhode.engine.storage.store import Store
from polhode.engine.storage.table import Table

E = TypeVar("E", bound=Element)


@dataclass(frozen=True)
class Energy:
    """A world's energy in joules. `work` and `dissipated` are totals since each body was spawned."""

    translational: float
    rotational: float
    potential: float
    """Of Gravity, CentralForce, GravityGradient and springs."""
    work: float
    """Done by all other torques and forces. Drag does negative work."""
    dissipated: float
    """Lost in contact and in energy dampers."""

    @property
    def kinetic(self) -> float:
        return self.translational + self.rotational

    @property
    def mechanical(self) -> float:
        return self.kinetic + self.potential

    @property
    def balance(self) -> float:
        """Mechanical energy, less work, plus losses. Only numerical error, or an edit, changes it."""
        return self.mechanical - self.work + self.dissipated


class Sample:
    """The quantities of all bodies, as arrays by rising id; or of one slot, as numbers."""

    def __init__(self, table: Table, slot: int | None = None) -> None:
        self._table, self._slots = table, table.in_order() if slot is None else slot

    def parts(self, column: int) -> Any:
        """A column's rows; zeros if the world has no such column yet."""
        if not self._table.has(column):
            return np.zeros((layout.COLUMNS[column].size, *np.shape(self._slots)))
        return self._table.view(column)[:, self._slots]

    def _in_use(self, kind: int) -> bool:
        return bool(self._table.present & kind)

    def momentum(self) -> Vector:
        return Vector._of(self.parts(layout.MASS) * self.parts(layout.VELOCITY))

    def spin_momentum(self) -> Bivector:
        spin = each(self.parts(layout.MOMENTS), self.parts(layout.OMEGA))
        if self._in_use(layout.WHEELED | layout.SLOSHING):
            slug = unrotate(self.parts(layout.ROTOR), self.parts(layout.SLUG_OMEGA))
            spin = add_scaled(add(spin, self.parts(layout.WHEEL_MOMENTUM)), self.parts(layout.SLUG_MOMENT)[0], slug)
        return Bivector._of(spin)

    def angular_momentum(self, about: Vector) -> Bivector:
        orbital = cross(sub(self.parts(layout.POSITION), about._parts), self.momentum()._parts)
        return Bivector._of(add(rotate(self.parts(layout.ROTOR), self.spin_momentum()._parts), orbital))

    def kinetic_energy(self) -> tuple[Array, Array]:
        omega, slug = self.parts(layout.OMEGA), self.parts(layout.SLUG_OMEGA)
        rotational = dot(each(self.parts(layout.MOMENTS), omega), omega)
        rotational = rotational + self.parts(layout.SLUG_MOMENT)[0] * dot(slug, slug)
        return 0.5 * dot(self.momentum()._parts, self.parts(layout.VELOCITY)), 0.5 * rotational

    def potential_energy(self) -> Array:
        mass, position = self.parts(layout.MASS)[0], self.parts(layout.POSITION)
        energy: Array = -mass * dot(self.parts(layout.GRAVITY), position)
        if self._in_use(layout.ORBITING):
            mu, _, distance = self._field(layout.CENTRAL_MU, layout.CENTRAL_AT)
            energy -= mu * mass / distance
        if self._in_use(layout.GRADED):  # MacCullagh: −μ (tr I − 3 r̂·I r̂)/(2r³)
            mu, offset, distance = self._field(layout.GRADIENT_MU, layout.GRADIENT_AT)
            moments, along = (
                self.parts(layout.MOMENTS),
                unrotate(self.parts(layout.ROTOR), scale(1 / distance, offset)),
            )
            energy -= mu * (moments.sum(axis=0) - 3 * dot(along, each(moments, along))) / (2 * distance**3)
        return energy

    def _field(self, mu: int, center: int) -> tuple[Array, Any, Array]:
        offset = sub(self.parts(layout.POSITION), self.parts(center))
        distance = np.sqrt(dot(offset, offset))
        return self.parts(mu)[0], offset, np.where(distance > 0, distance, np.inf)

    def momentum_books(self) -> tuple[Bivector, Bivector]:
        """L about the origin, or about a body's pivot if it has one, and the angular impulse it has had."""
        return self.angular_momentum(Vector._of(self.parts(layout.ANCHOR))), Bivector._of(self.parts(layout.IMPULSE))


def total(batch: E) -> E:
    return batch._of(part.sum() for part in batch._parts)


def energy(store: Store) -> Energy:
    sample = Sample(store.table)
    translational, rotational = sample.kinetic_energy()
    return Energy(
        translational=float(translational.sum()),
        rotational=float(rotational.sum()),
        potential=float(sample.potential_energy().sum()) + _spring_energy(store),
        work=float(sample.parts(layout.WORK).sum()),
        dissipated=float(sample.parts(layout.DISSIPATED).sum()),
    )


def _spring_energy(store: Store) -> float:
    slots, points, constants = pack_springs(store)
    if not len(slots):
        return 0.0
    turned = Rotor._of(store.table.view(layout.ROTOR)[:, slots]).rotate(Vector.from_array(points)).to_array()
    ends = np.where((slots < 0)[..., None], points, store.table.view(layout.POSITION).T[slots] + turned)
    stretch = Vector.from_array(ends[:, 1] - ends[:, 0]).modulus() - constants[:, 1]
    return float((0.5 * constants[:, 0] * stretch**2).sum())
