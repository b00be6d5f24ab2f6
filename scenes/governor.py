"""Watt's governor: as it speeds up, its balls fly out and lift the collar, which closes the throttle.

Add a load, and it settles only a little slower. Take away the damping of the collar, and it hunts, as Maxwell found.
"""

import math
from dataclasses import dataclass

import esper

from polhode.engine import (
    Bivector,
    Compound,
    Cylinder,
    Gravity,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    Slider,
    Sphere,
    Strut,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 20.0
OVERLAYS = ("plots",)
RANGES = {"steam": (0.2, 2.0), "load": (0.0, 0.15), "damping": (0.0, 100.0)}
CAMERA = Camera(target=Vector(0, 0, -0.2), radius=0.36, azimuth=-1.2, elevation=0.2)

X, Z = Vector(1, 0, 0), Vector(0, 0, 1)
STEEL, BRASS = (205, 212, 224), (214, 168, 84)
LENGTH, LINK, OFFSET, START = (
    0.25,
    0.15,
    0.02,
    0.35,
)  # of an arm; to its link; from the axis to its hinge; its first lean
SHUT = 0.12  # the lift at which the throttle is closed
SPINDLE = Compound(
    Part(Cylinder(0.006, 0.44), -0.2 * Z, mass=0.3, color=STEEL),
    Part(Cylinder(0.026, 0.02), mass=0.1, color=Sketch.BLUE),
    Part(Cylinder(0.11, 0.02), -0.42 * Z, mass=3.0, color=Sketch.BLUE),
)
ARM = Compound(
    Part(Cylinder(0.004, LENGTH), -LENGTH / 2 * Z, mass=0.02, color=STEEL),
    Part(Sphere(0.032), -LENGTH * Z, mass=1.0, color=BRASS),
)
COLLAR = Cylinder(0.026, 0.03)


@dataclass
class Throttle(esper.Processor):
    steam: float

    def process(self, world: World) -> None:
        for (_, bearing), (_, guide) in zip(world.find(Hinge), world.find(Slider), strict=False):
            bearing.motor_effort = self.steam * opening(guide)


def opening(guide: Slider) -> float:
    return max(0.0, 1 - guide.displacement / SHUT)


def build(*, steam: float = 0.6, load: float = 0.05, damping: float = 60.0) -> World:
    """The torque with the throttle open; the load's torque for each rad/s; and the collar's damping."""
    world = World(dt=1 / 240, systems=[Throttle(steam), *physics()])
    body = RigidBody.solid(SPINDLE, position=SPINDLE.inertia().center)
    spindle = world.spawn(body, Gravity(), Visual(SPINDLE))
    low = -2 * LINK * math.cos(START) * Z
    collar = world.spawn(
        RigidBody.solid(COLLAR, mass=0.2, position=low), Gravity(), Visual(COLLAR, color=Sketch.ORANGE)
    )
    world.spawn(Hinge(spindle, point=-0.42 * Z, plane=Bivector(e12=1), damping=load))
    world.spawn(Slider(collar, spindle, direction=Z, limits=(0, 0.2), damping=damping))
    for side in (1, -1):
        top, lean = side * OFFSET * X, Rotor.from_plane_angle(Bivector(e31=1), -side * START)
        body = RigidBody.solid(ARM, position=top + lean.rotate(ARM.inertia().center))
        body.own_rotor = lean
        arm = world.spawn(body, Gravity(), Visual(ARM))
        world.spawn(Hinge(arm, spindle, point=top, plane=Bivector(e31=1)))
        world.spawn(Strut(arm, collar, point=top - LINK * lean.rotate(Z), anchor=top + low))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for _, guide in world.find(Slider):
        sketch.note(f"throttle: {opening(guide):.0%} open", sketch.ORANGE)
    for _, bearing in world.find(Hinge)[:1]:
        sketch.note(f"speed: {bearing.rate:.2f} rad/s", sketch.BLUE)


def metrics(world: World) -> dict[str, float]:
    return {"speed": world.find(Hinge)[0][1].rate, "lift": world.find(Slider)[0][1].displacement}
