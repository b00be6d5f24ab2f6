"""Makes a stage of a law, ours or a user's."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from polhode.engine import Bivector, Load, State, Vector
from polhode.engine.internal import MOTION, Core, Law, Schema, given, schema_of
from polhode.systems.compiler.capture import Capture, is_ours
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.arguments import Rows
from polhode.systems.runtime.stage import Call, Stage
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Lane, Tile, place_of


class Clock(NamedTuple):
    phase: float  # how far through the tick
    dt: float


@formula
def state_of(body: Lane, tile: Tile, clock: Clock) -> State:
    """The compiler drops whatever is not used."""
    values = {column.name: getattr(body, column.name) for column in schema_of(Core).fields}
    return State(time=(tile.tick + clock.phase) * clock.dt, **values)


@formula
def _at_rest(state: State) -> State:
    return dataclasses.replace(state, omega=Bivector(), velocity=Vector())


@formula
def _has_potential(load: Load) -> bool:
    return given(load).potential is not None


def _add(body: Lane, load: Load, field: bool, sign: float) -> None:
    torque, space, force, _, at = given(load)
    if at is not None and force is not None:
        moment = body.rotor.rotate(at) ^ force
        space = moment if space is None else space + moment
    if space is not None:
        turned = (~body.rotor).rotate(space)
        torque = turned if torque is None else torque + turned
    for name, part in (("torque", torque), ("force", force)):
        if part is not None:
            name = f"field_{name}" if field else name
            setattr(body, name, getattr(body, name) + sign * part)


@formula
def _add_whole(body: Lane, load: Load) -> None:
    _add(body, load, _has_potential(load), 1.0)


@formula
def _add_with_drag(body: Lane, load: Load, at_rest: Load) -> None:
    """The potential stands for the load at rest. What motion adds to that does work."""
    _add(body, at_rest, True, 1.0)
    _add(body, load, False, 1.0)
    _add(body, at_rest, False, -1.0)


@formula
def _potential(load: Load) -> float:
    potential = given(load).potential
    return 0.0 if potential is None else potential


class Prepared:
    """A law as its code and constants now stand."""

    def __init__(self, law: Law[...]) -> None:
        function, capture = law.function, Capture(law.function)
        self.changed = capture.watch()
        self.components = [Rows(schema_of(kind), access="law") for kind in law.components]
        fields = {c.name for kind in law.components for c in schema_of(kind).fields if c.role == "state"}
        self.moving = bool(capture.names & (MOTION | fields))
        """Whether it may read anything that a kick changes."""
        self.has_potential = "potential" in capture.names

        def apply(body: Lane, tile: Tile, clock: Clock, *components: Any) -> None:
            _add_whole(body, function(state_of(body, tile, clock), *components))

        def apply_with_drag(body: Lane, tile: Tile, clock: Clock, *components: Any) -> None:
            state = state_of(body, tile, clock)
            load = function(state, *components)
            if _has_potential(load):
                _add_with_drag(body, load, function(_at_rest(state), *components))
            else:
                _add_whole(body, load)

        def measure(body: Lane, tile: Tile, clock: Clock, energies: Grid, *components: Any) -> None:
            energies[place_of(body, tile)] = _potential(function(state_of(body, tile, clock), *components))

        self.load = Stage(
            apply_with_drag if self.moving and self.has_potential else apply,
            users=function,
            own_axes=not is_ours(function) or "from_own" in capture.names,
        )
        self.energy = Stage(measure, users=function, own_axes=True)


_prepared: WeakKeyDictionary[Law[...], Prepared] = WeakKeyDictionary()


def prepared(binding: Binding, law: Law[...]) -> Prepared | None:
    """None if it acts on no body of this world."""
    if not has_had(binding, law, law.components):
        return None
    if law not in _prepared or _prepared[law].changed():
        _prepared[law] = Prepared(law)
    if not is_ours(law.function):
        binding.watches[law] = _prepared[law].changed
    return _prepared[law]


def has_had(binding: Binding, user: Any, kinds: tuple[type, ...]) -> bool:
    """Whether the world has had each of the components that a law or a rule names."""
    for schema in (schema for schema in map(schema_of, kinds) if not binding.table.has(schema)):
        if any(_is_twin(block, schema) for block in binding.table.blocks):
            raise ValueError(
                f"{user} names a class {schema.name}, but the bodies have another of that name. "
                "After defining a Component again, define its laws and rules again too, and make a new world."
            )
        return False
    return True


def _is_twin(a: Schema, b: Schema) -> bool:
    return (a.owner.__module__, a.owner.__qualname__) == (b.owner.__module__, b.owner.__qualname__)


def call_of(law: Prepared, clock: Clock) -> Call:
    return law.load(*law.components, clock=clock)


def potential_of(binding: Binding, law: Prepared) -> Callable[[], float]:
    def potential() -> float:
        table, energies = binding.table, np.zeros(binding.table.size)
        binding.program([law.energy(*law.components, clock=Clock(0.0, binding.dt), energies=energies)]).run(1)
        return float(energies[np.argsort(table.entities[binding.groups.order])].sum())

    return potential
