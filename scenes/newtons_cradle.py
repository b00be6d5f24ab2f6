"""Newton's cradle: as many balls fly out as swing in, since the blow passes from each to the next."""

import math

from polhode.engine import (
    Box,
    Collider,
    Collisions,
    Compound,
    Cylinder,
    Gravity,
    Kinematic,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Strut,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics

SECONDS = 10.0
OVERLAYS = ()
RANGES = {"count": (2, 9), "lifted": (1, 4), "angle": (0.1, 1.4), "restitution": (0.5, 1.0)}
CAMERA = Camera(target=Vector(0, 0, -0.13), radius=0.26, azimuth=-1.3, elevation=0.25)

BALL, LENGTH, SPREAD, STEEL = Sphere(0.02), 0.2, 0.07, (205, 212, 224)


def _frame(half: float) -> Compound:
    along, post = Rotor.between(Vector(0, 0, 1), Vector(1, 0, 0)), Cylinder(0.004, 0.25)
    bars = [Part(Cylinder(0.004, 2 * half + 0.008), Vector(0, y, 0), along, color=STEEL) for y in (-SPREAD, SPREAD)]
    posts = [Part(post, Vector(x, y, -0.125), color=STEEL) for x in (-half, half) for y in (-SPREAD, SPREAD)]
    return Compound(
        Part(Box(2 * half + 0.04, 2 * SPREAD + 0.04, 0.016), Vector(0, 0, -0.258), color=(112, 68, 42)), *bars, *posts
    )


def build(*, count: int = 5, lifted: int = 1, angle: float = 0.7, restitution: float = 1.0) -> World:
    world = World(dt=1 / 240, systems=physics())
    for k in range(count):
        top, swing = Vector(2 * BALL.radius * (k - (count - 1) / 2), 0, 0), angle * (k < lifted)
        body = RigidBody.solid(BALL, density=7800, position=top - LENGTH * Vector(math.sin(swing), 0, math.cos(swing)))
        ball = world.spawn(
            body, Gravity(), Collider(BALL, friction=0, restitution=restitution), Visual(BALL, color=STEEL)
        )
        for y in (-SPREAD, SPREAD):
            world.spawn(Strut(ball, anchor=top + Vector(0, y, 0)))
    frame = _frame(BALL.radius * (count + 1.5))
    world.spawn(RigidBody.solid(frame, mass=1, position=frame.inertia(mass=1).center), Kinematic(), Visual(frame))
    world.spawn(Collisions())
    return world
