"""A body on the ground, for the tests of contact."""

import numpy as np

from polhode.engine import (
    Box,
    Collider,
    Compound,
    Cone,
    Cylinder,
    Disk,
    Ellipsoid,
    Gravity,
    Ground,
    Mesh,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Torus,
    Vector,
    World,
)
from polhode.systems import physics
from support import E31, X, Y, Z

G = 9.81
CUBE, BALL = Box(0.1, 0.1, 0.1), Sphere(0.1)
AROUND = np.arange(64) * np.pi / 32
PRISM = Mesh.hull([(0.1 * np.cos(a) + 1, 0.1 * np.sin(a), z) for a in AROUND for z in (0, 0.05)])
SHAPES = [
    *(CUBE, BALL, Ellipsoid(0.2, 0.1, 0.05), Cylinder(0.1, 0.15), Disk(0.1), Cone(0.1, 0.2), Torus(0.1, 0.03), PRISM),
    Compound(Part(CUBE), Part(Cylinder(0.03, 0.2), Vector(0.1, 0.03, 0.05), Rotor.between(Z, X + Y))),
]


def table(shape, *extra, slope=0.0, height=0.0, dt=1 / 240, rotor=Rotor(), velocity=Vector(), torques=(), **surface):
    """Entity 1 is the body. A slope falls toward +x."""
    world, tilt = World(dt, physics(torques=torques)), Rotor.from_plane_angle(E31, slope)
    ground, body = Ground(tilt.rotate(Z), Z), RigidBody.solid(shape, mass=2, rotor=tilt * rotor, velocity=velocity)
    ground.place(body, shape, height)
    world.spawn(body, Gravity(), Collider(shape, **surface), *extra)
    world.spawn(ground)
    return world


def clearance(world):
    return world.get(2, Ground).clearance(world.get(1, RigidBody), world.get(1, Collider).shape)
