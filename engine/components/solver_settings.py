"""The budgets and the tolerances of the solver."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self

from polhode.engine import checks
from polhode.engine.columns.component import Watched

_MOST = 10**12  # of any budget, so that it times the size of an island still fits in 64 bits


@dataclass(frozen=True)
class SolverSettings(Watched):
    """Bounds the work of contact and joints, and says how exact they must be. Spawn at most one, as an entity of its
    own. A tolerance of None scales with r, the radius of the smaller of the two parts that meet.
    """

    _: KW_ONLY
    max_substeps: int = 1024
    """The most substeps into which an island cuts a tick, to follow its turning, ringing and landings."""
    max_iterations: int = 200
    """The most sweeps over an island's contacts in one solve. A substep has two solves."""
    max_impacts: int = 256
    """The most impacts in a tick, for each body of an island. Any further ones do not bounce."""
    tolerance: float | None = None
    """The error of speed at the contacts that a solve may leave, in m/s. None is 0.005 √(9.81 m/s² · r)."""
    slop: float | None = None
    """The overlap that is left alone, in m, so that what rests is not moved in every tick. None is 0.0001 r."""
    restitution_threshold: float | None = None
    """The speed of approach below which nothing bounces, in m/s. None drops only bounces too brief for the tick."""
    max_depenetration_speed: float | None = None
    """How fast bodies that overlap are moved apart, in m/s. It gives them no velocity. None is 3 √(9.81 m/s² · r)."""
    precise: bool = True
    """Whether a body that is in no crowd has its landings located and its contacts solved to rounding, and a crowd
    looks ahead for blows. If not, every body is solved to the first order in the tick, and overlaps more.
    """
    warn: bool = True
    """Whether a budget that runs out, or a deep overlap, gives a warning. `world.stats` tells of both in any case."""

    @classmethod
    def real_time(cls, **changes: Any) -> Self:
        """Small budgets, for a game whose frames must be cheap and even. Running out of them is normal, and does not
        warn. The equations are the same. Any field may be given, to change it.
        """
        budgets: dict[str, Any] = {"max_substeps": 2, "max_iterations": 24, "max_impacts": 8}
        return cls(**budgets | {"precise": False, "warn": False} | changes)

    def __repr__(self) -> str:
        """A flag is left out while it is True, since the digests of stored worlds have this text."""
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return f"{type(self).__qualname__}({', '.join(f'{k}={v!r}' for k, v in values if v is not True)})"

    def __post_init__(self) -> None:
        for name in ("precise", "warn"):
            checks.instance(f"SolverSettings {name}", getattr(self, name), bool)
        for name in ("max_substeps", "max_iterations", "max_impacts"):
            value = checks.count(f"SolverSettings {name}", getattr(self, name), 0 if name == "max_impacts" else 1)
            if value > _MOST:
                raise ValueError(f"SolverSettings {name} must be at most {_MOST:,}, not {value:,}.")
            object.__setattr__(self, name, value)
        for name in ("tolerance", "slop", "restitution_threshold", "max_depenetration_speed"):
            if getattr(self, name) is not None:
                check = checks.positive if name == "tolerance" else checks.not_negative
                object.__setattr__(self, name, check(f"SolverSettings {name}", getattr(self, name)))
