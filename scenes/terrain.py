"""A rover drives over rough ground. Its two rockers keep all four wheels down.

A gear turns the rockers opposite ways, as a differential does on a Mars rover, so the body tilts by only their mean.
"""

import numpy as np

from polhode.engine import (
    Bivector,
    Box,
    Capsule,
    Collider,
    Collisions,
    Compound,
    Cylinder,
    Gear,
    Gravity,
    HeightField,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    Shape,
    Sphere,
    Static,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 20.0
OVERLAYS = ()
RANGES = {"speed": (-1.5, 1.5), "turn": (-1.0, 1.0), "roughness": (0.0, 2.0)}
CAMERA = Camera(follow=True, radius=1.25, azimuth=-0.9, elevation=0.42)

X, Y, Z, PITCH = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1), Bivector(e31=1)
HULL, WHEEL = Box(0.56, 0.36, 0.14), Cylinder(0.13, 0.1)
HUBS = Vector(0.3, 0, -0.2), Vector(-0.3, 0, -0.2)  # from a rocker's pivot
WHITE, STEEL, TYRE = (235, 238, 245), (170, 178, 194), (62, 66, 78)

ROCKER = Compound(*(Part(Capsule(0.018, abs(hub)), hub / 2, Rotor.between(Z, hub), color=STEEL) for hub in HUBS))
WHEEL_LOOK = Compound(
    Part(WHEEL, color=TYRE),
    Part(Box(0.2, 0.03, 0.11), color=Sketch.ORANGE),
    Part(Box(0.03, 0.2, 0.11), color=Sketch.ORANGE),
)
HULL_LOOK = Compound(
    Part(HULL, color=WHITE),
    Part(Box(0.34, 0.44, 0.012), Vector(-0.1, 0, 0.085), color=Sketch.BLUE),
    Part(Cylinder(0.012, 0.24), Vector(0.21, 0, 0.19), color=STEEL),
    Part(Sphere(0.04), Vector(0.21, 0, 0.32), color=Sketch.ORANGE),
)


def hills(roughness: float, seed: int) -> HeightField:
    """Waves of many lengths and directions, in a basin, with a level place to start from."""
    random, (x, y) = np.random.default_rng(seed), np.meshgrid(*[0.2 * np.arange(-45, 46)] * 2, indexing="ij")
    heights, square = np.zeros_like(x), x * x + y * y
    for length in np.geomspace(0.9, 9, 14):
        heading, phase = random.uniform(0, 2 * np.pi, 2)
        heights += 0.014 * length * np.sin(2 * np.pi / length * (x * np.cos(heading) + y * np.sin(heading)) + phase)
    heights = roughness * heights * np.clip(square / 2 - 0.2, 0, 1) + np.maximum(0, square - 50) / 60
    return HeightField(heights.round(4), 0.2)  # to a tenth of a millimetre, so that every machine has the same


def build(*, speed: float = 0.7, turn: float = 0.3, roughness: float = 1.0, seed: int = 1) -> World:
    """The right wheels go at 1 + `turn` times the `speed`, in m/s, and the left ones at 1 − `turn` times."""
    world, middle = World(systems=physics()), (WHEEL.radius - HUBS[0].z) * Z

    def spawn(shape: Shape, mass: float, origin: Vector, *parts: object, rotor: Rotor = Rotor()) -> int:
        center = origin + rotor.rotate(shape.inertia(mass=mass).center)
        return world.spawn(RigidBody.solid(shape, mass=mass, position=center, rotor=rotor), Gravity(), *parts)

    hull, pivots = spawn(HULL, 12, middle, Collider(HULL), Visual(HULL_LOOK)), []
    for side in (1, -1):
        pivot, rate = middle + 0.21 * side * Y, speed * (1 - side * turn) / WHEEL.radius
        rocker = spawn(ROCKER, 1.5, pivot, Visual(ROCKER))
        pivots.append(Hinge(rocker, hull, point=pivot, plane=PITCH, limits=(-0.6, 0.6)))
        world.spawn(pivots[-1])
        for hub in (pivot + each + 0.08 * side * Y for each in HUBS):
            wheel = spawn(WHEEL, 1.5, hub, Collider(WHEEL, friction=0.9), Visual(WHEEL_LOOK), rotor=Rotor.between(Z, Y))
            world.spawn(Hinge(wheel, rocker, point=hub, plane=PITCH, motor_rate=rate, max_effort=8))
    world.spawn(Gear(pivots[0], pivots[1], ratio=-1))
    world.spawn(Static(), Collider(hills(roughness, seed), friction=0.9))
    world.spawn(Collisions())
    return world


def overlay(world: World, sketch: Sketch) -> None:
    angles = [f"{np.degrees(hinge.angle):+.0f}°" for _, hinge in world.find(Hinge) if hinge.limits]
    sketch.note(f"the rockers stand at {' and '.join(angles)}")
