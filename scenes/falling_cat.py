"""A falling cat turns over, though its angular momentum stays zero.

Bent at the waist, it rolls both halves once round their own lengths. The whole cat swings the other way to cancel
that, and by less, since bent it is harder to turn. This is the model of Kane and Scher, seen from a falling camera.
"""

import math

from polhode.engine import (
    Bivector,
    Compound,
    Cone,
    Cylinder,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    State,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics, rule

SECONDS = 4.0
OVERLAYS = ("plots",)
RANGES = {"bend": (0.0, 1.2)}
CAMERA = Camera(radius=0.42)

X, Z = Vector(1, 0, 0), Vector(0, 0, 1)
START, DURATION = 0.5, 2.5
HALF, REACH = Cylinder(0.06, 0.2), 0.13  # each half of the cat, and how far its centre is from the waist
_LYING = Rotor.between(Z, X)
_LEGS = [Part(Cylinder(0.015, 0.14), Vector(0.06, y, 0.1)) for y in (-0.035, 0.035)]
_EARS = [Part(Cone(0.02, 0.045), Vector(0.15, y, -0.075), Rotor.between(Z, -Z)) for y in (-0.028, 0.028)]
FRONT = Compound(Part(HALF, rotor=_LYING), Part(Sphere(0.054), Vector(0.145, 0, -0.02)), *_LEGS, *_EARS)
BACK = Compound(Part(HALF, rotor=_LYING), Part(Cylinder(0.01, 0.16), Vector(0.18, 0, -0.03), _LYING), *_LEGS)


@rule
def roll(body: State, spine: Hinge) -> None:
    """One smooth turn."""
    phase = min(max((body.time - START) / DURATION, 0.0), 1.0)
    spine.motor_rate = math.tau / DURATION * (1 - math.cos(math.tau * phase))


def build(*, bend: float = 0.6141) -> World:
    """`bend` is each half's angle to the level. The default turns the cat exactly over."""
    world = World(dt=1 / 240, systems=[roll, *physics(order=4)])
    waist = world.spawn(RigidBody.solid(Sphere(0.058), mass=0.2), Visual(Sphere(0.058), color=Sketch.WHITE))
    inertia = Compound(Part(HALF, rotor=_LYING)).inertia(mass=2.0)
    for side, shape in ((1, FRONT), (-1, BACK)):
        about = Rotor.from_plane_angle(Bivector(e12=1), math.pi * (side < 0))
        rotor = about * Rotor.from_plane_angle(Bivector(e31=1), -bend)
        along = rotor.rotate(X)
        half = world.spawn(
            RigidBody.from_inertia(inertia, rotor=rotor, position=REACH * along), Visual(shape, color=Sketch.ORANGE)
        )
        world.spawn(Hinge(half, waist, point=Vector(), plane=side * Bivector.from_dual(along)))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    sketch.note(f"total L: {world.angular_momentum().modulus():.0e} N m s", sketch.PINK)


def metrics(world: World) -> dict[str, float]:
    """`turn` is how far the waist has swung."""
    return {"turn": world.body(world.find(Hinge)[0][1].other or 1).rotor.angle_to(Rotor())}
