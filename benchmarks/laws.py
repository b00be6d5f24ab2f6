"""Users' physics: a law beside a built-in load."""

import time
from typing import Any

import numpy as np

from benchmarks.measure import heading, row, threads
from polhode.engine import Bivector, Component, Load, State, Torque, Vector, World
from polhode.systems import law, physics


class Compass(Component):
    strength: float = 0.01
    north: Vector = Vector(0, 1, 0)


@law
def align(body: State, compass: Compass) -> Load:
    return Load(torque_space=compass.strength * (body.rotor.rotate(Vector(1, 0, 0)) ^ compass.north))


@law
def align_with_drag(body: State, compass: Compass) -> Load:
    return Load(torque_space=align(body, compass).torque_space, torque=-1e-9 * body.omega)


def _bodies(count: int, load: object, order: int, *laws: Any) -> World:
    world = World(systems=physics(order=order, torques=laws))
    world.spawn_many(moments=(1, 2, 2.5), omega=(0.1, 6, 0.1), mass=np.ones(count), components=[load])
    return world


def _tick_time(world: World) -> float:
    """The best of several runs of some 20 ms."""
    ticks, best = 1, np.inf
    for _ in range(9):
        began = time.perf_counter()
        world.step(ticks)
        best = min(best, (time.perf_counter() - began) / ticks)
        ticks = max(1, int(0.02 / best))
    return float(best)


def main() -> None:
    heading("Laws", "bodies", "order", "`Torque` (ns)", "`compass` as a law", "with a drag on Ω")
    for count, order in ((1, 2), (1, 4), (10_000, 2), (10_000, 4)):
        worlds = [_bodies(count, Torque(space=Bivector(e12=0.01)), order)]
        worlds += [_bodies(count, Compass(), order, each) for each in (align, align_with_drag)]
        with threads(1):
            ours, *users = map(min, zip(*([_tick_time(w) for w in worlds] for _ in range(3)), strict=True))
        row([f"{count:,}", str(order), f"{ours / count * 1e9:,.0f}", *(f"{each / ours:.2f}×" for each in users)])
