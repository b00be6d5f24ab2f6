"""Times some work with whichever Polhode is installed, and prints JSON. It uses only released names."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from polhode.engine import Bivector, Gravity, Pivot, Rotor, Spring, Torque, Vector, World
from polhode.systems import physics


def bodies(count: int, *components: object, order: int = 2, torques: Any = ()) -> World:
    world = World(systems=physics(order=order, torques=torques))
    world.spawn_many(moments=(1, 2, 2.5), omega=(0.1, 6, 0.1), mass=np.ones(count), components=components)
    return world


def tops(count: int, order: int) -> World:
    world, tilt = World(systems=physics(order=order)), Rotor.from_plane_angle(Bivector(e23=1), 0.5)
    loads = [Gravity(), Pivot(Vector(0, 0, -0.06))]
    world.spawn_many(moments=(2e-3, 2e-3, 3e-3), omega=(0, 0, 40), mass=[0.5] * count, rotor=tilt, components=loads)
    return world


def chain(count: int) -> World:
    world = bodies(count)
    world.bodies.position[:, 0] = np.arange(1, count + 1)
    for k in range(1, count + 1):
        world.spawn(Spring(k, other=k - 1 or None, stiffness=1, rest_length=0.9))
    return world


def compass(world: World) -> None:
    needle = world.body(1)
    needle.apply_torque(space=0.01 * needle.rotor.rotate(Vector(1, 0, 0)) ^ Vector(0, 1, 0))


TORQUE = Torque(space=Bivector(e12=0.01))
CASES: dict[str, tuple[Callable[[], World], bool]] = {  # and whether Python calls `step` for each tick
    "1 free body": (lambda: bodies(1), False),
    "1 free body, `step()` in a loop": (lambda: bodies(1), True),
    "10,000 free bodies": (lambda: bodies(10_000), False),
    "10,000 free bodies, `step()` in a loop": (lambda: bodies(10_000), True),
    "1 heavy top, order 4": (lambda: tops(1, 4), False),
    "10,000 heavy tops, order 2": (lambda: tops(10_000, 2), False),
    "10,000 heavy tops, order 4": (lambda: tops(10_000, 4), False),
    "1 body with a `Torque`": (lambda: bodies(1, TORQUE), False),
    "`compass` in Python, order 2": (lambda: bodies(1, torques=[compass]), False),
    "`compass` in Python, order 4": (lambda: bodies(1, order=4, torques=[compass]), False),
    **{f"a chain of {n:,} springs" if n > 1 else "1 spring": (lambda n=n: chain(n), False) for n in (1, 10, 100, 1000)},
}
STARTS = ("run dzhanibekov --seconds 1", "run rolling_coin --seconds 1", "sandbox --frames 1")


def tick_time(world: World, singly: bool = False) -> float:
    """The best of several runs of some 20 ms."""
    ticks, best = 1, np.inf
    for _ in range(9):
        began = time.perf_counter()
        for _ in range(ticks if singly else 1):
            world.step(1 if singly else ticks)
        best = min(best, (time.perf_counter() - began) / ticks)
        ticks = max(1, int(0.02 / best))
    return float(best)


def first_start(command: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        began, code = time.perf_counter(), "from polhode.app.cli import main; main()"
        environment = os.environ | {"NUMBA_CACHE_DIR": empty, "SDL_VIDEODRIVER": "dummy"}
        subprocess.run([sys.executable, "-c", code, *command.split()], env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


if __name__ == "__main__":
    if sys.argv[1:] == ["starts"]:
        print(json.dumps({f"first `polhode {command}`": first_start(command) for command in STARTS}))
    else:
        print(json.dumps({name: tick_time(build(), singly) for name, (build, singly) in CASES.items()}))
