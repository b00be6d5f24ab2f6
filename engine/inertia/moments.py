"""Principal moments of inertia, and the rules that every real body's obey."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector
from polhode.engine.checks import Array, Real

PLANES = ("23", "31", "12")
ROUNDING = 1e-9
"""How far, relative to the largest moment, the triangle inequality may fail."""


@dataclass(frozen=True, kw_only=True)
class Moments:
    """Moments of inertia in the three principal planes, in kg m². i23 is the textbooks' I_xx.

    >>> Moments(i23=1, i31=1, i12=3)
    Traceback (most recent call last):
    ValueError: Moments(i23=1, i31=1, i12=3) fit no real body: i12 exceeds i23 + i31 = 2.
    """

    i23: float
    """For turning in e23, which is about x, in kg m²."""
    i31: float
    """For turning in e31, which is about y, in kg m²."""
    i12: float
    """For turning in e12, which is about z, in kg m²."""

    def __post_init__(self) -> None:
        for name in ("i23", "i31", "i12"):
            object.__setattr__(self, name, checks.number(f"The moment {name}", getattr(self, name)))
        check_moments(self.to_array())

    def to_array(self) -> Array:
        """The moments in the order (23, 31, 12)."""
        return np.array([self.i23, self.i31, self.i12])

    def __call__(self, omega: Bivector) -> Bivector:
        """The inertia map in the body frame: L = I(Ω)."""
        return Diagonal(self.i23, self.i31, self.i12)(checks.instance("omega", omega, Bivector))


@dataclass(frozen=True)
class Diagonal:
    """A linear map on bivectors that scales each principal plane by a number of its own, as I and I⁻¹ do."""

    e23: Real
    e31: Real
    e12: Real

    def __call__(self, plane: Bivector) -> Bivector:
        return Bivector._of((self.e23 * plane.e23, self.e31 * plane.e31, self.e12 * plane.e12))


def unchecked_moments(values: Iterable[Real]) -> Moments:
    """Moments that are known to be valid. They may be batches or unknowns."""
    moments = object.__new__(Moments)
    vars(moments).update(zip(("i23", "i31", "i12"), values, strict=True))
    return moments


def moments_of(values: Array) -> Moments:
    return Moments(i23=values[0], i31=values[1], i12=values[2])


def check_moments(moments: Array) -> None:
    """Refuse moments, of shape (3,) or (n, 3), that no distribution of mass has."""
    largest = moments.max(axis=-1)
    bad = (moments.min(axis=-1) < 0) | (2 * largest - moments.sum(axis=-1) > ROUNDING * largest)
    if not bad.any():
        return
    row = moments[bad][0]
    if row.min() < 0:
        cause = f"i{PLANES[row.argmin()]} is negative"
    else:
        first, second = (k for k in range(3) if k != row.argmax())
        total = row[first] + row[second]
        cause = f"i{PLANES[row.argmax()]} exceeds i{PLANES[first]} + i{PLANES[second]} = {total:.12g}"
    shown = ", ".join(f"i{plane}={value:.12g}" for plane, value in zip(PLANES, row, strict=True))
    raise ValueError(f"Moments({shown}){checks.located(bad)} fit no real body: {cause}.")


def check_spin(moments: Array, values: Array, name: str = "omega") -> None:
    """Refuse a spin, or a torque, in a plane with no moment of inertia."""
    bad = (moments == 0) & (np.abs(values) > 1e-12 * np.abs(values).max(axis=-1, keepdims=True))
    if bad.any():
        plane = PLANES[np.argwhere(bad)[0][-1]]
        raise ValueError(
            f"{name} has e{plane}={values[bad][0]:g}{checks.located(bad.any(axis=-1))}, but the moment "
            f"i{plane} is zero: an ideal rod cannot spin about its length."
        )
