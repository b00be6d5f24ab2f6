"""Contact with the ground."""

from polhode.engine import World
from polhode.engine.storage import layout
from polhode.systems.kernels import tick
from polhode.systems.runtime.compiled import Step, System
from polhode.systems.runtime.scenery import ground_of


class ContactSystem(System):
    """Gives colliders the ground's impulses. One follows each torque system: the first opens, the second closes."""

    def __init__(self, *, closing: bool = False) -> None:
        super().__init__()
        self._closing = closing

    def _steps(self, world: World) -> list[Step]:
        table = world._table()
        if not table.present & layout.COLLIDING:
            return []
        if ground_of(world) is None:
            table.view(layout.CONTACTS)[:] = table.view(layout.CONTACT_FORCE)[:] = 0.0
            return []
        if self._order == 2:
            return [(tick.RELEASE if self._closing else tick.PRESS, 1.0)]
        if (colliding := table.having(layout.COLLIDING)).any():
            raise ValueError(
                f"Entity {table.entities[: table.size][colliding].min()} has a Collider, and contact needs "
                f"physics(order=2): order={self._order} steps backward in time, which an impact cannot."
            )
        return []
