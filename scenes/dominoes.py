"""A spiral of dominoes topples in a wave, which soon finds a steady speed that its spacing decides."""

import colorsys
import math

from polhode.engine import Bivector, Box, Collider, Collisions, Gravity, Ground, RigidBody, Rotor, Vector, Visual, World
from polhode.systems import Camera, physics

SECONDS = 6.0
OVERLAYS = ()
RANGES = {"count": (2, 200), "spacing": (0.03, 0.1), "friction": (0.1, 1.0)}
CAMERA = Camera(elevation=0.65)

DOMINO = Box(0.014, 0.05, 0.1)


def build(*, count: int = 60, spacing: float = 0.055, friction: float = 0.35) -> World:
    world, angle = World(dt=1 / 240, systems=physics()), 0.0
    for k in range(count):
        radius, turn = 0.2 + 0.02 * angle, Rotor.from_plane_angle(Bivector(e12=1), angle)
        body = RigidBody.solid(DOMINO, density=700, rotor=turn, position=turn.rotate(Vector(0, -radius, DOMINO.z / 2)))
        red, green, blue = (round(255 * part) for part in colorsys.hsv_to_rgb(0.62 * k / count, 0.62, 0.96))
        world.spawn(body, Gravity(), Collider(DOMINO, friction=friction), Visual(DOMINO, color=(red, green, blue)))
        angle += spacing / radius
    for entity, first in world.find(RigidBody)[:1]:  # it starts to turn about its front edge
        world.body(entity).omega_space = push = Bivector(e31=4)
        first.velocity = Vector(-DOMINO.x / 2, 0, DOMINO.z / 2) | push
    world.spawn(Ground())
    world.spawn(Collisions())
    return world


def metrics(world: World) -> dict[str, int]:
    tilts = (body.own_rotor.rotate(Vector(0, 0, 1)).z for _, body in world.find(RigidBody))
    return {"fallen": sum(tilt < math.cos(0.5) for tilt in tilts)}
