"""A gyroscope in two rings: a weight on its axle makes it precess and nod.

Set push to twist the outer ring. The ring resists, and the axle climbs instead, until it is upright. That is
gimbal lock: two hinges are in line, and the ring spins freely.
"""

import math

from polhode.engine import (
    Bivector,
    Compound,
    Cylinder,
    Gravity,
    Hinge,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Torus,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 20.0
OVERLAYS = ("plots",)
RANGES = {"spin": (0.0, 200.0), "weight": (0.0, 0.2), "push": (0.0, 0.2), "order": (2, 6, 2)}
CAMERA = Camera(radius=0.26)

X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
ARM = 0.125  # from the centre to the weight
OUTER = Compound(
    Part(Torus(0.16, 0.006), rotor=Rotor.between(Z, X), mass=0.2), Part(Cylinder(0.005, 0.04), -0.18 * Z, mass=0.01)
)
PINS = [Part(Cylinder(0.003, 0.03), side * 0.145 * Y, Rotor.between(Z, Y), mass=0.005) for side in (-1, 1)]
WHEEL = Compound(
    Part(Torus(0.08, 0.012), rotor=Rotor.between(Z, X), mass=0.6),
    *(
        Part(Cylinder(0.004, 0.16), rotor=Rotor.from_plane_angle(Bivector(e23=1), k * math.pi / 3), mass=0.02)
        for k in range(3)
    ),
    Part(Cylinder(0.004, 0.25), rotor=Rotor.between(Z, X), mass=0.02),
)


def build(*, spin: float = 40.0, weight: float = 0.05, push: float = 0.0, order: int = 4) -> World:
    world = World(dt=1 / 240, systems=physics(order=order))
    weights = [Part(Sphere(0.016), ARM * X, mass=weight)] if weight else []
    ring = Compound(Part(Torus(0.13, 0.006), mass=0.15), *PINS, *weights)
    body = RigidBody.solid(ring, position=ring.inertia().center)
    outer = world.spawn(
        RigidBody.solid(OUTER, position=OUTER.inertia().center), Gravity(), Visual(OUTER, color=Sketch.BLUE)
    )
    inner = world.spawn(body, Gravity(), Visual(ring, color=Sketch.GREEN))
    wheel = world.spawn(RigidBody.solid(WHEEL), Gravity(), Visual(WHEEL, color=Sketch.ORANGE))
    world.body(wheel).omega_space = Bivector(e23=spin)
    world.spawn(Hinge(outer, point=-0.2 * Z, plane=Bivector(e12=1), motor_effort=push))
    world.spawn(Hinge(inner, outer, point=0.145 * Y, plane=Bivector(e31=-1)))
    world.spawn(Hinge(wheel, inner, point=-ARM * X, plane=Bivector(e23=1)))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    hinges = [hinge for _, hinge in world.find(Hinge)]
    if len(hinges) == 3:
        tip = sketch.pose(hinges[2].body)[1] + 0.19 * hinges[2].plane.dual()
        sketch.line(sketch.history("tip", tip)[1], sketch.YELLOW, fade=True)
        sketch.note(f"outer ring: {hinges[0].rate:+.2f} rad/s", sketch.BLUE)
        sketch.note(f"inner ring: {math.degrees(hinges[1].angle):+.1f}° from level", sketch.GREEN)


def metrics(world: World) -> dict[str, float]:
    outer, inner, _ = (hinge for _, hinge in world.find(Hinge))
    return {"precession": outer.angle / (world.time or 1.0), "elevation": inner.angle}
