"""Built-in systems: each names its stages, and neighbours are fused into one program until the world changes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from polhode.engine import Collider, Kinematic, Pivot, World
from polhode.engine.internal import (
    BuiltIn,
    Core,
    Linkage,
    Springs,
    are_stiff,
    pack_springs,
    schema_of,
    store_of,
    summed,
)
from polhode.systems.runtime import inertia
from polhode.systems.runtime.islands import NO_TIES, Groups, Ints, groups_of
from polhode.systems.runtime.program import Program
from polhode.systems.runtime.stage import Call


class Part(Protocol):
    """A piece of a tick, bound to a world until its structure changes."""

    def run(self, ticks: int) -> None: ...


Step: TypeAlias = Call | Part
_WEIGHT = schema_of(Linkage)["weight"].start


class _StiffnessWatch:
    """Says whether a change of masses bears on a spring that is stiff, or has made one so."""

    def __init__(self, binding: Binding, springs: Springs, stiff: NDArray[np.bool_]) -> None:
        self._table, self._dt, self._springs, self._stiff = binding.table, binding.dt, springs, stiff
        core = schema_of(Core)
        self._inertias = self._table.blocks[core][core["moments"].start : core["mass"].start + 1, : self._table.size]
        self._last = self._inertias.tobytes()

    def __call__(self) -> bool:
        if (now := self._inertias.tobytes()) == self._last:
            return False
        self._last = now
        return bool(self._stiff.any() or are_stiff(self._table, self._springs, self._dt).any())


class Binding:
    """A world as its systems find it, and what several of them work out from it."""

    def __init__(self, world: World, ours: list[System] | None = None) -> None:
        """`ours` are the systems that make the tick, if those are not the world's own."""
        self.ours = [system for system in world.systems if isinstance(system, System)] if ours is None else ours
        self.world, self.store, self.dt = world, store_of(world), world.dt
        self.table = self.store.settled()
        self.watches: dict[object, Callable[[], bool]] = {}  # each says whether a user's code has changed
        self.loaded = False  # whether any system sums loads
        self.steady = False  # whether those are known to be the same all through a tick
        self._shared: dict[object, Any] = {}

    def once(self, make: Callable[..., Any], *arguments: Any) -> Any:
        """`make(self, *arguments)`, worked out for the first system that asks."""
        if (make, arguments) not in self._shared:
            self._shared[make, arguments] = make(self, *arguments)
        return self._shared[make, arguments]

    def applies(self, step: Step) -> bool:
        """A stage is left out, and never compiled, unless the world has had each of its components."""
        return not isinstance(step, Call) or all(map(self.table.has, step.components))

    @cached_property
    def skew(self) -> bool:
        return inertia.is_skew(self.table)

    @cached_property
    def _springs(self) -> tuple[Springs, Springs]:
        every = pack_springs(self.store)
        if not len(every.slots):
            return every, every
        stiff = np.zeros(len(every.slots), bool)
        if self.order == 2 and self._has_both_kicks():
            stiff = are_stiff(self.table, every, self.dt)
            self.watches[Springs] = _StiffnessWatch(self, every, stiff)
        return every.chosen(~stiff), every.chosen(stiff)

    @property
    def springs(self) -> Springs:
        """Those that are loads."""
        return self._springs[0]

    @property
    def stiff(self) -> Springs:
        """Those that are solved with the joints."""
        return self._springs[1]

    @cached_property
    def ties(self) -> Ints:
        """Pairs of slots that act on each other, other than by contact."""
        geared = np.flatnonzero(self.store.joints.packed()[1][:, _WEIGHT])  # the two halves of each gear
        gears = self.joint_ends[geared, 0].reshape(-1, 2)
        ties = np.concatenate([self.springs.slots, self.joint_ends, gears, self.stiff.slots])
        return ties[ties[:, 1] >= 0]

    @cached_property
    def groups(self) -> Groups:
        ties = np.concatenate([self.ties, *(system.ties(self) for system in self.ours)])
        return groups_of(self.table.size, ties[ties[:, 1] >= 0])

    @cached_property
    def joint_ends(self) -> Ints:
        """The two slots of each joint, with −1 for the fixed world."""
        slots, joints = self.table.slots, self.store.joints.packed()[0]
        ends = [(slots[joint.body], -1 if joint.other is None else slots[joint.other]) for _, joint in joints]
        return np.array(ends, np.int64).reshape(-1, 2)

    @cached_property
    def tied(self) -> NDArray[np.bool_]:
        """Which slots are part of a mechanism: those with a joint, a stiff spring, or both a pivot and a collider."""
        tied = self.table.having(schema_of(Pivot)) & self.table.having(schema_of(Collider))
        tied &= ~self.table.having(schema_of(Kinematic))
        for ends in (self.joint_ends, self.stiff.slots):
            tied[ends[ends >= 0]] = True
        return tied

    @cached_property
    def jointed(self) -> bool:
        both = self.table.has(schema_of(Pivot)) and self.table.has(schema_of(Collider))
        return bool(self.store.joints.held or len(self.stiff.slots) or (both and self.tied.any()))

    @cached_property
    def drifts(self) -> bool:
        """Whether the free motion has any body to move. The torque systems move those of mechanisms."""
        if self.jointed and not self._has_both_kicks():
            raise ValueError("Joints need an opening and a closing TorqueSystem, as physics() has them.")
        return not (self.jointed and self.tied.all())

    def _has_both_kicks(self) -> bool:
        return [system.kicks for system in self.ours if system.kicks][-2:] == ["opening", "closing"]

    @cached_property
    def order(self) -> int:
        return max((system.order for system in self.ours), default=2)

    def setup(self, loaded: bool = True, groups: Groups | None = None) -> list[Call]:
        tied = self.tied[(groups or self.groups).order] if self.jointed else None
        return list(filter(self.applies, inertia.setup(loaded, tied, self.order, self.store.fineness)))

    def program(self, calls: Sequence[Call], *, split: bool = False) -> Program:
        return Program(self.store, self.groups, self.setup(self.loaded), calls, split)


class System(BuiltIn):
    """A built-in system. It acts for `fraction` of the tick."""

    gives_turn, kicks = False, ""  # what other systems may need to be there
    torques: tuple[str, ...] = ()  # the names of what `physics` was given
    place: tuple[int, int] | None = (0, 0)  # its index and the count, in the list from `physics`; None if it is no part

    def __init__(self, fraction: float = 1.0) -> None:
        self.fraction = fraction

    def steps(self, binding: Binding) -> Iterator[Step]:
        """What this system does, in the world as it now stands."""
        raise NotImplementedError

    def ties(self, binding: Binding) -> Ints:
        """Further pairs of slots that it needs in one group. The second may be −1."""
        return NO_TIES

    def stand_ins(self, binding: Binding, following: Sequence[System]) -> tuple[Sequence[System], int]:
        """The systems to run in place of this one and some that follow it, and how many that replaces."""
        return [self], 1

    def potentials(self, binding: Binding) -> dict[object, Callable[[], float]]:
        """For each law that it holds and that has one, a function that gives the potential energy."""
        return {}

    def process(self, world: Any = None) -> None:
        """Under `esper.process(world)`, the last of the physics ends the tick, as `World.step` would."""
        if not isinstance(world, World):
            raise ValueError(f"{type(self).__name__} needs its world, not {world!r}. Call world.step() to make a tick.")
        ours, store = (
            [system for system in world.systems if isinstance(system, System) and system.place],
            store_of(world),
        )
        if ours[:1] == [self] and not store.stepping:
            store.begin_step()
            store.joints.framed, store.overwritten = False, []
        Fused([self]).advance(world, 1)
        if ours[-1:] == [self] and not store.stepping:
            store.tick += 1
            store.after_ticks()
            store.end_step()

    @property
    def _details(self) -> str:
        return f", torques=[{', '.join(self.torques)}]" if self.torques else ""

    @property
    def label(self) -> str:  # type: ignore[override]
        return f"physics(order={self.order}{self._details})"

    def described(self) -> dict[str, Any]:
        return {"system": type(self).__name__, "fraction": float(self.fraction), "torques": list(self.torques)}

    @staticmethod
    def fuse(systems: Sequence[System]) -> Fused:
        return Fused(systems)

    @staticmethod
    def potential(systems: Sequence[System], world: World) -> float:
        binding = Binding(world)
        found = {law: energy for system in systems for law, energy in system.potentials(binding).items()}
        return summed((energy() for energy in found.values()), 0.0)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.fraction!r}{self._details})"


class Fused:
    """Neighbouring systems as one program; or, around those that need Python, as a few."""

    def __init__(self, systems: Sequence[System], *, whole: bool = False) -> None:
        """If they are a `whole` tick, the world's other systems have no say in what they do."""
        self._systems, self._whole = systems, whole
        self._version = -1
        self._watches: list[Callable[[], bool]] = []
        self._stride = 0
        self.parts: list[Part] = []

    def refresh(self, world: World) -> None:
        binding = Binding(world, list(self._systems) if self._whole else None)
        systems, done = list[System](), 0
        while done < len(self._systems):
            others, count = self._systems[done].stand_ins(binding, self._systems[done + 1 :])
            systems, done = [*systems, *others], done + count
        steps = [step for system in systems for step in system.steps(binding) if binding.applies(step)]
        places = [system.place for system in self._systems if system.place]
        split = places != [(k, len(places)) for k in range(len(places))] or not all(isinstance(s, Call) for s in steps)
        parts, calls = list[Part](), list[Call]()
        for step in (*steps, None):
            if isinstance(step, Call):
                calls.append(step)
                continue
            parts += [binding.program(calls, split=split)] if calls else []
            parts += [step] if step else []
            calls = []
        self.parts, self._watches, self._version = parts, list(binding.watches.values()), binding.table.version
        self._stride = parts[0].stride if len(parts) == 1 and isinstance(parts[0], Program) else 0

    def _is_stale(self, version: int) -> bool:
        return self._version != version or self.has_changed()

    def has_changed(self) -> bool:
        """Whether anything that it watches has."""
        for changed in self._watches:  # noqa: SIM110, since a generator would slow every tick
            if changed():
                return True
        return False

    def stride(self, world: World, version: int) -> int:
        if self._is_stale(version):
            self.refresh(world)
        return self._stride

    def advance(self, world: World, ticks: int, checked: bool = False) -> None:
        if not checked and self._is_stale(store_of(world).settled().version):
            self.refresh(world)
        for part in self.parts:
            part.run(ticks)


def calls_of(world: World) -> list[Call]:
    """The calls that make a tick of this world. None of them is run or compiled."""
    batch = Fused([system for system in world.systems if isinstance(system, System)])
    batch.refresh(world)
    return [call for part in batch.parts for call in getattr(part, "calls", ())]
