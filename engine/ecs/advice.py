"""Warns of settings with which a run would go wrong in silence. Each entity is named once."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.collisions import KINEMATIC
from polhode.engine.components.damping import Drag
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.spacecraft import AttitudeController
from polhode.engine.components.spring import Spring
from polhode.engine.storage.springs import pack_springs
from polhode.engine.storage.store import Store

_CONTROLLER, _DRAG = schema_of(AttitudeController), schema_of(Drag)
# A tick may take this many radians of a ringing, or decay times. An explicit step blows up past 2.
_TOO_LONG, _WOULD_DO = 1.0, 0.2

Finding = tuple[str, str, Any]  # what a body has, what that does, and for each slot the rate at which


def _inverse_moments(table: Table) -> Any:
    squares = np.square(table.view(schema_of(Pivot)["point"]))
    moments = table.view(layout.MOMENTS) + table.view(layout.MASS) * (squares.sum(axis=0) - squares)
    return np.divide(~table.view(KINEMATIC), moments, np.zeros_like(moments), where=moments > 0)


def _springs(store: Store) -> Iterator[Finding]:
    """Gershgorin's bound: a spring rings no faster than all those on its two bodies together."""
    table, (slots, points, constants) = store.table, pack_springs(store)
    pivot = schema_of(Pivot)
    squares = np.square(points - table.view(pivot["point"]).T[slots])
    turning = (_inverse_moments(table).T[slots] * (squares.sum(axis=2, keepdims=True) - squares)).max(axis=2)
    moving = (~table.view(KINEMATIC)[0] & ~table.having(pivot)) / table.view(layout.MASS)[0]
    mobility = (moving[slots] + turning) * (slots >= 0)
    for does, column in (("rings", 0), ("damps", 2)):
        totals = np.bincount(slots.ravel() + 1, (constants[:, [column]] * mobility).ravel(), table.size + 1)
        rates = np.zeros(table.size)
        np.maximum.at(rates, slots[:, 0], totals[slots + 1].sum(axis=1))
        yield "a Spring", does, rates if column else np.sqrt(rates)


def _findings(store: Store) -> Iterator[Finding]:
    table = store.table
    if store.context.members.get(Spring):
        yield from _springs(store)
    if table.has(_CONTROLLER):
        inverse = _inverse_moments(table).max(axis=0)
        yield "an AttitudeController", "rings", np.sqrt(table.view(_CONTROLLER["stiffness"])[0] * inverse)
        # Its damping is implicit. That is stable at any tick, but wrong at a very long one.
        yield "an AttitudeController", "damps", 0.25 * table.view(_CONTROLLER["damping"])[0] * inverse
    if table.has(_DRAG):
        yield "a Drag", "damps", table.view(_DRAG["linear"])[0] / table.view(layout.MASS)[0]


def _rounded_down(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return unit * math.floor(value / unit)


def advise(store: Store, told: set[tuple[int, str]], has_systems: bool) -> None:
    def tell(slots: Any, topic: str, text: str) -> None:
        named = {(entity, topic) for entity in store.table.entities[slots].tolist()}
        if not named <= told:
            told.update(named)
            others = f" So do {len(slots) - 1:,} more." * (len(slots) > 1)
            warnings.warn(f"Entity {store.table.entities[slots[0]]} has {text}{others}", stacklevel=5)

    if not has_systems and store.table.size and (0, "systems") not in told:
        told.add((0, "systems"))
        warnings.warn(
            "This world has no systems, so its bodies will not move: make it with systems=physics().", stacklevel=4
        )
    table, findings = store.table, list(_findings(store))
    for what in dict.fromkeys(what for what, _, _ in findings):
        _, does, rates = max((each for each in findings if each[0] == what), key=lambda each: each[2].max(initial=0))
        if len(slots := np.flatnonzero(rates * store.dt > _TOO_LONG)):
            slots, enough = slots[np.argsort(-rates[slots], kind="stable")], _rounded_down(_WOULD_DO / rates.max())
            tell(
                slots,
                what,
                f"{what} that {does} too fast for dt={store.dt:g}, and will move wrongly: dt={enough:g} would do.",
            )
    if table.has(_CONTROLLER):
        level = np.abs(table.view(_CONTROLLER["target"])[0]) == 1
        turned = np.abs(table.view(layout.AXES)[0]) < 1 - 1e-9
        if len(slots := np.flatnonzero(level & turned & ~table.view(_CONTROLLER["own_axes"])[0])):
            angle = math.degrees(table.read(slots[0], layout.AXES).angle_to(Rotor()))
            text = f"an AttitudeController that aims its principal axes, {angle:.3g}° from its own"
            tell(slots, "axes", f"{text}: pass own_axes=True.")
