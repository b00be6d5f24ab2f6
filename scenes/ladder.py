"""A ladder leans on a smooth wall. Only the floor's friction holds it, and that must match the wall's push.

It stands if the friction is at least about half the cotangent of its angle. With none, it slides, and it leaves the
wall when its top has come down to two thirds of its height.
"""

import math

from polhode.engine import (
    Bivector,
    Box,
    Capsule,
    Collider,
    Compound,
    Cylinder,
    Gravity,
    Ground,
    Part,
    RigidBody,
    Rotor,
    Static,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 3.0
OVERLAYS = ("forces",)
RANGES = {"angle": (0.5, 1.45), "friction": (0.0, 1.0)}
CAMERA = Camera(target=Vector(0.0, 0, 1.4), radius=1.9, azimuth=-1.15, elevation=0.2)

LENGTH, RADIUS, MASS, G = 3.0, 0.025, 10.0, 9.81
ACROSS = Rotor.between(Vector(0, 0, 1), Vector(0, 1, 0))
LADDER = Compound(
    *(Part(Capsule(RADIUS, LENGTH), Vector(0, side, 0)) for side in (-0.22, 0.22)),
    *(Part(Cylinder(0.016, 0.44), Vector(0, 0, 0.3 * rung), ACROSS) for rung in range(-4, 5)),
)
WALL = Box(0.1, 1.0, 3.1)


def build(*, angle: float = 1.05, friction: float = 0.5) -> World:
    """The `angle` is from the floor, in radians."""
    world = World(systems=physics())
    middle = Vector(RADIUS + LENGTH / 2 * math.cos(angle), 0, RADIUS + LENGTH / 2 * math.sin(angle))
    rotor = Rotor.from_plane_angle(Bivector(e31=1), angle - math.pi / 2)
    world.spawn(
        RigidBody.solid(LADDER, mass=MASS, position=middle, rotor=rotor),
        Collider(LADDER, friction=friction),
        Gravity(),
        Visual(LADDER, color=(255, 225, 180)),
    )
    world.spawn(Ground())
    world.spawn(
        Static(position=Vector(-0.05, 0, 1.55)), Collider(WALL, friction=0.0), Visual(WALL, color=(150, 160, 185))
    )
    return world


def wall_force(angle: float) -> float:
    """While it stands: the torques about its foot cancel."""
    return MASS * G * LENGTH / 2 * math.cos(angle) / (LENGTH * math.sin(angle) + RADIUS)


def metrics(world: World) -> dict[str, float]:
    body = world.body(world.find(RigidBody)[0][0])
    angle = math.asin(min(1.0, abs(body.own_rotor.rotate(Vector(0, 0, 1)).z)))
    pushed = sum(each.force.x for each in body.loads if each.name == "normal")
    return {"angle": angle, "wall_force": pushed, "friction_needed": wall_force(angle) / (MASS * G)}


def overlay(world: World, sketch: Sketch) -> None:
    if world.find(RigidBody):
        sketch.note(f"to stand at this angle it needs a friction of {min(metrics(world)['friction_needed'], 99):.3f}")
