"""Rotating frames: angular velocity, the Poisson formula, and the cylindrical and spherical frames."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Multivector, Vector
from polhode.engine.algebra.rotor import Rotor

Carried = TypeVar("Carried", Vector, Bivector)


@dataclass(frozen=True)
class Frame:
    """A frame at one instant: its rotor, and its angular velocity `omega` in space."""

    rotor: Rotor
    """It turns the fixed axes into the frame's."""
    omega: Bivector
    """Its angular velocity in space, in rad/s."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "rotor", checks.instance("rotor", self.rotor, Rotor))
        object.__setattr__(self, "omega", checks.instance("omega", self.omega, Bivector))

    @classmethod
    def from_rate(cls, rotor: Rotor, rate: Multivector) -> Frame:
        """From a rotor and its time derivative: Ω = −2 Ṙ R†."""
        rotor = checks.instance("rotor", rotor, Rotor)
        return cls(rotor, (-2 * checks.instance("rate", rate, Multivector) * ~rotor).grade(2))

    @classmethod
    def cylindrical(cls, *, phi: ArrayLike, phi_rate: ArrayLike = 0.0) -> Frame:
        """The frame with basis (ρ̂, φ̂, ẑ) at azimuth φ: R = exp(−e12 φ/2), Ω = φ̇ e12."""
        return cls(
            Rotor.from_plane_angle(Bivector(e12=1), phi), Bivector(e12=phi_rate) + Bivector(e12=np.zeros_like(phi))
        )

    @classmethod
    def spherical(
        cls, *, theta: ArrayLike, phi: ArrayLike, theta_rate: ArrayLike = 0.0, phi_rate: ArrayLike = 0.0
    ) -> Frame:
        """The frame with basis (θ̂, φ̂, r̂), θ from the z axis: R = exp(−e12 φ/2) exp(−e31 θ/2)."""
        around = cls.cylindrical(phi=phi, phi_rate=phi_rate)
        rotor = around.rotor * Rotor.from_plane_angle(Bivector(e31=1), theta)
        return cls(rotor, around.omega + rotor.rotate(Bivector(e31=theta_rate)))

    @property
    def omega_body(self) -> Bivector:
        """Ω₀ = R† Ω R: the angular velocity in the frame's own planes."""
        return (~self.rotor).rotate(self.omega)

    @property
    def rotor_rate(self) -> Multivector:
        """Ṙ = −½ Ω R."""
        return -0.5 * self.omega * self.rotor

    @property
    def basis(self) -> tuple[Vector, ...]:
        """The three unit vectors fᵢ = R eᵢ R†."""
        return tuple(self.rotor.rotate(Vector(*axis)) for axis in np.eye(3))

    @property
    def basis_rates(self) -> tuple[Vector, ...]:
        """The time derivatives of `basis`."""
        return tuple(self.rate_of(vector) for vector in self.basis)

    def rate_of(self, carried: Carried) -> Carried:
        """The Poisson formula: ḟ = f·Ω for a vector fixed in the frame, Ḃ = B×Ω for a bivector."""
        if not isinstance(carried, Vector | Bivector):
            raise checks.WrongKindError(f"A frame carries a Vector or a Bivector, not {checks.brief(carried)}.")
        rate: Carried = carried.commutator(self.omega)
        return rate
