"""Thrusters: any number on one body."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.columns.component import Watched


@dataclass
class Thruster(Watched):
    """Pushes the entity `body` with `throttle` times `force`, at the point `at`. Both are in its own axes.

    Spawn it as an entity of its own. Set `throttle`, from 0 to 1, or aim it by setting `force`.
    """

    body: int
    """The entity that it pushes."""
    _: KW_ONLY
    force: Vector
    """At full throttle, in the body's own axes, in N."""
    at: Vector = Vector()
    """Where it is, in the body's own axes, in m."""
    throttle: float = 1.0
    """From 0 to 1."""
    _settings: ClassVar[int] = 0  # how often any thruster has been set, so that a tick need not look at each

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "throttle":
            value = checks.number("Thruster throttle", value, least=0, most=1)
        elif name in ("force", "at"):
            value = checks.single(f"Thruster {name}", value, Vector)
        elif name == "body" and "body" not in vars(self):
            value = checks.count("Thruster body", value, 1)
        else:
            raise AttributeError(f"Of a Thruster, only throttle, force and at can be set, not {name}.")
        super().__setattr__(name, value)
        Thruster._settings += 1


def thruster_settings() -> int:
    return Thruster._settings
