"""Warns of settings with which a run would go wrong in silence. Each entity is named once."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.components.collisions import CollisionFilter, Collisions
from polhode.engine.components.damping import Drag
from polhode.engine.components.spacecraft import AttitudeController
from polhode.engine.components.spring import Spring
from polhode.engine.inertia.mesh import Mesh
from polhode.engine.schedule import BuiltIn
from polhode.engine.storage import concave
from polhode.engine.storage.springs import EXPLICIT, FOLLOWED, inverse_moments, pack_springs, spring_rates
from polhode.engine.storage.store import Store

_CONTROLLER, _DRAG = schema_of(AttitudeController), schema_of(Drag)
_FAR_OFF = 0.1  # of a hull's volume. Less is mostly chamfers and bolt holes.
_WOULD_DO = 0.2  # radians of a ringing, or decay times, in a tick

Finding = tuple[str, str, Any]  # what a body has, what that does, and for each slot the rate at which


def _springs(store: Store, implicit: bool) -> Iterator[Finding]:
    """Where the joint solver takes the stiff ones, all that can be wrong is a ringing too fast to follow."""
    springs = pack_springs(store)
    ringing, decay = spring_rates(store.table, springs)
    found = (
        {"rings": ringing * (decay < ringing) * (ringing * store.dt > FOLLOWED)}
        if implicit
        else {"rings": ringing, "damps": decay}
    )
    for does, each in found.items():
        rates = np.zeros(store.table.size)
        np.maximum.at(rates, springs.slots[:, 0], each)
        yield "a Spring", does, rates


def _findings(store: Store, implicit: bool) -> Iterator[Finding]:
    table = store.table
    if store.context.members.get(Spring):
        yield from _springs(store, implicit)
    if table.has(_CONTROLLER):
        inverse = inverse_moments(table).max(axis=0)
        yield "an AttitudeController", "rings", np.sqrt(table.view(_CONTROLLER["stiffness"])[0] * inverse)
        # Its damping is implicit. That is stable at any tick, but wrong at a very long one.
        yield "an AttitudeController", "damps", 0.25 * table.view(_CONTROLLER["damping"])[0] * inverse
    if table.has(_DRAG):
        yield "a Drag", "damps", table.view(_DRAG["linear"])[0] / table.view(layout.MASS)[0]


def _hulls(store: Store, told: set[tuple[int, str]]) -> None:
    """On the ground alone a hull is exact."""
    for table in (store.table, store.statics) if store.statics.size or store.find(Collisions) else ():
        for shape, choice, slots in concave.kinds_in(table):
            if not isinstance(shape, Mesh) or not shape.solid or choice is not None or (0, repr(shape)) in told:
                continue
            told.add((0, repr(shape)))
            if (empty := 1 - shape.volume / Mesh.hull(shape.vertices).volume) > _FAR_OFF:
                warnings.warn(
                    f"Entity {table.entities[slots].min()} collides as the convex hull of its mesh, of which "
                    f"{empty:.0%} is empty. Give its Collider concave=True for the triangles, or concave=False if the "
                    "hull is meant.",
                    stacklevel=5,
                )


def _rounded_down(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return unit * math.floor(value / unit)


def advise(store: Store, told: set[tuple[int, str]], has_systems: bool, systems: Sequence[object]) -> None:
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
    for entity, each in store.find(CollisionFilter):
        if each.warning and store.find(Collisions) and (entity, "filter") not in told:
            told.add((entity, "filter"))
            warnings.warn(each.warning, stacklevel=4)
    _hulls(store, told)
    implicit = all(system.order == 2 for system in systems if isinstance(system, BuiltIn))
    table, findings = store.table, list(_findings(store, implicit))
    for what in dict.fromkeys(what for what, _, _ in findings):
        _, does, rates = max((each for each in findings if each[0] == what), key=lambda each: each[2].max(initial=0))
        if len(slots := np.flatnonzero(rates * store.dt > EXPLICIT)):
            slots, enough = slots[np.argsort(-rates[slots], kind="stable")], _rounded_down(_WOULD_DO / rates.max())
            wrong = "and will move wrongly"
            if implicit and what == "a Spring":
                wrong = "so it will not ring, and that energy will be lost"
            tell(slots, what, f"{what} that {does} too fast for dt={store.dt:g}, {wrong}: dt={enough:g} would do.")
    if table.has(_CONTROLLER):
        level = np.abs(table.view(_CONTROLLER["target"])[0]) == 1
        turned = np.abs(table.view(layout.AXES)[0]) < 1 - 1e-9
        if len(slots := np.flatnonzero(level & turned & ~table.view(_CONTROLLER["own_axes"])[0])):
            angle = math.degrees(table.read(slots[0], layout.AXES).angle_to(Rotor()))
            text = f"an AttitudeController that aims its principal axes, {angle:.3g}° from its own"
            tell(slots, "axes", f"{text}: pass own_axes=True.")
