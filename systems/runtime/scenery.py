"""The ground and the colliders' shapes, packed for the contact kernels."""

import numpy as np

from polhode.engine import Ground, World
from polhode.engine.inertia.features import ATTITUDE, PLACE, RING, SEMI_AXES, WIDTH, features
from polhode.engine.storage import layout
from polhode.systems.kernels.contact import impulses, surface
from polhode.systems.kernels.contact.setup import Scenery


def ground_of(world: World) -> Ground | None:
    grounds = world.find(Ground)
    if len(grounds) > 1:
        raise ValueError(f"A world has one Ground, but entities {grounds[0][0]} and {grounds[1][0]} each hold one.")
    return grounds[0][1] if grounds else None


def scenery_of(world: World) -> Scenery:
    ground = ground_of(world) or Ground()
    pool = world._table().pools[layout.COLLIDER_SHAPE].shapes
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
        np.zeros((max(layout.MAX_CONTACTS, *map(len, blocks)), surface.CANDIDATE_WIDTH)),
        np.zeros((layout.MAX_CONTACTS, impulses.CONTACT_WIDTH)),
        np.zeros((1, impulses.MOVER_WIDTH)),
    )


def scenery_for_thread(scenery: Scenery) -> Scenery:
    """The same scenery, with a work space of its own."""
    return scenery._replace(found=scenery.found.copy(), contacts=scenery.contacts.copy(), movers=scenery.movers.copy())
