"""Flip a spinning wheel while you sit on a stool, and the stool turns.

The bearing passes no twist about the vertical. So the stool takes up twice the wheel's momentum, and gives it back
when the wheel is flipped again.
"""

import math

from polhode.engine import (
    Bivector,
    Box,
    Component,
    Compound,
    Cylinder,
    Gravity,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    State,
    Torus,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics, rule

SECONDS = 12.0
OVERLAYS = ("plots",)
RANGES = {"spin": (0.0, 80.0)}
CAMERA = Camera(target=Vector(0, 0, 0.15), radius=1.05)

X, Z = Vector(1, 0, 0), Vector(0, 0, 1)
HANDS = Vector(0.75, 0, 0.35)
SITTER = Compound(
    Part(Cylinder(0.03, 0.5), Vector(0, 0, -0.4), mass=2),
    Part(Cylinder(0.26, 0.05), Vector(0, 0, -0.13), mass=3),
    Part(Box(0.2, 0.34, 0.58), Vector(0, 0, 0.19), mass=45),
    Part(Sphere(0.11), Vector(0, 0, 0.61), mass=5),
    *(
        Part(Box(0.42, 0.05, 0.05), Vector(0.22, y, 0.35), Rotor.from_plane_angle(Bivector(e12=1), -4 * y), mass=2)
        for y in (-0.1, 0.1)
    ),
)
GRIP = Compound(Part(Cylinder(0.015, 0.36), -0.18 * X, Rotor.between(Z, X), mass=0.2))
WHEEL = Compound(
    Part(Torus(0.3, 0.022), Vector(0, 0, 0.1), mass=3),
    Part(Cylinder(0.012, 0.2), Vector(0, 0, 0.06), mass=0.1),
    *(
        Part(Box(0.6, 0.012, 0.012), Vector(0, 0, 0.1), Rotor.from_plane_angle(Bivector(e12=1), k * math.pi / 3), 0.05)
        for k in range(3)
    ),
)


class Flipper(Component):
    period: float = 12.0


@rule
def flip(body: State, wrists: Hinge, flipper: Flipper) -> None:
    wrists.motor_position = math.pi if 1.0 <= body.time % flipper.period < 1.0 + flipper.period / 2 else 0.0


def build(*, spin: float = 20.0) -> World:
    world = World(dt=1 / 240, systems=[flip, *physics()])
    parts = (SITTER, Vector(), Sketch.BLUE), (GRIP, HANDS, Sketch.GREY), (WHEEL, HANDS, Sketch.ORANGE)
    sitter, grip, wheel = (
        world.spawn(RigidBody.solid(shape, position=at + shape.inertia().center), Gravity(), Visual(shape, color=color))
        for shape, at, color in parts
    )
    world.add(grip, Flipper())
    world.body(wheel).omega_space = Bivector(e12=spin)
    world.spawn(Hinge(sitter, point=-0.65 * Z, plane=Bivector(e12=1)))
    world.spawn(Hinge(grip, sitter, point=HANDS, plane=Bivector(e23=1), motor_position=0, max_effort=40, max_rate=2.5))
    world.spawn(Hinge(wheel, grip, point=HANDS, plane=Bivector(e12=1)))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for _, stool in world.find(Hinge)[:1]:
        sketch.note(f"the stool turns at {stool.rate:+.2f} rad/s", sketch.BLUE)
    sketch.note(f"L in the level plane: {world.angular_momentum().e12:.6f} N m s", sketch.PINK)


def metrics(world: World) -> dict[str, float]:
    return {"stool_rate": world.find(Hinge)[0][1].rate}
