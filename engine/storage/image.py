"""A world's contents as plain data: the common ground of copies, snapshots and the sandbox's timeline."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.components.body import AngularState, Particle, RigidBody
from polhode.engine.components.contact import Collider
from polhode.engine.components.loads import CentralForce, Damping, Force, Gravity, GravityGradient, Pivot, Torque
from polhode.engine.components.spacecraft import AttitudeController, EnergyDamper, ReactionWheels
from polhode.engine.components.stored import Stored
from polhode.engine.components.visual import Visual
from polhode.engine.ecs.schedule import Observer
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import layout

if TYPE_CHECKING:
    from polhode.engine.ecs.world import World

STORED: tuple[type[Stored], ...] = (
    *(RigidBody, Particle, AngularState, Visual, Torque, Force, Damping, Gravity, Pivot, CentralForce),
    *(GravityGradient, ReactionWheels, EnergyDamper, AttitudeController, Collider),
)


@dataclass(frozen=True)
class Image:
    dt: float
    tick: int
    next_entity: int
    entities: NDArray[np.int64]  # all of them, rising
    bodies: NDArray[np.int64]  # those with a slot, rising
    columns: dict[int, Array]  # only those that are not all zero
    shapes: dict[int, list[Shape | None]]
    components: list[tuple[int, type, Any]]  # entity, esper's key and component, for all that are in no column

    def detached(self, memo: dict[int, Any]) -> Image:
        """The same image, sharing no mutable component with any world."""
        return replace(self, components=[(e, key, _copied(component, memo)) for e, key, component in self.components])


def _copied(value: Any, memo: dict[int, Any]) -> Any:
    try:
        return copy.deepcopy(value, memo)
    except (TypeError, copy.Error) as error:
        raise ValueError(f"A {type(value).__name__} of this world cannot be copied: {error}.") from None


def capture(world: World) -> Image:
    """The image shares the world's ordinary components: use it at once, or take `detached`."""
    if world._stepping:
        raise ValueError("A world can be saved or copied between ticks, not from one of its systems.")
    table, context = world._table(), world._store.context
    order = table.in_order()
    components = []
    for key, members in context.members.items():
        viewless = members - table.slots.keys() if key in STORED else members
        components += [(entity, key, context.entities[entity][key]) for entity in viewless]
    return Image(
        world.dt,
        world.tick,
        context.next_entity,
        np.sort(np.fromiter(context.entities, np.int64)),
        table.entities[order],
        {
            at: table.view(at)[:, order]
            for at, column in layout.COLUMNS.items()
            if column.role != "scratch" and table.has(at) and table.view(at).any()
        },
        {at: list(pool.shapes) for at, pool in table.pools.items()},
        sorted(components, key=lambda item: (item[0], item[1].__qualname__)),
    )


def fill(world: World, image: Image) -> None:
    """Put an image into a new, empty world."""
    store, table = world._store, world._store.table
    world._tick, store.context.next_entity = image.tick, image.next_entity
    store.context.entities.update({entity: {} for entity in image.entities.tolist()})
    table.append(image.bodies.tolist())
    for at, values in image.columns.items():
        tier = layout.COLUMNS[at].tier
        table.require((0, layout.PUSHED if at == layout.PENDING else layout.TORQUED, layout.COLLIDING)[tier])
        if at in table.pools:
            used, where, uses = np.unique(values[0].astype(int), return_inverse=True, return_counts=True)
            shapes = [image.shapes[at][number] for number in used]
            numbers = [0 if s is None else table.pools[at].take(s, n) for s, n in zip(shapes, uses, strict=True)]
            values = np.array(numbers, float)[where]
        table.view(at)[:] = values
    special: dict[int, list[int]] = {}  # entities whose stored component is of a user's subclass
    for entity, key, component in image.components:
        if isinstance(component, Stored) and entity in table.slots:
            component._home, component._entity = table, entity
            table.owners_of(component._KIND)[table.slots[entity]] = component
            special.setdefault(component._KIND, []).append(entity)
        store.context.insert(key, [entity], [component])
    for kind in STORED:
        if (having := table.having(kind._KIND)).any():
            table.require(kind._KIND)
            store.add_views(kind, np.setdiff1d(image.bodies[having], special.get(kind._KIND, [])).tolist())


class Frozen:
    """A world's contents and systems, set aside. Observers are left out."""

    def __init__(self, world: World) -> None:
        memo: dict[int, Any] = {id(world): world}
        self._source = world
        self.image = capture(world).detached(memo)
        self._systems = [_copied(system, memo) for system in world.systems if not isinstance(system, Observer)]

    def thaw(self, world: World) -> World:
        """Replace all that a world holds. Whatever pointed at the frozen world will point at this one."""
        memo: dict[int, Any] = {id(self._source): world}
        world._start_over(self.image.dt, [_copied(system, memo) for system in self._systems])
        fill(world, self.image.detached(memo))
        return world
