"""Vectors, bivectors and general multivectors, with their products."""

from __future__ import annotations

import numbers
from typing import Any, Self, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.algebra.base import Components, Part
from polhode.engine.algebra.products import GRADES, terms
from polhode.engine.checks import Array, Real

Scalar: TypeAlias = float | Array

# The matrices of 1, e1, e2, e3, e23, e31, e12, e123 in the Pauli algebra.
_SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_PAULI = np.array([np.eye(2), *_SIGMA, *(1j * _SIGMA), 1j * np.eye(2)])


def _coefficients(value: Element | Scalar) -> dict[int, Real]:
    if isinstance(value, Element):
        return dict(zip(value._BLADES, value._parts, strict=True))
    return {0: checks.real("A scalar", 1.0 * value)}


def _narrowest(coefficients: dict[int, Real]) -> Any:
    """The simplest type that has these blades. It depends on the operands' types, never on their values."""
    grades = {GRADES[blade] for blade in coefficients}
    if grades == {0}:
        return coefficients[0]
    kind = Vector if grades == {1} else Bivector if grades == {2} else Multivector
    return kind._of(coefficients.get(blade, 0.0) for blade in kind._BLADES)


def multiply(product: str, left: Element | Scalar, right: Element | Scalar) -> Any:
    a, b = _coefficients(left), _coefficients(right)
    x, y = list(a.values()), list(b.values())
    result: dict[int, Real] = {}
    for i, j, sign, blade in terms(product, tuple(a), tuple(b)):
        result[blade] = result.get(blade, 0.0) + sign * x[i] * y[j]
    return _narrowest(result)


class Element(Components):
    """The operations that vectors, bivectors, rotors and multivectors share."""

    __slots__ = ()

    def geometric(self, other: Element) -> Any:
        """The geometric product, also written `a * b`."""
        return self * other

    def inner(self, other: Element) -> Any:
        """The inner product, also written `a | b`: of grades r and s, the part of grade |r − s|."""
        return multiply("inner", self, other)

    def outer(self, other: Element) -> Any:
        """The outer product, also written `a ^ b`: of grades r and s, the part of grade r + s."""
        return multiply("outer", self, other)

    def commutator(self, other: Element) -> Any:
        """A×B = ½(AB − BA)."""
        return multiply("commutator", self, other)

    def dual(self) -> Any:
        """M* = M I⁻¹."""
        return self * ~PSEUDOSCALAR

    def grade(self, grade: int) -> Any:
        """The part of one grade: a number, a Vector, a Bivector, or a Multivector holding only e123."""
        if grade not in (0, 1, 2, 3):
            raise ValueError(f"A grade is 0, 1, 2 or 3, not {grade!r}.")
        own, zero = _coefficients(self), 0.0 * self._parts[0]
        return _narrowest({blade: own.get(blade, zero) for blade in range(8) if GRADES[blade] == grade})

    def inverse(self) -> Self:
        """M⁻¹ = M†/|M|²."""
        modulus = self._nonzero_modulus("inverse")
        return self._of(p / modulus / modulus for p in self.reverse()._parts)

    def normalized(self) -> Self:
        """M/|M|."""
        modulus = self._nonzero_modulus("direction")
        return self._of(p / modulus for p in self._parts)

    def reflect(self, normal: Vector) -> Self:
        """The mirror image in the plane normal to n: −n v n for a vector, n B n for a bivector."""
        n = checks.instance("The mirror's normal", normal, Vector).normalized()
        image = _coefficients(n * self * n)
        return self._of((-1) ** GRADES[blade] * image[blade] for blade in self._BLADES)

    def to_pauli(self) -> NDArray[np.complex128]:
        """The 2×2 complex matrix in which e1, e2, e3 are σx, σy, σz. A rotor's is in SU(2)."""
        return np.tensordot(self.to_array(), _PAULI[list(self._BLADES)], axes=1).astype(np.complex128)

    @classmethod
    def from_pauli(cls, matrix: ArrayLike) -> Self:
        """The element with this 2×2 complex matrix."""
        values = np.asarray(matrix, dtype=complex)
        checks.array("A Pauli matrix", np.abs(values), (2, 2))
        parts = np.einsum("...ij,kij->...k", values, _PAULI.conj()).real / 2
        element = cls.from_array(parts[..., list(cls._BLADES)])
        if np.abs(element.to_pauli() - values).max() > 1e-6 * np.abs(values).max():
            raise ValueError(f"{checks.brief(values.tolist())} is not the matrix of a {cls.__name__}.")
        return element

    @overload
    def __mul__(self, other: Scalar) -> Self: ...
    @overload
    def __mul__(self, other: Element) -> Multivector: ...
    def __mul__(self, other: Any) -> Any:
        return multiply("geometric", self, other) if _is_operand(other) else NotImplemented

    def __rmul__(self, other: Scalar) -> Self:
        return self * other

    @overload
    def __truediv__(self, other: Scalar) -> Self: ...
    @overload
    def __truediv__(self, other: Element) -> Multivector: ...
    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Element):
            return self * other.inverse()
        divisor = checks.real("A divisor", other)
        if np.any(divisor == 0):
            raise ValueError(f"Cannot divide {self!r} by zero{checks.located(divisor == 0)}.")
        return _narrowest({blade: part / divisor for blade, part in _coefficients(self).items()})

    def __rtruediv__(self, other: Scalar) -> Self:
        return self.inverse() * other

    def __or__(self, other: Element) -> Any:
        return self.inner(other)

    def __xor__(self, other: Element) -> Any:
        return self.outer(other)

    @overload
    def __add__(self, other: Self) -> Self: ...  # type: ignore[overload-overlap]
    @overload
    def __add__(self, other: Element | Scalar) -> Multivector: ...
    def __add__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        a, b = _coefficients(self), _coefficients(other)
        return _narrowest({blade: a.get(blade, 0.0) + b.get(blade, 0.0) for blade in a | b})

    def __radd__(self, other: Scalar) -> Multivector:
        return self + other

    @overload
    def __sub__(self, other: Self) -> Self: ...  # type: ignore[overload-overlap]
    @overload
    def __sub__(self, other: Element | Scalar) -> Multivector: ...
    def __sub__(self, other: Any) -> Any:
        return self + -other if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Scalar) -> Multivector:
        return -self + other


def _is_operand(value: object) -> bool:
    return isinstance(value, Element | numbers.Real | np.ndarray | np.bool_)


class Vector(Element):
    """A directed length.

    >>> Vector(1, 0, 0) ^ Vector(0, 2, 0)
    Bivector(e12=2.0)
    """

    __slots__ = ()
    _BLADES = (1, 2, 3)
    x, y, z = Part(0), Part(1), Part(2)

    def __init__(self, x: ArrayLike = 0.0, y: ArrayLike = 0.0, z: ArrayLike = 0.0) -> None:
        self._store_checked(x=x, y=y, z=z)

    def _arguments(self) -> str:
        return ", ".join(repr(part + 0.0) for part in self._parts)

    def dual(self) -> Bivector:
        """v* = v I⁻¹, which is minus `Bivector.from_dual(v)`."""
        return -Bivector.from_dual(self)

    def project(self, onto: Vector | Bivector) -> Vector:
        """The part along a vector, or within a plane: (v·A) A⁻¹."""
        if not isinstance(onto, Vector | Bivector):
            raise checks.WrongKindError(f"Project on a Vector or a Bivector, not {checks.brief(onto)}.")
        unit = onto.normalized()
        return Vector._of(((self | unit) * ~unit).grade(1)._parts)

    def reject(self, onto: Vector | Bivector) -> Vector:
        """What `project` leaves: (v∧A) A⁻¹."""
        return self - self.project(onto)


class Bivector(Element):
    """An oriented plane element. `e12` turns x toward y; arrays run (23, 31, 12), dual to x, y, z.

    >>> Vector(1, 0, 0) | Bivector(e12=3)
    Vector(0.0, 3.0, 0.0)
    """

    __slots__ = ()
    _BLADES = (4, 5, 6)
    e23, e31, e12 = Part(0), Part(1), Part(2)

    def __init__(self, *, e23: ArrayLike = 0.0, e31: ArrayLike = 0.0, e12: ArrayLike = 0.0) -> None:
        self._store_checked(e23=e23, e31=e31, e12=e12)

    @classmethod
    def from_dual(cls, axis: Vector) -> Self:
        """The bivector that textbooks draw as this axial vector, by the right-hand rule."""
        return cls._of(checks.instance("axis", axis, Vector)._parts)

    def dual(self) -> Vector:
        """B* = B I⁻¹: the axial vector of the textbooks."""
        return Vector._of(self._parts)


class Multivector(Element):
    """Any element of G3: scalar, vector, bivector and trivector parts together."""

    __slots__ = ()
    _BLADES = tuple(range(8))
    scalar, e1, e2, e3 = Part(0), Part(1), Part(2), Part(3)
    e23, e31, e12, e123 = Part(4), Part(5), Part(6), Part(7)

    def __init__(
        self,
        scalar: ArrayLike = 0.0,
        *,
        e1: ArrayLike = 0.0,
        e2: ArrayLike = 0.0,
        e3: ArrayLike = 0.0,
        e23: ArrayLike = 0.0,
        e31: ArrayLike = 0.0,
        e12: ArrayLike = 0.0,
        e123: ArrayLike = 0.0,
    ) -> None:
        self._store_checked(scalar=scalar, e1=e1, e2=e2, e3=e3, e23=e23, e31=e31, e12=e12, e123=e123)

    def inverse(self) -> Self:
        """M⁻¹. Some nonzero multivectors, such as 1 + e1, have none."""
        modulus = self._nonzero_modulus("inverse")
        unit = self / modulus
        # M times its Clifford conjugate has only scalar and e123 parts, so it inverts as a complex number.
        conjugate = self._of(-p if GRADES[b] in (1, 2) else p for b, p in enumerate(unit._parts))
        centre = unit * conjugate
        size = centre.scalar**2 + centre.e123**2
        if np.any(size < 1e-30):
            raise ValueError(f"{self!r} has no inverse{checks.located(size < 1e-30)}.")
        return self._of((conjugate * ~centre / (size * modulus))._parts)


PSEUDOSCALAR = Multivector(e123=1.0)
"""I = e1 e2 e3."""
