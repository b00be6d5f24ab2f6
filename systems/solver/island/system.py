"""The contact system: which stages it runs, and on what."""

from collections.abc import Iterator

from polhode.engine import Collider, Collisions, Ground
from polhode.engine.internal import schema_of
from polhode.systems.loads import held
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.solver.island import stages
from polhode.systems.solver.island.all_pairs import AllPairs
from polhode.systems.solver.island.ground_pairs import GroundPairs
from polhode.systems.solver.joints import joint_stages

_COLLIDER = schema_of(Collider)


class ContactSystem(System):
    """Gives colliders the impulses of their contacts. One follows each of the two torque systems.

    The first takes each body that may touch through the whole tick, under the loads of its start. The second
    allows for how those have changed by its end.
    """

    def __init__(self, *, closing: bool = False) -> None:
        super().__init__()
        self.closing = closing

    def steps(self, binding: Binding) -> Iterator[Step]:
        table = binding.table
        if binding.once(has_contact):
            if sum(bool(system.kicks) for system in binding.ours) != 2:
                raise ValueError("Contact needs a TorqueSystem before each ContactSystem, as physics() has them.")
            yield from self._stages(binding)
            return
        if self.order != 2 and may_touch(binding):
            raise ValueError(
                f"Entity {table.entities[: table.size][table.having(_COLLIDER)].min()} has a Collider. For contact, "
                f"the systems of physics(order={self.order}) must stand together, with no other among them."
            )
        binding.store.contacts.forget()
        for name in ("last_force", "last_point") * table.has(_COLLIDER):
            table.view(_COLLIDER[name])[:] = 0.0

    def _stages(self, binding: Binding) -> Iterator[Step]:
        if self.closing and binding.steady:
            return
        yield from [held.note_wheels()] * (not self.closing)
        if _has_pairs_to_find(binding):
            collisions = binding.store.only(Collisions)
            yield AllPairs(binding, collisions and collisions[1], closing=self.closing)
        else:
            yield binding.once(GroundPairs).solve(closing=self.closing)
            if binding.jointed and not self.closing:
                yield joint_stages.flights(binding, binding.dt, 0.0)


def _has_pairs_to_find(binding: Binding) -> bool:
    return bool(binding.store.only(Collisions) or binding.store.statics.having(_COLLIDER).any())


def _has_something_to_touch(binding: Binding) -> bool:
    return bool(binding.store.only(Ground)) or _has_pairs_to_find(binding)


def may_touch(binding: Binding) -> bool:
    return _has_something_to_touch(binding) and bool(binding.table.having(_COLLIDER).any())


def has_contact(binding: Binding) -> bool:
    ends = [s.closing for s in binding.ours if isinstance(s, ContactSystem) and s.order == 2]
    colliding = binding.table.has(_COLLIDER) and binding.table.size > 0
    return colliding and ends == [False, True] and _has_something_to_touch(binding)


def engaging(binding: Binding) -> Call:
    """What an opening torque system runs once its loads are summed: it takes them from the bodies that may touch."""
    if _has_pairs_to_find(binding):
        return stages.engage(world=None, proxy_of=None)
    pairs: GroundPairs = binding.once(GroundPairs)
    return pairs.engage()
