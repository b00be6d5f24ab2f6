"""Cubes poured into a pile, beside the peers; how that grows; and L through collisions in free space."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from benchmarks.box3d import Box3D
from benchmarks.measure import (
    FRAME_COLUMNS,
    apart,
    bullet,
    frames,
    heading,
    mean_and_worst,
    race,
    resident,
    row,
    threads,
)
from polhode.engine import Box, Rotor, SolverSettings

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from crowds import CUBE, cloud, colliding, pile, poured

DT, TICKS, RUN = 1 / 240, 720, 24
HALF = CUBE.x / 2
Ready = tuple[Callable[[int], object], Callable[[], tuple[Any, Any]]]  # steps; positions, and quaternions with w last


def _start(count: int) -> tuple[Any, Any]:
    position, rotor = poured(count)
    return position, rotor.to_quaternion(scalar_first=False)


def polhode(count: int, dt: float = DT, settings: SolverSettings | None = None) -> Ready:
    world = colliding(ground=True, dt=dt)
    world.spawn(settings or SolverSettings())
    pile(world, count)
    return world.step, lambda: (
        world.bodies.position,
        Rotor.from_array(world.bodies.rotor).to_quaternion(scalar_first=False),
    )


def box3d(count: int, dt: float) -> Ready:
    world = Box3D(dt)
    world.add(Box(100, 100, 2), (0, 0, -1), fixed=True)
    for pose in zip(*_start(count), strict=True):
        world.add(CUBE, *pose)
    return world.step, world.poses


def rapier(count: int, dt: float) -> Ready:
    import rapier3d as r

    world: Any = r.PhysicsWorld(gravity=(0, 0, -9.81))
    world.set_num_threads(1)
    world.integration_parameters.dt, handles = dt, []
    world.add_body(r.RigidBody.fixed().translation((0, 0, -1)), colliders=[r.Collider.cuboid(50, 50, 1).friction(0.5)])
    for place, turn in zip(*_start(count), strict=True):
        body = r.RigidBody.dynamic().can_sleep(False).translation(tuple(place))
        cube = r.Collider.cuboid(HALF, HALF, HALF).friction(0.5).mass(1)
        handles.append(world.add_body(body.rotation(tuple(Rotation.from_quat(turn).as_rotvec())), colliders=[cube]))

    def poses() -> tuple[Any, Any]:
        bodies = [world.rigid_bodies[handle] for handle in handles]
        return [[getattr(b.translation, k) for k in "xyz"] for b in bodies], [
            [getattr(b.rotation, k) for k in "ijkw"] for b in bodies
        ]

    return lambda ticks: [world.step() for _ in range(ticks)], poses


def pybullet(count: int, dt: float) -> Ready:
    p = bullet()
    p.setTimeStep(dt)
    p.setGravity(0, 0, -9.81)
    floor, cube = (
        p.createMultiBody(0, p.createCollisionShape(p.GEOM_PLANE)),
        p.createCollisionShape(p.GEOM_BOX, halfExtents=[HALF] * 3),
    )
    bodies = [
        p.createMultiBody(1, cube, -1, *pose, useMaximalCoordinates=True) for pose in zip(*_start(count), strict=True)
    ]
    for body in (floor, *bodies):  # it multiplies the two frictions
        p.changeDynamics(body, -1, lateralFriction=0.5**0.5, linearDamping=0, angularDamping=0)
    return lambda ticks: [p.stepSimulation() for _ in range(ticks)], lambda: tuple(
        zip(*map(p.getBasePositionAndOrientation, bodies), strict=True)
    )  # type: ignore[return-value]


def mujoco(count: int, dt: float) -> Ready:
    import mujoco as mj

    cube = f'<body><freejoint/><geom type="box" size="{HALF} {HALF} {HALF}" mass="1"/></body>'
    model = mj.MjModel.from_xml_string(
        f'<mujoco><size memory="2G"/><option timestep="{dt}" solver="CG"/><default><geom friction="0.5"/></default>'
        f'<worldbody><geom type="plane" size="0 0 1"/>{cube * count}</worldbody></mujoco>'
    )
    data, (position, turn) = mj.MjData(model), _start(count)
    data.qpos[:] = np.column_stack([position, np.roll(turn, 1, axis=1)]).ravel()
    state = data.qpos.reshape(-1, 7)
    return lambda ticks: mj.mj_step(model, data, ticks), lambda: (state[:, :3], np.roll(state[:, 3:], -1, axis=1))


ENGINES: dict[str, Callable[[int, float], Ready]]
ENGINES = {
    "Box3D": box3d,
    "Polhode": polhode,
    "Polhode, `real_time()`": partial(polhode, settings=SolverSettings.real_time()),
    "Rapier": rapier,
    "PyBullet": pybullet,
    "MuJoCo, CG": mujoco,
}


def overlaps(position: Any, quaternion: Any) -> Any:
    """The depth of each overlap of two cubes, or of one and the ground, by separating axes."""
    position, axes = np.array(position), Rotation.from_quat(quaternion).as_matrix().transpose(0, 2, 1)
    j, k = KDTree(position).query_pairs(2 * HALF * 3**0.5, output_type="ndarray").T
    tried = np.concatenate(
        [axes[j], axes[k], np.cross(axes[j][:, :, None], axes[k][:, None]).reshape(-1, 9, 3)], axis=1
    )
    lengths = np.linalg.norm(tried, axis=2)
    widths = HALF * np.abs(tried @ tried[:, :6].transpose(0, 2, 1)).sum(axis=2)
    depths = (widths - np.abs(tried @ (position[j] - position[k])[..., None])[..., 0]) / np.maximum(lengths, 1e-6)
    depths = np.r_[
        np.where(lengths > 1e-6, depths, np.inf).min(axis=1), HALF * np.abs(axes[..., 2]).sum(axis=1) - position[:, 2]
    ]
    return depths[depths > 0]


def side_by_side(names: list[str], rate: int) -> None:
    columns = "engine", *FRAME_COLUMNS, "deepest overlap (mm)", "at the end"
    heading(f"1,000 cubes poured into a pile, at {rate} Hz", *columns)
    polhode(2)[0](100)
    poses, depths = dict[int, Callable[[], tuple[Any, Any]]](), [list[float]() for _ in names]

    def make(k: int) -> Callable[[int], object]:
        step, poses[k] = ENGINES[names[k]](1000, 1 / rate)
        return step

    def measure(k: int) -> None:
        depths[k].append(1e3 * overlaps(*poses[k]()).max(initial=0))

    times = frames([partial(make, k) for k in range(len(names))], 3 * rate, measure)
    for name, own, depth in zip(names, times, depths, strict=True):
        row([name, *mean_and_worst(own, times[0]), f"{max(depth):.2g}", f"{depth[-1]:.2g}"])


def _memory(count: int) -> int:
    with threads(1):
        polhode(2)[0](100)
        before, (step, _) = resident(), polhode(count)
        for _ in range(TICKS // RUN):
            step(RUN)
        return resident() - before


def _growth() -> None:
    heading("The same pour, as deep but wider", "cubes", "ms a tick", "growth", "Box3D's growth", "MB", "growth")
    counts = 1000, 10_000
    memory = [apart(_memory, count, patience=900) for count in counts]
    steps = [make(count, DT)[0] for make in (polhode, box3d) for count in counts]
    runs = [race(*(partial(step, RUN) for step in steps), rounds=1) for _ in range(TICKS // RUN)]
    ours, theirs = 1e3 * np.sum(runs, axis=0).reshape(2, 2) / TICKS
    for count, tick, peer, used in zip(counts, ours, theirs, memory, strict=True):
        growth = f"{tick / ours[0]:.1f}", f"{peer / theirs[0]:.1f}"
        row([f"{count:,}", f"{tick:.1f}", *growth, f"{used / 1e6:.0f}", f"{used / memory[0]:.1f}"])


def _two_threads() -> None:
    def on(count: int, step: Callable[[int], object]) -> None:
        with threads(count):
            step(RUN // 4)

    runs = [partial(on, count, polhode(1000, 1 / 60)[0]) for count in (1, 2)]
    one, two = np.sum([race(*runs, rounds=1) for _ in range(TICKS // RUN)], axis=0)
    print(f"\nThe pile at 60 Hz runs {one / two:.2f} times as fast on two threads as on one.")


def main() -> None:
    with threads(1):
        for rate in (60, 240):
            side_by_side(list(ENGINES), rate)
        _growth()
    _two_threads()
    world = colliding()
    cloud(world, 64, [Box(0.12, 0.08, 0.06)], inward=4, speed=0.2, spin=5, restitution=0.5)
    start = world.angular_momentum()
    world.step(TICKS)
    change = abs(world.angular_momentum() - start) / abs(start)
    print(f"\n64 tumbling boxes in free space touch {len(world.contacts)} times, and L changes by {change:.0e}.")
