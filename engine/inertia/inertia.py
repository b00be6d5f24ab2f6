"""The inertia map, which takes an angular velocity bivector to an angular momentum bivector."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array, Real
from polhode.engine.inertia.jacobi import diagonalise
from polhode.engine.inertia.moments import ROUNDING, Moments, moments_of

_PRINTED = 5e-6  # files often give a plate's moments to six digits, which can break the triangle inequality


class Principal(NamedTuple):
    """Principal moments, and the rotor that turns e23, e31 and e12 into the principal planes."""

    moments: Moments
    axes: Rotor


def tensor_of(second_moment: Array) -> Array:
    """The inertia tensor of ∫ r rᵀ dm. Each moment is a sum, so a thin body's small one keeps its digits."""
    xx, yy, zz = np.diag(second_moment)
    tensor = 0.0 - second_moment
    np.fill_diagonal(tensor, (yy + zz, zz + xx, xx + yy))
    return tensor


def _steiner(mass: float, offset: Vector) -> Array:
    """The matrix of B ↦ m r∧(r·B)."""
    r = offset.to_array()
    return tensor_of(mass * np.outer(r, r))


class Inertia:
    """A mass, its centre, and the linear map L = I(Ω) about that centre, all in the body's own axes.

    It always holds the map about the centre of mass, so moving a body loses no precision.

    >>> dumbbell = Inertia.from_points([1, 1], [(1, 0, 0), (-1, 0, 0)])
    >>> dumbbell(Bivector(e12=3))
    Bivector(e12=6.0)
    """

    __slots__ = ("_center", "_mass", "_tensor")

    def __init__(self, moments: Moments, *, mass: float, center: Vector = Vector()) -> None:
        self._tensor: Array = np.diag(checks.instance("moments", moments, Moments).to_array())
        self._mass = checks.positive("mass", mass)
        self._center = checks.single("center", center, Vector)

    @classmethod
    def _of(cls, tensor: Array, mass: float, center: Vector) -> Inertia:
        inertia = object.__new__(cls)
        inertia._tensor = checks.array("The inertia tensor", tensor / 2 + tensor.T / 2)
        inertia._mass, inertia._center = checks.positive("mass", mass), center
        return inertia

    @classmethod
    def from_tensor(
        cls,
        matrix: ArrayLike,
        *,
        mass: float,
        off_diagonal: Literal["tensor", "products"],
        center: Vector = Vector(),
        about: Vector | None = None,
    ) -> Inertia:
        """From a 3×3 matrix about the centre of mass, or about the point `about`.

        Say what stands off the diagonal: "tensor" entries are −∫xy dm (URDF, MuJoCo, textbooks), and
        "products" of inertia are +∫xy dm (many CAD programs).
        """
        tensor = checks.array("An inertia tensor", matrix)
        if tensor.shape != (3, 3):
            raise ValueError(f"An inertia tensor has shape (3, 3), not {tensor.shape}.")
        if off_diagonal not in ("tensor", "products"):
            raise ValueError(f'off_diagonal must be "tensor" or "products", not {off_diagonal!r}.')
        size = float(np.abs(tensor).max())
        if np.abs(tensor - tensor.T).max() > ROUNDING * size:
            raise ValueError(f"An inertia tensor is symmetric, and {tensor.tolist()} is not.")
        if off_diagonal == "products":
            tensor = tensor * (2 * np.eye(3) - 1)
        mass, center = checks.positive("mass", mass), checks.single("center", center, Vector)
        if about is not None:
            tensor = tensor - _steiner(mass, center - checks.single("about", about, Vector))
        inertia = cls._of(tensor, mass, center)
        found, axes = _eigen(inertia.tensor())
        valid = _rounded_to_valid(found, max(1e-14 * size, _PRINTED * found.max()))
        try:
            moments = moments_of(valid)
        except ValueError as error:
            raise ValueError(f"The inertia tensor {tensor.tolist()} is impossible. Its principal {error}") from None
        if about is None and np.abs(valid - found).max() <= ROUNDING * valid.max() / 4:
            return inertia
        return cls(moments, mass=mass).placed(center, axes)  # without the rounding

    @classmethod
    def from_points(cls, masses: ArrayLike, positions: Vector | ArrayLike) -> Inertia:
        """I(B) = Σ m r∧(r·B), for n masses at n positions."""
        m = checks.positive_array("masses", masses)
        r = checks.array("positions", positions, (3,), Vector)
        if m.ndim != 1 or not m.size or r.shape != (len(m), 3):
            raise ValueError(f"Give n masses and n positions, n ≥ 1, not shapes {m.shape} and {r.shape}.")
        center = (m[:, None] * r).sum(axis=0) / m.sum()
        r = r - center
        second_moment = np.einsum("n,ni,nj->ij", m, r, r)
        return cls._of(tensor_of(second_moment), m.sum(), Vector.from_array(center))

    @classmethod
    def combine(cls, parts: Iterable[Inertia]) -> Inertia:
        """The inertia of parts joined rigidly, all given in the same axes."""
        given = [checks.instance("A part", part, Inertia) for part in parts]
        points = cls.from_points([p.mass for p in given], [p.center.to_array() for p in given])
        return cls._of(summed((p._tensor for p in given), points._tensor), points.mass, points.center)

    @property
    def mass(self) -> float:
        """In kg."""
        return self._mass

    @property
    def center(self) -> Vector:
        """The centre of mass, in m."""
        return self._center

    def tensor(self, about: Vector | None = None) -> Array:
        """The map's matrix in kg m², about the centre of mass or a point A: I_A(B) = I_G(B) + m r∧(r·B)."""
        offset = Vector() if about is None else self._center - checks.single("about", about, Vector)
        return self._tensor + _steiner(self._mass, offset)

    def __call__(self, omega: Bivector, about: Vector | None = None) -> Bivector:
        """The angular momentum of a turn at `omega` about the centre of mass, or about a fixed point."""
        rates = checks.instance("omega", omega, Bivector).to_array()
        return Bivector.from_array(np.einsum("ij,...j->...i", self.tensor(about), rates))

    def kinetic_energy(self, omega: Bivector, velocity: Vector = Vector()) -> tuple[Real, Real]:
        """The translational part ½ p·v, and the rotational part −½ L·Ω, in J."""
        velocity, omega = checks.instance("velocity", velocity, Vector), checks.instance("omega", omega, Bivector)
        return 0.5 * self._mass * (velocity | velocity), -0.5 * (self(omega) | omega)

    def placed(self, position: Vector = Vector(), rotor: Rotor = Rotor()) -> Inertia:
        """The same body, turned about its origin by `rotor` and then moved by `position`."""
        matrix = checks.single("rotor", rotor, Rotor).to_matrix()
        center = rotor.rotate(self._center) + checks.single("position", position, Vector)
        return self._of(np.einsum("ij,jk,lk->il", matrix, self._tensor, matrix), self._mass, center)

    def with_mass(self, mass: float) -> Inertia:
        """The same distribution, scaled to another total mass."""
        return self._of(self._tensor * (checks.positive("mass", mass) / self._mass), mass, self._center)

    def principal(self, about: Vector | None = None) -> Principal:
        """A pair: the principal `moments` in kg m², and the rotor `axes` that turns e23, e31 and e12 into their planes.

        Those are right-handed, and as near the given axes as can be.
        So the moments are not sorted, and a diagonal tensor keeps its axes.
        """
        return _principal(self.tensor(about).tobytes())

    def __repr__(self) -> str:
        return f"<Inertia: mass {self._mass:g}, center {self._center}, tensor {self._tensor.tolist()}>"


def _eigen(tensor: Array) -> tuple[Array, Rotor]:
    (xx, xy, zx), (_, yy, yz), (_, _, zz) = tensor.tolist()
    values, axes = diagonalise((xx, yy, zz), (yz, zx, xy))
    return np.array(values), Rotor.from_array(axes)


@lru_cache(maxsize=256)  # a game spawns the same few bodies again and again
def _principal(tensor: bytes) -> Principal:
    values, axes = _eigen(np.frombuffer(tensor).reshape(3, 3))
    if axes != Rotor():
        values[np.abs(values) < 1e-14 * values.max()] = 0.0  # a tilted rod, to rounding
    return Principal(moments_of(_rounded_to_valid(values, ROUNDING * values.max())), axes)


def _rounded_to_valid(moments: Array, slack: float) -> Array:
    """Mend moments that break the rules by no more than `slack`."""
    result = np.where((moments < 0) & (moments > -slack), 0.0, moments)
    excess = 2 * result.max() - result.sum()
    if 0 < excess < 2 * slack:
        result[result.argmax()] -= excess
    return result
