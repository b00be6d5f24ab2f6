"""Atwood's machine with a heavy pulley: its inertia slows the weights, and the string pulls harder on one side.

They fall at a = g (m₁ − m₂)/(m₁ + m₂ + I/r²). Each weight is geared to the pulley, as a string that does not slip would
have it.
"""

from polhode.engine import (
    Bivector,
    Compound,
    Cylinder,
    Gear,
    Gravity,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    Slider,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 2.0
OVERLAYS = ("plots",)
RANGES = {"heavy": (0.1, 1.0), "light": (0.1, 1.0), "pulley": (0.01, 4.0)}
CAMERA = Camera(target=Vector(0, 0, -0.38), radius=0.6, azimuth=0.35, elevation=0.12)

X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
RADIUS, DROP, TRAVEL, GRAVITY = 0.12, 0.5, 0.3, 9.81
DISK, ACROSS = Cylinder(RADIUS, 0.03), Rotor.between(Z, X)
MARKS = [Part(Cylinder(0.012, 0.034), 0.085 * side, color=(240, 240, 240)) for side in (X, Y, -X, -Y)]


def build(*, heavy: float = 0.52, light: float = 0.5, pulley: float = 1.0) -> World:
    """The three masses, in kg. The pulley is a solid disk."""
    world = World(dt=1 / 240, systems=physics())
    look = Visual(Compound(Part(DISK, color=Sketch.BLUE), *MARKS))
    wheel = world.spawn(RigidBody.solid(DISK, mass=pulley, rotor=ACROSS), look)
    world.spawn(axle := Hinge(wheel, point=Vector(), plane=Bivector(e23=1)))
    for mass, side, color in ((heavy, 1, Sketch.ORANGE), (light, -1, Sketch.GREEN)):
        shape = Cylinder(0.04, 0.16 * mass)
        body = RigidBody.solid(shape, mass=mass, position=side * RADIUS * Y - DROP * Z)
        weight = world.spawn(body, Gravity(-GRAVITY * Z), Visual(shape, color=color))
        world.spawn(guide := Slider(weight, direction=Z, limits=(-TRAVEL, TRAVEL)))
        world.spawn(Gear(guide, axle, ratio=side * RADIUS))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for (_, gear), color in zip(world.find(Gear), (sketch.ORANGE, sketch.GREEN), strict=False):
        weight = sketch.pose(gear.body)[1]
        sketch.line([weight, weight.y * Y], (235, 235, 235))
        sketch.note(f"tension: {gear.effort:.3f} N", color)


def metrics(world: World) -> dict[str, float]:
    heavy, light = (gear for _, gear in world.find(Gear))
    return {"speed": -heavy.first.rate, "heavy_tension": heavy.effort, "light_tension": light.effort}
