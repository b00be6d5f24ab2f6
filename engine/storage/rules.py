"""What must hold between the components of one body, whichever of them is set."""

from collections.abc import Callable
from typing import Any

import numpy as np

from polhode.engine.algebra import triples
from polhode.engine.inertia.moments import check_spin
from polhode.engine.storage import layout
from polhode.engine.storage.table import Table

_PARTICLE_MAY_HAVE = layout.PARTICLE | layout.VISUAL | layout.FORCED | layout.FALLING | layout.ORBITING
_PIVOT_FOLLOWS = (layout.ROTOR, layout.OMEGA, layout.POSITION, layout.VELOCITY, layout.PIVOT)


def check(kinds: int, value_of: Callable[[int], Any]) -> None:
    """Refuse a set of components that cannot be one body, or a batch of such bodies."""
    if kinds & layout.PARTICLE and kinds & ~_PARTICLE_MAY_HAVE:
        raise ValueError("A Particle has no attitude. Of ours it takes only Force, Gravity, CentralForce and Visual.")
    if kinds & layout.PIVOTED and kinds & layout.COLLIDING:
        raise ValueError("A body cannot have both a Pivot and a Collider.")
    if kinds & layout.RIGID and not np.all(moments := np.asarray(value_of(layout.MOMENTS))):
        if kinds & layout.PIVOTED:
            squares = np.square(value_of(layout.PIVOT))
            moments = moments + (squares.sum() - squares)  # zero where the moment about the pivot is
        for kind, column, name in (
            (layout.SPINNING, layout.OMEGA, "omega"),
            (layout.TORQUED, layout.TORQUE_BODY, "The body torque"),
        ):
            if kinds & kind:
                each_moments, values = np.broadcast_arrays(moments, np.asarray(value_of(column)))
                check_spin(each_moments, values, name)


def change(table: Table, entity: int, column: int, value: Any) -> None:
    """Set one value of a body, if the rules allow it."""
    slot = table.slots[entity]
    kinds, slots = int(table.read(slot, layout.KINDS)[0]), slice(slot, slot + 1)
    if column in (layout.MOMENTS, layout.OMEGA, layout.TORQUE_BODY, layout.PIVOT):
        check(kinds, lambda other: value if other == column else table.read(slot, other))
    table.write(slots, column, value)
    if kinds & layout.PIVOTED and column in _PIVOT_FOLLOWS:
        hang(table, slots, keep_anchor=column not in (layout.POSITION, layout.PIVOT))


def hang(table: Table, slots: slice, *, keep_anchor: bool) -> None:
    """Make pivoted bodies' positions and velocities agree with their pivots."""
    rotor, omega, point = (_parts(table, slots, c) for c in (layout.ROTOR, layout.OMEGA, layout.PIVOT))
    arm = triples.rotate(rotor, point)
    if keep_anchor:
        table.view(layout.POSITION)[:, slots] = table.view(layout.ANCHOR)[:, slots] - arm
    else:
        table.view(layout.ANCHOR)[:, slots] = table.view(layout.POSITION)[:, slots] + arm
    table.view(layout.VELOCITY)[:, slots] = triples.rotate(rotor, triples.cross(point, omega))


def start(table: Table, slots: slice, kinds: int, new: int) -> None:
    """Derive what the `new` kinds of component take from the body that they join."""
    if kinds & layout.PIVOTED and new & (layout.PIVOTED | layout.RIGID | layout.SPINNING):
        hang(table, slots, keep_anchor=not new & (layout.PIVOTED | layout.RIGID))
    if new & layout.SLOSHING:
        rotor, omega = _parts(table, slots, layout.ROTOR), _parts(table, slots, layout.OMEGA)
        table.view(layout.SLUG_OMEGA)[:, slots] = triples.rotate(rotor, omega)
    if new & layout.COLLIDING:
        table.write(slots, layout.CONTACTS, None)


def _parts(table: Table, slots: slice, column: int) -> Any:
    return tuple(table.view(column)[:, slots])
