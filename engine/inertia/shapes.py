"""Solid shapes. One shape gives a body its inertia, its picture and its contact points.

Each of these is centred on its centre of mass, with any axis of symmetry along z.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields

from polhode.engine import checks
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.moments import Moments


class Shape(ABC):
    """A distribution of mass with a surface."""

    @property
    @abstractmethod
    def volume(self) -> float:
        """In m³."""

    @abstractmethod
    def _inertia(self, mass: float) -> Inertia: ...

    def inertia(self, *, mass: float | None = None, density: float | None = None) -> Inertia:
        """The inertia of the solid, given either its mass or its density in kg/m³."""
        if (mass is None) == (density is None):
            raise ValueError(f"Give a shape either a mass or a density, not mass={mass} and density={density}.")
        if density is not None:
            if self.volume == 0:
                raise ValueError(f"{self} has no volume, so give it a mass instead of density={density}.")
            mass = checks.positive("density", density) * self.volume
        return self._inertia(checks.positive("mass", mass))


@dataclass(frozen=True)
class Primitive(Shape):
    """A shape that a few lengths describe."""

    def __post_init__(self) -> None:
        for field in fields(self):
            size = checks.positive(f"{type(self).__name__} {field.name}", getattr(self, field.name))
            object.__setattr__(self, field.name, size)

    @abstractmethod
    def _spread(self) -> tuple[float, float, float]:
        """The means of x², y² and z² over the solid."""

    def _inertia(self, mass: float) -> Inertia:
        x, y, z = self._spread()
        return Inertia(Moments(i23=mass * (y + z), i31=mass * (z + x), i12=mass * (x + y)), mass=mass)


@dataclass(frozen=True)
class Box(Primitive):
    """A box with these full edge lengths."""

    x: float
    """The length of its edge along x, in m."""
    y: float
    """The same along y, in m."""
    z: float
    """The same along z, in m."""

    @property
    def volume(self) -> float:
        return self.x * self.y * self.z

    def _spread(self) -> tuple[float, float, float]:
        return self.x**2 / 12, self.y**2 / 12, self.z**2 / 12


@dataclass(frozen=True)
class Sphere(Primitive):
    """A solid ball."""

    radius: float
    """In m."""

    @property
    def volume(self) -> float:
        return 4 / 3 * math.pi * self.radius**3

    def _spread(self) -> tuple[float, float, float]:
        return (self.radius**2 / 5,) * 3


@dataclass(frozen=True)
class Ellipsoid(Primitive):
    """An ellipsoid with these semi-axes."""

    x: float
    """Its semi-axis along x, in m."""
    y: float
    """The same along y, in m."""
    z: float
    """The same along z, in m."""

    @property
    def volume(self) -> float:
        return 4 / 3 * math.pi * self.x * self.y * self.z

    def _spread(self) -> tuple[float, float, float]:
        return self.x**2 / 5, self.y**2 / 5, self.z**2 / 5


@dataclass(frozen=True)
class Cylinder(Primitive):
    """A solid cylinder along z."""

    radius: float
    """In m."""
    height: float
    """From end to end, in m."""

    @property
    def volume(self) -> float:
        return math.pi * self.radius**2 * self.height

    def _spread(self) -> tuple[float, float, float]:
        return self.radius**2 / 4, self.radius**2 / 4, self.height**2 / 12


@dataclass(frozen=True)
class Capsule(Primitive):
    """A cylinder along z with a half ball on each end. `height` is the cylinder's, without those."""

    radius: float
    """In m."""
    height: float
    """Of the cylinder between its two ends, in m."""

    @property
    def volume(self) -> float:
        return math.pi * self.radius**2 * (self.height + 4 / 3 * self.radius)

    def _spread(self) -> tuple[float, float, float]:
        r, h = self.radius, self.height
        ends = 4 * r / (4 * r + 3 * h)  # their share of the mass
        across = (1 - ends) * r**2 / 4 + ends * r**2 / 5
        return across, across, (1 - ends) * h**2 / 12 + ends * (h**2 / 4 + 3 * h * r / 8 + r**2 / 5)


@dataclass(frozen=True)
class Disk(Primitive):
    """A disk of no thickness, in the plane e12."""

    radius: float
    """In m."""

    @property
    def volume(self) -> float:
        return 0.0

    def _spread(self) -> tuple[float, float, float]:
        return self.radius**2 / 4, self.radius**2 / 4, 0.0


@dataclass(frozen=True)
class Cone(Primitive):
    """A solid cone, with its base at z = −height/4 and its tip at z = +3·height/4."""

    radius: float
    """Of its base, in m."""
    height: float
    """From its base to its tip, in m."""

    @property
    def volume(self) -> float:
        return math.pi * self.radius**2 * self.height / 3

    def _spread(self) -> tuple[float, float, float]:
        return 3 * self.radius**2 / 20, 3 * self.radius**2 / 20, 3 * self.height**2 / 80


@dataclass(frozen=True)
class Rod(Primitive):
    """An ideal rod along z, of no thickness. It has no moment in e12, and cannot spin there."""

    length: float
    """From end to end, in m."""

    @property
    def volume(self) -> float:
        return 0.0

    def _spread(self) -> tuple[float, float, float]:
        return 0.0, 0.0, self.length**2 / 12


@dataclass(frozen=True)
class Torus(Primitive):
    """A solid ring in the plane e12. `radius` reaches the middle of the tube."""

    radius: float
    """Of the circle along the middle of its tube, in m."""
    tube_radius: float
    """Of the tube, in m."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tube_radius > self.radius:
            raise ValueError(f"{self} cuts through itself: tube_radius exceeds radius.")

    @property
    def volume(self) -> float:
        return 2 * math.pi**2 * self.radius * self.tube_radius**2

    def _spread(self) -> tuple[float, float, float]:
        across = self.radius**2 / 2 + 3 * self.tube_radius**2 / 8
        return across, across, self.tube_radius**2 / 4
