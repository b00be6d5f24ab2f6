"""The robots of `pybullet_data`, with collisions on and nothing tuned: each holds its pose, and then falls limp."""

import time
import warnings
from pathlib import Path

import numpy as np
import pybullet_data

from benchmarks.measure import bullet, heading, row, threads
from polhode.engine import (
    Collider,
    Collisions,
    Gravity,
    Ground,
    RigidBody,
    Robot,
    SolverStats,
    Vector,
    World,
    spawn_robot,
)
from polhode.systems import physics

FILES = (
    *("a1/a1.urdf", "laikago/laikago_toes_zup.urdf", "aliengo/aliengo.urdf", "mini_cheetah/mini_cheetah.urdf"),
    *("quadruped/minitaur.urdf", "quadruped/spirit40.urdf", "quadruped/vision60.urdf", "franka_panda/panda.urdf"),
    *("kuka_iiwa/model.urdf", "xarm/xarm6_robot.urdf", "xarm/xarm6_with_gripper.urdf", "pr2_gripper.urdf"),
    *("r2d2.urdf", "racecar/racecar.urdf", "humanoid/humanoid.urdf"),
)
TICKS, DROP = 480, 0.02


def _built(path: str, fixed: bool) -> tuple[World, Robot]:
    world = World(systems=physics())
    world.spawn(Collisions(sleep=False))
    return world, spawn_robot(world, path, fixed=fixed, components=[Gravity()])


def _held(path: str) -> float:
    """How far any hinge or slider strays, with the root fixed."""
    world, robot = _built(path, fixed=True)
    robot.drive(position=(start := robot.joint_positions))
    world.step(TICKS)
    return float(np.abs(robot.joint_positions - start).max(initial=0))


def _limp(path: str) -> tuple[float, float, SolverStats, float]:
    """The height of the ground, the seconds that the fall took, its stats, and the drift as a part of the energy
    lost.
    """
    world, _ = _built(path, fixed=False)
    floor = min(Ground().clearance(world.get(e, RigidBody), each.shape) for e, each in world.find(Collider)) - DROP
    world.spawn(Ground(point=Vector(0, 0, floor)))
    before = world.energy()
    world.step()
    began = time.perf_counter()
    world.step(TICKS)
    seconds, after = time.perf_counter() - began, world.energy()
    return floor, seconds, world.stats, (after.balance - before.balance) / (before.mechanical - after.mechanical)


def _limp_in_bullet(path: str, floor: float) -> float:
    p = bullet()
    p.setGravity(0, 0, -9.81)
    p.createMultiBody(0, p.createCollisionShape(p.GEOM_PLANE), basePosition=(0, 0, floor))
    robot = p.loadURDF(path, flags=p.URDF_USE_SELF_COLLISION | p.URDF_USE_INERTIA_FROM_FILE)
    for k in range(p.getNumJoints(robot)):
        if p.getJointInfo(robot, k)[2] == p.JOINT_SPHERICAL:
            p.setJointMotorControlMultiDof(robot, k, p.POSITION_CONTROL, (0, 0, 0, 1), force=(0, 0, 0))
        else:
            p.setJointMotorControl2(robot, k, p.VELOCITY_CONTROL, force=0)
    began = time.perf_counter()
    for _ in range(TICKS):
        p.stepSimulation()
    return time.perf_counter() - began


def main() -> None:
    heading(
        "Robots", "file", "held: error", "limp: ms a tick", "of PyBullet's time", "overlap (mm)", "drift", "limited"
    )
    with threads(1), warnings.catch_warnings(action="ignore"):
        for name in FILES:
            path = str(Path(pybullet_data.getDataPath(), name))
            error, (floor, seconds, stats, drift) = _held(path), _limp(path)
            times = f"{1e3 * seconds / TICKS:.2f}", f"{seconds / _limp_in_bullet(path, floor):.1f}"
            quality = f"{1e3 * stats.overlap:.2f}", f"{drift:+.1%}", "yes" if stats.limited else "no"
            row([f"`{name}`", f"{error:.0e}", *times, *quality])
