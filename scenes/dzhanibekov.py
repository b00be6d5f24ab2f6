"""A T-handle spun about its stem flips over, again and again, with no torque at all.

The spin is in the plane of the middle moment, which is unstable. L stays fixed in space throughout.
"""

import math

from polhode.engine import (
    AngularState,
    Bivector,
    Compound,
    Cylinder,
    FreeMotion,
    Part,
    RigidBody,
    Rotor,
    Vector,
    Visual,
    World,
)
from polhode.systems import physics

SECONDS = 60.0
OVERLAYS = ("omega", "momentum", "trails", "plots")
RANGES = {"spin": (-12.0, 12.0), "wobble": (0.0, 2.0)}

HANDLE = Compound(
    Part(Cylinder(0.015, 0.16), rotor=Rotor.from_plane_angle(Bivector(e31=1), math.pi / 2)),
    Part(Cylinder(0.011, 0.09), Vector(0, 0.055, 0), Rotor.from_plane_angle(Bivector(e23=1), math.pi / 2)),
)


def build(*, spin: float = 6.0, wobble: float = 0.1) -> World:
    world = World(dt=1 / 240, systems=physics())
    upright = Rotor.between(Vector(0, 1, 0), Vector(0, 0, 1))
    world.spawn(
        RigidBody.solid(HANDLE, density=2700, rotor=upright),
        AngularState(Bivector(e23=wobble, e31=spin, e12=wobble)),
        Visual(HANDLE),
    )
    return world


def metrics(world: World) -> dict[str, float]:
    entity, body = world.find(RigidBody)[0]
    return {"flip_period": FreeMotion(body.moments, world.body(entity).omega).flip_period}
