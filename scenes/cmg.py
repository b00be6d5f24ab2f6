"""A craft slews on two control moment gyroscopes.

Their wheels spin opposite ways, and never change speed. Tilting them like scissors brings part of their momentum
into the level plane, and the craft turns against it.
"""

import math

from polhode.engine import (
    Bivector,
    Box,
    Component,
    Compound,
    Cylinder,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    State,
    Torus,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics, rule

SECONDS = 20.0
OVERLAYS = ("plots",)
RANGES = {"angle": (-3.0, 3.0), "spin": (20.0, 200.0)}
CAMERA = Camera(radius=1.15, azimuth=-0.5, elevation=0.55)

X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
CRAFT = Compound(
    Part(Box(0.6, 0.6, 0.5), mass=40),
    *(Part(Box(0.7, 0.45, 0.02), side * 0.72 * X, mass=2) for side in (-1, 1)),
    *(Part(Box(0.04, 0.6, 0.04), Vector(x, side * 0.45, 0), mass=0.5) for x in (-0.28, 0.28) for side in (-1, 1)),
)
RING, WHEEL = Torus(0.245, 0.012), Cylinder(0.2, 0.05)


class Steering(Component):
    """On each gyroscope's ring."""

    target: float
    side: float
    gain: float  # the sine of the tilt, for each radian of error


@rule
def steer(ring: State, gimbal: Hinge, steering: Steering) -> None:
    axle = ring.rotor.rotate(X)  # which the craft carries round
    error = steering.target - math.atan2(axle.y, axle.x)
    gimbal.motor_position = -steering.side * math.asin(min(max(steering.gain * error, -0.85), 0.85))


def build(*, angle: float = 1.5, spin: float = 60.0) -> World:
    world = World(dt=1 / 240, systems=[steer, *physics()])
    craft = world.spawn(RigidBody.solid(CRAFT), Visual(CRAFT))
    for side in (-1, 1):
        at = side * 0.62 * Y
        ring = world.spawn(
            RigidBody.solid(RING, mass=0.5, position=at), Visual(RING, color=Sketch.GREY), Steering(angle, side, 1.5)
        )
        body = RigidBody.solid(WHEEL, mass=3.0, position=at, rotor=Rotor.between(Z, Y))
        wheel = world.spawn(body, Visual(WHEEL, color=Sketch.YELLOW))
        world.body(wheel).omega_space = Bivector(e31=side * spin)
        world.spawn(Hinge(ring, craft, point=at + 0.255 * X, plane=Bivector(e23=1), max_effort=10, max_rate=0.8))
        world.spawn(Hinge(wheel, ring, point=at, plane=Bivector(e31=1)))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for entity, steering in world.find(Steering)[:1]:
        center = sketch.pose(next(h.other for _, h in world.find(Hinge) if h.body == entity) or entity)[1]
        sketch.solid(CRAFT, center, Rotor.from_plane_angle(Bivector(e12=1), steering.target), sketch.WHITE, alpha=0.1)
        sketch.note(f"target, {metrics(world)['pointing_error']:.3f} rad away", sketch.WHITE)
    sketch.note(f"total L: {world.angular_momentum().modulus():.0e} N m s", sketch.PINK)


def metrics(world: World) -> dict[str, float]:
    entity, steering = world.find(Steering)[0]
    axle = world.body(entity).rotor.rotate(X)
    return {"pointing_error": abs(steering.target - math.atan2(axle.y, axle.x))}
