"""A skater pulls in her arms, and spins faster.

Her angular momentum stays the same. Her energy does not: it grows by exactly the work that her arms do.
"""

from polhode.engine import (
    AngularState,
    Bivector,
    Compound,
    Cone,
    Cylinder,
    Ellipsoid,
    Hinge,
    Part,
    Particle,
    RigidBody,
    Rotor,
    Slider,
    Sphere,
    State,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics, rule

SECONDS = 8.0
OVERLAYS = ("plots",)
RANGES = {"spin": (0.0, 8.0), "weights": (0.5, 6.0)}
CAMERA = Camera(target=Vector(0, 0, -0.05), radius=1.15)

OUT, IN, SHOULDERS = 0.8, 0.22, 0.4
SKATER = Compound(
    Part(Cone(0.14, 0.9), Vector(0, 0, -0.275), Rotor.between(Vector(0, 0, 1), Vector(0, 0, -1)), mass=18),
    Part(Cone(0.3, 0.3), Vector(0, 0, -0.04), mass=1),
    Part(Ellipsoid(0.17, 0.12, 0.28), Vector(0, 0, 0.25), mass=28),
    Part(Cylinder(0.035, 0.1), Vector(0, 0, 0.54), mass=1),
    Part(Sphere(0.1), Vector(0, 0, 0.66), mass=4),
)


@rule
def arms(body: State, arm: Slider) -> None:
    arm.motor_position = IN - OUT if 2.0 <= body.time % 8.0 < 6.0 else 0.0


def build(*, spin: float = 2.0, weights: float = 3.0) -> World:
    """`weights` is the mass of each arm, which is taken to be all in the hand."""
    world = World(dt=1 / 240, systems=[arms, *physics()])
    body = RigidBody.solid(SKATER, position=SKATER.inertia().center)
    skater = world.spawn(body, AngularState(body.from_own(Bivector(e12=spin))), Visual(SKATER, color=Sketch.BLUE))
    world.spawn(Hinge(skater, point=Vector(0, 0, -0.95), plane=Bivector(e12=1)))
    for side in (Vector(1, 0, 0), Vector(-1, 0, 0)):
        at = OUT * side + Vector(0, 0, SHOULDERS)
        hand = world.spawn(
            Particle(weights, position=at, velocity=at | Bivector(e12=spin)), Visual(Sphere(0.07), color=Sketch.ORANGE)
        )
        world.spawn(Slider(hand, skater, direction=side, limits=(-OUT, 0), max_effort=600, max_rate=0.6))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for _, blade in world.find(Hinge):
        sketch.note(f"spin: {blade.rate:.2f} rad/s", sketch.BLUE)
    for _, arm in world.find(Slider):
        hand = sketch.pose(arm.body)[1]
        sketch.line([Vector(0, 0, hand.z), hand], sketch.BLUE, width=9)
    energy = world.energy()
    sketch.note(f"L: {world.angular_momentum().e12:.6f} N m s", sketch.PINK)
    sketch.note(f"energy: {energy.kinetic:.1f} J, of which her arms gave {energy.work:.1f}", sketch.ORANGE)


def metrics(world: World) -> dict[str, float]:
    return {"spin": world.find(Hinge)[0][1].rate, "work": world.energy().work}
