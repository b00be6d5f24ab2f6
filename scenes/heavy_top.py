"""A top on its tip does not fall: its weight makes it precess and nod instead.

Upright, it sleeps at any spin above 22.3 rad/s, and topples below that.
"""

import math

from polhode.engine import (
    AngularState,
    Bivector,
    Compound,
    Cone,
    Cylinder,
    Gravity,
    Moments,
    Part,
    Pivot,
    RigidBody,
    Rotor,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics

OVERLAYS = ("momentum", "torque", "trails", "plots")
RANGES = {"spin": (0.0, 120.0), "tilt": (0.0, 1.5), "precession": (-6.0, 6.0), "order": (2, 6, 2)}
CAMERA = Camera(target=Vector(0, 0, 0.07), radius=0.2)

TIP = Vector(0, 0, -0.06)
TOP = Compound(
    Part(Cylinder(0.075, 0.016)),
    Part(Cylinder(0.006, 0.1), Vector(0, 0, 0.05)),
    Part(Cone(0.022, 0.052), Vector(0, 0, -0.021), Rotor.from_plane_angle(Bivector(e23=1), math.pi)),
)


def build(*, spin: float = 40.0, tilt: float = 0.5, precession: float = 0.0, order: int = 4) -> World:
    world = World(dt=1 / 240, systems=physics(order=order))
    rotor = Rotor.from_plane_angle(Bivector(e23=1), tilt)
    world.spawn(
        RigidBody(Moments(i23=0.002, i31=0.002, i12=0.003), mass=0.5, rotor=rotor, position=-rotor.rotate(TIP)),
        AngularState(Bivector(e31=precession * math.sin(tilt), e12=spin)),
        Pivot(TIP),
        Gravity(),
        Visual(TOP),
    )
    return world
