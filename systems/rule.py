"""Rules: compiled code that runs between ticks, as a digital controller does."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
import warnings
import zlib
from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any, Self, overload

import numpy as np

from polhode.engine import Component, Matrix, State, Thruster, checks
from polhode.engine.internal import Column, Driven, Element, components_named, parts_of, schema_of, shown_fields, where
from polhode.systems import joint_rules, rule_subjects, rule_views
from polhode.systems.compiler.capture import Capture
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.shapes import Fixed
from polhode.systems.loads.laws import Clock, has_had, state_of
from polhode.systems.loads.thrusters import ThrusterRow, Thrusters
from polhode.systems.rule_subjects import arguments_of, links_of
from polhode.systems.runtime.arguments import Rows
from polhode.systems.runtime.islands import NO_TIES, Ints
from polhode.systems.runtime.stage import Stage
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Group, Lane, Tile, place_of


@dataclasses.dataclass(frozen=True)
class _Check(Fixed):
    """Reports the first field that a rule has left outside its range: the component's number, name and limits."""

    fields: tuple[tuple[int, str, float, float], ...]

    def __call__(self, body: Lane, components: tuple[Any, ...]) -> None:
        fault, witness = 0, 0.0
        for number, (k, name, least, most) in reversed(list(enumerate(self.fields, 1 + len(rule_views.FAULTS)))):
            value = getattr(components[k], name)
            for part in parts_of(value) if isinstance(value, Element | Matrix) else (value,):
                good = (part - part == 0.0) & (part >= least) & (part <= most)
                fault, witness = where(good, fault, number), where(good, witness, part)
        rule_views.refuse(body, fault != 0, fault, witness)


@formula
def _returns_nothing(result: object) -> None:
    if result is not None:
        raise TypeError("A rule sets its components' fields, and returns nothing. A law returns a Load.")


def _allowed(column: Column) -> str:
    if column.least == -math.inf:
        return "finite"
    return "positive" if column.least > 0 else "0 or more" if column.most == math.inf else f"from 0 to {column.most:g}"


def _settable(kind: type) -> list[Column]:
    """Its fields that have a range."""
    if issubclass(kind, Component):
        return [each for each in shown_fields(schema_of(kind)) if each.plain and each.kind not in (int, bool)]
    return [] if kind is State else schema_of(ThrusterRow).fields if kind is Thruster else joint_rules.CHECKED


def _watch(values: Any) -> Callable[[], bool]:
    before = values.tobytes()
    return lambda: values.tobytes() != before


class Rule(System):
    """What `@rule` makes: a system, to be put before or after `physics()`."""

    place, goes_with_its_type = None, False

    def __init__(self, function: Callable[..., None], every: float | None) -> None:
        super().__init__()
        self._named = components_named(function, "rule")
        self.components = tuple(kind for kind in self._named if issubclass(kind, Component))
        self._subject = next((kind for kind in self._named if issubclass(kind, Driven | Thruster)), None)
        names = zip(list(inspect.signature(function, follow_wrapped=False).parameters)[1:], self._named, strict=True)
        self._links = links_of(function.__name__, [name for name, kind in names if kind is State], self.components)
        self.function: Any = function
        self.every = None if every is None else checks.positive("every", every)
        self._prepared: tuple[Stage, Callable[[], bool]] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *values: Any, **named: Any) -> None:
        """From Python, it is the plain function."""
        self.function(*values, **named)

    def _stage(self) -> Stage:
        function, arguments = self.function, arguments_of(self._named, self._links)
        fields = [(k, column) for k, kind in enumerate(self._named) for column in _settable(kind)]
        check = _Check(tuple((k, column.name, column.least, column.most) for k, column in fields))

        def apply(body: Lane, tile: Tile, clock: Clock, stream: int, entities: Grid, *views: Any) -> None:
            components = arguments.of_body(body, tile, entities[place_of(body, tile)], stream, views)
            _returns_nothing(function(state_of(body, tile, clock), *components))
            check(body, components)

        def apply_to_chosen(
            tile: Tile,
            lanes: Group[Lane],
            clock: Clock,
            stream: int,
            bounds: Grid,
            chosen: Grid,
            numbers: Grid,
            *groups: Any,
        ) -> None:
            for k in range(bounds[tile.group], bounds[tile.group + 1]):
                body = lanes[chosen[k, rule_subjects.BODY]]
                given = arguments.of_chosen(lanes, tile, clock, stream, chosen.run(k, 1), numbers, groups)
                _returns_nothing(function(state_of(body, tile, clock), *given))
                check(body, given)
                if body.fault:
                    return

        name = repr(self).replace("{", "{{").replace("}", "}}")
        faults = [each.format(rule=name) for each in rule_views.FAULTS] + [
            f"had {self._named[k].__name__}.{c.name} set to {{}} by {name}, but it must be {_allowed(c)}"
            for k, c in fields
        ]
        return Stage(apply_to_chosen if self._subject or self._links else apply, faults, users=function, own_axes=True)

    def ties(self, binding: Binding) -> Ints:
        read = binding.once(rule_subjects.slots_read, self.components, tuple(self._links))
        return (
            np.column_stack([np.tile(np.arange(binding.table.size), len(read)), read.ravel()]) if len(read) else NO_TIES
        )

    def _stream(self, binding: Binding) -> int:
        """What tells its draws from another rule's, even one of the same name. No other rule changes it."""
        names = [
            s.function.__name__
            for s in takewhile(lambda s: s is not self, binding.world.systems)
            if isinstance(s, Rule)
        ]
        return zlib.crc32(self.function.__name__.encode()) + (names.count(self.function.__name__) << 32)

    def _has_subjects(self, binding: Binding) -> bool:
        if self._subject is Thruster:
            return bool(binding.once(Thrusters).live)
        return self._subject is None or bool(binding.store.joints.held)

    def steps(self, binding: Binding) -> Iterator[Step]:
        if not has_had(binding, self, self.components) or not self._has_subjects(binding):
            return
        if self._prepared is None or self._prepared[1]():
            self._prepared = self._stage(), Capture(self.function).watch()
        stage, binding.watches[self] = self._prepared
        for link in self._links:
            binding.watches[link] = _watch(binding.table.view(link.column))
        period = (self.every or binding.dt) / binding.dt
        if period < 1 - 1e-9:
            warnings.warn(f"{self} runs once a tick, since dt={binding.dt:g} is longer than that.", stacklevel=2)
        period = float(round(period)) if abs(period - round(period)) < 1e-9 * period else max(1.0, period)
        # After the physics, the bodies are at the end of the tick.
        ours = [s for s in binding.world.systems if s is self or (isinstance(s, System) and s.place)]
        lead = int(len(ours) > 1 and ours[-1] is self)
        if self._subject or self._links:
            form, given = Group, rule_subjects.chosen(binding, self._subject, self.components, self._links)
        else:
            form, given = None, {"entities": binding.table.entities[binding.groups.order]}
        rows = [Rows(schema_of(kind), form, "rule") for kind in self.components]
        calls = [stage(*rows, clock=Clock(float(lead), binding.dt), stream=self._stream(binding), **given)]
        calls[0].afterward = binding.once(Thrusters).give_back if self._subject is Thruster else None
        if {each.schema.block for each in rows} & {schema.block for call in binding.setup() for schema in call.records}:
            calls += binding.setup()
        for call in calls:
            yield dataclasses.replace(call, period=period, lead=lead)

    @property
    def label(self) -> str:  # type: ignore[override]
        return repr(self)

    def described(self) -> dict[str, Any]:
        return {"rule": self.function.__name__, "every": self.every}

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> str:
        return str(self.function.__qualname__)

    def __repr__(self) -> str:
        return f"<rule {self.function.__name__}{f', every {self.every:g} s' if self.every else ''}>"


@overload
def rule(function: Callable[..., None], /) -> Rule: ...
@overload
def rule(*, every: float | None = None) -> Callable[[Callable[..., None]], Rule]: ...
def rule(function: Any = None, /, *, every: float | None = None) -> Any:
    """Compile a function of a `State` and some components, which may set their fields. Put it among the systems.

    It runs on each body that has all the components that it names: in every tick, or in the first tick at or
    after each multiple of `every` seconds. What it sets holds until it runs again. If it names a `Hinge`, a
    `Slider` or a `Thruster`, it runs on each of those, with the state and the components of its `body`.

    A further `State` is another body's: that whose entity is in the int field of the same name, in one of the
    components. The rule passes over a body while that is 0, or has been despawned.
    """
    if isinstance(function, float | int):
        raise checks.WrongKindError(f"Name the period: @rule(every={function}).")
    return Rule(function, every) if function is not None else lambda function: Rule(function, every)
