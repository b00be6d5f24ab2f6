"""Vectors, bivectors and general multivectors, with their products."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator
from math import isfinite
from operator import attrgetter
from typing import Any, Self, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.algebra import operations
from polhode.engine.algebra.base import Components, anywhere, summed, where
from polhode.engine.algebra.operations import Formula, Operations, written_out
from polhode.engine.algebra.products import GRADES, NAMES
from polhode.engine.checks import Array, Real, Unknown

Scalar: TypeAlias = float | Array
ROTORS: list[Any] = []
"""The class `Rotor`, which is built on this module."""

# The matrices of 1, e1, e2, e3, e23, e31, e12, e123 in the Pauli algebra.
_SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_PAULI = np.array([np.eye(2), *_SIGMA, *(1j * _SIGMA), 1j * np.eye(2)])


def _coefficients(value: Element) -> dict[int, Real]:
    return dict(zip(value._BLADES, value._parts, strict=True))


def _narrowest(blades: Iterable[int]) -> type[Element] | None:
    """The simplest type that has these blades. It depends on the operands' types, never on their values."""
    grades = {GRADES[blade] for blade in blades}
    return None if grades == {0} else Vector if grades == {1} else Bivector if grades == {2} else Multivector


def _binary(formula: Formula, *, operator: bool = False) -> Operations:
    """An `operator` leaves an operand that is no number or element to that operand's own methods."""

    def make(kinds: tuple[type, type]) -> Callable[..., Any]:
        if operator and not issubclass(kinds[1], Element | numbers.Real | np.ndarray | np.bool_ | Unknown):
            return lambda a, b: NotImplemented
        return written_out(formula, *kinds, _narrowest)

    return Operations(make)


_SUM, _DIFFERENCE, _GEOMETRIC = (
    _binary(formula, operator=True)
    for formula in (operations.total, operations.difference, operations.product("geometric"))
)
_INNER, _OUTER, _COMMUTATOR = (_binary(operations.product(name)) for name in ("inner", "outer", "commutator"))
_QUOTIENT = _binary(operations.quotient)
_SCALED_DOWN = Operations(lambda kind: written_out(operations.quotient, kind, object, lambda _: kind))
_NEGATIVE = Operations(lambda kind: written_out(operations.negative, kind, None, lambda _: kind))
_REVERSE = Operations(lambda kind: written_out(operations.reverse, kind, None, lambda _: kind))


class Element(Components):
    """The operations that vectors, bivectors, rotors and multivectors share."""

    __slots__ = ()

    @classmethod
    def _stood_for_by(cls, name: str, value: object) -> Self | None:
        if isinstance(value, Multivector):
            return cls._of(value._only(name, cls._BLADES))
        return cls.stack(value) if isinstance(value, list) and value and isinstance(value[0], cls) else None

    def geometric(self, other: Element) -> Any:
        """The geometric product, also written `a * b`."""
        return self * other

    def inner(self, other: Element) -> Any:
        """The inner product, also written `a | b`: of grades r and s, the part of grade |r − s|."""
        return _INNER[type(self), type(other)](self, other)

    def outer(self, other: Element) -> Any:
        """The outer product, also written `a ^ b`: of grades r and s, the part of grade r + s."""
        return _OUTER[type(self), type(other)](self, other)

    def commutator(self, other: Element) -> Any:
        """A×B = ½(AB − BA)."""
        return _COMMUTATOR[type(self), type(other)](self, other)

    def reverse(self) -> Self:
        """M†, also written `~M`."""
        return _REVERSE[type(self)](self)  # type: ignore[no-any-return]

    __or__, __xor__, __invert__ = inner, outer, reverse

    def __neg__(self) -> Self:
        return _NEGATIVE[type(self)](self)  # type: ignore[no-any-return]

    def dual(self) -> Any:
        """M* = M I⁻¹."""
        return self * ~PSEUDOSCALAR

    def grade(self, grade: int) -> Any:
        """The part of one grade: a number, a Vector, a Bivector, or a Multivector holding only e123."""
        if grade not in (0, 1, 2, 3):
            raise ValueError(f"A grade is 0, 1, 2 or 3, not {grade!r}.")
        own, zero = _coefficients(self), 0.0 * self._parts[0]
        kept = {blade: own.get(blade, zero) for blade in range(8) if GRADES[blade] == grade}
        kind = _narrowest(kept)
        return kind._of([kept.get(blade, 0.0) for blade in kind._BLADES]) if kind else kept[0]

    def inverse(self) -> Self:
        """M⁻¹ = M†/|M|²."""
        modulus = self._nonzero_modulus("inverse")
        return self._of(p / modulus / modulus for p in self.reverse()._parts)

    def normalized(self) -> Self:
        """M/|M|."""
        modulus = self._nonzero_modulus("direction")
        return _SCALED_DOWN[type(self)](self, modulus)  # type: ignore[no-any-return]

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
        return _GEOMETRIC[type(self), type(other)](self, other)

    def __rmul__(self, other: Scalar) -> Self:
        return _GEOMETRIC[type(self), type(other)](self, other)  # type: ignore[no-any-return]

    @overload
    def __truediv__(self, other: Scalar) -> Self: ...
    @overload
    def __truediv__(self, other: Element) -> Multivector: ...
    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Element):
            return self * other.inverse()
        return _QUOTIENT[type(self), type(other)](self, other)

    def __rtruediv__(self, other: Scalar) -> Self:
        return self.inverse() * other

    @overload
    def __add__(self, other: Self) -> Self: ...  # type: ignore[overload-overlap]
    @overload
    def __add__(self, other: Element | Scalar) -> Multivector: ...
    def __add__(self, other: Any) -> Any:
        return _SUM[type(self), type(other)](self, other)

    def __radd__(self, other: Scalar) -> Multivector:
        return self + other

    @overload
    def __sub__(self, other: Self) -> Self: ...  # type: ignore[overload-overlap]
    @overload
    def __sub__(self, other: Element | Scalar) -> Multivector: ...
    def __sub__(self, other: Any) -> Any:
        return _DIFFERENCE[type(self), type(other)](self, other)

    def __rsub__(self, other: Scalar) -> Multivector:
        return -self + other


class Vector(Element):
    """A directed length.

    >>> Vector(1, 0, 0) ^ Vector(0, 2, 0)
    Bivector(e12=2.0)
    """

    __slots__ = _NAMES = ("x", "y", "z")
    _BLADES, _parts = (1, 2, 3), property(attrgetter(*_NAMES))
    x: Real
    """Its part along x."""
    y: Real
    """Its part along y."""
    z: Real
    """Its part along z, which is up."""

    def __init__(self, x: Real = 0.0, y: Real = 0.0, z: Real = 0.0) -> None:
        if type(x) in _PLAIN and type(y) in _PLAIN and type(z) in _PLAIN and isfinite(x + y + z):
            _set_x(self, 1.0 * x)
            _set_y(self, 1.0 * y)
            _set_z(self, 1.0 * z)
        else:
            self._store_checked(x=x, y=y, z=z)

    @classmethod
    def _stood_for_by(cls, name: str, value: Any) -> Self | None:
        if type(value) is tuple and len(value) == 3 and all(isinstance(part, float | int | Unknown) for part in value):
            return cls._of([checks.real(name, part) for part in value])
        if isinstance(value, Element | str | bytes | dict | set) or not hasattr(value, "__len__"):
            return super()._stood_for_by(name, value)
        return cls._of(np.moveaxis(checks.array(name, value, (3,), cls), -1, 0))

    def __iter__(self) -> Iterator[Any]:
        """x, y and z; or a batch's vectors."""
        return map(self.__getitem__, range(len(self))) if self.shape else iter(self._parts)

    def _arguments(self) -> str:
        return ", ".join(repr(part + 0.0) for part in self._parts)

    def dual(self) -> Bivector:
        """v* = v I⁻¹, which is minus `Bivector.from_dual(v)`."""
        return -Bivector.from_dual(self)

    def project(self, onto: Vector | Bivector) -> Vector:
        """The part along a vector, or within a plane: (v·A) A⁻¹."""
        if isinstance(onto, Multivector):
            onto = checks.instance(
                "onto", onto, Vector if np.any(abs(onto.grade(1)) > abs(onto.grade(2))) else Bivector
            )
        elif not isinstance(onto, Element):
            onto = checks.instance("onto", onto, Vector)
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

    __slots__ = _NAMES = ("e23", "e31", "e12")
    _BLADES, _parts = (4, 5, 6), property(attrgetter(*_NAMES))
    e23: Real
    """Its part in the plane that turns y toward z."""
    e31: Real
    """Its part in the plane that turns z toward x."""
    e12: Real
    """Its part in the plane that turns x toward y."""

    def __init__(self, *, e23: Real = 0.0, e31: Real = 0.0, e12: Real = 0.0) -> None:
        if type(e23) in _PLAIN and type(e31) in _PLAIN and type(e12) in _PLAIN and isfinite(e23 + e31 + e12):
            _set_e23(self, 1.0 * e23)
            _set_e31(self, 1.0 * e31)
            _set_e12(self, 1.0 * e12)
        else:
            self._store_checked(e23=e23, e31=e31, e12=e12)

    @classmethod
    def from_dual(cls, axis: Vector) -> Self:
        """The bivector that textbooks draw as this axial vector, by the right-hand rule."""
        return cls._of(checks.instance("axis", axis, Vector)._parts)

    def dual(self) -> Vector:
        """B* = B I⁻¹: the axial vector of the textbooks."""
        return Vector._of(self._parts)


# The constructors' short way, for plain numbers.
_PLAIN = frozenset((float, int))
_set_x, _set_y, _set_z, _set_e23, _set_e31, _set_e12 = (
    vars(kind)[name].__set__ for kind in (Vector, Bivector) for name in kind._NAMES
)


class Multivector(Element):
    """Any element of G3: scalar, vector, bivector and trivector parts together."""

    __slots__ = _NAMES = NAMES
    _BLADES, _parts = tuple(range(8)), property(attrgetter(*_NAMES))
    scalar: Real
    """Its part of grade 0."""
    e1: Real
    """Its part along x."""
    e2: Real
    """Its part along y."""
    e3: Real
    """Its part along z."""
    e23: Real
    """Its part in the plane of y and z."""
    e31: Real
    """Its part in the plane of z and x."""
    e12: Real
    """Its part in the plane of x and y."""
    e123: Real
    """Its part of grade 3."""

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

    def _only(self, name: str, blades: tuple[int, ...]) -> list[Real]:
        """Its parts on some blades, if the others vanish to rounding. Else compiled code gets NaN."""
        parts = self._parts
        stray = summed(part * part for blade, part in enumerate(parts) if blade not in blades)
        wrong = stray > 1e-20 * summed(parts[blade] * parts[blade] for blade in blades)
        if anywhere(wrong):
            grades = " and ".join(map(str, sorted({GRADES[blade] for blade in blades})))
            raise checks.WrongKindError(
                f"{name} must have only grade {grades}, but {self!r} has others{checks.located(wrong)}."
            )
        return [where(wrong, np.nan, parts[blade]) for blade in blades]

    def __float__(self) -> float:
        return checks.number("A number", self)

    def rotate(self, element: Any) -> Any:
        """R M R†, if this is a rotor, as the product of two unit vectors is."""
        return checks.instance("What rotates", self, ROTORS[0]).rotate(element)

    def inverse(self) -> Self:
        """M⁻¹. Some nonzero multivectors, such as 1 + e1, have none."""
        modulus = self._nonzero_modulus("inverse")
        unit = self / modulus
        # M times its Clifford conjugate has only scalar and e123 parts, so it inverts as a complex number.
        conjugate = self._of(-p if GRADES[b] in (1, 2) else p for b, p in enumerate(unit._parts))
        centre = unit * conjugate
        size = centre.scalar * centre.scalar + centre.e123 * centre.e123
        if anywhere(size < 1e-30):
            raise ValueError(f"{self!r} has no inverse{checks.located(size < 1e-30)}.")
        return self._of((conjugate * ~centre / (size * modulus))._parts)


VectorLike: TypeAlias = Vector | Multivector | Iterable[float]
"""What serves for a vector: also a tuple, an array or a pygame.Vector3."""

PSEUDOSCALAR = Multivector(e123=1.0)
"""I = e1 e2 e3."""
