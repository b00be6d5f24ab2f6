"""Explorer 1 was spun like a pencil, lost energy in its whip antennas, and ended in a flat spin.

With L fixed, the least energy is a spin in the plane of the largest moment. The loss is exaggerated here.
"""

import math

from polhode.engine import (
    AngularState,
    Bivector,
    Compound,
    Cone,
    Cylinder,
    EnergyDamper,
    Moments,
    Part,
    RigidBody,
    Rotor,
    Vector,
    Visual,
    World,
)
from polhode.systems import physics

SECONDS = 90.0
OVERLAYS = ("omega", "momentum", "trails", "plots")

SATELLITE = Compound(
    Part(Cylinder(0.09, 1.5)),
    Part(Cone(0.09, 0.3), Vector(0, 0, 0.825)),
    Part(Cone(0.08, 0.28), Vector(0, 0, -0.84)),
    *(
        Part(Cylinder(0.008, 1.2), Vector(0, 0, 0.1), Rotor.from_plane_angle(plane, math.pi / 2))
        for plane in (Bivector(e23=1), Bivector(e31=1))
    ),
)


def build(*, spin: float = 12.0, wobble: float = 0.2, coupling: float = 0.8) -> World:
    world = World(dt=1 / 240, systems=physics())
    world.spawn(
        RigidBody(Moments(i23=1.2, i31=1.2, i12=0.3), mass=14.0),
        AngularState(Bivector(e23=wobble, e12=spin)),
        EnergyDamper(moment=0.15, coupling=coupling),
        Visual(SATELLITE),
    )
    return world


def metrics(world: World) -> dict[str, float]:
    momentum = world.body(world.find(RigidBody)[0][0]).spin_momentum
    return {"cone_angle": math.atan2(math.hypot(momentum.e23, momentum.e31), momentum.e12)}
