"""The budgets and the tolerances of the solver."""

from dataclasses import KW_ONLY, dataclass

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

    def __post_init__(self) -> None:
        for name in ("max_substeps", "max_iterations", "max_impacts"):
            value = checks.count(f"SolverSettings {name}", getattr(self, name), 0 if name == "max_impacts" else 1)
            if value > _MOST:
                raise ValueError(f"SolverSettings {name} must be at most {_MOST:,}, not {value:,}.")
            object.__setattr__(self, name, value)
        for name in ("tolerance", "slop", "restitution_threshold", "max_depenetration_speed"):
            if getattr(self, name) is not None:
                check = checks.positive if name == "tolerance" else checks.not_negative
                object.__setattr__(self, name, check(f"SolverSettings {name}", getattr(self, name)))
