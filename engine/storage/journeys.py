"""Kinematic bodies on their way to a pose. Each keeps a steady v and Ω, and stops when it is there."""

import math

import numpy as np

from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.layout import MOMENTS, OMEGA, POSITION, ROTOR, VELOCITY
from polhode.engine.columns.table import Table
from polhode.engine.components.collisions import ARRIVAL
from polhode.engine.storage import rules

_ON_TIME = 1e-9  # of a tick, as in `World.advance`


def begin(table: Table, entity: int, position: Vector | None, rotor: Rotor | None, now: float, seconds: float) -> None:
    """What is not given stays as it is."""
    slot, omega, velocity = table.slots[entity], Bivector(), Vector()
    if rotor is not None:
        turn = ~table.read(slot, ROTOR) * rotor
        omega = -2 / seconds * (turn if turn.scalar >= 0 else -turn).log()
    if position is not None:
        velocity = (position - table.read(slot, POSITION)) / seconds
    if table.read(slot, MOMENTS).to_array().any():
        rules.change(table, entity, OMEGA, OMEGA.checked("The spin of that move", omega))
    rules.change(table, entity, VELOCITY, VELOCITY.checked("The velocity of that move", velocity))
    table.view(ARRIVAL)[0, slot] = now + seconds


def are_under_way(table: Table) -> bool:
    return table.has(ARRIVAL.block) and bool(table.view(ARRIVAL).any())


def whole_ticks(table: Table, now: float, dt: float) -> int:
    """Those that can be made before any body must slow down or stop."""
    arrivals = table.view(ARRIVAL)[0]
    return max(1, math.floor((arrivals[arrivals > 0].min() - now) / dt + _ON_TIME))


def follow(table: Table, now: float, dt: float) -> None:
    """Stop those that have arrived. One that would within the next tick takes all of it for the rest of its way."""
    arrivals = table.view(ARRIVAL)[0]
    left = (arrivals - now) / dt
    slots = np.flatnonzero((arrivals > 0) & (left < 1 - _ON_TIME))
    going = left[slots] > _ON_TIME
    for column in (VELOCITY, OMEGA):
        table.view(column)[:, slots] = np.where(going, table.view(column)[:, slots] * left[slots], 0.0)
    arrivals[slots] = np.where(going, now + dt, 0.0)
