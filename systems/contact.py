"""Contact with the ground."""

from collections.abc import Iterator

from polhode.engine import Collider
from polhode.engine.internal import schema_of
from polhode.systems.ground.press import press
from polhode.systems.ground.release import release
from polhode.systems.ground.scenery import ground_of, scenery_of
from polhode.systems.runtime.system import Binding, Step, System


class ContactSystem(System):
    """Gives colliders the ground's impulses. One follows each torque system: the first opens, the second closes."""

    def __init__(self, *, closing: bool = False) -> None:
        super().__init__()
        self._closing = closing

    def steps(self, binding: Binding) -> Iterator[Step]:
        table, colliders = binding.table, schema_of(Collider)
        if not table.has(colliders):
            return
        if ground_of(binding.world) is None:
            table.view(colliders["memory"])[:] = table.view(colliders["last_force"])[:] = 0.0
        elif self.order == 2:
            yield (release if self._closing else press)(dt=binding.dt, scenery=binding.once(scenery_of))
        elif (colliding := table.having(colliders)).any():
            raise ValueError(
                f"Entity {table.entities[: table.size][colliding].min()} has a Collider, and contact needs "
                f"physics(order=2): order={self.order} steps backward in time, which an impact cannot."
            )
