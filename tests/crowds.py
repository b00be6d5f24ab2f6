"""Worlds with collisions, for tests and benchmarks."""

import numpy as np

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Capsule,
    Collider,
    Collisions,
    Compound,
    Cone,
    Cylinder,
    Disk,
    Ellipsoid,
    Gravity,
    Ground,
    Kinematic,
    Mesh,
    Part,
    RigidBody,
    Rod,
    Rotor,
    Sphere,
    Torus,
    Vector,
    World,
)
from polhode.systems import physics

CUBE, BALL = Box(0.1, 0.1, 0.1), Sphere(0.05)
SHAPES = {
    "sphere": BALL,
    "box": Box(0.12, 0.08, 0.06),
    "capsule": Capsule(0.03, 0.09),
    "ellipsoid": Ellipsoid(0.07, 0.05, 0.035),
    "cylinder": Cylinder(0.04, 0.1),
    "cone": Cone(0.05, 0.1),
    "mesh": Mesh.hull(np.random.default_rng(3).uniform(-0.06, 0.06, (14, 3))),
    "compound": Compound(
        Part(Box(0.12, 0.03, 0.03), Vector(0, 0.04, 0)), Part(Sphere(0.03), Vector(0.02, -0.02, 0.01))
    ),
    "torus": Torus(0.05, 0.02),
    "disk": Disk(0.06),
    "rod": Rod(0.14),
}
SOLIDS = list(SHAPES.values())[:-2]


def colliding(*, ground=False, sleep=False, dt=1 / 240, systems=()):
    world = World(dt, systems or physics())
    world.spawn(Collisions(sleep=sleep))
    if ground:
        world.spawn(Ground())
    return world


def put(world, shape, position, *more, velocity=(0, 0, 0), omega=Bivector(), rotor=Rotor(), mass=1.0, **material):
    body = RigidBody.solid(shape, mass=mass, rotor=rotor, position=Vector(*position), velocity=Vector(*velocity))
    return world.spawn(body, AngularState(omega), Collider(shape, **material), *more)


def walls(world, half, thickness=0.2, **material):
    """Six, round the origin."""
    for axis in np.vstack([np.eye(3), -np.eye(3)]):
        slab = Box(*np.where(axis, thickness, 2 * (half + thickness)))
        put(world, slab, axis * (half + thickness / 2), Kinematic(), **material)


def cloud(world, count, shapes, *, seed=0, spacing=0.2, inward=0.0, speed=1.0, spin=0.0, **material):
    """On a lattice round the origin, in any attitudes."""
    random, side, bodies = np.random.default_rng(seed), int(np.ceil(count ** (1 / 3) - 1e-9)), []
    for k in range(count):
        shape, place = shapes[k % len(shapes)], spacing * (np.array(np.unravel_index(k, (side,) * 3)) - (side - 1) / 2)
        omega = spin * random.normal(size=3) * (1, 1, not isinstance(shape, Rod))
        velocity, rotor = speed * random.normal(size=3) - inward * place, Rotor.from_array(random.normal(size=4))
        turning = {"omega": Bivector.from_array(omega), "rotor": rotor}
        bodies.append(put(world, shape, place, velocity=velocity, mass=random.uniform(0.5, 2), **turning, **material))
    return bodies


def tower(world, count):
    return [put(world, CUBE, (0, 0, 0.05 + 0.1 * k), Gravity()) for k in range(count)]


def pyramid(world, rows, pitch=0.105):
    places = [(pitch * (k + row / 2), 0, 0.05 + 0.1 * row) for row in range(rows) for k in range(rows - row)]
    return [put(world, CUBE, place, Gravity()) for place in places]


def poured(count, layers=16, seed=0):
    """The positions and the attitudes of cubes that will fall into a pile."""
    side = int(np.ceil(np.sqrt(count / layers)))
    cells = np.column_stack(np.unravel_index(np.arange(count), (layers, side, side))[::-1])
    return 0.18 * cells + (0, 0, 0.1), Rotor.from_array(np.random.default_rng(seed).normal(size=(count, 4)))


def pile(world, count, layers=16, **material):
    position, rotor = poured(count, layers)
    moments = CUBE.inertia(mass=1).principal().moments
    parts = [Gravity(), Collider(CUBE, **material)]
    return world.spawn_many(moments=moments, position=position, rotor=rotor, components=parts)
