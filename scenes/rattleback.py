"""A rattleback spun one way starts to rattle, stops, and turns back. The other way it goes on far longer.

Its principal planes are slightly askew of its hull. The geometry is that of Kane and Levinson (1982).
"""

import math

import numpy as np

from polhode.engine import (
    Bivector,
    Collider,
    Compound,
    Ellipsoid,
    Gravity,
    Ground,
    Inertia,
    Part,
    RigidBody,
    Rotor,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics

SECONDS = 15.0
OVERLAYS = ("omega", "contact", "plots")
RANGES = {"spin": (-8.0, 8.0), "dt": (1e-4, 2e-3)}
CAMERA = Camera(radius=0.24, elevation=0.45, follow=True)

SEMI_AXES, CENTER = np.array([0.20, 0.03, 0.02]), Vector(0, 0, 0.01)
HULL = Compound(Part(Ellipsoid(*SEMI_AXES), CENTER))


def build(*, spin: float = 5.0, dt: float = 1 / 2000) -> World:
    world = World(dt=dt, systems=physics())
    inertia = Inertia.from_tensor(
        1e-4 * np.array([[2, 0.2, 0], [0.2, 16, 0], [0, 0, 17]]), mass=1.0, off_diagonal="tensor"
    )
    rotor = Rotor.from_rotation_vector(Vector(math.radians(0.5), math.radians(0.5), 0))
    # It starts out rolling: the centre of mass moves so that the hull's lowest point is still.
    down = SEMI_AXES * (~rotor).rotate(Vector(0, 0, -1)).to_array()
    lowest = rotor.rotate(CENTER + Vector.from_array(SEMI_AXES * down / math.hypot(*down)))
    body = RigidBody.from_inertia(
        inertia, rotor=rotor, position=Vector(0, 0, -lowest.z), velocity=-lowest | Bivector(e12=spin)
    )
    entity = world.spawn(body, Gravity(), Collider(HULL, friction=2.0), Visual(HULL))
    world.body(entity).omega_space = Bivector(e12=spin)
    world.spawn(Ground())
    return world


def metrics(world: World) -> dict[str, float]:
    return {"vertical_spin": world.body(world.find(RigidBody)[0][0]).omega_space.e12}
