"""The exact concave shapes. Each is round z, with its origin at the centre of curvature."""

import math
from dataclasses import dataclass

import numpy as np

from polhode.engine.algebra.elements import Vector
from polhode.engine.inertia.inertia import Inertia, tensor_of
from polhode.engine.inertia.shapes import Primitive


@dataclass(frozen=True)
class Bowl(Primitive):
    """Half of a hollow ball, open upward, with a flat rim at z = 0. `radius` is the inner one."""

    radius: float
    """Of the inside, in m."""
    thickness: float
    """Of the wall, in m."""

    def _mean_power(self, power: int) -> float:
        """(outerⁿ − innerⁿ)/(n · thickness), with no difference that would cost a thin wall its digits."""
        inner, outer = self.radius, self.radius + self.thickness
        return math.fsum(inner**k * outer ** (power - 1 - k) for k in range(power)) / power

    @property
    def volume(self) -> float:
        return 2 * math.pi * self.thickness * self._mean_power(3)

    def _spread(self) -> tuple[float, float, float]:
        return (self._mean_power(5) / (3 * self._mean_power(3)),) * 3

    def _inertia(self, mass: float) -> Inertia:
        depth = self._mean_power(4) / (2 * self._mean_power(3))
        spread = np.diag(self._spread()) - np.diag([0.0, 0.0, depth**2])
        return Inertia._of(mass * tensor_of(spread), mass, Vector(0, 0, -depth))


@dataclass(frozen=True)
class Tube(Primitive):
    """A hollow cylinder along z, open at both ends. `radius` is the inner one."""

    radius: float
    """Of the inside, in m."""
    thickness: float
    """Of the wall, in m."""
    length: float
    """Along z, in m."""

    @property
    def volume(self) -> float:
        return math.pi * self.thickness * (2 * self.radius + self.thickness) * self.length

    def _spread(self) -> tuple[float, float, float]:
        across = (self.radius**2 + (self.radius + self.thickness) ** 2) / 4
        return across, across, self.length**2 / 12
