"""Pull a spool by its thread, and it rolls toward you. Pull more steeply, and it rolls away.

The line of the thread decides: it turns the spool about the point on the floor, one way or the other. Where the line
passes through that point, at cos φ = r/R, the spool stays where it is.
"""

import math

from polhode.engine import (
    Collider,
    Component,
    Compound,
    Cylinder,
    Gravity,
    Ground,
    Load,
    Part,
    RigidBody,
    Rotor,
    State,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, law, physics

SECONDS = 2.0
OVERLAYS = ("forces",)
RANGES = {"angle": (0.0, 1.57), "tension": (0.0, 1.5), "friction": (0.0, 1.0)}
CAMERA = Camera(target=Vector(0, 0, 0.06), radius=0.15, azimuth=-1.4, elevation=0.12, follow=True)

RIM, HUB, MASS = 0.06, 0.035, 0.2
SPOOL = Compound(Part(Cylinder(HUB, 0.06)), *(Part(Cylinder(RIM, 0.008), Vector(0, 0, z)) for z in (-0.034, 0.034)))
MOMENT = float(SPOOL.inertia(mass=MASS).tensor()[2, 2])


class Thread(Component):
    tension: float  # N
    along: Vector  # its direction


def arm_of(along: Vector) -> Vector:
    """The thread leaves the hub from below, at the point where it is a tangent."""
    return HUB * Vector(along.z, 0, -along.x)


@law
def thread(body: State, pull: Thread) -> Load:
    return Load(force=pull.tension * pull.along, at=(~body.rotor).rotate(arm_of(pull.along)))


def build(*, angle: float = 0.5, tension: float = 0.9, friction: float = 0.8) -> World:
    """The `angle` of the thread is from the floor, in radians."""
    world = World(systems=physics(torques=[thread]))
    lying = Rotor.between(Vector(0, 0, 1), Vector(0, 1, 0))
    world.spawn(
        RigidBody.solid(SPOOL, mass=MASS, position=Vector(0, 0, RIM), rotor=lying),
        Collider(SPOOL, friction=friction),
        Gravity(),
        Thread(tension, Vector(math.cos(angle), 0, math.sin(angle))),
        Visual(SPOOL, color=(105, 112, 135)),
    )
    world.spawn(Ground())
    return world


def acceleration(pull: Thread) -> float:
    """While it rolls: a = T R (R cos φ − r)/(I + m R²)."""
    return float(pull.tension * RIM * (RIM * pull.along.x - HUB) / (MOMENT + MASS * RIM**2))


def overlay(world: World, sketch: Sketch) -> None:
    for entity, pull in world.find(Thread):
        start = sketch.pose(entity)[1] + arm_of(pull.along)
        sketch.line([start, start + 0.6 * pull.along], sketch.GREY, width=1.2)
        sketch.note(f"if it rolls, its acceleration is {acceleration(pull):.3f} m/s²")


def metrics(world: World) -> dict[str, float]:
    entity, pull = world.find(Thread)[0]
    return {"distance": world.body(entity).position.x, "distance_if_rolling": acceleration(pull) * world.time**2 / 2}
