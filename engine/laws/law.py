"""Laws: functions from a body's state and components to the load on it."""

import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, Generic, ParamSpec, Self

from polhode.engine import checks
from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import resolved_annotations, schema_of
from polhode.engine.laws.load import Load
from polhode.engine.laws.state import State

P = ParamSpec("P")


def _is_subject(kind: Any) -> bool:
    return hasattr(kind, "motor_effort") or (hasattr(kind, "throttle") and not issubclass(kind, Component))


def components_named(function: Any, what: str) -> tuple[Any, ...]:
    """The components that a law or a rule takes, after the State. A rule may take further States too, and a thruster
    or a joint with a motor.
    """
    if not isinstance(function, FunctionType):
        raise checks.WrongKindError(f"@{what} goes on a plain function, not {checks.brief(function)}.")
    name, kinds = f"The {what} {function.__name__}", resolved_annotations(function, function.__globals__)
    parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    if not parameters or kinds.get(parameters[0].name, State) is not State:
        raise checks.WrongKindError(f"{name} must take a State first, as in `(body: State, compass: Compass)`.")
    named: list[Any] = []
    for each in parameters:
        kind = kinds.get(each.name)
        if each.kind not in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            raise checks.WrongKindError(f"{name} is called by position alone, so it cannot take {each}.")
        if each is parameters[0]:
            continue
        if what == "law" and hasattr(kind, "_fraction"):
            raise ValueError(f"{name} is asked about trial states, so it cannot draw Noise. Draw it in a rule.")
        if what == "rule" and (kind is State or (_is_subject(kind) and not any(map(_is_subject, named)))):
            named.append(kind)
            continue
        if not (isinstance(kind, type) and issubclass(kind, Component)) or kind is Component:
            shown = "has no annotation" if kind is None else f"is a {getattr(kind, '__name__', kind)}"
            raise checks.WrongKindError(
                f"{name} takes subclasses of Component after the State, but {each.name} {shown}."
                + " It may take one Hinge, Slider or Thruster too, and further States." * (what == "rule")
            )
        if schema_of(kind).owner is not kind or kind in named:
            raise ValueError(f"{name} must name {schema_of(kind).name} itself, and only once.")
        named.append(kind)
    return tuple(named)


class Law(Generic[P]):
    """What `@law` makes. Called from Python, it is the plain function."""

    def __init__(self, function: Callable[P, Load]) -> None:
        self.components = components_named(function, "law")
        self.function: Any = function
        functools.update_wrapper(self, function)

    def __call__(self, *values: P.args, **named: P.kwargs) -> Load:
        return self.function(*values, **named)  # type: ignore[no-any-return]

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> str:
        return str(self.function.__qualname__)

    def __repr__(self) -> str:
        return f"<law {self.function.__name__}>"


def law(function: Callable[P, Load]) -> Law[P]:
    """Compile a function of a `State` and some components, which returns a `Load`. Pass it to `physics(torques=…)`.

    It acts on each body that has all the components that it names. It is asked at every instant and trial state
    that the method needs, so it keeps the method's order, and it can change nothing.
    """
    return Law(function)


def built_in(declared: Law[P]) -> Law[P]:
    """Make one of our laws act in every world, on the bodies with its component.

    It must not branch, since the energy balance calls it on numpy batches.
    """
    schema_of(declared.components[0]).laws.append(declared)
    return declared
