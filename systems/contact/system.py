"""The contact system: which stages it runs, and on what."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from polhode.engine import Collider, Ground
from polhode.engine.internal import MAX_CONTACTS, schema_of
from polhode.systems.contact import jointed, lone
from polhode.systems.contact.ground import Candidate, Floor, Touch, ground_of
from polhode.systems.contact.lone import Room
from polhode.systems.contact.surface import surfaces_of
from polhode.systems.engaged import held
from polhode.systems.engaged.bodies import ActiveBody
from polhode.systems.joints.stages import works_of
from polhode.systems.runtime.arguments import Rows, Scratch
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Group


class ContactSystem(System):
    """Gives colliders the ground's impulses. One follows each torque system: the first opens, the second closes.

    The first takes each body that may touch through the whole tick, under the loads of its start. The second
    allows for how those have changed by its end.
    """

    def __init__(self, *, closing: bool = False) -> None:
        super().__init__()
        self.closing = closing

    def steps(self, binding: Binding) -> Iterator[Step]:
        table, colliders = binding.table, schema_of(Collider)
        if binding.once(has_contact):
            if sum(bool(system.kicks) for system in binding.ours) != 2:
                raise ValueError("Contact needs a TorqueSystem before each ContactSystem, as physics() has them.")
            yield from self._stages(binding)
        elif self.order != 2 and ground_of(binding.world) and (colliding := table.having(colliders)).any():
            raise ValueError(
                f"Entity {table.entities[: table.size][colliding].min()} has a Collider, and contact needs "
                f"physics(order=2): order={self.order} steps backward in time, which an impact cannot."
            )

    def _stages(self, binding: Binding) -> Iterator[Call]:
        given = {"room": binding.once(_room), "floor": binding.once(_floor), "late": Rows(held.LATE, Group)}
        if not self.closing:
            yield held.note_wheels()
        elif binding.steady:
            return
        if binding.drifts:
            yield (lone.correct if self.closing else lone.move)(dt=binding.dt, **given)
        if binding.jointed and ground_of(binding.world):
            yield (jointed.correct if self.closing else jointed.move)(works=binding.once(works_of), **given)


def has_contact(binding: Binding) -> bool:
    ends = [s.closing for s in binding.world.systems if isinstance(s, ContactSystem) and s.order == 2]
    return binding.table.has(schema_of(Collider)) and ends == [False, True]


def engaging(binding: Binding) -> Iterator[Call]:
    """What an opening torque system runs once its loads are summed: it takes them from the bodies that may touch."""
    yield lone.engage(floor=binding.once(_floor), dt=binding.dt)


def approaching(binding: Binding) -> Iterator[Call]:
    """What it runs before it moves the mechanisms: those that may touch are left to contact."""
    if ground_of(binding.world):
        yield jointed.approach(works=binding.once(works_of), floor=binding.once(_floor))


def _floor(binding: Binding) -> Floor:
    plane = ground_of(binding.world)
    level = float(plane.normal | plane.point) if plane else -math.inf
    return Floor((plane or Ground()).normal, level, surfaces_of(binding.table))


def _room(binding: Binding) -> Room:
    features = int(np.diff(binding.once(_floor).surfaces.shapes[:, :2]).max())
    most = binding.once(works_of).room.stamps.length if binding.jointed else 1
    sizes = {ActiveBody: 1, Touch: most * MAX_CONTACTS, Candidate: features}
    return cast(Any, Room)(*(Scratch(schema_of(kind), size) for kind, size in sizes.items()))
