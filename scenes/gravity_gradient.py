"""A long satellite in orbit swings about the local vertical, since its near end weighs more.

For small swings the rate is n √(3 (I₃₁ − I₂₃)/I₁₂), where n is the orbit's. The orbit is toy-sized.
"""

import math

import numpy as np

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    CentralForce,
    GravityGradient,
    RigidBody,
    Rotor,
    Sphere,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 30.0
OVERLAYS = ("torque", "plots")
RANGES = {"pitch": (-1.5, 1.5), "orbit_rate": (0.1, 1.5)}
CAMERA = Camera(radius=3.3, elevation=0.85)

RADIUS = 3.0
BOOM = Box(1.0, 0.2, 0.14)


def build(*, pitch: float = 0.5, orbit_rate: float = 0.5) -> World:
    world = World(dt=1 / 240, systems=physics())
    body = RigidBody.solid(
        BOOM,
        mass=10.0,
        rotor=Rotor.from_plane_angle(Bivector(e12=1), pitch),
        position=Vector(RADIUS, 0, 0),
        velocity=Vector(0, orbit_rate * RADIUS, 0),
    )
    # The boom's length adds a little to the pull. This μ makes the orbit a circle all the same.
    i23, i31, i12 = body.moments.to_array()
    mu = orbit_rate**2 * RADIUS**3 / (1 + 1.5 * (i31 + i12 - 2 * i23) / (body.mass * RADIUS**2))
    world.spawn(body, AngularState(Bivector(e12=orbit_rate)), CentralForce(mu), GravityGradient(mu), Visual(BOOM))
    return world


def metrics(world: World) -> dict[str, float]:
    body = world.body(world.find(GravityGradient)[0][0])
    boom = body.rotor.rotate(Vector(1, 0, 0))
    return {"pitch": math.atan2((body.position ^ boom).e12, body.position | boom)}


def overlay(world: World, sketch: Sketch) -> None:
    sketch.solid(Sphere(1.0), Vector(), Rotor(), sketch.BLUE)
    around = np.linspace(0, math.tau, 97)
    sketch.line(RADIUS * Vector(np.cos(around), np.sin(around), 0), sketch.GREY, width=1)
    for entity, _ in world.find(GravityGradient):
        sketch.line([Vector(), 1.3 * sketch.pose(entity)[1]], sketch.YELLOW, width=1.5)
        sketch.note(f"local vertical; the pitch is {metrics(world)['pitch']:+.2f} rad", sketch.YELLOW)
