"""A gear has a row of numbers for each of its two joints, which acts along that joint's travel."""

from typing import Any, Self

from polhode.engine import checks
from polhode.engine.components import linkage
from polhode.engine.components.drive import Driven
from polhode.engine.components.joint import Joint, JointPart, Z, copy_geometry
from polhode.engine.components.linkage import Pose


def _kind_for(joint: Driven) -> float:
    return linkage.GEARED_HINGE if joint._kind == linkage.HINGE else linkage.GEARED_SLIDER


class Gear(Joint):
    """Couples two `Hinge`s or `Slider`s: the position of `first`, less `ratio` times that of `second`, stays as it is.

    So it is also a rack, a pulley, a belt or a screw. Its `force` and `torque` are those on the body of `first`. It
    goes when either joint does.
    """

    __slots__ = ("_first", "_second")
    _kind = linkage.GEARED_HINGE

    def __init__(
        self,
        first: Driven,
        second: Driven,
        ratio: float = 1.0,
        *,
        break_force: float | None = None,
        break_torque: float | None = None,
    ) -> None:
        for name, joint in (("first", first), ("second", second)):
            if not isinstance(joint, Driven):
                raise checks.WrongKindError(f"Gear {name} must be a Hinge or a Slider, not {checks.brief(joint)}.")
        if first is second:
            raise ValueError(f"A Gear couples two joints, and cannot couple {first} to itself.")
        if not (ratio := checks.number("Gear ratio", ratio)):
            raise ValueError("Gear ratio must not be 0. To lock a joint, give it limits=(0, 0).")
        super().__init__(first.body, first.other, None, None, Z, True, (break_force, break_torque))
        self._first, self._second = first, second
        self._parts = [JointPart(second.body, second.other, _kind_for(second))]
        self._numbers.kind, self._numbers.weight, self._parts[0]._numbers.weight = _kind_for(first), 1.0, -ratio

    @property
    def first(self) -> Driven:
        """The joint that moves `ratio` times as far."""
        return self._first

    @property
    def second(self) -> Driven:
        """The other joint."""
        return self._second

    @property
    def ratio(self) -> float:
        """Of their rates. It is negative if they run opposite ways."""
        return -self._parts[0]._numbers.weight  # type: ignore[no-any-return]

    @property
    def effort(self) -> float:
        """Its mean torque or force along `first`, in N m or N. `second` gets −`ratio` times that."""
        along = self.torque.dual() if self._first._kind == linkage.HINGE else self.force
        return float(along | self._placed()[2])

    def _halves(self) -> list[tuple[Joint, Driven]]:
        return [(self, self._first), (self._parts[0], self._second)]

    def _bearers(self) -> list[Joint]:
        return [self]

    def _check_ends(self, body: Pose, other: Pose, particles: tuple[bool, bool]) -> None:
        """Its joints have been checked."""

    def _fasten(self, body: Pose, other: Pose, particles: tuple[bool, bool], gyration: float) -> None:
        for half, joint in self._halves():
            half._forget()
            copy_geometry(joint, half)
            half._numbers.travel = joint._travel_and_rate()[0]
        self._numbers.rest = self._numbers.travel - self.ratio * self._parts[0]._numbers.travel

    def _values(self) -> dict[str, Any]:
        return super()._values() | {"first": self._first, "second": self._second}

    @classmethod
    def _from_values(cls, values: dict[str, Any]) -> Self:
        gear = super()._from_values(values)
        gear._first, gear._second = (checks.instance("A Gear's joint", values[k], Driven) for k in ("first", "second"))
        return gear

    def __repr__(self) -> str:
        return f"Gear({self._first}, {self._second}, ratio={self.ratio:g})"
