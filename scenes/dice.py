"""Tossed dice bounce, tumble and come to rest on a face. They touch the table, but not each other."""

import math

import numpy as np

from polhode.engine import Box, Collider, Gravity, Ground, Rotor, Visual, World
from polhode.systems import physics

SECONDS = 5.0
OVERLAYS = ("contact",)
RANGES = {"count": (1, 1000), "seed": (0, 20), "restitution": (0.0, 1.0), "dt": (5e-4, 1e-2)}

DIE = Box(0.05, 0.05, 0.05)


def build(
    *, count: int = 6, seed: int = 0, friction: float = 0.5, restitution: float = 0.4, dt: float = 1 / 240
) -> World:
    if not 1 <= count <= 10_000_000:  # more would not fit in memory
        raise ValueError(f"count must be 1 or more, and at most 10,000,000, not {count}.")
    world = World(dt=dt, systems=physics())
    random = np.random.default_rng(seed)
    side = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    places = 0.2 * (cells - cells.mean(axis=0))
    world.spawn_many(
        moments=DIE.inertia(mass=0.1).principal().moments,
        mass=0.1,
        rotor=Rotor.from_array(random.normal(size=(count, 4))),
        omega=random.uniform(-12, 12, (count, 3)),
        position=np.column_stack([places, random.uniform(0.1, 0.2, count)]),
        velocity=random.uniform(-0.1, 0.1, (count, 3)) + np.array([0, 0, 0.8]),
        components=[Gravity(), Collider(DIE, friction=friction, restitution=restitution), Visual(DIE)],
    )
    world.spawn(Ground())
    return world
