"""Your own part, from a mesh or a CAD file, spun in the plane of its middle moment.

Drop a file on the window, or set path. With no file, it is a pebble. Turn solid off for an open surface.
"""

import numpy as np

from polhode.engine import AngularState, Bivector, Mesh, RigidBody, Visual, World, read_mesh
from polhode.systems import physics

SECONDS = 20.0
OVERLAYS = ("omega", "momentum", "frame", "plots")
RANGES = {"spin": (-12.0, 12.0), "wobble": (0.0, 2.0), "density": (100.0, 10_000.0)}


def pebble() -> Mesh:
    points = np.random.default_rng(3).normal(size=(70, 3))
    return Mesh.hull(points / np.sqrt(np.square(points).sum(axis=1, keepdims=True)) * (0.15, 0.1, 0.06))


def build(
    *,
    path: str = "",
    unit: str = "",
    hull: bool = False,
    solid: bool = True,
    density: float = 1000.0,
    spin: float = 4.0,
    wobble: float = 0.1,
) -> World:
    world = World(dt=1 / 240, systems=physics())
    shape = read_mesh(path, unit=unit or None, hull=hull, solid=solid) if path else pebble()
    body = RigidBody.solid(shape, density=density) if solid or not path else RigidBody.solid(shape, mass=1)
    omega = np.full(3, wobble)
    omega[np.argsort(body.moments.to_array(), kind="stable")[1]] = spin
    world.spawn(body, AngularState(Bivector.from_array(omega)), Visual(shape))
    return world
