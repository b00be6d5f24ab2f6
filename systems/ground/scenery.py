"""The ground and the colliders' shapes, packed for the contact kernels."""

import numpy as np

from polhode.engine import Collider, Ground, World
from polhode.engine.internal import ATTITUDE, MAX_CONTACTS, PLACE, RING, SEMI_AXES, WIDTH, features, schema_of
from polhode.systems.ground import impulses, surface
from polhode.systems.ground.setup import Scenery
from polhode.systems.runtime.arguments import Scratch
from polhode.systems.runtime.system import Binding


def ground_of(world: World) -> Ground | None:
    grounds = world.find(Ground)
    if len(grounds) > 1:
        raise ValueError(f"A world has one Ground, but entities {grounds[0][0]} and {grounds[1][0]} each hold one.")
    return grounds[0][1] if grounds else None


def scenery_of(binding: Binding) -> Scenery:
    ground = ground_of(binding.world) or Ground()
    pool = binding.table.pools[schema_of(Collider)["shape"]].shapes
    blocks = [np.zeros((0, WIDTH)) if shape is None else features(shape) for shape in pool]
    shapes, first = np.zeros((len(blocks), 4)), 0
    for number, rows in enumerate(blocks):
        if len(rows):
            places, bulge = rows[:, PLACE:ATTITUDE], rows[:, SEMI_AXES:RING].max(axis=1) + rows[:, RING]
            radius, size = (
                (np.sqrt(np.square(places - middle).sum(axis=1)) + bulge).max() for middle in (0, places.mean(axis=0))
            )
            shapes[number] = first, first + len(rows), radius, size
            first += len(rows)
    return Scenery(
        np.array([[*ground.normal.to_array(), ground.normal | ground.point]]),
        np.concatenate(blocks),
        shapes,
        Scratch((max(MAX_CONTACTS, *map(len, blocks)), surface.CANDIDATE_WIDTH)),
        Scratch((MAX_CONTACTS, impulses.CONTACT_WIDTH)),
        Scratch((1, impulses.MOVER_WIDTH)),
    )
