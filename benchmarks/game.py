"""What a game does in a frame: it spawns and despawns, and it draws."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pygame

from benchmarks.measure import heading, race, row, threads
from polhode.engine import BallJoint, Box, Cylinder, Gravity, Rotor, Sphere, Vector, World
from polhode.systems import Camera
from polhode.systems.render import RenderSystem

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from crowds import BALL, CUBE, colliding, put

FRAMES = 30


def yard(count: int, shapes: tuple[Box | Sphere | Cylinder, ...] = (CUBE, BALL)) -> World:
    """Bodies that have settled on the ground, and are awake."""
    world: World = colliding(ground=True)
    side = int(np.ceil(np.sqrt(count)))
    turns = np.random.default_rng(0).normal(size=(count, 4))
    for k in range(count):
        place = 0.25 * (k // side - side / 2), 0.25 * (k % side - side / 2), 0.1
        put(world, shapes[k % len(shapes)], place, Gravity(), rotor=Rotor.from_array(turns[k]))
    world.step(480)
    return world


def frames(kind: str, changing: bool = True) -> Callable[[], object]:
    """Of 200 bodies. In each, if they are `changing`, a new "body" or "joint" takes the last one's place."""
    world = yard(200)

    def make() -> int:
        if kind == "joint":
            return world.spawn(BallJoint(3, 4, point=world.body(3).position))
        return int(put(world, BALL, (0, 0, 5), Gravity()))

    newest = make()

    def play() -> None:
        nonlocal newest
        for _ in range(FRAMES):
            if changing:
                world.despawn(newest)
                newest = make()
            world.advance(1 / 60)

    return play


def drawing() -> tuple[RenderSystem, World]:
    camera = Camera(target=Vector(), radius=1.6, elevation=0.6)
    render = RenderSystem(pygame.Surface((1280, 720), depth=32), camera=camera)
    return render, yard(300, (Box(0.15, 0.15, 0.15), Sphere(0.09), Cylinder(0.07, 0.15)))


def main() -> None:
    heading("A frame of 200 bodies that collide", "what comes and goes", "ms", "a quiet frame (ms)", "ratio")
    with threads(1):
        for kind in ("body", "joint"):
            busy, quiet = (1e3 * time / FRAMES for time in race(frames(kind), frames(kind, False), rounds=15))
            row([f"a {kind}", f"{busy:.2f}", f"{quiet:.2f}", f"{busy / quiet:.2f}"])
        render, world = drawing()
        (time,) = race(lambda: render.draw(world), rounds=100)
    print(f"\nDrawing 300 bodies at 1280×720 takes {1e3 * time:.1f} ms.")
