"""Thrusters. A tick has their numbers in rows, which follow what Python sets, and which rules may set."""

import numpy as np

from polhode.engine import Bivector, Thruster, Vector
from polhode.engine.internal import Record, column, thruster_settings
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid, vector_at
from polhode.systems.runtime.stage import Call, stage_with
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Lane, Tile, place_of

_FORCE, _AT, _THROTTLE = 0, 3, 6


class ThrusterRow(Record):
    force: Vector
    at: Vector
    throttle: float = column(least=0, most=1)


class Thrusters:
    """Those of a world, in the order in which their bodies are dealt to tiles, and then of their entities."""

    def __init__(self, binding: Binding) -> None:
        self._store, slots = binding.store, binding.table.slots
        live = [(entity, each) for entity, each in binding.store.find(Thruster) if each.body in slots]
        places = np.argsort(binding.groups.order)[[slots[each.body] for _, each in live]] if live else np.zeros(0, int)
        order = np.argsort(places, kind="stable")
        self.live = [live[k][1] for k in order]
        self.entities = np.array([live[k][0] for k in order], np.int64)
        self.slots = binding.groups.order[places[order]]
        self.starts = np.searchsorted(places[order], np.arange(binding.table.size + 1 if live else 0))
        self.rows, self._known, self._seen = np.zeros((len(live), 7)), np.zeros((len(live), 7)), -1
        if live:
            binding.watches[Thruster] = self._follow
            self._follow()

    def _follow(self) -> bool:
        if self._seen != thruster_settings():
            self._seen = thruster_settings()
            self.rows[:] = self._known[:] = [(*each.force, *each.at, each.throttle) for each in self.live]
        return False  # the program can stay as it is

    def give_back(self, succeeded: bool) -> None:
        """Set on each Thruster what a rule has set in its row; or else take that back."""
        if not succeeded:
            self.rows[:] = self._known
        for k in np.flatnonzero((self.rows != self._known).any(axis=1)).tolist():
            thruster, row = self.live[k], self.rows[k].tolist()
            self._store.overwritten.append((thruster, dict(vars(thruster))))
            thruster.force, thruster.at, thruster.throttle = row[_FORCE:_AT], row[_AT:_THROTTLE], row[_THROTTLE]
        self._known[:] = self.rows


def thrusters_call(binding: Binding) -> Call | None:
    if not binding.store.find(Thruster):  # a game binds anew after each spawn
        return None
    thrusters = binding.once(Thrusters)
    return thrust(starts=thrusters.starts, rows=thrusters.rows) if thrusters.live else None


@formula
def _push(body: Lane, force: Vector, torque: Bivector) -> None:
    """They are in the own axes, and about their origin."""
    body.force += (body.rotor * ~body.axes).rotate(force)
    body.torque += (~body.axes).rotate(torque - (body.center ^ force))


@stage_with(own_axes=True)
def thrust(body: Lane, tile: Tile, starts: Grid, rows: Grid) -> None:
    total, torque = Vector(), Bivector()
    for k in range(starts[place_of(body, tile)], starts[place_of(body, tile) + 1]):
        force = rows[k, _THROTTLE] * vector_at(rows, k, _FORCE)
        total, torque = total + force, torque + (vector_at(rows, k, _AT) ^ force)
    _push(body, total, torque)
