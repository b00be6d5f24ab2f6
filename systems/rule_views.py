"""Noise, wheels and thrusters as a rule sees them."""

from dataclasses import dataclass
from typing import Any

from polhode.engine import Bivector, Noise, ReactionWheels
from polhode.engine.internal import MAX_WHEELS, element_of, noise, parts_of, schema_of, where
from polhode.systems.runtime.tile import Lane, view_of

FAULTS = (
    "had a wheel {{:g}} asked for by {rule}, and has no wheel of that number",
    "had a wheel's torque set to {{}} by {rule}, but it must be finite",
    "had the entity whose State {rule} reads changed to {{:g}} by a rule. Only a processor can change that",
)
NO_WHEEL, WILD_TORQUE, RELINKED = range(1, 1 + len(FAULTS))


def refuse(body: Lane, wrong: Any, fault: int, witness: Any) -> None:
    """The tick stops when the rule has returned."""
    first = wrong & (body.fault == 0)
    body.fault, body.witness = where(first, fault, body.fault), where(first, 1.0 * witness, body.witness)


_NoiseFields: Any = view_of(schema_of(Noise), "rule")
_WheelFields: Any = view_of(schema_of(ReactionWheels), "rule")


@dataclass
class NoiseView(_NoiseFields, noise.Draws):  # type: ignore[misc]
    _body: Lane

    def _next(self) -> Any:
        self._body.stream = noise.wrapped(self._body.stream + noise.STRIDE)
        return self._body.stream


@dataclass(frozen=True)
class EachWheel:
    """One of the lists that have an item for each wheel."""

    _wheels: Any
    _body: Lane
    _name: str

    def __len__(self) -> Any:
        return where(self._wheels.count > 0, self._wheels.count, 3)

    def _checked(self, k: Any) -> Any:
        count = self.__len__()
        refuse(self._body, (k < 0 - count) | (k >= count), NO_WHEEL, k)
        return where(k < 0, k + count, k) & MAX_WHEELS - 1

    def __getitem__(self, index: Any) -> Any:
        k, wheels = self._checked(index), self._wheels
        if self._name == "torques":
            return wheels.wheel_torques[k]
        if self._name == "planes":
            planes = (where(wheels.count > 0, wheels.wheel_planes[3 * k + j], 1.0 * (k == j)) for j in range(3))
            return element_of(Bivector, planes)
        x, y, z = parts_of(wheels.momentum)
        return where(wheels.count > 0, wheels.wheel_momenta[k], where(k == 0, x, where(k == 1, y, z)))

    def __setitem__(self, index: Any, value: float) -> None:
        if self._name != "torques":
            raise TypeError(f"Of each wheel a rule can set the torque, but not the {self._name}.")
        self._wheels.wheel_torques[self._checked(index)] = value
        refuse(self._body, value - value != 0.0, WILD_TORQUE, value)


def _each(name: str) -> property:
    def read(view: Any) -> EachWheel:
        return EachWheel(view_of(schema_of(ReactionWheels), "stage")(view._pointer, view._lane), view._body, name)

    def write(view: Any, values: Any) -> None:
        each = read(view)
        refuse(view._body, each.__len__() != len(values), NO_WHEEL, len(values) - 1)
        for k, value in enumerate(values):
            each[k] = value

    return property(read, write)


@dataclass
class WheelsView(_WheelFields):  # type: ignore[misc]
    _body: Lane
    torques, momenta, planes = map(_each, ("torques", "momenta", "planes"))


NoiseView.__name__, WheelsView.__name__ = "Noise", "ReactionWheels"  # as messages should have them
