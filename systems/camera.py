"""Where a world is seen from."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from polhode.engine import Vector, checks

Projection: TypeAlias = Literal["perspective", "orthographic", "split"]


@dataclass(kw_only=True)
class Camera:
    """Looks at `target` from an azimuth and an elevation, and shows a ball of `radius` metres round it.

    With no radius it frames the world that it first sees. The "split" projection shows the planes e12, e23
    and e31 beside the perspective, each from the side where a positive spin is anticlockwise.
    """

    target: Vector = Vector()
    """The point that it looks at, in m."""
    radius: float | None = None
    """Of the ball round that which fills the picture, in m."""
    azimuth: float = -1.0
    """The direction in which it stands from the target, from x toward y, in rad."""
    elevation: float = 0.4
    """How far above the target's level it stands, in rad."""
    projection: Projection = "perspective"
    """"perspective", "orthographic" or "split"."""
    follow: bool = False
    """Whether the target goes after the selected body."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "target":
            value = checks.single("Camera target", value, Vector)
        elif name == "projection":
            if value not in get_args(Projection):
                raise ValueError(f"projection must be one of {', '.join(get_args(Projection))}, not {value!r}.")
        elif name == "radius":
            value = None if value is None else checks.positive("Camera radius", value)
        elif name != "follow":
            limit = math.pi / 2 if name == "elevation" else math.inf
            value = checks.number(f"Camera {name}", value, least=-limit, most=limit)
        super().__setattr__(name, value)
