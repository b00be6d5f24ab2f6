"""Rough rocks meet in free space. They lose energy and trade spin, and the total L stays the same to rounding."""

import numpy as np

from polhode.engine import AngularState, Bivector, Collider, Collisions, Mesh, RigidBody, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

SECONDS = 12.0
OVERLAYS = ()
RANGES = {"count": (2, 300), "seed": (0, 20), "restitution": (0.0, 1.0), "friction": (0.0, 1.0)}
CAMERA = Camera(elevation=0.5)


def _rock(random: np.random.Generator) -> Mesh:
    """It lies within a ball of one metre."""
    points = random.normal(size=(28, 3))
    return Mesh.hull(points / np.linalg.norm(points, axis=1, keepdims=True) * random.uniform(0.55, 1, 3))


def build(*, count: int = 48, seed: int = 0, restitution: float = 0.4, friction: float = 0.6) -> World:
    if not 1 <= count <= 100_000:
        raise ValueError(f"count must be from 1 to 100,000, not {count}.")
    world, random = World(dt=1 / 240, systems=physics()), np.random.default_rng(seed)
    rocks, side = [_rock(random) for _ in range(8)], round(1.5 * count ** (1 / 3)) + 2
    cells = np.indices((side,) * 3).reshape(3, -1).T - (side - 1) / 2
    places = 2.6 * cells[np.argsort(np.linalg.norm(cells * (1, 1, 1.6), axis=1), kind="stable")[:count]]
    for k, place in enumerate(places + random.uniform(-0.1, 0.1, (count, 3))):
        position, rock, shade = Vector(*place), rocks[k % 8], int(random.integers(120, 200))
        body = RigidBody.solid(
            rock, density=2000, position=position, velocity=(position | Bivector(e12=0.08)) - 0.25 * position
        )
        spin = AngularState(Bivector.from_array(random.normal(size=3)))
        surface = Collider(rock, friction=friction, restitution=restitution)
        world.spawn(body, spin, surface, Visual(rock, color=(shade + 25, shade + 8, shade - 8)))
    world.spawn(Collisions())
    return world


def overlay(world: World, sketch: Sketch) -> None:
    total = world.angular_momentum()
    if abs(total):
        sketch.plane(total, Vector(), sketch.BLUE, scale=12 * len(world.bodies) ** (2 / 3) / abs(total), label="L")
    sketch.note(f"L  in all: {abs(total):.12g} kg m²/s", sketch.BLUE)
    sketch.note(f"kinetic energy: {world.energy().kinetic:,.0f} J")
