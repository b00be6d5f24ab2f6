"""A Cardan shaft: the input turns steadily, and the bent output runs fast and slow twice in each turn.

With a bend β, the ratio of their rates swings between cos β and 1/cos β.
"""

import math

from polhode.engine import (
    Bivector,
    Box,
    Compound,
    Cylinder,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    UniversalJoint,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 10.0
OVERLAYS = ()
RANGES = {"bend": (0.0, 0.9), "rate": (0.5, 20.0)}
CAMERA = Camera(radius=0.24, azimuth=-1.3, elevation=0.7)

X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
ALONG, ARM, STEEL = Rotor.between(Z, X), 0.045, (205, 212, 224)


def shape_of(color: tuple[int, int, int]) -> Compound:
    """A shaft along x from the cross, with the arms of its yoke at ±z."""
    return Compound(
        *(Part(Box(0.07, 0.02, 0.008), Vector(0.025, 0, side * ARM), color=color) for side in (-1, 1)),
        Part(Box(0.008, 0.02, 2 * ARM + 0.008), 0.064 * X, color=color),
        Part(Cylinder(0.01, 0.2), 0.168 * X, ALONG, color=STEEL),
        Part(Cylinder(0.05, 0.012), 0.22 * X, ALONG, color=color),
        Part(Box(0.016, 0.008, 0.036), Vector(0.22, 0, 0.033), color=(240, 240, 240)),
    )


def _shaft(world: World, rotor: Rotor, color: tuple[int, int, int], rate: float) -> Hinge:
    shape = shape_of(color)
    inertia, plane = shape.inertia(density=2700), Bivector.from_dual(rotor.rotate(X))
    body = RigidBody.from_inertia(inertia, position=rotor.rotate(inertia.center))
    body.own_rotor = rotor
    shaft = world.spawn(body, Visual(shape))
    world.spawn(bearing := Hinge(shaft, point=rotor.rotate(0.14 * X), plane=plane))
    bearing.rate = rate
    return bearing


def build(*, bend: float = 0.6, rate: float = 3.0) -> World:
    world = World(dt=1 / 240, systems=physics())
    bent = Rotor.from_plane_angle(Bivector(e12=1), bend) * Rotor.from_plane_angle(Bivector(e23=1), math.pi / 2)
    driving = _shaft(world, Rotor.from_plane_angle(Bivector(e12=1), math.pi), Sketch.BLUE, -rate)
    driven = _shaft(world, bent, Sketch.ORANGE, rate * math.cos(bend))
    driving.motor_rate = -rate
    plane = Bivector.from_dual(bent.rotate(Z))
    world.spawn(UniversalJoint(driven.body, driving.body, point=Vector(), plane=plane, other_plane=Bivector(e12=1)))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for _, joint in world.find(UniversalJoint):
        for plane in (joint.plane, joint.other_plane):
            sketch.solid(Cylinder(0.005, 2.3 * ARM), Vector(), Rotor.between(Z, plane.dual()), (226, 190, 110))
    if len(world.find(Hinge)) == 2:
        sketch.note(f"output over input: {metrics(world)['ratio']:.3f}", sketch.ORANGE)


def metrics(world: World) -> dict[str, float]:
    driving, driven = (hinge for _, hinge in world.find(Hinge))
    return {"input": -driving.angle, "output": driven.angle, "ratio": -driven.rate / (driving.rate or 1.0)}
