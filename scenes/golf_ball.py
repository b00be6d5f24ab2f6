"""A ball that rolls round inside an upright tube sinks, and then climbs back out.

Its spin turns its fall into a rise, as a top's turns a fall into precession. It goes down and up √(7/2) times more
slowly than it goes round, whatever its speed: so a putt can leave the hole.
"""

import math

from polhode.engine import Collider, Gravity, RigidBody, Sphere, Static, Tube, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

SECONDS = 10.0
OVERLAYS = ("plots",)
RANGES = {"speed": (0.8, 3.0), "dive": (0.0, 0.6), "friction": (0.0, 2.0)}
CAMERA = Camera(target=Vector(0, 0, -0.2), radius=0.32, elevation=0.3)

TUBE, BALL = Tube(0.15, 0.006, 0.5), Sphere(0.0213)
ARM = TUBE.radius - BALL.radius


def build(*, speed: float = 1.7, dive: float = 0.15, friction: float = 1.0) -> World:
    """It starts near the top, going round at `speed` and down at `dive`, in m/s."""
    world, out = World(dt=1 / 480, systems=physics()), Vector(1, 0, 0)
    body = RigidBody.solid(BALL, mass=0.046, position=ARM * out, velocity=Vector(0, speed, -dive))
    ball = world.spawn(body, Gravity(), Collider(BALL, friction=friction), Visual(BALL))
    world.body(ball).omega_space = (body.velocity ^ out) / BALL.radius
    world.spawn(Static(position=(0, 0, 0.05 - TUBE.length / 2)), Collider(TUBE, friction=friction))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    if sketch.selected is not None:
        sketch.line(sketch.history("path", sketch.pose(sketch.selected)[1])[1], sketch.YELLOW, fade=True)
    if now := metrics(world):
        sketch.note(f"round in {now['round']:.3f} s; down and up in √(7/2) times that, {now['down_and_up']:.3f} s")


def metrics(world: World) -> dict[str, float]:
    for entity in world.bodies.entity[:1].tolist():
        if speed := math.hypot((velocity := world.body(entity).velocity).x, velocity.y):
            return {"round": math.tau * ARM / speed, "down_and_up": math.sqrt(7 / 2) * math.tau * ARM / speed}
    return {}
