"""A hinge or a slider as a rule sees it."""

import sys
from functools import cache
from typing import Any

import numpy as np

from polhode.engine.internal import MOTORS, Column, Linkage, linkage, schema_of, where
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.tile import Items, Lane, View, view_of

_LINKAGE = schema_of(Linkage)
_AMOUNTS = ("damping", "friction", "stiffness", "max_effort", "max_rate")
CHECKED = [Column(name=name, least=0.0) for name in _AMOUNTS] + [Column(name=name) for name in ("rest", *MOTORS)]
"""The fields that a rule may set, with their ranges."""


def _motor(mode: float, fields: dict[str, Any]) -> property:
    def write(view: View, value: float | None) -> None:
        now, goal = fields["mode"].fget(view), fields["goal"].fget(view)
        fields["mode"].fset(view, where(now == mode, linkage.OFF, now) if value is None else mode)
        fields["goal"].fset(view, where(now == mode, 0.0, goal) if value is None else value)

    return property(lambda view: where(fields["mode"].fget(view) == mode, fields["goal"].fget(view), 0.0), write)


def _capped(field: Any) -> property:
    """Infinity reads as the largest float, since whatever a rule leaves must be finite."""
    return property(lambda view: where(field.fget(view) == np.inf, sys.float_info.max, field.fget(view)), field.fset)


def _read_only(name: str, field: property) -> property:
    def refuse(view: View, value: object) -> None:
        raise TypeError(f"A joint's {name} follows from the motion. Set its motor_rate or motor_position.")

    return property(field.fget, refuse)


@cache
def _view(hinge: bool) -> type[View]:
    fields: dict[str, Any] = dict(vars(view_of(_LINKAGE, "item")))
    shown = {"angle" if hinge else "displacement": "travel"} | {k: k for k in ("rate", "effort", "force", "torque")}
    members = {name: _read_only(name, fields[column]) for name, column in shown.items()}
    members |= {name: fields[name] for name in (*_AMOUNTS, "rest")}
    members |= {name: _capped(fields[name]) for name in ("max_effort", "max_rate")}
    members |= {name: _motor(mode, fields) for name, mode in MOTORS.items()}
    return type("Hinge" if hinge else "Slider", (View,), members | {"__slots__": (), "__module__": __name__})


def joint_at(hinge: bool, numbers: Grid, row: int, body: Lane, other: Lane, free: bool) -> View:
    """With its travel and rate brought up to date. Unless it is `free`, its other end is the fixed world."""
    joint: Any = Items(_LINKAGE, numbers.pointer)[row]
    still = vars(linkage.Pose())
    end = linkage.Pose(**{name: either(free, getattr(other, name), fixed) for name, fixed in still.items()})
    joint.travel, joint.rate = linkage.travel_and_rate(joint, body, end)
    return _view(hinge)(numbers.pointer, row * _LINKAGE.rows)
