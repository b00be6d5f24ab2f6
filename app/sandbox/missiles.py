"""The bodies that the user adds: where they can start, and how they fly."""

import math

import numpy as np

from polhode.app.commands import Command
from polhode.engine import Collisions, Gravity, Kinematic, Sphere, Static, Vector, World
from polhode.engine.internal import ground_of
from polhode.systems import Camera
from polhode.systems.render.figures import Figures

_FLIGHT = 0.3  # seconds, in a scene of one metre


def _clear(world: World, radius: float, place: Vector, away: Vector) -> Vector:
    for _ in range(50 if len(world.find(Collisions)) + len(world.find(Static)) else 0):
        place += away * radius * bool(world.overlaps(Sphere(radius), place))
    return place


def dropped_box(world: World, camera: Camera, seed: int) -> Command:
    """A tumbling box somewhere in view. The command holds the numbers, so a replay needs no randomness."""
    random = np.random.default_rng(seed)
    radius, angle, ground = camera.radius or 1.0, random.uniform(0, 2 * np.pi), ground_of(world)
    place = camera.target + Vector(np.cos(angle), np.sin(angle), random.uniform(0.2, 0.6)) * (0.75 * radius)
    if ground:
        place += ground.normal * (0.6 * radius - ((place - ground.point) | ground.normal))
    edges = radius * np.array([0.3, 0.2, 0.1]) * random.uniform(0.7, 1.2, 3)
    place = _clear(world, 0.25 * radius, place, ground.normal if ground else Vector(0, 0, 1))
    spin = random.uniform(-4, 4, 3).tolist()
    return {"do": "add", "edges": edges.tolist(), "position": place.to_array().tolist(), "omega": spin}


def thrown_ball(world: World, camera: Camera, origin: Vector, direction: Vector) -> Command:
    """A ball like the scene's own bodies, that lands where a line of sight does."""
    scale, loose = camera.radius or 1.0, ~world.bodies.has(Kinematic)
    radius = 0.6 * float(np.median(Figures(world).all_sizes()[loose])) if loose.any() else 0.05 * scale
    mass = 2 * float(np.median(world.bodies.mass[loose])) if loose.any() else 1.0
    abreast = origin + ((camera.target - origin) | direction) * direction
    hit = world.raycast(abreast - 2 * scale * direction, direction, max_distance=4 * scale)
    target = hit.point if hit else abreast
    start = _clear(world, radius, target - 1.5 * scale * direction, Vector(0, 0, 1))
    pull = next((gravity.acceleration for _, gravity in world.find(Gravity)), Vector())
    time = _FLIGHT * math.sqrt(scale)
    numbers = {"position": start, "velocity": (target - start) / time - 0.5 * time * pull, "gravity": pull}
    return {"do": "throw", "radius": radius, "mass": mass} | {k: v.to_array().tolist() for k, v in numbers.items()}
