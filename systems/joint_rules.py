"""A hinge or a slider as a rule sees it."""

import dataclasses
import sys
from functools import cache
from typing import Any

import numpy as np

from polhode.engine import Bivector, Hinge, Rotor, Vector
from polhode.engine.internal import MOTORS, Column, Linkage, linkage, schema_of, where
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.shapes import Fixed
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Group, Items, Lane, View, view_of

_LINKAGE = schema_of(Linkage)
_AMOUNTS = ("damping", "friction", "stiffness", "max_effort", "max_rate")
CHECKED = [Column(name=name, least=0.0) for name in _AMOUNTS] + [Column(name=name) for name in ("rest", *MOTORS)]
"""The fields that a rule may set, with their ranges."""

ROW, BODY, OTHER, FREE = range(4)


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


@dataclasses.dataclass(frozen=True)
class Arguments(Fixed):
    """Gives a rule its components, with the joint at `position` among them."""

    hinge: bool
    position: int

    def __call__(self, lanes: Group[Lane], numbers: Grid, chosen: Grid, k: int, groups: Any) -> tuple[Any, ...]:
        joint: Any = Items(_LINKAGE, numbers.pointer)[chosen[k, ROW]]
        other, free = lanes[chosen[k, OTHER]], chosen[k, FREE] != 0
        still: dict[str, Any] = {"rotor": Rotor(), "position": Vector(), "omega": Bivector(), "velocity": Vector()}
        end = linkage.Pose(**{name: either(free, getattr(other, name), fixed) for name, fixed in still.items()})
        joint.travel, joint.rate = linkage.travel_and_rate(joint, lanes[chosen[k, BODY]], end)
        parts = [group[chosen[k, BODY]] for group in groups]
        parts.insert(self.position, _view(self.hinge)(numbers.pointer, chosen[k, ROW] * _LINKAGE.rows))
        return tuple(parts)


def arguments_of(named: tuple[type, ...], kind: type) -> Arguments:
    return Arguments(issubclass(kind, Hinge), named.index(kind))


def chosen_joints(binding: Binding, kind: type, components: tuple[type, ...]) -> dict[str, Any]:
    """The joints of a kind whose bodies have these components, group by group."""
    (joints, numbers), ends = binding.store.joints.packed(), binding.joint_ends
    fits = np.array([isinstance(joint, kind) for _, joint in joints], bool)
    for component in components:
        fits &= binding.table.having(schema_of(component))[ends[:, 0]]
    groups, places = binding.groups.locate(np.where(ends < 0, ends[:, :1], ends)[fits])
    order = np.argsort(groups[:, 0], kind="stable")
    return {
        "bounds": np.searchsorted(groups[order, 0], np.arange(len(binding.groups.bounds))),
        "chosen": np.column_stack([np.flatnonzero(fits), places, ends[fits, 1] >= 0])[order],
        "numbers": numbers,
    }
