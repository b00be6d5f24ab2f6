"""Maxwell's wheel unwinds from its threads, and falls far more slowly than a stone: nearly all its energy goes into
spin.

It falls at a = g/(1 + I/mr²). At the end of the threads they wind on the other way round the axle, and it climbs back.
"""

import math
from dataclasses import dataclass

import esper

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
    Sphere,
    Torus,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 20.0
OVERLAYS = ("plots",)
RANGES = {"axle": (0.002, 0.012), "length": (0.1, 0.4)}
CAMERA = Camera(target=Vector(0, 0, -0.14), radius=0.27, azimuth=0.8, elevation=0.15)

X, Z = Vector(1, 0, 0), Vector(0, 0, 1)
ACROSS, PLANE, HALF_WIDTH, TOP = Rotor.between(Z, X), Bivector(e23=1), 0.07, 0.1
CARRIAGE = Sphere(0.002)  # it only keeps the axle on a vertical line


@dataclass
class Rewind(esper.Processor):
    """Turns the gear round once the threads have run out. The jerk as the wheel turns upward costs a little energy."""

    length: float

    def process(self, world: World) -> None:
        for entity, gear in world.find(Gear):
            if isinstance(gear.first, Slider) and gear.first.displacement <= -self.length and gear.first.rate < 0:
                world.add(entity, Gear(gear.first, gear.second, -gear.ratio))


def wheel(axle: float) -> Compound:
    spoke = Cylinder(0.003, 0.12)
    spokes = [
        Part(spoke, rotor=Rotor.from_plane_angle(PLANE, k * math.pi / 3), mass=0.005, color=Sketch.ORANGE)
        for k in range(3)
    ]
    shaft = Part(Cylinder(axle, 2.3 * HALF_WIDTH), rotor=ACROSS, mass=0.03, color=(205, 212, 224))
    return Compound(Part(Torus(0.06, 0.008), rotor=ACROSS, mass=0.4, color=Sketch.ORANGE), shaft, *spokes)


def build(*, axle: float = 0.005, length: float = 0.3) -> World:
    """The radius of the axle, and the length of thread that is wound on it."""
    world, shape = World(dt=1 / 240, systems=[Rewind(length), *physics()]), wheel(axle)
    spinning = world.spawn(RigidBody.solid(shape), Gravity(), Visual(shape))
    carriage = world.spawn(RigidBody.solid(CARRIAGE, mass=1e-3), Gravity(), Visual(CARRIAGE))
    world.spawn(guide := Slider(carriage, direction=Z))
    world.spawn(bearing := Hinge(spinning, carriage, point=Vector(), plane=PLANE))
    world.spawn(Gear(guide, bearing, ratio=axle))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    sketch.solid(Cylinder(0.004, 3 * HALF_WIDTH), TOP * Z, ACROSS, (150, 160, 178))
    for _, gear in world.find(Gear):
        side = sketch.pose(gear.body)[1] - Vector(0, gear.ratio, 0)
        for x in (-HALF_WIDTH, HALF_WIDTH):
            sketch.line([side + x * X, x * X + TOP * Z], (235, 235, 235), width=1.5)
        sketch.note(f"spin: {abs(gear.second.rate):.1f} rad/s", sketch.ORANGE)
        sketch.note(f"the threads pull with {gear.effort:.3f} N")


def metrics(world: World) -> dict[str, float]:
    ((_, guide),), ((_, bearing),) = world.find(Slider), world.find(Hinge)
    return {"height": guide.displacement, "spin": bearing.rate}
