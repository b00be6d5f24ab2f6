"""The contact system: which stages it runs, and on what."""

from collections.abc import Iterator

from polhode.engine import Collider, Collisions
from polhode.engine.internal import schema_of
from polhode.systems.collisions import query
from polhode.systems.collisions import stages as collisions
from polhode.systems.collisions.part import Collide
from polhode.systems.contact import jointed, lone
from polhode.systems.contact.ground import ground_of
from polhode.systems.contact.rooms import floor_of, room_of
from polhode.systems.loads import held
from polhode.systems.runtime.arguments import Rows
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Group
from polhode.systems.solver.joint_stages import works_of


class ContactSystem(System):
    """Gives colliders the ground's impulses. One follows each torque system: the first opens, the second closes.

    The first takes each body that may touch through the whole tick, under the loads of its start. The second
    allows for how those have changed by its end.
    """

    overlapping = staticmethod(query.overlapping)

    def __init__(self, *, closing: bool = False) -> None:
        super().__init__()
        self.closing = closing

    def steps(self, binding: Binding) -> Iterator[Step]:
        table, colliders = binding.table, schema_of(Collider)
        touches = ground_of(binding.world) or binding.store.only(Collisions)
        if not binding.once(has_collisions):
            binding.store.contacts.forget()
        if binding.once(has_contact):
            if sum(bool(system.kicks) for system in binding.ours) != 2:
                raise ValueError("Contact needs a TorqueSystem before each ContactSystem, as physics() has them.")
            yield from self._stages(binding)
        elif self.order != 2 and touches and (colliding := table.having(colliders)).any():
            raise ValueError(
                f"Entity {table.entities[: table.size][colliding].min()} has a Collider, and contact needs "
                f"physics(order=2): order={self.order} steps backward in time, which an impact cannot."
            )

    def _stages(self, binding: Binding) -> Iterator[Call]:
        given = {"room": binding.once(room_of), "floor": binding.once(floor_of), "late": Rows(held.LATE, Group)}
        colliding = binding.once(has_collisions)
        if binding.steady if self.closing else colliding:
            yield from [collisions.let_close()] * (colliding and binding.jointed and not self.closing)
            return
        if not self.closing:
            yield held.note_wheels()
        if binding.drifts:
            yield (lone.correct if self.closing else lone.move)(dt=binding.dt, **given)
        if binding.jointed and ground_of(binding.world) and not colliding:
            yield (jointed.correct if self.closing else jointed.move)(works=binding.once(works_of), **given)


def has_contact(binding: Binding) -> bool:
    ends = [s.closing for s in binding.world.systems if isinstance(s, ContactSystem) and s.order == 2]
    return binding.table.has(schema_of(Collider)) and ends == [False, True]


def has_collisions(binding: Binding) -> bool:
    return bool(binding.once(has_contact) and binding.table.size and binding.store.only(Collisions))


def engaging(binding: Binding) -> Iterator[Call]:
    """What an opening torque system runs once its loads are summed: it takes them from the bodies that may touch."""
    yield (
        collisions.hold() if binding.once(has_collisions) else lone.engage(floor=binding.once(floor_of), dt=binding.dt)
    )


def approaching(binding: Binding) -> Iterator[Step]:
    """What it runs before it moves the mechanisms: collisions, or a mark on those that may touch the ground."""
    if (found := binding.store.only(Collisions)) and binding.once(has_collisions):
        yield from (held.note_wheels(), Collide(binding, found[1]))
    elif binding.jointed and ground_of(binding.world):
        yield jointed.approach(works=binding.once(works_of), floor=binding.once(floor_of))
