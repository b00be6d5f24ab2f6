"""Many hinges and sliders, read and driven at once."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.checks import Array
from polhode.engine.components.drive import MOTORS, Driven
from polhode.engine.components.joint import LINKAGE
from polhode.engine.storage.gauge import Gauge
from polhode.engine.storage.joints import Joints

_MODE, _GOAL, _EFFORT, _FRAME_EFFORT, _FRAME_TICKS = (
    LINKAGE[name].start for name in ("mode", "goal", "effort", "frame_effort", "frame_ticks")
)


class _Bound(NamedTuple):
    """Where the joints are in their world, until its structure changes."""

    home: Joints
    gauge: Gauge
    present: Any  # the places of those that are in it
    absent: list[int]
    numbers: Array
    rows: Any


class JointArray:
    """Some `Hinge`s and `Slider`s of one world, as arrays in the order given. One that has been deleted or has broken
    keeps its last position, and has no rate.
    """

    def __init__(self, joints: Iterable[Driven]) -> None:
        self._joints = tuple(joints)
        self._bound: _Bound | None = None
        for k, joint in enumerate(self._joints):
            if not isinstance(joint, Driven):
                raise checks.WrongKindError(
                    f"A JointArray takes Hinges and Sliders, not {checks.brief(joint)} (at index {k})."
                )

    def __len__(self) -> int:
        return len(self._joints)

    def __iter__(self) -> Iterator[Driven]:
        return iter(self._joints)

    def __reduce__(self) -> tuple[Any, ...]:
        return JointArray, (self._joints,)

    def _bind(self) -> _Bound | None:
        if (bound := self._bound) and bound.home.is_current(bound.gauge):
            return bound
        homes = {id(joint._home): joint._home for joint in self._joints if isinstance(joint._home, Joints)}
        if len(homes) > 1:
            raise ValueError(f"The joints of a JointArray must be in one world, and these are in {len(homes)}.")
        self._bound = None
        for home in homes.values():
            packed, numbers = home.packed()
            row_of = {id(joint): row for row, (_, joint) in enumerate(packed)}
            present = [k for k, joint in enumerate(self._joints) if joint._home]
            absent, joints = sorted(set(range(len(self))) - set(present)), [self._joints[k] for k in present]
            rows = np.array([row_of[id(joint)] for joint in joints])
            self._bound = _Bound(home, home.gauge(joints), present if absent else slice(None), absent, numbers, rows)
        return self._bound

    def _measured(self, which: int) -> Array:
        if (bound := self._bind()) is None:
            return np.array([joint._travel_and_rate()[which] for joint in self._joints])
        bound.gauge.read()
        found = np.empty(len(self._joints))
        found[bound.present] = bound.gauge.values[which]
        for k in bound.absent:
            found[k] = self._joints[k]._travel_and_rate()[which]
        return found

    @property
    def positions(self) -> Array:
        """The angles in radians, and the displacements in metres. This is a copy."""
        return self._measured(0)

    @property
    def rates(self) -> Array:
        """In rad/s and m/s. This is a copy."""
        return self._measured(1)

    @property
    def efforts(self) -> Array:
        """The motors' means over the last tick, or frame of `advance`, in N m and N."""
        if (bound := self._bind()) is None or bound.absent:
            return np.array([joint.effort for joint in self._joints])
        last, before = bound.numbers[bound.rows, _EFFORT], bound.numbers[bound.rows, _FRAME_TICKS] * bound.home.framed
        earlier = np.where(before > 0, bound.numbers[bound.rows, _FRAME_EFFORT], 0.0)
        return np.asarray((earlier + last) / (np.maximum(before, 0) + 1))

    def drive(
        self, *, position: ArrayLike | None = None, rate: ArrayLike | None = None, effort: ArrayLike | None = None
    ) -> None:
        """Set one of these for all the motors, with a value for each or one for all."""
        key, values = goal_of(position, rate, effort, len(self._joints))
        if bound := self._bind():
            bound.numbers[bound.rows, _GOAL] = values[bound.present]
            bound.numbers[bound.rows, _MODE] = MOTORS[f"motor_{key}"]
        for k in bound.absent if bound else range(len(self._joints)):
            setattr(self._joints[k], f"motor_{key}", float(values[k]))


def one_for_each(label: str, values: ArrayLike, count: int) -> Array:
    array = checks.array(label, values)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{label} needs a value for each of the {count} joints that move, not shape {array.shape}.")
    return array if array.shape else np.full(count, array)


def goal_of(position: Any, rate: Any, effort: Any, count: int) -> tuple[str, Array]:
    given = [each for each in (("position", position), ("rate", rate), ("effort", effort)) if each[1] is not None]
    if len(given) != 1:
        names = " and ".join(key for key, _ in given)
        raise ValueError(f"drive takes one of position, rate and effort, not {names or 'none'}.")
    return given[0][0], one_for_each(*given[0], count)
