"""Rules: compiled code that runs between ticks, as a digital controller does."""

from __future__ import annotations

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any, Self, overload

from polhode.engine import checks
from polhode.engine.internal import Column, Driven, Element, components_named, parts_of, schema_of, shown_fields, where
from polhode.systems import joint_rules
from polhode.systems.compiler.capture import Capture
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.shapes import Fixed
from polhode.systems.loads.laws import Clock, has_had, state_of
from polhode.systems.runtime.arguments import Rows
from polhode.systems.runtime.stage import Stage
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Group, Lane, Tile


@dataclasses.dataclass(frozen=True)
class _Check(Fixed):
    """Reports the first field that a rule has left outside its range: the component's number, name and limits."""

    fields: tuple[tuple[int, str, float, float], ...]

    def __call__(self, body: Lane, components: tuple[Any, ...]) -> None:
        fault, witness = 0, 0.0
        for number, (k, name, least, most) in reversed(list(enumerate(self.fields, 1))):
            value = getattr(components[k], name)
            for part in parts_of(value) if isinstance(value, Element) else (value,):
                good = (part - part == 0.0) & (part >= least) & (part <= most)
                fault, witness = where(good, fault, number), where(good, witness, part)
        body.fault, body.witness = fault, witness


@formula
def _returns_nothing(result: object) -> None:
    if result is not None:
        raise TypeError("A rule sets its components' fields, and returns nothing. A law returns a Load.")


def _allowed(column: Column) -> str:
    if column.least == -math.inf:
        return "finite"
    return "positive" if column.least > 0 else "0 or more" if column.most == math.inf else f"from 0 to {column.most:g}"


class Rule(System):
    """What `@rule` makes: a system, to be put before or after `physics()`."""

    place, goes_with_its_type = None, False

    def __init__(self, function: Callable[..., None], every: float | None) -> None:
        super().__init__()
        self._named = components_named(function, "rule")
        self.components = tuple(kind for kind in self._named if not issubclass(kind, Driven))
        self._joint = next((kind for kind in self._named if issubclass(kind, Driven)), None)
        self.function: Any = function
        self.every = None if every is None else checks.positive("every", every)
        self._prepared: tuple[Stage, Callable[[], bool]] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *values: Any, **named: Any) -> None:
        """From Python, it is the plain function."""
        self.function(*values, **named)

    def _stage(self) -> Stage:
        function = self.function
        fields = [
            (k, column)
            for k, kind in enumerate(self._named)
            for column in (joint_rules.CHECKED if kind is self._joint else shown_fields(schema_of(kind)))
            if column.plain and column.kind not in (int, bool)
        ]
        check = _Check(tuple((k, column.name, column.least, column.most) for k, column in fields))

        def apply(body: Lane, tile: Tile, clock: Clock, *components: Any) -> None:
            _returns_nothing(function(state_of(body, tile, clock), *components))
            check(body, components)

        def apply_to_joints(
            tile: Tile, lanes: Group[Lane], clock: Clock, bounds: Grid, chosen: Grid, numbers: Grid, *groups: Any
        ) -> None:
            for k in range(bounds[tile.group], bounds[tile.group + 1]):
                body, components = lanes[chosen[k, joint_rules.BODY]], arguments(lanes, numbers, chosen, k, groups)
                _returns_nothing(function(state_of(body, tile, clock), *components))
                check(body, components)
                if body.fault:
                    return

        arguments: Any = self._joint and joint_rules.arguments_of(self._named, self._joint)
        faults = [
            f"had {self._named[k].__name__}.{c.name} set to {{}} by {self}, but it must be {_allowed(c)}"
            for k, c in fields
        ]
        return Stage(apply_to_joints if self._joint else apply, faults, users=function, own_axes=True)

    def steps(self, binding: Binding) -> Iterator[Step]:
        if not has_had(binding, self, self.components) or (self._joint and not binding.store.joints.held):
            return
        if self._prepared is None or self._prepared[1]():
            self._prepared = self._stage(), Capture(self.function).watch()
        stage, binding.watches[self] = self._prepared
        period = (self.every or binding.dt) / binding.dt
        if period < 1 - 1e-9:
            warnings.warn(f"{self} runs once a tick, since dt={binding.dt:g} is longer than that.", stacklevel=2)
        period = float(round(period)) if abs(period - round(period)) < 1e-9 * period else max(1.0, period)
        # After the physics, the bodies are at the end of the tick.
        ours = [s for s in binding.world.systems if s is self or (isinstance(s, System) and s.place)]
        lead = int(len(ours) > 1 and ours[-1] is self)
        rows = [Rows(schema_of(kind), Group if self._joint else None, "rule") for kind in self.components]
        joints = joint_rules.chosen_joints(binding, self._joint, self.components) if self._joint else {}
        calls = [stage(*rows, clock=Clock(float(lead), binding.dt), **joints)]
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
    after each multiple of `every` seconds. What it sets holds until it runs again. If it names a `Hinge` or a
    `Slider`, it runs on each of those, with the state and the components of the joint's `body`.
    """
    if isinstance(function, float | int):
        raise checks.WrongKindError(f"Name the period: @rule(every={function}).")
    return Rule(function, every) if function is not None else lambda function: Rule(function, every)
