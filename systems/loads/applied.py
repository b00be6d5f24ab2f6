"""Loads that Python applies: a processor's, for a whole tick, and a torque function's, for one instant."""

from collections.abc import Sequence
from typing import Any

import esper
import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.checks import Array, brief
from polhode.engine.internal import ASKED, Applied, Core, Held, caller, name_of, schema_of
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.stage import stage
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Lane


@stage
@formula
def latch(applied: Applied, held: Held) -> None:
    held.force, held.torque, held.torque_space = applied.force, applied.torque, applied.torque_space
    applied.force, applied.torque, applied.torque_space = Vector(), Bivector(), Bivector()


@stage
@formula
def add_held(body: Lane, held: Held) -> None:
    body.force += held.force
    body.torque += held.torque + (~body.rotor).rotate(held.torque_space)


def _with_room(binding: Binding) -> list[tuple[Array, Array]]:
    """The bodies' motion and the loads that wait for the next tick, each beside room for a copy."""
    schemas, table = map(schema_of, (Core, Applied)), binding.table
    states = [table.blocks[schema][: schema.rows_of("state"), : table.size] for schema in schemas]
    return [(state, np.empty_like(state)) for state in states]


class Functions:
    """Asks the torque functions at one instant. What they apply goes to `ASKED`; any motion they set is undone."""

    def __init__(self, binding: Binding, sources: Sequence[Any], phase: float) -> None:
        self._world, self._store, self._phase = binding.world, binding.store, phase
        self._calls = [(caller(s.process if isinstance(s, esper.Processor) else s), s) for s in sources]
        records = schema_of(Applied), ASKED
        for record in records:
            binding.table.require(record)
        rows, size = schema_of(Applied).rows, binding.table.size
        self._applied, self._asked = (binding.table.blocks[record][:rows, :size] for record in records)
        self._states = binding.once(_with_room)

    def run(self, ticks: int) -> None:
        store, table = self._store, self._store.table
        for state, before in self._states:
            before[...] = state
        store.phase, store.asking, version, self._applied[...] = self._phase, True, table.version, 0.0
        try:
            for call, source in self._calls:
                if (result := call(self._world)) is not None:
                    raise ValueError(
                        f"{name_of(source)} returned {brief(result)}, but a torque function applies its torque: "
                        "call world.body(entity).apply_torque(...), or add to world.bodies.torque."
                    )
                if store.settled().version != version:
                    raise ValueError(
                        f"{name_of(source)} changed the world's entities or components. A torque function runs "
                        "several times a tick, so it may only apply loads: do the rest in a processor."
                    )
        finally:
            store.phase, store.asking = 0.0, False
        self._asked[...] = self._applied
        for state, before in self._states:
            state[...] = before
