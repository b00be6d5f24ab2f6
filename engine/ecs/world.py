"""The world: entities, systems and the tick."""

from __future__ import annotations

import importlib
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NoReturn, Self, TypeAlias, TypeVar

import esper
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector, VectorLike
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns import layout
from polhode.engine.components.collisions import Collisions
from polhode.engine.components.contact import ALL_LAYERS, Ground
from polhode.engine.ecs import advice, balance, queries, recording
from polhode.engine.ecs.body import Body
from polhode.engine.ecs.columns import Bodies, MissingError, slot_of
from polhode.engine.ecs.trajectory import Trajectory
from polhode.engine.files import container
from polhode.engine.files.disk import FilePath
from polhode.engine.inertia.moments import Moments
from polhode.engine.inertia.shapes import Shape
from polhode.engine.laws.law import Law
from polhode.engine.schedule import Batch, BuiltIn, Observer, Schedule, TickError, caller
from polhode.engine.snapshots import snapshot
from polhode.engine.storage import events, image, spawning
from polhode.engine.storage.contacts import Contact
from polhode.engine.storage.digest import digest
from polhode.engine.storage.stats import SolverStats
from polhode.engine.storage.store import Store

T = TypeVar("T")
Until: TypeAlias = "float | Callable[[World], object] | None"


class World:
    """Entities in an esper context of their own, and the systems that advance them by `dt` seconds a tick.

    `systems` run in the order given; usually they are `physics()`, with your own processors around them.
    """

    def __init__(self, dt: float = 1 / 240, systems: Iterable[esper.Processor] = ()) -> None:
        self._start_over(dt, systems)

    def _start_over(self, dt: float, systems: Iterable[esper.Processor]) -> None:
        self._store = Store(checks.positive("dt", dt))
        if not isinstance(systems, Iterable):
            raise checks.WrongKindError(f"systems must be a list such as physics(), not {checks.brief(systems)}.")
        with self.active():
            for system in systems:
                if isinstance(system, Law):
                    raise checks.WrongKindError(f"{system} is no system. Give it as physics(torques=[…]).")
                esper.add_processor(checks.instance("A system", system, esper.Processor), system.priority)
        self._make_schedule()
        self._told, self._next_advice = set[tuple[int, str]](), 0

    def _make_schedule(self) -> None:
        self._schedule, self._scheduled = Schedule(self.systems), self._store.context.processors.version

    @property
    def dt(self) -> float:
        """The length of a tick, in seconds."""
        return self._store.dt

    @dt.setter
    def dt(self, dt: object) -> NoReturn:
        raise AttributeError(
            f"A world keeps its dt, since its time is tick · dt. Make it with World(dt={checks.brief(dt)}), "
            "or for frames of any length call world.advance(seconds)."
        )

    @property
    def remainder(self) -> float:
        """The seconds that `advance` has been given, and that do not yet make a tick."""
        return self._store.frame.remainder

    @property
    def tick(self) -> int:
        """The number of ticks made."""
        return self._store.tick

    @property
    def time(self) -> float:
        """Seconds since tick 0. In a torque function, the instant that it is asked about."""
        return (self._store.tick + self._store.phase) * self._store.dt

    @property
    def systems(self) -> tuple[esper.Processor, ...]:
        """Its processors, in the order in which they run."""
        return tuple(self._store.context.processors)

    def active(self) -> AbstractContextManager[None]:
        """Within `with world.active():` plain esper calls act on this world, as they do in its processors."""
        return self._store.context

    def spawn(self, *components: object) -> int:
        """Make an entity and return its id. Our components then become views of the world's columns."""
        self._store.settled()
        complete = spawning.completed(self._store, None, components)
        with self.active():
            entity = esper.create_entity(*complete)
        self._store.settled()
        return entity

    def spawn_many(
        self,
        *,
        moments: Moments | ArrayLike,
        omega: Bivector | ArrayLike = Bivector(),
        mass: ArrayLike = 1.0,
        rotor: Rotor = Rotor(),
        position: Vector | ArrayLike = Vector(),
        velocity: Vector | ArrayLike = Vector(),
        components: Sequence[object] = (),
    ) -> list[int]:
        """Make many rigid bodies at once. Each argument has a row for each body, or one value for all.

        Arrays of moments and of Ω run (23, 31, 12). Every body gets its own copy of `components`.
        A field of your own `Component` may hold an array or a batch, with a value for each body.
        """
        self._store.settled()
        count, columns = spawning.batch_columns(moments, omega, mass, rotor, position, velocity, len(components))
        return self._store.add_batch(count, spawning.batch_templates(components), columns)

    def despawn(self, entity: int) -> None:
        """Delete an entity now. Its components keep their last values."""
        self._components(entity)
        with self.active():
            esper.delete_entity(entity, immediate=True)
        self._store.settled()

    def add(self, entity: int, *components: object) -> None:
        """Add components to an entity, replacing any of the same types."""
        self._components(entity)
        complete = spawning.completed(self._store, entity, components)
        with self.active():
            for component in complete:
                esper.add_component(int(entity), component)
        self._store.settled()

    def remove(self, entity: int, kind: type[T]) -> T:
        """Take a component off an entity, and return it."""
        component = self.get(entity, kind)
        with self.active():
            esper.remove_component(int(entity), kind)
        self._store.settled()
        return component

    def _components(self, entity: int) -> dict[type, object]:
        self._store.settled()
        if entity not in self._store.context.entities:
            raise MissingError(f"This world has no entity {entity!r}.")
        return self._store.context.entities[entity]

    def has(self, entity: int, kind: type) -> bool:
        """Whether the entity exists and has such a component."""
        self._store.settled()
        return kind in self._store.context.entities.get(entity, ())

    def get(self, entity: int, kind: type[T]) -> T:
        """An entity's component."""
        if kind not in (components := self._components(entity)):
            raise MissingError(f"Entity {entity} has no {getattr(kind, '__name__', kind)}.")
        return components[kind]  # type: ignore[return-value]

    def find(self, kind: type[T]) -> list[tuple[int, T]]:
        """Every (entity, component) of a type, by rising id; esper's own queries have no set order."""
        self._store.settled()
        return self._store.find(kind)

    @property
    def bodies(self) -> Bodies:
        """The columns of all bodies, as numpy arrays."""
        return Bodies(self._store.settled())

    def body(self, entity: int) -> Body:
        """A live view of one body: its motion, L, energy and loads."""
        slot_of(self._store.settled(), entity)
        return Body(self, entity)

    def energy(self) -> balance.Energy:
        """The totals of all its bodies, in J."""
        self._store.settled()
        ours = [system for system in self._store.context.processors if isinstance(system, BuiltIn)]
        return balance.energy(self._store, ours[0].potential(ours, self) if ours else 0.0)

    def momentum(self) -> Vector:
        """The total p = Σ m v, in N s."""
        return balance.total(balance.Sample(self._store.settled()).momentum())

    def angular_momentum(self, about: Vector = Vector()) -> Bivector:
        """The total L in space about a fixed point, in N m s: every body's spin, plus r∧p."""
        return balance.total(
            balance.Sample(self._store.settled()).angular_momentum(checks.single("about", about, Vector))
        )

    @property
    def contacts(self) -> tuple[Contact, ...]:
        """All that touched in the last `step`, in the order in which it did. It needs `Collisions`, or a `Static`."""
        if not self.find(Collisions) and not self._store.statics.size:
            warnings.warn("This world keeps no contacts: spawn Collisions() in it.", stacklevel=2)
        return self._store.contacts.listed()

    @property
    def stats(self) -> SolverStats:
        """The work of contact and joints in the last `step`, and whether that was `limited` by a budget."""
        return self._store.tallies.stats()

    def raycast(
        self, origin: VectorLike, direction: VectorLike, *, max_distance: float = math.inf, mask: int = ALL_LAYERS
    ) -> queries.Hit | None:
        """Where a ray first enters the ground, or a collider with a layer in `mask`. It passes through sensors, and
        out of any body in which it starts. Triangles stop it from both sides.

        With (n, 3) origins or directions it casts n rays, and gives one `Hit` that holds arrays.
        """
        return queries.raycast(self._store, origin, direction, max_distance, mask)

    def cast(
        self,
        shape: Shape,
        origin: VectorLike,
        direction: VectorLike,
        *,
        rotor: Rotor = Rotor(),
        max_distance: float = math.inf,
        mask: int = ALL_LAYERS,
    ) -> queries.Hit | None:
        """As `raycast`, for a convex shape whose own origin starts at `origin`. The `distance` is how far that goes.

        It slides along whatever it only touches, and passes out of any part that it starts within.
        """
        return queries.cast(self._store, shape, origin, direction, rotor, max_distance, mask)

    def overlaps(
        self, shape: Shape, position: VectorLike = Vector(), rotor: Rotor = Rotor(), *, mask: int = ALL_LAYERS
    ) -> list[int]:
        """The entities that a shape would overlap there, by rising id: the ground, and colliders as for `raycast`."""
        return queries.overlaps(self._store, shape, position, rotor, mask)

    def digest(self) -> str:
        """A hex string over the whole physical state, with your `Component`s but no Visual or other component."""
        self._store.settled()
        return digest(self._store)

    def step(self, ticks: int | None = None, *, until: Until = None) -> None:
        """Make one tick, or so many. If one fails or is interrupted, the bodies keep the state of the last whole one.

        `until` is a time, or a function of the world that is asked before each tick. Then `ticks` is only a limit.
        """
        self._begin()
        if until is None:
            self._run(
                1 if ticks is None else ticks if type(ticks) is int and ticks >= 0 else checks.count("ticks", ticks)
            )
        else:
            self._run_until(*self._limits(ticks, until))
        self._end()

    def advance(self, seconds: float) -> int:
        """Let a frame's time pass: make the ticks that fit, and keep the `remainder`. Returns their number.

        Loads that were applied before it act for all of that time. A render system draws between the last two ticks.
        """
        store, seconds = self._store, checks.not_negative("seconds", seconds)
        self._begin()
        frame, table = store.frame, store.settled()
        ticks = left = frame.begin(table, seconds, store.dt)
        if ticks and store.joints.held:
            store.joints.begin_frame()
        while left:
            run = 1 if frame.has_loads else max(1, left - bool(self._schedule.observers))
            for observer in self.systems if left == run else ():
                if isinstance(observer, Observer):
                    observer.remember(self)
            if frame.has_loads:
                store.settled().require(layout.APPLIED)
                frame.add_loads(table, table.blocks[layout.APPLIED][: layout.APPLIED.rows])
            self._run(run)
            left -= run
        store.joints.framed |= ticks > 0
        self._end()
        return ticks

    def _limits(self, ticks: int | None, until: Until) -> tuple[float, Callable[[World], object] | None]:
        """The most ticks to make, and what may end them sooner."""
        most = math.inf if ticks is None else checks.count("ticks", ticks)
        if until is None or callable(until):
            return most, until and caller(until)
        if (left := math.ceil(checks.number("until", until) / self.dt - 1e-6) - self.tick) < 0:
            raise ValueError(f"until={until:g} has passed: the world is at {self.time:g} s.")
        return min(most, left), None

    def _run_until(self, most: float, done: Callable[[World], object] | None) -> bool:
        """Returns whether it is `done`."""
        if done is None:
            self._run(int(most))
            return False
        while not (reached := done(self)) and most > 0:
            self._run(1)
            most -= 1
        return bool(reached)

    def _begin(self) -> None:
        store = self._store
        if store.stepping:
            raise ValueError("World.step was called from one of the same world's systems.")
        store.begin_step()
        store.frame.is_open = False

    def _run(self, ticks: int) -> None:
        store = self._store
        while ticks:
            table, store.joints.framed = store.settled(), False
            if self._scheduled != store.context.processors.version:
                self._make_schedule()
            if store.unadvised and store.tick + ticks > self._next_advice:  # a game may change something in every tick
                store.unadvised, self._next_advice = False, store.tick + 100
                advice.advise(store, self._told, bool(self._schedule.calls), self.systems)
            whole = self._schedule.whole
            stride = min(ticks, whole.stride(self, table.version)) if whole else 0
            stride = store.ticks_without_events(stride) if stride > 1 else stride
            self._attempt(whole if stride else None, stride or 1)
            store.after_ticks()
            ticks -= stride or 1

    def _end(self) -> None:
        self._store.end_step()
        for observer in self._schedule.observers:
            with self.active():
                observer(self)

    def _attempt(self, compiled: Batch | None, ticks: int) -> None:
        """Make `ticks` ticks in one compiled call, or else one tick system by system; or change nothing."""
        store = self._store
        start, table = store.tick, store.table
        for state, backup in table.state_and_backup():
            backup[...] = state
        restore_joints = store.joints.kept() if store.joints.held else None
        contacts, store.overwritten = store.contacts.kept(), []
        try:
            store.stepping = True
            if compiled:
                compiled.advance(self, ticks, True)
            else:
                with self.active():
                    for call in self._schedule.calls:
                        call(self)
            store.tick = start + ticks
        except BaseException as error:
            store.tick = start
            for state, backup in table.state_and_backup():
                state[...] = backup
            if restore_joints:
                restore_joints(None)
            store.contacts.go_back(contacts, start)
            for component, fields in reversed(store.overwritten):
                vars(component).update(fields)
            table.version += 1  # the systems may have been bound to a memory that is now gone
            if not isinstance(error, TickError):
                error.add_note(f"Stopped in tick {start + 1}. The state is that of tick {start}.")
            elif compiled and error.tick > start + 1:
                self._attempt(compiled, error.tick - 1 - start)
            raise
        finally:
            store.stepping = False

    def record(
        self,
        ticks: int | None = None,
        *,
        every: int = 1,
        until: Until = None,
        own_axes: bool = False,
        extra: Mapping[str, Any] | None = None,
    ) -> Trajectory:
        """Make ticks as `step` does, and return the state at the start, after `every` so many, and at the end.

        With `own_axes`, attitudes and spins are those of the bodies' own axes, not of their principal ones. `extra`
        names further quantities: each a component's field, such as `Torque.body`, or a function of the world.
        """
        if ticks is None and until is None:
            raise ValueError("Say how long to record: give ticks, or until.")
        (left, done), every = self._limits(ticks, until), checks.count("every", every, 1)

        def go_on() -> bool:
            nonlocal left
            if not left:
                return False
            start = self.tick
            self._begin()
            reached = self._run_until(min(every, left), done)
            self._end()
            left = 0 if reached else left - min(every, left)
            return self.tick > start

        instants = None if done else -(-int(left) // every) + 1
        return recording.record(
            self._store, self, go_on, instants, checks.instance("own_axes", own_axes, bool), extra or {}
        )

    def copy(self) -> World:
        """An independent world in the same state, with deep copies of your components and processors."""
        return Frozen(self).thaw(type(self)())

    def __deepcopy__(self, memo: dict[int, object]) -> World:
        twin = self.copy()  # the default would part the components from their columns
        for (_, joint), (_, copied) in zip(self._store.joints.whole(), twin._store.joints.whole(), strict=True):
            memo.setdefault(id(joint), copied)  # for whatever is copied with it, and holds its joints
        return twin

    __copy__ = copy

    def __getstate__(self) -> tuple[image.Image, list[esper.Processor], dict[str, Any]]:
        """A pickle has the systems too, so your functions and classes must be importable. Observers are left out."""
        own = {name: value for name, value in vars(self).items() if name not in vars(World())}
        return image.capture(self._store), [s for s in self.systems if not isinstance(s, Observer)], own

    def __setstate__(self, state: tuple[image.Image, list[esper.Processor], dict[str, Any]]) -> None:
        self._start_over(state[0].dt, state[1])
        image.fill(self._store, state[0])
        vars(self).update(state[2])

    def save(self, path: FilePath, *, skip: Sequence[type] = ()) -> None:
        """Write a snapshot, atomically. A component that cannot be stored is refused, unless it is in `skip`."""
        container.write(snapshot.pack(self._store, self, path, skip))

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        systems: Iterable[esper.Processor],
        types: Sequence[type] = (),
        allow_other_systems: bool = False,
    ) -> World:
        """Read a snapshot. Files hold no code, so give the same `systems` again.

        Your components and enums are looked up in `types`, then in the modules already imported.
        """
        return restore(container.read(path), cls, systems, types, allow_other_systems)

    def _repr_png_(self) -> bytes | None:
        """For notebooks. It calls on a layer above, but only to be shown."""
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        shows = len(self.bodies) or self._store.statics.size
        return importlib.import_module("polhode.systems.render.notebook").picture(self) if shows else None

    def __repr__(self) -> str:
        return f"<World of {self._store.table.size} bodies at tick {self._store.tick}, dt={self._store.dt:g}>"


def store_of(world: World) -> Store:
    """What a world holds, for the systems and the command."""
    return world._store


def ground_of(world: World) -> Ground | None:
    found = world._store.only(Ground)
    return found[1] if found else None


def restore(
    source: container.Container,
    kind: type[World],
    systems: Iterable[esper.Processor],
    types: Sequence[type],
    lenient: bool,
) -> World:
    """The world in a container, with these systems."""
    world = kind(snapshot.dt_of(source), systems)
    snapshot.unpack(source, world._store, world, types, lenient)
    return world


class Frozen:
    """A world's contents and systems, set aside. Observers are left out."""

    def __init__(self, world: World) -> None:
        memo: dict[int, Any] = {id(world): world}
        self._source, self._fineness = world, 1.0
        self._image = image.capture(world._store).detached(memo)
        self._systems = [image.copied(system, memo) for system in world.systems if not isinstance(system, Observer)]
        context = world._store.context
        self._subscriptions = events.Subscriptions(context.events, context.outside()[0], memo)

    def refined(self) -> Self:
        """It will thaw with half the tick and half the substeps."""
        self._image, self._fineness = (
            replace(self._image, dt=self._image.dt / 2, tick=2 * self._image.tick, frame={}),
            2.0,
        )
        return self

    def thaw(self, world: World, *, private: bool = False) -> World:
        """Replace all that a world holds. Whatever pointed at the frozen world will point at this one. The game hears
        nothing of one that is `private`.
        """
        memo: dict[int, Any] = {id(self._source): world}
        events.unsubscribe(world._store.context.outside()[0], list(world.systems))
        world._start_over(self._image.dt, [image.copied(system, memo) for system in self._systems])
        image.fill(world._store, self._image.detached(memo))
        world._store.fineness, world._store.context.events.private = self._fineness, private
        self._subscriptions.renew(world._store.context.events, memo)
        return world
