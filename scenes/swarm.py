"""Thousands of free boxes, each tumbling in its own way and each keeping its own energy and L."""

import numpy as np

from polhode.engine import Box, Rotor, Visual, World
from polhode.systems import Camera, physics

OVERLAYS = ()
CAMERA = Camera(elevation=0.85)
RANGES = {"count": (1, 10_000), "seed": (0, 20)}

BOXES = (Box(0.6, 0.4, 0.1), Box(0.7, 0.25, 0.12), Box(0.45, 0.35, 0.25), Box(0.5, 0.5, 0.08))


def build(*, count: int = 4000, spin: float = 2.0, seed: int = 0) -> World:
    if not 1 <= count <= 10_000_000:  # more would not fit in memory
        raise ValueError(f"count must be 1 or more, and at most 10,000,000, not {count}.")
    world = World(dt=1 / 240, systems=physics())
    random = np.random.default_rng(seed)
    # Seeds in a sunflower's head: evenly spread, so that no box hides another.
    number = np.arange(count)
    radius, angle = 0.5 * np.sqrt(number + 0.5), number * np.pi * (3 - 5**0.5)
    places = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.zeros(count)])
    for kind, box in enumerate(BOXES):
        position = places[kind :: len(BOXES)]
        world.spawn_many(
            moments=box.inertia(mass=1.0).principal().moments,
            omega=spin * random.uniform(-1, 1, position.shape),
            rotor=Rotor.from_array(random.normal(size=(len(position), 4))),
            position=position,
            components=[Visual(box)],
        )
    return world
