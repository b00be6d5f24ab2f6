"""Built-in systems: each names its stages, and neighbours are fused into one program until the world changes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from polhode.engine import Collider, Kinematic, Pivot, World
from polhode.engine.internal import BuiltIn, pack_springs, schema_of, store_of, summed
from polhode.systems.runtime import inertia
from polhode.systems.runtime.islands import Groups, Ints, groups_of
from polhode.systems.runtime.program import Program
from polhode.systems.runtime.stage import Call


class Part(Protocol):
    """A piece of a tick, bound to a world until its structure changes."""

    def run(self, ticks: int) -> None: ...


Step: TypeAlias = Call | Part


class Binding:
    """A world as its systems find it, and what several of them work out from it."""

    def __init__(self, world: World) -> None:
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
    def springs(self) -> Any:
        return pack_springs(self.store)

    @cached_property
    def groups(self) -> Groups:
        ties = np.concatenate([self.springs.slots, self.joint_ends])
        return groups_of(self.table.size, ties[ties[:, 1] >= 0])

    @cached_property
    def joint_ends(self) -> Ints:
        """The two slots of each joint, with −1 for the fixed world."""
        slots, joints = self.table.slots, self.store.joints.packed()[0]
        ends = [(slots[joint.body], -1 if joint.other is None else slots[joint.other]) for _, joint in joints]
        return np.array(ends, np.int64).reshape(-1, 2)

    @cached_property
    def tied(self) -> NDArray[np.bool_]:
        """Which slots are part of a mechanism: those with a joint, and those with both a pivot and a collider."""
        tied = self.table.having(schema_of(Pivot)) & self.table.having(schema_of(Collider))
        tied &= ~self.table.having(schema_of(Kinematic))
        tied[self.joint_ends[self.joint_ends >= 0]] = True
        return tied

    @cached_property
    def jointed(self) -> bool:
        both = self.table.has(schema_of(Pivot)) and self.table.has(schema_of(Collider))
        return bool(self.store.joints.held or (both and self.tied.any()))

    @cached_property
    def drifts(self) -> bool:
        """Whether the free motion has any body to move. The torque systems move those of mechanisms."""
        if self.jointed and [s.kicks for s in self.ours if s.kicks][-2:] != ["opening", "closing"]:
            raise ValueError("Joints need an opening and a closing TorqueSystem, as physics() has them.")
        return not (self.jointed and self.tied.all())

    @cached_property
    def ours(self) -> list[System]:
        return [system for system in self.world.systems if isinstance(system, System)]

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
        Fused([self]).advance(world, 1)
        if ours[-1:] == [self] and not store.stepping:
            store.tick += 1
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

    def __init__(self, systems: Sequence[System]) -> None:
        self._systems = systems
        self._version = -1
        self._watches: list[Callable[[], bool]] = []
        self._stride = 0
        self.parts: list[Part] = []

    def refresh(self, world: World) -> None:
        binding = Binding(world)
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
        if self._version != version:
            return True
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
