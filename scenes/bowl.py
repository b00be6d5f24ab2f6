"""A ball rolls to and fro in a bowl, with the period 2π√(7(R − r)/5g).

Two sevenths of its energy go into spin, so it is slower than one that slides: set friction to 0. Give it some swirl,
and its path becomes an ellipse that turns.
"""

import math

from polhode.engine import Bowl, Collider, Gravity, RigidBody, Sphere, Static, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

SECONDS = 12.0
OVERLAYS = ("omega", "plots")
RANGES = {"angle": (0.0, 1.4), "swirl": (0.0, 1.5), "friction": (0.0, 2.0)}
CAMERA = Camera(target=Vector(0, 0, -0.13), radius=0.3, elevation=0.55)

BOWL, BALL = Bowl(0.3, 0.012), Sphere(0.045)
ARM = BOWL.radius - BALL.radius


def build(*, angle: float = 0.8, swirl: float = 0.3, friction: float = 1.0) -> World:
    """It starts at `angle` from the bottom, going round at `swirl` m/s."""
    world, out = World(systems=physics()), Vector(math.sin(angle), 0, -math.cos(angle))
    body = RigidBody.solid(BALL, mass=0.2, position=ARM * out, velocity=Vector(0, swirl, 0))
    ball = world.spawn(body, Gravity(), Collider(BALL, friction=friction), Visual(BALL))
    if friction:
        world.body(ball).omega_space = (body.velocity ^ out) / BALL.radius
    world.spawn(Static(), Collider(BOWL, friction=friction))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    if sketch.selected is not None:
        sketch.line(sketch.history("path", sketch.pose(sketch.selected)[1])[1], sketch.YELLOW, fade=True)
    sketch.note(f"a small swing takes {metrics(world)['period']:.3f} s")


def metrics(world: World) -> dict[str, float]:
    rolls = any(collider.friction for entity, collider in world.find(Collider) if world.has(entity, Static))
    return {"period": math.tau * math.sqrt((7 / 5 if rolls else 1) * ARM / 9.81)}
