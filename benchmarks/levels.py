"""Mixed bodies on a height field, beside the peers; what a level's size costs; and what careless worlds do."""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.box3d import FRICTION, Box3D
from benchmarks.measure import FRAME_COLUMNS, frames, heading, mean_and_worst, race, row, threads
from polhode.engine import (
    Box,
    Capsule,
    Cylinder,
    Gravity,
    HeightField,
    Mesh,
    Rotor,
    Shape,
    SolverSettings,
    Sphere,
    World,
)

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from crowds import cloud, colliding, put
from levels import fix, hills

SECONDS, RUNS = 4, 20
MIXED = Box(0.4, 0.4, 0.4), Sphere(0.2), Capsule(0.15, 0.3)
FIELD = hills(129)
Ready = tuple[Callable[[int], object], Callable[[], Any]]  # steps, and positions


def dropped(count: int) -> list[tuple[Shape, Any, Any]]:
    """A metre apart, each with its position and its quaternion."""
    side, turns = int(np.ceil(np.sqrt(count))), Rotation.random(count, rng=0).as_quat()
    return [(MIXED[k % 3], (k // side - side / 2, k % side - side / 2, 1.0), turns[k]) for k in range(count)]


def peopled(level: Shape, count: int, dt: float) -> World:
    world: World = colliding(dt=dt)
    fix(world, level, concave=True)
    for shape, position, turn in dropped(count):
        put(world, shape, position, Gravity(), rotor=Rotor.from_quaternion(turn, scalar_first=False))
    return world


def polhode(dt: float, settings: SolverSettings | None = None) -> Ready:
    world = peopled(FIELD, 1000, dt)
    world.spawn(settings or SolverSettings())
    world.step()
    return world.step, lambda: world.bodies.position


def box3d(dt: float) -> Ready:
    world = Box3D(dt)
    world.add(FIELD, (0, 0, 0), fixed=True)
    for body in dropped(1000):
        world.add(*body)
    return world.step, lambda: world.poses()[0]


def rapier(dt: float) -> Ready:
    import rapier3d as r

    world: Any = r.PhysicsWorld(gravity=(0, 0, -9.81))
    world.set_num_threads(1)
    world.integration_parameters.dt, handles, side = dt, [], FIELD.spacing[0] * (len(FIELD.heights) - 1)
    upright = r.RigidBody.fixed().rotation(Rotation.from_quat([1, 1, 1, 1]).as_rotvec())
    world.add_body(
        upright, colliders=[r.Collider.heightfield(FIELD.heights.copy(), (side, 1, side)).friction(FRICTION)]
    )
    makers = r.Collider.cuboid(0.2, 0.2, 0.2), r.Collider.ball(0.2), r.Collider.capsule_z(0.15, 0.15)
    for shape, position, turn in dropped(1000):
        body = r.RigidBody.dynamic().can_sleep(False).translation(position)
        body = body.rotation(tuple(Rotation.from_quat(turn).as_rotvec()))
        handles.append(world.add_body(body, colliders=[makers[MIXED.index(shape)].friction(FRICTION).mass(1)]))
    return lambda ticks: [world.step() for _ in range(ticks)], lambda: [
        tuple(world.rigid_bodies[each].translation) for each in handles
    ]


def _in_turns(steps: list[Callable[[int], object]], rate: int) -> Any:
    """The milliseconds of each one's mean tick."""
    runs = [race(*(partial(step, SECONDS * rate // RUNS) for step in steps), rounds=1) for _ in range(RUNS)]
    return 1e3 * np.sum(runs, axis=0) / (SECONDS * rate)


def _compare(title: str, makers: dict[str, Callable[[], Callable[[int], object]]], ticks: int) -> None:
    heading(title, "", *FRAME_COLUMNS)
    times = frames(list(makers.values()), ticks)
    for name, own in zip(makers, times, strict=True):
        row([name, *mean_and_worst(own, times[0])])


def _steps(engine: Callable[[float], Ready], rate: int) -> Callable[[int], object]:
    return engine(1 / rate)[0]


def _side_by_side(peers: dict[str, Callable[[float], Ready]]) -> None:
    ours: dict[str, Any] = {
        "Polhode": polhode,
        "Polhode, `real_time()`": partial(polhode, settings=SolverSettings.real_time()),
    }
    for rate in (60, 240):
        makers: dict[str, Any] = {name: partial(_steps, engine, rate) for name, engine in (peers | ours).items()}
        _compare(f"1,000 mixed bodies on a height field, at {rate} Hz", makers, SECONDS * rate)


def _crate_on(floor: Shape, depth: float) -> Callable[[int], object]:
    world: World = colliding()
    fix(world, floor, (0, 0, -depth))
    put(
        world, Box(1, 1, 1), (0, 0, 1), Gravity(), velocity=(1, 0, 0), rotor=Rotor.from_rotation_vector((0.1, 0.7, 0.4))
    )
    world.step()
    return world.step


def _heap_of(shape: Shape) -> Callable[[int], object]:
    """Each body starts halfway inside its neighbours."""
    world: World = colliding(ground=True, dt=1 / 60)
    for entity in cloud(world, 125, [shape], spacing=0.05, speed=0):
        world.add(entity, Gravity())
    world.bodies.position[:, 2] += 0.2
    return world.step


def _careless() -> None:
    fine = HeightField(np.random.default_rng(0).normal(0, 0.001, (301, 301)), spacing=0.02)
    floors: dict[str, Any] = {"on one box": partial(_crate_on, Box(6, 6, 1), 0.5)}
    _compare("A 1 m crate is tossed", floors | {"on 2 cm triangles": partial(_crate_on, fine, 0)}, 480)
    heaps: dict[str, Any] = {"cubes": partial(_heap_of, Box(0.1, 0.1, 0.1))}
    _compare("An overlapped heap opens, at 60 Hz", heaps | {"cylinders": partial(_heap_of, Cylinder(0.05, 0.1))}, 12)


def _meshed(points: int) -> Mesh:
    mesh = hills(points).mesh
    return Mesh(mesh.vertices, mesh.faces, solid=False)


def _with_statics(count: int) -> World:
    world = peopled(Box(20, 20, 0.2), 100, 1 / 240)
    for k in range(count):
        fix(world, MIXED[0], (11 + k % 100, k // 100, 0))
    return world


def _growth() -> None:
    heading("100 bodies in a small level and a large one", "level", "set-up (s)", "ms a tick", "of the small one's")
    levels: dict[str, Callable[[int], World]] = {
        "height field of {:,} triangles": lambda count: peopled(hills(int(np.sqrt(count / 2)) + 2), 100, 1 / 240),
        "mesh of {:,} triangles": lambda count: peopled(_meshed(int(np.sqrt(count / 2)) + 2), 100, 1 / 240),
        "a floor and {:,} static boxes": _with_statics,
    }
    for (name, make), counts in zip(levels.items(), [(10**4, 10**6), (10**4, 10**6), (0, 10**4)], strict=True):
        worlds, seconds = [], []
        for count in counts:
            began = time.perf_counter()
            worlds.append(make(count))
            worlds[-1].step()
            seconds.append(time.perf_counter() - began)
        times = _in_turns([world.step for world in worlds], 240)
        for count, spent, tick in zip(counts, seconds, times, strict=True):
            row([name.format(count), f"{spent:.2f}", f"{tick:.2f}", f"{tick / times[0]:.2f}"])


def main() -> None:
    with threads(1), warnings.catch_warnings(action="ignore"):
        _side_by_side({"Box3D": box3d, "Rapier": rapier})
        _careless()
        _growth()
