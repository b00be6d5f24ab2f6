"""Dice are tossed in a tray. They bounce off it and off each other, and come to rest."""

import math

import numpy as np

from polhode.engine import (
    Box,
    Collider,
    Collisions,
    Compound,
    Disk,
    Gravity,
    Ground,
    Kinematic,
    Part,
    RigidBody,
    Rotor,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics

SECONDS = 5.0
OVERLAYS = ()
RANGES = {"count": (1, 1000), "seed": (0, 20), "restitution": (0.0, 1.0), "dt": (5e-4, 1e-2)}
CAMERA = Camera(elevation=0.75)

DIE, PITCH, IVORY, Z = Box(0.05, 0.05, 0.05), 0.1, (244, 238, 224), Vector(0, 0, 1)
FACES = {1: Z, 2: Vector(1, 0, 0), 3: Vector(0, 1, 0), 4: Vector(0, -1, 0), 5: Vector(-1, 0, 0), 6: -Z}


def _pips(number: int) -> list[Part]:
    pairs = [(1, 1), (1, -1), (1, 0)][: number // 2]
    spots = [(0, 0)] * (number % 2) + [(side * x, side * y) for x, y in pairs for side in (-1, 1)]
    turn, color = Rotor.between(Z, FACES[number]), (200, 50, 45) if number == 1 else (30, 32, 40)
    return [Part(Disk(0.0048), turn.rotate(Vector(0.013 * x, 0.013 * y, 0.0252)), turn, color=color) for x, y in spots]


SPOTTED = Compound(Part(DIE, color=IVORY), *(pip for number in FACES for pip in _pips(number)))


def _tray(width: float) -> Compound:
    wall, turns = Box(0.02, width + 0.04, 0.07), [Rotor(), Rotor.between(FACES[2], FACES[3])]
    return Compound(
        *(Part(wall, turn.rotate(Vector(side * (width / 2 + 0.01), 0, 0)), turn) for turn in turns for side in (-1, 1))
    )


def build(
    *,
    count: int = 6,
    seed: int = 0,
    friction: float = 0.5,
    restitution: float = 0.4,
    dt: float = 1 / 240,
    collide: bool = True,
) -> World:
    """Unless they `collide`, there is no tray, and each die is an experiment of its own."""
    if not 1 <= count <= 10_000_000:  # more would not fit in memory
        raise ValueError(f"count must be 1 or more, and at most 10,000,000, not {count}.")
    world = World(dt=dt, systems=physics())
    random = np.random.default_rng(seed)
    side = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    places = (PITCH if collide else 2 * PITCH) * (cells - cells.mean(axis=0))
    look = Visual(SPOTTED) if count <= 64 else Visual(DIE, color=IVORY)  # among more, no pip would fill a pixel
    world.spawn_many(
        moments=DIE.inertia(mass=0.1).principal().moments,
        mass=0.1,
        rotor=Rotor.from_array(random.normal(size=(count, 4))),
        omega=random.uniform(-12, 12, (count, 3)),
        position=np.column_stack([places, random.uniform(0.1, 0.2, count)]),
        velocity=random.uniform(-0.1, 0.1, (count, 3)) + np.array([0, 0, 0.8]),
        components=[Gravity(), Collider(DIE, friction=friction, restitution=restitution), look],
    )
    world.spawn(Ground())
    if collide:
        tray = _tray(PITCH * (side + 1.5))
        body = RigidBody.solid(tray, mass=1, position=0.035 * Z)
        world.spawn(body, Kinematic(), Collider(tray, friction=friction), Visual(tray, color=(150, 96, 58)))
        world.spawn(Collisions())
    return world


def metrics(world: World) -> dict[str, int]:
    dice = [world.get(entity, RigidBody) for entity, collider in world.find(Collider) if collider.shape == DIE]
    return {"total": sum(max(FACES, key=lambda number: die.own_rotor.rotate(FACES[number]).z) for die in dice)}
