"""Takes a world's states, and further quantities, into a trajectory."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.elements import Element
from polhode.engine.columns import layout
from polhode.engine.columns.component import column_of
from polhode.engine.ecs.trajectory import ARRAYS, COLUMNS, SUFFIXES, Quantity, Trajectory
from polhode.engine.storage.capacity import check_fits
from polhode.engine.storage.store import Store


def instant(store: Store, own_axes: bool = False) -> Trajectory:
    """The present state, as a trajectory of one instant."""
    table = store.settled()
    order = table.in_order()
    position, velocity, rotor, omega = (
        table.view(column).T[None, order] for column in (layout.POSITION, layout.VELOCITY, layout.ROTOR, layout.OMEGA)
    )
    if own_axes:
        axes = table.read(order, layout.AXES)
        rotor = (table.read(order, layout.ROTOR) * ~axes).to_array()[None]
        omega = axes.rotate(table.read(order, layout.OMEGA)).to_array()[None]
    time = np.array([store.tick * store.dt])
    return Trajectory(time, table.entities[order], position, velocity, rotor * (1, -1, -1, -1) + 0.0, omega)


def check_same_bodies(first: Trajectory, later: Trajectory) -> None:
    if not np.array_equal(first.entity, later.entity):
        entity = np.setxor1d(first.entity, later.entity)[0]
        raise ValueError(
            f"Arrays need the same bodies throughout, but entity {entity} came or went by t={later.t[0]:g} s."
        )


def _measure(store: Store, world: object, name: str, source: Any) -> Quantity:
    """A body that lacks the component has NaN."""
    if column := column_of(source):
        table = store.settled()
        order = table.in_order()
        rows = np.where(table.having(column.block)[order], table.view(column)[:, order], np.nan)
        return Quantity(column.by_body(rows), True, SUFFIXES.get(column.kind, ()))
    if not callable(source):
        raise checks.WrongKindError(
            f"{name} must be a field, such as Torque.body, or a function of the world, not {checks.brief(source)}."
        )
    value = source(world)
    try:
        values = np.array(value, float)
    except (TypeError, ValueError):
        values = None
    if value is None or values is None:
        raise checks.WrongKindError(f"The function for {name} must return numbers, not {checks.brief(value)}.")
    return Quantity(
        values, False, SUFFIXES.get(type(value), ()) if isinstance(value, Element) and not value.shape else ()
    )


def record(
    store: Store, world: object, go_on: Callable[[], bool], most: int | None, own_axes: bool, extra: Mapping[str, Any]
) -> Trajectory:
    """`go_on` makes the ticks up to the next instant, if there is one. There are `most` instants, if that is known."""
    for name in checks.instance("extra", extra, Mapping):
        if not (isinstance(name, str) and name.isidentifier()) or name in (*COLUMNS, *ARRAYS):
            raise ValueError(f"A quantity needs a name of its own, in letters, digits and _, not {checks.brief(name)}.")
    first, count = instant(store, own_axes), 0
    kinds = {name: _measure(store, world, name, source) for name, source in extra.items()}
    now = {name: getattr(first, name)[0] for name in ARRAYS if name != "entity"} | {
        k: q.values for k, q in kinds.items()
    }
    arrays = {name: np.empty((0, *np.shape(value))) for name, value in now.items()}
    while True:
        if count == len(arrays["t"]):
            room = most or max(64, 2 * count)
            check_fits(f"A record of {room:,} instants", room * 8.0 * sum(map(np.size, now.values())))
            arrays = {name: np.resize(values, (room, *values.shape[1:])) for name, values in arrays.items()}
        for name, value in now.items():
            if np.shape(value) != arrays[name].shape[1:]:
                raise ValueError(f"{name} had the shape {arrays[name].shape[1:]}, and now has {np.shape(value)}.")
            arrays[name][count] = value
        count += 1
        if not go_on():
            break
        check_same_bodies(first, later := instant(store, own_axes))
        now = {name: getattr(later, name)[0] for name in ARRAYS if name != "entity"}
        now |= {name: _measure(store, world, name, source).values for name, source in extra.items()}
    further = {name: kind._replace(values=arrays.pop(name)[:count]) for name, kind in kinds.items()}
    return Trajectory(entity=first.entity, **{name: values[:count] for name, values in arrays.items()}, _extra=further)
