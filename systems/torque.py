"""Torque accumulation, and the kick that the torques give."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import esper
import numpy as np

from polhode.engine import Spring, TorqueProfile, World
from polhode.engine.checks import Array, brief
from polhode.engine.ecs.schedule import caller, name_of
from polhode.engine.storage import layout
from polhode.engine.storage.links import pack_springs
from polhode.systems.kernels import tick
from polhode.systems.kernels.springs import pull_springs
from polhode.systems.runtime.compiled import Part, Program, Step, System

Source: TypeAlias = Callable[..., None] | esper.Processor


class TorqueSystem(System):
    """Sums the loads at one instant, `phase` of the way through the tick, and lets them act for `fraction`.

    Components are summed in the kernel. Springs, profiles and the user's `sources` are added first.
    """

    _sources: tuple[Source, ...]

    def __init__(self, fraction: float, phase: float, *, closing: bool, sources: Sequence[Source] = ()) -> None:
        super().__init__(fraction)
        self._phase, self._sources = phase, tuple(sources)
        self._kick: Step = (tick.CLOSING_KICK if closing else tick.OPENING_KICK, fraction)

    def _steps(self, world: World) -> list[Step]:
        present = world._table().present
        latch = [(tick.LATCH, 0.0)] if present & layout.PUSHED and self._phase == 0 else []
        return [*latch, self._kick] if present & layout.LOADED else []

    def _needs_python(self, world: World) -> bool:
        members = world._store.context.members
        needed = bool(self._sources) or Spring in members or TorqueProfile in members
        if needed:
            world._table().require(layout.PUSHED)
        return needed

    def _python_part(self, world: World) -> Part:
        return _Kick(self, world)


class _Kick:
    """A kick with loads that the kernel cannot sum by itself."""

    def __init__(self, system: TorqueSystem, world: World) -> None:
        table = world._table()
        self._phase = system._phase
        self._latch, self._kick = Program(world, [(tick.LATCH, 0.0)]), Program(world, [system._kick])
        self._calls = [caller(s.process if isinstance(s, esper.Processor) else s) for s in system._sources]
        self._names = [name_of(source) for source in system._sources]
        self._springs = pack_springs(world._store)
        profiles: dict[TorqueProfile, list[int]] = {}
        for entity, profile in world.find(TorqueProfile):
            if entity in table.slots:
                profiles.setdefault(profile, []).append(table.slots[entity])
        self._profiles = [(profile, np.array(slots)) for profile, slots in profiles.items()]
        # A load that depends on the velocities is taken halfway through the kick. Each pass at that
        # implicit midpoint gains one order. The count is fixed, so no body's result depends on another's.
        self._passes = system._order if self._calls or self._springs.constants[:, 2].any() else 1

    def run(self, world: World, ticks: int) -> None:
        if self._phase == 0:
            self._latch.run(world, 1)
        world._phase = self._phase
        table = world._table()
        held, elastic = table.view(layout.HELD), table.view(layout.ELASTIC)
        motion = table.view(layout.OMEGA), table.view(layout.VELOCITY)
        states = [state for state, _ in table.state_and_backup()]
        at_start, held_for_tick = [state.copy() for state in states], held.copy()
        try:
            for left in reversed(range(self._passes)):
                held[...], elastic[...] = held_for_tick, 0.0
                self._accumulate(world, held)
                _assign(states, at_start)
                before = [rows.copy() for rows in motion] if left else []
                self._kick.run(world, 1)
                if left:
                    halfway = [0.5 * (old + new) for old, new in zip(before, motion, strict=True)]
                    _assign([*states, *motion], [*at_start, *halfway])
        finally:
            held[...], elastic[...] = held_for_tick, 0.0
            world._phase = 0.0

    def _accumulate(self, world: World, held: Array) -> None:
        table = world._table()
        if len(self._springs.slots):
            pull_springs(table.tiers[0], table.tiers[1], *self._springs)
        for profile, slots in self._profiles:
            rows = held[3:6] if profile.frame == "body" else held[6:9]
            rows[:, slots] += profile.at(world.time).to_array()[:, None]
        applied, version = table.view(layout.PENDING), table.version
        applied[...] = 0.0
        for name, call in zip(self._names, self._calls, strict=True):
            if (result := call(world)) is not None:
                raise ValueError(
                    f"{name} returned {brief(result)}, but a torque function applies its torque: "
                    "call world.body(entity).apply_torque(...), or add to world.bodies.torque."
                )
            if world._table().version != version:
                raise ValueError(
                    f"{name} changed the world's entities or components. A torque function runs several "
                    "times a tick, so it may only apply loads: do the rest in a processor."
                )
        held += applied


def _assign(targets: Sequence[Array], values: Sequence[Array]) -> None:
    for target, value in zip(targets, values, strict=True):
        target[...] = value
