"""A break at pool. The cloth turns sliding into rolling, and spin decides where the cue ball goes.

With balls=1 it is one shot: follow=0 stuns, 1 is rolling, and −1 draws the cue ball back. side gives it side spin.
"""

import math

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Collider,
    Collisions,
    Compound,
    Cylinder,
    Gravity,
    Kinematic,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 10.0
OVERLAYS = ()
RANGES = {"speed": (0.2, 10.0), "aim": (-0.1, 0.1), "follow": (-1.25, 1.25), "side": (-1.25, 1.25), "balls": (1, 15)}
CAMERA = Camera(target=Vector(0, 0, -0.08), radius=1.12, azimuth=-1.25, elevation=0.85)

BALL, LENGTH, WIDTH, POCKET = Sphere(0.028575), 1.98, 0.99, 0.06
WHITE, CLOTH, CUSHION, WOOD, DARK = (245, 242, 230), (32, 122, 92), (24, 100, 76), (112, 68, 42), (12, 14, 16)
COLORS = ((240, 200, 50), (50, 90, 200), (210, 55, 45), (120, 70, 170), (25, 25, 30), (240, 130, 40), (130, 45, 45))


def _slab(
    x: tuple[float, float], y: tuple[float, float], z: tuple[float, float], color: tuple[int, int, int]
) -> list[Part]:
    """A box between these limits, and its mirror images."""
    box, (a, b, c) = Box(*(high - low for low, high in (x, y, z))), (sum(limits) / 2 for limits in (x, y, z))
    return [
        Part(box, Vector(*place), color=color)
        for place in sorted({(i * a, j * b, c) for i in (-1, 1) for j in (-1, 1)})
    ]


def _add_table(world: World) -> None:
    x, y, rim = LENGTH / 2, WIDTH / 2, 0.045
    bed = [
        *_slab((-x + POCKET / 2, x - POCKET / 2), (-y, y), (-0.02, 0), CLOTH),
        *_slab((x - POCKET / 2, x), (-y + POCKET / 2, y - POCKET / 2), (-0.02, 0), CLOTH),
        *_slab((-x - rim, x + rim), (-y - rim - 0.02, y + rim + 0.02), (-0.12, -0.1), DARK),
    ]
    rails = [
        *_slab((POCKET, x - POCKET), (y, y + rim), (-0.02, 0.04), CUSHION),
        *_slab((x, x + rim), (-y + POCKET, y - POCKET), (-0.02, 0.04), CUSHION),
        *_slab((-x - rim, x + rim), (y + rim + 0.02, y + 0.12), (-0.12, 0.045), WOOD),
        *_slab((x + rim, x + 0.1), (-y - 0.12, y + 0.12), (-0.12, 0.045), WOOD),
        *_slab((POCKET, x - POCKET), (y + rim, y + rim + 0.02), (-0.02, 0.045), WOOD),
        *_slab((-x - rim, x + rim), (y + rim + 0.015, y + rim + 0.02), (-0.1, 0.044), DARK),
        *_slab((x + rim - 0.002, x + rim), (-y - rim - 0.02, y + rim + 0.02), (-0.1, 0.039), DARK),
    ]
    # Frictions combine as √(μ₁μ₂): 0.05 between balls, and 0.2 on the cloth and the cushions.
    for parts, resistance, patch in ((bed, 4e-4, 2e-3), (rails, 0.0, 0.0)):
        shape = Compound(*parts)
        body = RigidBody.solid(shape, mass=100, position=shape.inertia(mass=100).center)
        world.spawn(
            body,
            Kinematic(),
            Collider(shape, friction=0.8, rolling_resistance=resistance, patch_radius=patch),
            Visual(shape),
        )


def _add_ball(world: World, x: float, y: float, color: tuple[int, int, int], spot: tuple[int, int, int]) -> int:
    look = Compound(Part(BALL, color=color), Part(Cylinder(0.4 * BALL.radius, 1.96 * BALL.radius), color=spot))
    body = RigidBody.solid(BALL, mass=0.17, position=Vector(x, y, BALL.radius), rotor=Rotor(scalar=1, e23=4 * y, e31=x))
    return world.spawn(body, AngularState(), Gravity(), Collider(BALL, friction=0.05, restitution=0.95), Visual(look))


def build(*, speed: float = 7.0, aim: float = 0.004, follow: float = 0.0, side: float = 0.0, balls: int = 15) -> World:
    if not 0 <= balls <= 15:
        raise ValueError(f"balls must be from 0 to 15, not {balls}.")
    world = World(dt=1 / 240, systems=physics())
    cue, along = _add_ball(world, -LENGTH / 4, 0, WHITE, COLORS[2]), Vector(math.cos(aim), math.sin(aim), 0)
    world.get(cue, RigidBody).velocity = speed * along
    world.body(cue).omega_space = speed / BALL.radius * (follow * (Vector(0, 0, 1) ^ along) + Bivector(e12=side))
    pitch = 2.0000001 * BALL.radius
    for k, (row, place) in enumerate([(j, i) for j in range(5) for i in range(j + 1)][:balls]):
        _add_ball(world, LENGTH / 4 + row * pitch * math.sqrt(0.75), (place - row / 2) * pitch, COLORS[k % 7], WHITE)
    _add_table(world)
    world.spawn(Collisions())
    return world


def overlay(world: World, sketch: Sketch) -> None:
    if sketch.selected is not None:
        sketch.line(
            sketch.history("path", sketch.pose(sketch.selected)[1])[1], sketch.WHITE, width=1.2, alpha=0.6, fade=True
        )
    sketch.note(f"{metrics(world)['potted']} potted")


def metrics(world: World) -> dict[str, int]:
    return {"potted": int((world.bodies.position[~world.bodies.has(Kinematic), 2] < -0.02).sum())}
