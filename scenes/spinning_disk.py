"""The paper's gyroscope: a free disk, whose motion is the product of two steady rotors.

A thin disk wobbles twice for each turn. The ghost follows the closed form.
"""

from dataclasses import dataclass

from polhode.engine import (
    AngularState,
    Bivector,
    Compound,
    Cylinder,
    Disk,
    FreeMotion,
    Part,
    RigidBody,
    Rotor,
    Visual,
    World,
)
from polhode.systems import physics

SECONDS = 20.0
OVERLAYS = ("omega", "momentum", "trails", "ghost", "plots")
RANGES = {"spin": (-12.0, 12.0), "wobble": (0.0, 6.0), "tilt": (0.0, 3.14)}


@dataclass
class Start:
    rotor: Rotor
    omega: Bivector


def build(*, spin: float = 4.0, wobble: float = 2.5, tilt: float = 0.3) -> World:
    world = World(dt=1 / 240, systems=physics())
    start = Start(Rotor.from_plane_angle(Bivector(e23=1), tilt), Bivector(e31=wobble, e12=spin))
    world.spawn(
        RigidBody.solid(Disk(0.15), mass=1.0, rotor=start.rotor),
        AngularState(start.omega),
        Visual(Compound(Part(Cylinder(0.15, 0.014)), Part(Cylinder(0.007, 0.24)))),
        start,
    )
    return world


def metrics(world: World) -> dict[str, float]:
    entity, start = world.find(Start)[0]
    body = world.get(entity, RigidBody)
    exact, _ = FreeMotion(body.moments, start.omega, start.rotor).at(world.time)
    return {"closed_form_error": body.rotor.angle_to(exact)}
