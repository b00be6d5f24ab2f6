"""What must hold between the components of one body, whichever of them is set."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from polhode.engine.algebra.elements import Bivector, Element
from polhode.engine.columns.layout import AXES, MOMENTS, OMEGA, POSITION, ROTOR, VELOCITY
from polhode.engine.columns.schema import Column, Schema, schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.body import AngularState, Particle, RigidBody
from polhode.engine.components.collisions import ARRIVAL
from polhode.engine.components.contact import Collider
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.spacecraft import EnergyDamper, ReactionWheels
from polhode.engine.components.static import Static
from polhode.engine.components.torque import Torque
from polhode.engine.components.visual import Visual
from polhode.engine.inertia.moments import Moments, check_spin

RIGID, PARTICLE, SPINNING = map(schema_of, (RigidBody, Particle, AngularState))
_PIVOT, _COLLIDER, _DAMPER, _TORQUE = map(schema_of, (Pivot, Collider, EnergyDamper, Torque))
_WHEELS, STATIC = schema_of(ReactionWheels), schema_of(Static)
_ON_STATIC = STATIC, _COLLIDER, schema_of(Visual)
_POINT, _ANCHOR = _PIVOT["point"], _PIVOT["anchor"]


def is_body(kinds: Collection[Schema]) -> bool:
    return RIGID in kinds or PARTICLE in kinds


def check(kinds: Collection[Schema], value_of: Callable[[Column], Any]) -> None:
    """Refuse a set of components that cannot be one body, or a batch of such bodies."""

    def numbers(column: Column) -> Any:
        value = value_of(column)
        return value.to_array() if isinstance(value, Element | Moments) else value

    if STATIC in kinds and (others := [kind.name for kind in kinds if kind not in _ON_STATIC]):
        hint = " For a body that only you move, use Kinematic in its place." * is_body(kinds)
        raise ValueError(f"A Static entity may have a Collider and a Visual, but no {max(others)}.{hint}")
    if PARTICLE in kinds and (turning := [kind.name for kind in kinds if kind.owner._needs_attitude]):
        raise ValueError(f"A Particle has no attitude, so it cannot have a {min(turning)}.")
    if RIGID in kinds and not (moments := numbers(MOMENTS)).all():
        if _PIVOT in kinds:
            squares = np.square(numbers(_POINT))
            moments = moments + (squares.sum() - squares)  # zero where the moment about the pivot is
        for kind, column, name in ((SPINNING, OMEGA, "omega"), (_TORQUE, _TORQUE["body"], "The body torque")):
            if kind in kinds:
                each_moments, values = np.broadcast_arrays(moments, numbers(column))
                check_spin(each_moments, values, name)


def change(table: Table, entity: int, column: Column, value: Any) -> None:
    """Set one value of a body, if the rules allow it."""
    slot = table.slots[entity]
    slots = slice(slot, slot + 1)
    if column in (MOMENTS, OMEGA, _TORQUE["body"], _POINT):
        check(table.kinds(slot), lambda other: value if other is column else table.read(slot, other))
    table.write(slots, column, value)
    if column in (ROTOR, OMEGA, POSITION, VELOCITY, _POINT) and table.has(_PIVOT) and table.having(_PIVOT)[slot]:
        _hang(table, slots, keep_anchor=column not in (POSITION, _POINT))
    if column in (ROTOR, OMEGA, POSITION, VELOCITY) and table.has(_COLLIDER):
        table.write(slots, _COLLIDER["rest"], None)
    if column in (OMEGA, VELOCITY) and table.has(ARRIVAL.block):
        table.write(slots, ARRIVAL, None)
    if column is _WHEELS["wheel_momenta"]:
        _sum_wheels(table, slots)
    if column in (_POINT, _COLLIDER["by_triangles"], _COLLIDER["by_hull"]):
        table.version += 1  # a pivot off the principal axes needs other stages, and a mesh other parts


def _hang(table: Table, slots: slice, *, keep_anchor: bool) -> None:
    """Make pivoted bodies' positions and velocities agree with their pivots."""
    rotor, omega, point = (table.read(slots, column) for column in (ROTOR, OMEGA, _POINT))
    if keep_anchor:
        table.write(slots, POSITION, table.read(slots, _ANCHOR) - rotor.rotate(point))
    else:
        table.write(slots, _ANCHOR, table.read(slots, POSITION) + rotor.rotate(point))
    table.write(slots, VELOCITY, rotor.rotate(omega | point))
    table.write(slots, _PIVOT["has_ticked"], None)


def _sum_wheels(table: Table, slots: slice) -> None:
    if (planed := table.view(_WHEELS["count"])[0, slots] > 0).any():
        momenta, planes = (table.view(_WHEELS[name])[:, slots] for name in ("wheel_momenta", "wheel_planes"))
        own = Bivector.from_array((momenta[:, None] * planes.reshape(len(momenta), 3, -1)).sum(axis=0).T)
        total = (~table.read(slots, AXES)).rotate(own).to_array().T
        np.copyto(table.view(_WHEELS["momentum"])[:, slots], total, where=planed)


def start(table: Table, slots: slice, kinds: Collection[Schema], new: Collection[Schema]) -> None:
    """Derive what the `new` kinds of component take from the body that they join."""
    if _PIVOT in kinds and (_PIVOT in new or RIGID in new or SPINNING in new):
        _hang(table, slots, keep_anchor=_PIVOT not in new and RIGID not in new)
    if _WHEELS in kinds and (_WHEELS in new or RIGID in new):
        _sum_wheels(table, slots)
    if _DAMPER in new:
        table.write(slots, _DAMPER["omega"], table.read(slots, ROTOR).rotate(table.read(slots, OMEGA)))
    if _COLLIDER in new:
        for name in ("pace", "rest", "gaining", "seal", "island_seal"):
            table.write(slots, _COLLIDER[name], None)
