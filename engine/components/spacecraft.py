"""Attitude hardware: wheels, a damper and a controller."""

from collections.abc import Iterable
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import POSITIVE, Column, column

MAX_WHEELS = 16


class _Torques(np.ndarray[Any, np.dtype[np.float64]]):
    """An array that passes what is set in it on to its wheels."""

    wheels: Any = None  # for one that is made from it

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value)
        if self.wheels is not None:
            self.wheels.torques = self


class ReactionWheels(Component):
    """Wheels that each have these limits. `command` is the torque that they should put on the body.

    Give their `planes` in the body's own axes, and `command` is in those too. They share it with the least effort,
    and the others make up for one that is at a limit or has `failed`. `momenta` is what each holds.

    With no planes there is one wheel in each principal plane, and `command` is in the body frame. `momentum`, the
    total, is always in the body frame. The body's moments include the wheels' mass, but not their moments about
    their axles.
    """

    __slots__ = ()
    _needs_attitude = True
    _: KW_ONLY
    max_torque: float = column(least=0)
    """Of each wheel, in N m."""
    max_momentum: float = column(least=0)
    """Of each wheel, in N m s."""
    momentum: Bivector = column(default=Bivector(), role="state")
    """Of all the wheels together, in the body frame, in N m s."""
    command: Bivector = Bivector()
    """The torque that they should put on the body together, in N m."""
    count: int = column(default=0, init=False)  # of planes
    failures: int = column(default=0, init=False)  # a bit for each
    wheel_planes: np.ndarray = column(init=False, size=3 * MAX_WHEELS)
    wheel_torques: np.ndarray = column(init=False, size=MAX_WHEELS)
    wheel_momenta: np.ndarray = column(role="state", init=False, size=MAX_WHEELS)

    def __init__(
        self,
        *,
        max_torque: float,
        max_momentum: float,
        momentum: Bivector = Bivector(),
        command: Bivector = Bivector(),
        planes: Bivector | Iterable[Bivector] | None = None,
        momenta: ArrayLike | None = None,
        failed: Iterable[int] = (),
    ) -> None:
        super().__init__(max_torque=max_torque, max_momentum=max_momentum, momentum=momentum, command=command)
        if planes is not None:
            given = planes if isinstance(planes, Bivector) else Bivector.stack(planes)
            rows = given.normalized().to_array().reshape(-1, 3)
            if not 0 < len(rows) <= MAX_WHEELS or abs(self.momentum):
                raise ValueError(
                    f"Give from 1 to {MAX_WHEELS} planes, with their momenta and no total momentum, "
                    f"not {len(rows)} with momentum={self.momentum}."
                )
            self._write(self._schema["count"], len(rows))
            self._write(self._schema["wheel_planes"], np.r_[rows.ravel(), np.zeros(3 * (MAX_WHEELS - len(rows)))])
        if momenta is not None:
            self.momenta = momenta
        self.failed = failed
        if np.abs(self.momenta).max() > self.max_momentum:
            held = self.momentum if planes is None else self.momenta
            raise ValueError(f"The wheels' momentum {held} exceeds max_momentum={self.max_momentum:g}.")

    def _strip(self, name: str, width: int) -> Array:
        values, count = self._read(self._schema[name]), self._read(self._schema["count"])
        return np.zeros(count) if values is None else np.array(values[: width * count])

    def _write(self, column: Column, value: Any) -> None:
        if column is self._schema["momentum"] and self.planes is not None:
            raise ValueError("Wheels with planes have the total of their momenta: set those.")
        super()._write(column, value)

    @property
    def planes(self) -> Bivector | None:
        """A batch of unit planes in the own axes, if any were given."""
        rows = self._strip("wheel_planes", 3).reshape(-1, 3)
        return Bivector.from_array(rows) if len(rows) else None

    @property
    def momenta(self) -> Array:
        """What each wheel holds, in N m s. Set it whole."""
        values = self.momentum.to_array() if self.planes is None else self._strip("wheel_momenta", 1)
        values.flags.writeable = False
        return values

    @momenta.setter
    def momenta(self, momenta: ArrayLike) -> None:
        values = self._one_each("momenta", momenta)
        if self.planes is None:
            self.momentum = Bivector.from_array(values[:3])
        else:
            self._write(self._schema["wheel_momenta"], values)

    @property
    def torques(self) -> Array:
        """What each wheel puts on the body by itself, in N m, besides its share of the command. Set one, or all."""
        values = self._read(self._schema["wheel_torques"])
        result = np.array(np.zeros(MAX_WHEELS) if values is None else values)[: len(self.momenta)].view(_Torques)
        result.wheels = self
        return result

    @torques.setter
    def torques(self, torques: ArrayLike) -> None:
        self._write(self._schema["wheel_torques"], self._one_each("torques", torques))

    def _one_each(self, name: str, given: ArrayLike) -> Array:
        """A number for each wheel, and zeros to fill its column."""
        values = checks.array(f"ReactionWheels {name}", given)
        if values.shape != self.momenta.shape:
            raise ValueError(f"There are {len(self.momenta)} wheels, so {name} cannot be {checks.brief(given)}.")
        return np.pad(values, (0, MAX_WHEELS - len(values)))

    @property
    def failed(self) -> tuple[int, ...]:
        """The numbers, from 0, of the wheels that give no torque. They keep what they hold."""
        return tuple(k for k in range(MAX_WHEELS) if self._read(self._schema["failures"]) >> k & 1)

    @failed.setter
    def failed(self, numbers: Iterable[int]) -> None:
        chosen, count = set(checks.instance("failed", numbers, Iterable)), self._read(self._schema["count"])
        if not chosen <= set(range(count)):
            raise ValueError(
                f"failed must list numbers of the {count} planes given, from 0, not {checks.brief(numbers)}."
            )
        self._write(self._schema["failures"], sum(1 << int(k) for k in chosen))


class EnergyDamper(Component):
    """A ball in viscous fluid within the body (Kane's damper). It takes energy, and keeps the total L.

    The ball has this `moment`, starts turning with the body, and drags it with T = coupling (Ω_ball − Ω).
    """

    __slots__ = ()
    _needs_attitude = True
    _: KW_ONLY
    moment: float = column(least=POSITIVE)
    """Of the ball, in kg m²."""
    coupling: float = column(least=0)
    """The fluid's torque for each rad/s of slip, in N m s."""
    omega: Bivector = column(role="state", init=False)  # the ball's, in space


class AttitudeController(Component):
    """Turns a body to `target`, the short way round: T = −stiffness · 2 sin(θ/2) B̂ − damping · (Ω − target_rate).

    With `own_axes` the target is for the axes of the body's shape or tensor, and else for its principal axes.
    The target turns by itself at `target_rate`, which is in space.

    B̂ and θ are the plane and angle of the error rotor. The torque comes from the body's `ReactionWheels`,
    within their limits, or if it has none from ideal thrusters.
    """

    __slots__ = ()
    _needs_attitude = True
    target: Rotor = column(role="state")
    """The attitude to turn to."""
    _: KW_ONLY
    stiffness: float = column(least=0)
    """In N m for each radian of a small error."""
    damping: float = column(least=0)
    """In N m for each rad/s."""
    target_rate: Bivector = Bivector()
    """The target's own angular velocity in space, in rad/s."""
    own_axes: bool = False
    """Whether the target is for the own axes, and not for the principal ones."""
