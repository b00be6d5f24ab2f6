"""Shapes made of placed parts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from polhode.engine import checks
from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.shapes import Shape


@dataclass(frozen=True)
class Part:
    """A shape, turned by `rotor` and then moved to `position`. Give every part a `mass`, or none.

    Its `color` shows in a `Visual` that has none of its own.
    """

    shape: Shape
    """Any shape, even another compound."""
    position: Vector = Vector()
    """Of the shape's origin within the compound, in m."""
    rotor: Rotor = Rotor()
    """Its attitude within the compound."""
    mass: float | None = None
    """In kg. With None, the compound's mass is shared by volume."""
    color: tuple[int, int, int] | None = field(default=None, repr=False)  # digests take a shape's repr
    """Its own colour, if it has one."""

    def __post_init__(self) -> None:
        checks.instance("A part's shape", self.shape, Shape)
        object.__setattr__(self, "position", checks.single("A part's position", self.position, Vector))
        object.__setattr__(self, "rotor", checks.single("A part's rotor", self.rotor, Rotor))
        if self.mass is not None:
            object.__setattr__(self, "mass", checks.positive("A part's mass", self.mass))
        if self.color is not None:
            object.__setattr__(self, "color", checks.color("A part's color", self.color))


@dataclass(frozen=True, init=False)
class Compound(Shape):
    """Parts joined rigidly. They share the mass by their own masses, or else by volume.

    Where parts overlap, both count.
    """

    parts: tuple[Part, ...]
    """Each `Part`, in the order given."""

    def __init__(self, *parts: Part) -> None:
        object.__setattr__(self, "parts", tuple(checks.instance("A compound's part", p, Part) for p in parts))
        if not parts:
            raise ValueError("A Compound needs at least one Part, not none.")
        if len({part.mass is None for part in parts}) > 1:
            raise ValueError(f"Give every part a mass, or none, not {[part.mass for part in parts]}.")

    @property
    def volume(self) -> float:
        return float(summed(part.shape.volume for part in self.parts))

    def inertia(self, *, mass: float | None = None, density: float | None = None) -> Inertia:
        """As for any shape; where the parts have masses, their total is the default."""
        if mass is None and density is None:
            mass = summed(part.mass or 0.0 for part in self.parts) or None
        return super().inertia(mass=mass, density=density)

    def _inertia(self, mass: float) -> Inertia:
        shares = [part.mass or part.shape.volume for part in self.parts]
        if not all(shares):
            raise ValueError(f"{self.parts[shares.index(0)].shape} has no volume, so give every part a mass.")
        return Inertia.combine(
            part.shape.inertia(mass=share * (mass / summed(shares))).placed(part.position, part.rotor)
            for part, share in zip(self.parts, shares, strict=True)
        )


def leaves(shape: Shape, position: Vector = Vector(), rotor: Rotor = Rotor(), color: Any = None) -> Iterator[Part]:
    """The simple shapes within a shape, each placed in the outermost axes."""
    if isinstance(shape, Compound):
        for part in shape.parts:
            yield from leaves(
                part.shape, position + rotor.rotate(part.position), rotor * part.rotor, part.color or color
            )
    else:
        yield Part(shape, position, rotor, color=color)
