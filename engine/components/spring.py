"""Springs between bodies, or to a fixed anchor."""

from dataclasses import KW_ONLY, dataclass

from polhode.engine import checks
from polhode.engine.algebra.elements import Vector
from polhode.engine.columns.component import Watched
from polhode.engine.components.joint import Joint
from polhode.engine.components.thruster import Thruster


@dataclass(frozen=True)
class Spring(Watched):
    """Joins `point` of the entity `body` to `anchor`: a point of the entity `other`, or else of space.

    Spawn it as an entity of its own. It is immutable: `world.add` replaces it. It goes slack when either
    body is deleted. `stiffness` is in N/m, and `damping`, along its length, in N s/m.
    """

    body: int
    """The entity at one end."""
    _: KW_ONLY
    stiffness: float
    """In N/m."""
    point: Vector = Vector()
    """The body point at which it holds `body`, in m."""
    other: int | None = None
    """The entity at the other end; None for the fixed world."""
    anchor: Vector = Vector()
    """The body point at which it holds `other`, or else a point of space, in m."""
    rest_length: float = 0.0
    """At which it gives no force, in m."""
    damping: float = 0.0
    """Along its length, in N s/m."""

    def __post_init__(self) -> None:
        for name in ("stiffness", "rest_length", "damping"):
            object.__setattr__(self, name, checks.not_negative(f"Spring {name}", getattr(self, name)))
        for name in ("point", "anchor"):
            object.__setattr__(self, name, checks.single(f"Spring {name}", getattr(self, name), Vector))
        object.__setattr__(self, "body", checks.count("Spring body", self.body, 1))
        if self.other is not None:
            object.__setattr__(self, "other", checks.count("Spring other", self.other, 1))


def ends_of(tie: Spring | Joint | Thruster) -> tuple[int, ...]:
    """The entities that a spring, a joint or a thruster acts on."""
    return (tie.body,) if isinstance(tie, Thruster) or tie.other is None else (tie.body, tie.other)
