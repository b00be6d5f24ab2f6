"""What hinges and sliders have along their one freedom: limits, damping, friction, a spring and a motor."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypedDict, TypeVar

from polhode.engine import checks
from polhode.engine.components.joint import Joint
from polhode.engine.components.linkage import EFFORT, OFF, POSITION, RATE

T = TypeVar("T")

MOTORS = {"motor_effort": EFFORT, "motor_rate": RATE, "motor_position": POSITION}


class Settings(TypedDict, total=False):
    limits: tuple[float, float] | None
    damping: float
    friction: float
    stiffness: float
    rest: float
    motor_effort: float | None
    motor_rate: float | None
    motor_position: float | None
    max_effort: float
    max_rate: float
    response: float
    break_force: float | None
    break_torque: float | None


def bounds(name: str, limits: tuple[float, float] | None) -> tuple[float, float]:
    """A pair of limits, checked. None is no limit on either side."""
    given = (-math.inf, math.inf) if limits is None else limits
    if not hasattr(given, "__len__") or len(given) != 2:
        raise checks.WrongKindError(f"{name} must be a pair (lower, upper), or None, not {checks.brief(limits)}.")
    lower, upper = (_or_infinite(name, each, checks.number) for each in given)
    if lower > upper or math.inf in (lower, -upper):
        raise ValueError(f"{name} must run from lower to upper, not {limits}.")
    return lower, upper


def _or_infinite(name: str, value: object, check: Callable[[str, object], float] = checks.not_negative) -> float:
    infinite = isinstance(value, float) and (value == math.inf or (value == -math.inf and check is checks.number))
    return value if infinite and isinstance(value, float) else check(name, value)


class _Setting(Generic[T]):
    def __init__(self, check: Callable[[str, object], float]) -> None:
        self._check = check

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, joint: Any, owner: type) -> T:
        return self if joint is None else getattr(joint._numbers, self._name)  # type: ignore[return-value]

    def __set__(self, joint: Any, value: T) -> None:
        setattr(joint._numbers, self._name, self._check(f"{type(joint).__name__} {self._name}", value))


class _Motor(_Setting[float | None]):
    """The one of these that was set last is what the motor does. The others read None."""

    def __get__(self, joint: Any, owner: type) -> float | None:
        return joint._numbers.goal if joint is not None and joint._numbers.mode == MOTORS[self._name] else None

    def __set__(self, joint: Any, value: float | None) -> None:
        numbers = joint._numbers
        if value is not None:
            numbers.goal, numbers.mode = self._check(f"{type(joint).__name__} {self._name}", value), MOTORS[self._name]
        elif numbers.mode == MOTORS[self._name]:
            numbers.goal, numbers.mode = 0.0, OFF


class Driven(Joint):
    """An *effort* is a hinge's torque, or a slider's force. A *position* is its angle, or its displacement."""

    __slots__ = ()
    damping = _Setting[float](checks.not_negative)
    """Viscous friction: in N m s for a hinge, and N s/m for a slider."""
    friction = _Setting[float](checks.not_negative)
    """Dry friction, whatever the load: in N m for a hinge, and N for a slider."""
    stiffness = _Setting[float](checks.not_negative)
    """Of its spring: in N m/rad for a hinge, and N/m for a slider."""
    rest = _Setting[float](checks.number)
    """The position at which that spring is slack, in rad or m."""
    motor_effort = _Motor(checks.number)
    """The torque or the force that its motor gives, in N m or N. Of the three `motor_` attributes, the one that was set
    last holds, and the others read None. Set that one to None to switch the motor off.
    """
    motor_rate = _Motor(checks.number)
    """The rate that its motor holds, in rad/s or m/s."""
    motor_position = _Motor(checks.number)
    """The position that its motor goes to, in rad or m."""
    max_effort = _Setting[float](_or_infinite)
    """The most that its motor can give, in N m or N. By default it is infinite."""
    max_rate = _Setting[float](_or_infinite)
    """The fastest that its motor drives it, in rad/s or m/s. By default it is infinite."""
    response = _Setting[float](checks.positive)
    """The time in which `motor_position` closes a small error, in s. By default it is 0.05."""

    def _set(self, settings: Settings) -> None:
        name, known = type(self).__name__, Settings.__annotations__
        if unknown := [key for key in settings if key not in known]:
            raise checks.WrongKindError(f"A {name} has no {unknown[0]}. It has: {', '.join(known)}.")
        if len(motors := [key for key in MOTORS if settings.get(key) is not None]) > 1:
            raise ValueError(f"A {name}'s motor does one thing, so give {' or '.join(motors)}, not both.")
        for key, value in {"max_effort": math.inf, "max_rate": math.inf, "response": 0.05, **settings}.items():
            setattr(self, key, value)

    @property
    def limits(self) -> tuple[float, float] | None:
        """The least and the greatest position, in rad or m. Either may be infinite."""
        limits = self._numbers.lower, self._numbers.upper
        return None if limits == (-math.inf, math.inf) else limits

    @limits.setter
    def limits(self, limits: tuple[float, float] | None) -> None:
        self._numbers.lower, self._numbers.upper = bounds(f"{type(self).__name__} limits", limits)

    def _travel_and_rate(self) -> Sequence[float]:
        return self._home.travel_and_rate(self) if self._home else (self._numbers.travel, 0.0)

    @property
    def rate(self) -> float:
        """Of `body` against `other`: rad/s for a hinge, and m/s for a slider."""
        return self._travel_and_rate()[1]

    @rate.setter
    def rate(self, rate: float) -> None:
        self._move(None, checks.number(f"{type(self).__name__} rate", rate))

    def _move(self, travel: float | None, rate: float | None) -> None:
        if self._home is None:
            raise ValueError(f"This {self} is in no world, so it has no bodies to move. Spawn it first.")
        self._home.move(self, travel, rate)

    @property
    def effort(self) -> float:
        """The motor's mean torque or force over the last tick, or frame of `advance`, in N m or N."""
        return self._mean("effort")  # type: ignore[no-any-return]

    def _spring_energy(self) -> float:
        return 0.5 * self.stiffness * (self._travel_and_rate()[0] - self.rest) ** 2 if self.stiffness else 0.0
