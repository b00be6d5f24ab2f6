"""A satellite turns to a new attitude on its reaction wheels, the short way round.

The wheels take up exactly the momentum that the body gains, so the total L stays zero.
"""

from polhode.engine import (
    AttitudeController,
    Bivector,
    Box,
    Compound,
    Cone,
    Part,
    ReactionWheels,
    RigidBody,
    Rotor,
    Vector,
    Visual,
    World,
)
from polhode.systems import Sketch, physics

SECONDS = 40.0
OVERLAYS = ("omega", "frame", "plots")
RANGES = {"angle": (-6.28, 6.28)}

SATELLITE = Compound(
    Part(Box(0.8, 0.7, 1.0), mass=90),
    Part(Box(0.7, 1.3, 0.03), Vector(0, 1.1, 0), mass=4),
    Part(Box(0.7, 1.3, 0.03), Vector(0, -1.1, 0), mass=4),
    Part(Cone(0.3, 0.24), Vector(0, 0, 0.66), Rotor.between(Vector(0, 0, 1), Vector(0, 0, -1)), mass=2),
)


def build(*, angle: float = 2.0, max_torque: float = 2.0, max_momentum: float = 6.0) -> World:
    world = World(dt=1 / 240, systems=physics())
    target = Rotor.from_plane_angle(Bivector(e23=0.5, e31=0.3, e12=1), angle)
    world.spawn(
        RigidBody.solid(SATELLITE),
        ReactionWheels(max_torque=max_torque, max_momentum=max_momentum),
        AttitudeController(target, stiffness=12.0, damping=30.0),
        Visual(SATELLITE),
    )
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for entity, controller in world.find(AttitudeController):
        rotor, position = sketch.pose(entity)
        sketch.solid(SATELLITE, position, controller.target, sketch.WHITE, alpha=0.13)
        sketch.note(f"target, {rotor.angle_to(controller.target):.3f} rad away", sketch.WHITE)
        sketch.note(f"the wheels hold {world.get(entity, ReactionWheels).momentum.modulus():.2f} N m s")


def metrics(world: World) -> dict[str, float]:
    entity, controller = world.find(AttitudeController)[0]
    return {"pointing_error": world.body(entity).rotor.angle_to(controller.target)}
