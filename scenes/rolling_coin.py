"""A leaning coin rolls in a circle. With rolling resistance it sinks, and its rattle speeds up to the end.

Steady rolling at a lean θ, with the centre on a circle of radius ρ, has the rate √(4g tan θ/(6ρ + R sin θ)).
"""

import math

from polhode.engine import Bivector, Collider, Disk, Gravity, Ground, RigidBody, Rotor, Vector, Visual, World
from polhode.systems import Camera, physics

SECONDS = 15.0
OVERLAYS = ("omega", "contact", "plots")
RANGES = {"lean": (0.05, 1.5), "circle": (0.0, 0.1), "dt": (1e-4, 2e-3)}
CAMERA = Camera(target=Vector(0, 0, 0.015), radius=0.085, elevation=0.45, follow=True)

COIN = Disk(0.0375)


def build(
    *, lean: float = 0.7, circle: float = 0.02, rolling_resistance: float = 2.5e-4, dt: float = 1 / 2000
) -> World:
    if not 0 < lean < math.pi / 2 or circle < 0:
        raise ValueError(f"The coin needs 0 < lean < π/2 and circle ≥ 0, not {lean} and {circle}.")
    world = World(dt=dt, systems=physics())
    rate = math.sqrt(4 * 9.81 * math.tan(lean) / (6 * circle + COIN.radius * math.sin(lean)))
    body = RigidBody.solid(
        COIN,
        mass=0.1,
        rotor=Rotor.from_plane_angle(Bivector(e31=1), math.pi / 2 - lean),  # its top leans toward the z axis
        position=Vector(circle, 0, COIN.radius * math.cos(lean)),
        velocity=Vector(0, rate * circle, 0),
    )
    entity = world.spawn(
        body, Gravity(), Collider(COIN, friction=1.0, rolling_resistance=rolling_resistance), Visual(COIN)
    )
    rolling = -rate * (circle / COIN.radius + math.sin(lean))
    world.body(entity).omega_space = Bivector(e12=rate) + body.rotor.rotate(Bivector(e12=rolling))
    world.spawn(Ground())
    return world
