"""What a law returns."""

from dataclasses import dataclass
from typing import NamedTuple

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector


class Given(NamedTuple):
    """A load's parts, with None for those left out: compiled code spends nothing on them."""

    torque: Bivector | None
    torque_space: Bivector | None
    force: Vector | None
    potential: float | None
    at: Vector | None


@dataclass(frozen=True, init=False, repr=False)
class Load:
    """A `torque` in the body frame, a `torque_space`, and a `force` in space. They add.

    The force acts at the body point `at`, which gives it the torque r∧f; or else at the centre of mass.

    Give the `potential` energy, if the load has one. It then counts in `world.energy()`, and any work that it
    does not explain shows as drift. Drag may be in the same load: its share is what vanishes at rest.
    """

    _torque: Bivector | None
    _torque_space: Bivector | None
    _force: Vector | None
    _potential: float | None
    _at: Vector | None

    def __init__(
        self,
        *,
        torque: Bivector | None = None,
        torque_space: Bivector | None = None,
        force: Vector | None = None,
        at: Vector | None = None,
        potential: float | None = None,
    ) -> None:
        vars(self).update(
            _torque=None if torque is None else checks.instance("A Load's torque", torque, Bivector),
            _torque_space=None if torque_space is None else checks.instance("torque_space", torque_space, Bivector),
            _force=None if force is None else checks.instance("A Load's force", force, Vector),
            _at=None if at is None else checks.instance("A Load's point", at, Vector),
            _potential=None if potential is None else checks.real("A Load's potential", potential),
        )

    @property
    def torque(self) -> Bivector:
        """In the body frame, in N m."""
        return Bivector() if self._torque is None else self._torque

    @property
    def torque_space(self) -> Bivector:
        """In space, in N m."""
        return Bivector() if self._torque_space is None else self._torque_space

    @property
    def force(self) -> Vector:
        """In space, in N."""
        return Vector() if self._force is None else self._force

    @property
    def at(self) -> Vector:
        """The body point at which the force acts, in m."""
        return Vector() if self._at is None else self._at

    @property
    def potential(self) -> float | None:
        """In J; None if it has none."""
        return self._potential

    def __repr__(self) -> str:
        return f"Load({', '.join(f'{k}={v!r}' for k, v in given(self)._asdict().items() if v is not None)})"


def given(load: Load) -> Given:
    if not isinstance(load, Load):
        raise checks.WrongKindError(f"A law returns a Load, not {type(load).__name__}. For none, return Load().")
    return Given(load._torque, load._torque_space, load._force, load._potential, load._at)
