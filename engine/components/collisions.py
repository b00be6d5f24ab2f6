"""The switch that lets colliders meet each other, and the bodies that nothing can push."""

from dataclasses import KW_ONLY, dataclass

from polhode.engine import checks
from polhode.engine.columns.component import Component, Watched
from polhode.engine.columns.schema import column, schema_of


@dataclass(frozen=True)
class Collisions(Watched):
    """Makes a world's colliders meet each other. Spawn one, as an entity of its own.

    With `sleep`, bodies that have come to rest are left as they are until something disturbs them.
    """

    _: KW_ONLY
    sleep: bool = True
    """Whether bodies at rest are left as they are."""

    def __post_init__(self) -> None:
        checks.instance("Collisions sleep", self.sleep, bool)


@dataclass(frozen=True)
class CollisionFilter(Watched):
    """Which of a robot's bodies pass through each other. It is on the root's entity, and is not public."""

    groups: tuple[tuple[int, ...], ...]  # each counts as one body
    pairs: tuple[tuple[int, int], ...]  # besides those that a joint connects
    warning: str = ""  # to be given once the world has `Collisions`


class Kinematic(Component):
    """Makes a body keep its v and Ω whatever acts on it: a platform, a paddle or a door. Set those to move it, or
    call `Body.move_to`.
    """

    __slots__ = ()
    arrival: float = column(default=0.0, init=False)  # the time at which `move_to` ends; zero if it is not under way


KINEMATIC, ARRIVAL = schema_of(Kinematic)["(present)"], schema_of(Kinematic)["arrival"]
