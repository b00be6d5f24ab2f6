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
    radius: float | None = None
    azimuth: float = -1.0
    elevation: float = 0.4
    projection: Projection = "perspective"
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
