"""Thrusters. Python sums those of each body whenever one is set, so a tick adds only one load."""

import numpy as np

from polhode.engine import Bivector, Thruster, Vector
from polhode.engine.internal import thruster_settings
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid, vector_at
from polhode.systems.runtime.stage import Call, stage_with
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Lane, Tile, place_of


def thrusters_call(binding: Binding) -> Call | None:
    slots = binding.table.slots
    if not (live := [each for _, each in binding.store.find(Thruster) if each.body in slots]):
        return None
    places = np.argsort(binding.groups.order)[[slots[each.body] for each in live]]
    sums, seen = np.zeros((binding.table.size, 6)), -1

    def bring_up_to_date() -> bool:
        nonlocal seen
        if seen != thruster_settings():
            seen, sums[:] = thruster_settings(), 0.0
            rows = np.array([(e.force.x, e.force.y, e.force.z, e.at.x, e.at.y, e.at.z, e.throttle) for e in live])
            force = rows[:, :3] * rows[:, 6:]
            np.add.at(sums, places, np.hstack([force, np.cross(rows[:, 3:6], force)]))
        return False  # the program can stay as it is

    binding.watches[Thruster] = bring_up_to_date
    bring_up_to_date()
    return thrust(sums=sums)


@stage_with(own_axes=True)
@formula
def thrust(body: Lane, tile: Tile, sums: Grid) -> None:
    """A row has Σf and Σ r∧f, in the own axes and about their origin."""
    force: Vector = vector_at(sums, place_of(body, tile), 0)
    torque = Bivector.from_dual(vector_at(sums, place_of(body, tile), 3)) - (body.center ^ force)
    body.force += (body.rotor * ~body.axes).rotate(force)
    body.torque += (~body.axes).rotate(torque)
