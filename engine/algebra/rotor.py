"""Rotors, and their conversions to and from the other ways to write a rotation."""

from __future__ import annotations

import warnings
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra import triples
from polhode.engine.algebra.base import anywhere, maker_of, where
from polhode.engine.algebra.elements import ROTORS, Bivector, Element, Multivector, Scalar, Vector
from polhode.engine.checks import Array, Real

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

E = TypeVar("E", bound=Element)

_MAKERS: dict[type, Any] = {kind: maker_of(kind) for kind in (Vector, Bivector)}
_MATRIX_TOLERANCE = 2e-4  # admits a rotation matrix typed with four decimals


def _scipy() -> type[Rotation]:
    from scipy.spatial.transform import Rotation

    return Rotation


class Rotor(Element):
    """A rotation, R = exp(−B̂θ/2), which acts as v' = R v R†. `Rotor()` is the identity.

    Otherwise parts left out are zero, and the constructor normalises. `a * b` turns by b, then by a.

    >>> quarter = Rotor.from_plane_angle(Bivector(e12=1), np.pi / 2)
    >>> quarter.rotate(Vector(1, 0, 0)).to_array().round(12)
    array([0., 1., 0.])
    """

    __slots__ = _NAMES = ("scalar", "e23", "e31", "e12")
    _BLADES, _parts = (0, 4, 5, 6), property(attrgetter(*_NAMES))
    scalar: Real
    """cos(θ/2), for a turn by θ."""
    e23: Real
    """−sin(θ/2) times the part that the plane of the turn has in e23."""
    e31: Real
    """The same in e31."""
    e12: Real
    """The same in e12."""

    def __init__(
        self, *, scalar: ArrayLike | None = None, e23: ArrayLike = 0.0, e31: ArrayLike = 0.0, e12: ArrayLike = 0.0
    ) -> None:
        if scalar is None:
            scalar = 1.0 * (Bivector(e23=e23, e31=e31, e12=e12).modulus() == 0)
        self._store_checked(scalar=scalar, e23=e23, e31=e31, e12=e12)
        self._store(self._unit()._parts)

    def _unit(self) -> Self:
        """Normalised, but a rotor that is unit to rounding keeps its bits, so that round trips are exact."""
        modulus = self._nonzero_modulus("rotation")
        divisor = where(abs(modulus - 1) < 1e-15, 1.0, modulus)
        return self._of(part / divisor for part in self._parts)

    @classmethod
    def from_array(cls, values: ArrayLike) -> Self:
        """From (scalar, e23, e31, e12), normalised. This is not a quaternion: see `from_quaternion`."""
        return super().from_array(values)._unit()

    @classmethod
    def _stood_for_by(cls, name: str, value: object) -> Self | None:
        rotor = super()._stood_for_by(name, value)
        if rotor is not None and anywhere(wrong := abs(rotor.modulus() - 1) > 1e-6):
            raise ValueError(f"{name} must have modulus 1 to be a rotor, and {value!r}{checks.located(wrong)} has not.")
        return rotor and rotor._unit()

    @classmethod
    def exp(cls, bivector: Bivector | Multivector) -> Self:
        """The rotor cos|B| + B̂ sin|B|, which turns by 2|B| against the sense of B."""
        size = (plane := checks.instance("The exponent", bivector, Bivector)).modulus()
        return cls._of((np.cos(size), *triples.scale(np.sin(size) / (size + (size == 0)), plane._parts)))

    def log(self) -> Bivector:
        """The smallest B with exp(B) = R. For R = −1 every plane serves, and it takes e12."""
        sine = self.grade(2).modulus()
        still = sine == 0
        plane = (self.e23, self.e31, self.e12 + still)
        return Bivector._of(triples.scale(np.arctan2(sine, self.scalar) / (sine + still), plane))

    @classmethod
    def from_plane_angle(cls, plane: Bivector, angle: ArrayLike) -> Self:
        """The turn by `angle` radians in `plane`, in the plane's sense. A full turn gives −1."""
        unit = checks.instance("plane", plane, Bivector).normalized()
        half = checks.real("angle", angle) / 2
        return cls._of((np.cos(half), *triples.scale(-np.sin(half), unit._parts)))

    @classmethod
    def from_reflections(cls, first: Vector, second: Vector) -> Self:
        """R = n₂n₁: reflection in the mirror normal to `first`, then in the one normal to `second`."""
        n1 = checks.instance("first", first, Vector).normalized()
        n2 = checks.instance("second", second, Vector).normalized()
        return cls._of((n2 | n1, *(n2 ^ n1)._parts))

    @classmethod
    def between(cls, start: Vector, end: Vector) -> Self:
        """The smallest turn that takes the direction of `start` to that of `end`."""
        a = checks.instance("start", start, Vector).normalized()
        b = checks.instance("end", end, Vector).normalized()
        # a∧b loses its direction where b is near ±a. The wedge with the small difference keeps it.
        near = b - a * where((a | b) < 0, -1.0, 1.0)
        plane = a ^ near
        x, y, z = abs(a.x), abs(a.y), abs(a.z)
        first, second = (x <= y) & (x <= z), (y < x) & (y <= z)
        spare = a ^ Vector(1.0 * first, 1.0 * second, 1.0 - first - second)  # with the axis that is least along a
        sine = plane.modulus()
        lost = sine <= 1e-12 * near.modulus()
        plane = Bivector._of(where(lost, *choice) for choice in zip(spare._parts, plane._parts, strict=True))
        return cls.from_plane_angle(plane, np.arctan2(sine, a | b))

    def rotate(self, element: E) -> E:
        """R M R†, of the same type as M."""
        if (make := _MAKERS.get(type(element))) and type(self.scalar) is type((parts := element._parts)[0]) is float:
            return make(triples.rotate(self._parts, parts))  # type: ignore[no-any-return]
        if isinstance(element, Vector | Bivector):
            return element._of(triples.rotate(self._parts, element._parts))  # type: ignore[return-value]
        if not isinstance(element, Element):
            return self.rotate(checks.instance("What a rotor turns", element, Vector))
        turned = self * (element + Multivector()) * ~self
        return element._of(turned._parts[blade] for blade in element._BLADES)

    def angle(self) -> Real:
        """The angle of the rotation, from 0 to π. R and −R give the same."""
        return 2 * np.arctan2(self.grade(2).modulus(), abs(self.scalar))

    def angle_to(self, other: Rotor) -> Real:
        """The angle between two attitudes, from 0 to π."""
        return (~self * checks.instance("other", other, Rotor)).angle()

    def _short_way(self) -> Self:
        return self._of(where(self.scalar < 0, -1.0, 1.0) * part for part in self._parts)

    def slerp(self, other: Rotor, fraction: ArrayLike) -> Rotor:
        """The attitude a `fraction` of the way to `other`, the short way round and at a steady rate."""
        turn = (~self * checks.instance("other", other, Rotor))._short_way()
        return self * Rotor.exp(checks.real("fraction", fraction) * turn.log())

    def __pow__(self, exponent: ArrayLike) -> Rotor:
        """The turn in the same plane by so many times the angle: exp(t log R)."""
        return Rotor.exp(checks.real("A rotor's exponent", exponent) * self.log())

    def mean(self, weights: ArrayLike | None = None) -> Rotor:
        """The attitude nearest to a batch's, whatever their signs (Markley and others, 2007)."""
        rows = self.to_array().reshape(-1, 4)
        shares = np.ones(len(rows)) if weights is None else checks.array("weights", weights).ravel()
        if len(shares) != len(rows) or (shares < 0).any() or not shares.any():
            raise ValueError(
                f"A mean of {len(rows)} rotors needs as many weights, with a positive sum, not {checks.brief(weights)}."
            )
        best = np.linalg.eigh((rows.T * shares) @ rows)[1][:, -1]
        return Rotor.from_array(best if best @ rows[0] >= 0 else -best)

    @overload  # type: ignore[override]
    def __mul__(self, other: Rotor) -> Rotor: ...
    @overload
    def __mul__(self, other: Vector | Bivector | Multivector | Scalar) -> Multivector: ...
    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Rotor):
            return super().__mul__(other)
        parts = triples.compose(self._parts, other._parts)
        return _make_rotor(parts) if type(parts[0]) is float else Rotor._of(parts)

    @classmethod
    def from_quaternion(cls, quaternion: ArrayLike, *, scalar_first: bool) -> Self:
        """From a Hamilton quaternion, normalised: (w, x, y, z) if `scalar_first`, else (x, y, z, w)."""
        q = checks.array("A quaternion", quaternion, (4,))
        zero = ~q.any(axis=-1)
        if zero.any():
            raise ValueError(f"The zero quaternion (0, 0, 0, 0) is no rotation{checks.located(zero)}.")
        return ~cls.from_array(q if scalar_first else np.roll(q, 1, axis=-1))

    def to_quaternion(self, *, scalar_first: bool) -> Array:
        """The Hamilton quaternion, sign kept: (w, x, y, z) if `scalar_first`, else (x, y, z, w)."""
        q = self.reverse().to_array() + 0.0
        return q if scalar_first else np.roll(q, -1, axis=-1)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Self:
        """From a rotation matrix that acts on column vectors."""
        m = checks.array("A rotation matrix", matrix, (3, 3))
        error = np.abs(np.swapaxes(m, -1, -2) @ m - np.eye(3)).max(axis=(-1, -2))
        for bad, cause in (
            (error > _MATRIX_TOLERANCE, f"its columns are not orthonormal (off by {error.max():.2g})"),
            (np.linalg.det(m) < 0, "its determinant is -1, so it is a reflection"),
        ):
            if bad.any():
                raise ValueError(f"{m[bad][0].tolist()}{checks.located(bad)} is no rotation matrix: {cause}.")
        flat = cls.from_scipy(_scipy().from_matrix(m.reshape(-1, 3, 3)))
        return cls._of(part.reshape(m.shape[:-2]) for part in flat._parts)

    def to_matrix(self) -> Array:
        """The rotation matrix. Its columns are the turned x, y and z axes."""
        axes = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        return np.stack([np.stack(triples.rotate(self._parts, axis), axis=-1) for axis in axes], axis=-1)

    @classmethod
    def from_rotation_vector(cls, vector: Vector | ArrayLike) -> Self:
        """From the axis of the rotation times its angle."""
        axis = vector if isinstance(vector, Vector) else Vector.from_array(vector)
        return cls.exp(-0.5 * Bivector.from_dual(axis))

    def to_rotation_vector(self) -> Array:
        """The axis of the rotation times its angle, which is at most π."""
        return -2 * self._short_way().log().to_array() + 0.0

    @classmethod
    def from_euler(cls, sequence: str, angles: ArrayLike, *, degrees: bool = False) -> Self:
        """From Euler angles, in SciPy's notation: "ZYX" is about moving axes, "zyx" about fixed ones."""
        values = checks.array("angles", angles)
        if len(sequence) == 1 and values.shape[-1:] != (1,):  # one angle for each rotor
            values = values[..., None]
        values = checks.array("angles", values, (len(sequence),))  # SciPy's own rules for shapes vary by version
        flat = cls.from_scipy(_scipy().from_euler(sequence, values.reshape(-1, len(sequence)), degrees=degrees))
        return cls._of(part.reshape(values.shape[:-1]) for part in flat._parts)

    def to_euler(self, sequence: str, *, degrees: bool = False) -> Array:
        """Euler angles that `from_euler` turns back into this rotation. In gimbal lock the third is zero."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Gimbal lock")
            flat = _scipy().from_quat(self.to_quaternion(scalar_first=False).reshape(-1, 4))
            return np.reshape(flat.as_euler(cast(Any, sequence), degrees=degrees), (*self.shape, 3))

    @classmethod
    def from_scipy(cls, rotation: Rotation) -> Self:
        """From a `scipy.spatial.transform.Rotation`."""
        return cls.from_quaternion(checks.instance("rotation", rotation, _scipy()).as_quat(), scalar_first=False)

    def to_scipy(self) -> Rotation:
        """The same rotation as a `scipy.spatial.transform.Rotation`."""
        return _scipy().from_quat(self.to_quaternion(scalar_first=False))


_make_rotor = maker_of(Rotor)
ROTORS.append(Rotor)


def even_part(element: Element) -> Rotor:
    """An element's scalar and bivector parts, as a Rotor. It is not normalised."""
    return Rotor._of((element.grade(0), *element.grade(2)._parts))
